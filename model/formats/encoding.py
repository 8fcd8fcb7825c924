"""From bytes to text: a marked encoding, else UTF-8, else the code page that gives plausible words."""

# Libraries do worse on a handful of place names. Limited to the same code pages, chardet 7.7 misread 28 of 337
# short link lists and charset-normalizer 3.5 misread 157, against 13 here. So limited, chardet also reads
# Japanese or Hebrew as a European page, where this refuses; not limited, it fails two of our tests.

import codecs
import re
from collections.abc import Collection

from ..errors import InputError
from .messages import first_few

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w.-]{1,30})["']""")
_WESTERN = (
    "àâæçéèêëîïôœùûüÿ",
    "äöüßé",
    "áéíóúüñ",
    "áàâãçéêíóôõú",
    "àèéìòóù",
    "åäöæøé",
    "áðéíóúýþæö",
)
# Each code page with the letters beyond ASCII of the languages that are written in it, likeliest first.
_CODE_PAGES = {
    "cp1252": _WESTERN,
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýžäĺľôŕ", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıöşüâî\u0307",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
    "cp1251": ("абвгдеёжзийклмнопрстуфхцчшщъыьэюяієїґ",),
    "cp1253": ("αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋ",),
    "cp850": _WESTERN,
    "mac_roman": _WESTERN,
}
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
# Marks that are no part of a word. Some are letters in other code pages, so their place matters.
_PUNCTUATION = re.compile(
    r"[\xa0\u2013\u2014\u2018\u2019\u201c\u201d\u201e\u2026°€]|(?<=[N\d])[ºª]|(?<=m)²|µ(?=[ms]\b)"
    r"|(?<!\w)[«£§©®±·µ¼½¾\xd7](?![^\W\d])|(?<=\s)«|»(?!\w)"
)
# Rare in western languages, but how Czech, Hungarian and Turkish look in a western code page.
_RARE = re.compile("[ìò].|^è|õ(?!e)|[ðýþ]")
_RARE_SCORE = 0.75
_THRESHOLD, _CP1252_THRESHOLD = 0.9, 0.5  # of plausibility: the commonest code page needs less evidence


def decode(data: bytes, notes: list[str] | None = None, known: Collection[str] = ()) -> str:
    """The text, with plain line ends. `known` holds names that it is likely to contain."""
    encoding = _evident_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding not in (None, "utf-8") or data.startswith(codecs.BOM_UTF8) or b"\0" in data:
            raise InputError(f"it is damaged, or is not {encoding or 'a'} text file") from error
        text = _from_code_page(data, [] if notes is None else notes, known)
    except LookupError as error:
        raise InputError(f"line 1: unknown encoding {encoding!r}") from error
    if "\0" in text:
        raise InputError("it is damaged, or is not a text file")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    # Text pasted from Markdown may keep its fence.
    return re.sub(r"(?m)^```\w*[ \t]*$", "", text) if "```" in text else text


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16, every other byte of ASCII text is zero.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = _XML_DECLARATION.match(data)
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def _from_code_page(data: bytes, notes: list[str], known: Collection[str]) -> str:
    non_ascii = [line for line in data.splitlines() if not line.isascii()]
    sample = b"\n".join(non_ascii[:500])[:100_000]
    accented = [name for name in known if not name.isascii()][:500]
    candidates = []
    for page, alphabets in _CODE_PAGES.items():
        try:
            text = sample.decode(page)
            data.decode(page)
        except UnicodeDecodeError:
            continue
        words = [word for word in _WORD.findall(_PUNCTUATION.sub(" ", text)) if not word.isascii()]
        known_found, plausibility = sum(name in text for name in accented), _plausibility(words, alphabets)
        if known_found or plausibility >= (_CP1252_THRESHOLD if page == "cp1252" else _THRESHOLD):
            one_language = any(_plausibility(words, (alphabet,)) == 1 for alphabet in alphabets)
            candidates.append(((known_found, plausibility, page == "cp1252" or one_language), page, words))
    if not candidates:
        line = data.splitlines().index(non_ascii[0]) + 1
        raise InputError(f"line {line}: it is not UTF-8, and its code page is unclear; save it as UTF-8")
    _, page, words = max(candidates, key=lambda candidate: candidate[0])
    if words:
        examples = first_few(list(dict.fromkeys(word[:40] for word in words)))
        notes.append(f"not UTF-8, so read as {page}, giving {examples}; if that is wrong, save it as UTF-8")
    return data.decode(page)


def _plausibility(words: list[str], alphabets: tuple[str, ...]) -> float:
    """The share of the words that one of these languages could have written."""
    latin = alphabets[0][0] < "\u0370"  # where Greek starts
    score = 0.0
    for word in words:
        non_ascii = {letter for letter in word.lower() if not letter.isascii()}
        ascii_count = sum(map(str.isascii, word))
        script_fits = (ascii_count > 0 or len(word) < 3) if latin else ascii_count == 0
        case_fits = word.isupper() or not any(not c.isascii() and c.isupper() for c in word[1:])
        if script_fits and case_fits and any(non_ascii <= set(alphabet) for alphabet in alphabets):
            score += _RARE_SCORE if alphabets is _WESTERN and _RARE.search(word.lower()) else 1
    return score / len(words) if words else 1
