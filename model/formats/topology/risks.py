"""Shared-risk link groups as people list them. A group that is misread lets a spare share its duct."""

import json
import re
from collections.abc import Iterable, Sequence

from .. import parse
from ..messages import first_few
from ..names import look_alikes

_SEPARATOR = re.compile("[;|,]")
_WEAK_SEPARATOR = re.compile(r"\s*[/+&]\s*|\s+(?:and|y|e|et|und)\s+|\s+")
_NUMBERED = re.compile(r"([^\W\d_]*[-_#]?)\d+(?:\.0*)?")
_PREFIXED = re.compile(r"([^\W\d_]+ )\d+(?: \1\d+)+")
_MAX_COMPARED = 2000


def risk_groups(value: object) -> tuple[str, ...]:
    """The groups in a cell or attribute. The items of a list stay as they are.

    >>> risk_groups("[7, 11.0]"), risk_groups("D1 D2"), risk_groups("north duct"), risk_groups("-")
    (('7', '11'), ('D1', 'D2'), ('north duct',), ())
    """
    if isinstance(value, str):
        value = parse.unbracketed(value.strip())
    if isinstance(value, str):
        names = _SEPARATOR.split(value) if _SEPARATOR.search(value) else _numbered_names(value)
        value = [parse.unformatted(name) for name in map(str.strip, names) if not _is_none(name)]
    groups = value if isinstance(value, list | tuple) else [value]
    # Pandas writes a column of whole numbers with gaps as 7.0 and NaN.
    groups = [int(group) if type(group) is float and group.is_integer() else group for group in groups]
    return tuple(
        parse.name(group, "a risk group") for group in groups if group is not None and group == group
    )


def _is_none(name: str) -> bool:
    return parse.is_no_value(name) or name in ("nan", "NaN")


def _numbered_names(text: str) -> list[str]:
    """A name may hold spaces or slashes, so they separate only names that differ in a number alone."""
    if _PREFIXED.fullmatch(text):
        return re.findall(r"\S+ \d+", text)
    names = _WEAK_SEPARATOR.split(text)
    prefixes = {match and match[1] for match in map(_NUMBERED.fullmatch, names)}
    return names if len(prefixes) == 1 and None not in prefixes else [text]


def risks_cell(groups: Sequence[str]) -> str:
    """The text from which `risk_groups` gives these groups back."""
    text = ";".join(groups)
    return text if risk_groups(text) == tuple(groups) else json.dumps(list(groups), ensure_ascii=False)


def doubtful_groups(groups: Iterable[str]) -> list[str]:
    """Notes on groups that were read as distinct, but may be the same."""
    names = list(dict.fromkeys(groups))[:_MAX_COMPARED]
    known = set(names)
    lists = [name for name in names if not known.isdisjoint(set(_WEAK_SEPARATOR.split(name)) - {name})]
    notes = [
        f"{a!r} and {b!r} look like one name, but were read as two risk groups"
        for a, b in look_alikes(names)[:3]
    ]
    if lists:
        notes.append(f"read as one risk group each: {first_few(lists)}; separate several groups with ';'")
    return notes
