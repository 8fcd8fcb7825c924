"""From bytes to text: marked encodings first, then the code page in which the words make sense."""

import codecs
import re
from collections.abc import Collection

from ..errors import InputError
from .values import some

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w.-]{1,30})["']""")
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
_PAGES = {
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


def decode(data: bytes, notes: list[str] | None = None, known: Collection[str] = ()) -> str:
    """The text, with plain line ends. `known` holds names that it is likely to contain."""
    encoding = _marked(data)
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


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = _DECLARED.match(data)
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def _from_code_page(data: bytes, notes: list[str], known: Collection[str]) -> str:
    foreign = [line for line in data.splitlines() if not line.isascii()]
    sample = b"\n".join(foreign[:500])[:100_000]
    accented = [name for name in known if not name.isascii()][:500]
    readings = []
    for page, alphabets in _PAGES.items():
        try:
            text = sample.decode(page)
            data.decode(page)
        except UnicodeDecodeError:
            continue
        words = [word for word in _WORD.findall(_PUNCTUATION.sub(" ", text)) if not word.isascii()]
        familiar, sense = sum(name in text for name in accented), _sense(words, alphabets)
        if familiar or sense >= (0.5 if page == "cp1252" else 0.9):
            one_language = any(_sense(words, (alphabet,)) == 1 for alphabet in alphabets)
            readings.append(((familiar, sense, page == "cp1252" or one_language), page, words))
    if not readings:
        line = data.splitlines().index(foreign[0]) + 1
        raise InputError(f"line {line}: it is not UTF-8, and its code page is unclear; save it as UTF-8")
    _, page, words = max(readings, key=lambda reading: reading[0])
    if words:
        examples = some(list(dict.fromkeys(word[:40] for word in words)))
        notes.append(f"not UTF-8, so read as {page}, giving {examples}; if that is wrong, save it as UTF-8")
    return data.decode(page)


def _sense(words: list[str], alphabets: tuple[str, ...]) -> float:
    """The share of the words that one of these languages could have written."""
    latin = alphabets[0][0] < "\u0370"
    good = 0.0
    for word in words:
        foreign = {letter for letter in word.lower() if not letter.isascii()}
        plain = sum(map(str.isascii, word))
        script_fits = (plain > 0 or len(word) < 3) if latin else plain == 0
        case_fits = word.isupper() or not any(not c.isascii() and c.isupper() for c in word[1:])
        if script_fits and case_fits and any(foreign <= set(alphabet) for alphabet in alphabets):
            good += 0.75 if alphabets is _WESTERN and _RARE.search(word.lower()) else 1
    return good / len(words) if words else 1
