"""Lists of names in one text, and names that may be misspellings of each other."""

import re
from collections.abc import Collection, Iterable, Sequence
from unicodedata import normalize

from .parse import normalised, unbracketed, unformatted

_WORD = re.compile(r"[^\s;|,]+")
_MAX_WORDS_IN_NAME = 12


def split_names(text: str, known: Collection[str] = ()) -> list[str]:
    """Split a list of node names at `;`, `|`, commas or spaces. It may stand in brackets, as Python prints it.

    Parameters
    ----------
    text : str
    known : collection of str, optional
        Names that may themselves hold separators, such as a network's nodes.

    Returns
    -------
    list of str
        The names, which need not be among `known`.

    Examples
    --------
    >>> split_names("1 2 3"), split_names("New York; Boston")
    (['1', '2', '3'], ['New York', 'Boston'])
    >>> split_names("New York Boston", known=["Boston", "New York"])
    ['New York', 'Boston']
    """
    if text in known:
        return [text]
    text = normalised(text)
    # Names may have brackets of their own.
    if (listed := unbracketed(text)) != text and not _as_known_names(text, known):
        if isinstance(listed, list):
            return listed
        text = listed
    separator = next((mark for mark in ";|," if mark in text), " ")
    pieces = [piece.strip() for piece in text.split(separator) if piece.strip()]
    if not known or (text not in known and all(piece in known for piece in pieces)):
        return pieces
    if found := _as_known_names(text, known):
        return found
    # Something is misspelt: keep the words of each unknown name together, for a good suggestion.
    if separator != " ":
        return [name for piece in pieces for name in _as_known_names(piece, known) or [piece]]
    names: list[str] = []
    names_hold_spaces = any(" " in name for name in known)
    for word in pieces:
        if names_hold_spaces and names and names[-1] not in known and word not in known:
            names[-1] += " " + word
        else:
            names.append(word)
    return names


def _as_known_names(text: str, known: Collection[str]) -> list[str]:
    """The text as known names, each as long as can be, or an empty list if it holds anything else."""
    words = list(_WORD.finditer(text))
    name_end = {len(words): len(words)}
    for first in reversed(range(len(words))):
        for end in range(min(first + _MAX_WORDS_IN_NAME, len(words)), first, -1):
            if end in name_end and text[words[first].start() : words[end - 1].end()] in known:
                name_end[first] = end
                break
    names, first = [], 0
    while first in name_end and first < len(words):
        names.append(text[words[first].start() : words[name_end[first] - 1].end()])
        first = name_end[first]
    return names


def join_names(names: Sequence[str]) -> str:
    """The text from which `split_names` gives these names back."""
    if all(_WORD.fullmatch(name) for name in names):
        return " ".join(names)
    return next((mark for mark in ";|," if not any(mark in name for name in names)), ";").join(names)


def look_alikes(names: Iterable[str]) -> list[tuple[str, str]]:
    """The pairs of names that differ only in case, spaces, a final full stop or the format of a number.

    >>> look_alikes(["Oslo", "2", "oslo.", "2.0", "02"])
    [('Oslo', 'oslo.'), ('2', '2.0')]
    """
    first: dict[str, str] = {}
    spellings = (
        (name, "".join(normalize("NFKC", unformatted(name)).casefold().split()).rstrip(".")) for name in names
    )
    return [
        (other, name) for name, spelling in spellings if (other := first.setdefault(spelling, name)) != name
    ]
