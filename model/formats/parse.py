"""Parsing one value of a file: names, numbers and units as people write them.

`what` names the value in the InputError that a wrong one raises.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..errors import InputError, unknown
from ..signal_quality import check_decibels
from .messages import quoted

BLANK = (None, "")  # a value that the file leaves out
DASHES = ("-", "\u2013", "\u2014")
_NO_VALUE = frozenset(("", *DASHES, "--", "n/a", "n.a.", "na", "<na>", "none", "null"))
MAX_NAME = 200
# Sums of lengths and costs must stay exact enough, and finite.
MAX_NUMBER = 1e15

KM_PER_UNIT = {
    spelling: km
    for km, spellings in (
        (1, "km kms kilometre kilometres kilometer kilometers kilometros quilometros"),
        (0.001, "m metre metres meter meters metros"),
        (1.609344, "mi mile miles millas milhas meilen"),
        (0.0003048, "ft foot feet"),
    )
    for spelling in spellings.split()
}
GBPS_PER_UNIT = {
    prefix + suffix: gbps
    for prefix, gbps in (("m", 0.001), ("g", 1), ("t", 1000))
    for suffix in ("", "b", "bs", "bps", "bit", "bits", "bitss", "be", "e", "bsec")
}
MS_PER_UNIT = {"ms": 1, "s": 1000, "us": 0.001, "μs": 0.001}

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.ASCII | re.DOTALL)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
# Full-width characters and the typographic minus sign.
_TO_ASCII = {0xFEE0 + code: code for code in range(0x21, 0x7F)} | {0x2212: ord("-")}
YES = ("true", "yes", "y", "1", "1.0", "x", "on", "ja", "oui", "si", "sí", "sim", "wahr", "vrai")
NO = ("false", "no", "n", "0", "0.0", "", "off", "nein", "non", "não", "nao", "falsch", "faux")
_QUOTED = r"""'((?:[^'\\]|\\.)*+)'|"((?:[^"\\]|\\.)*+)\""""
_LIST_ITEM = re.compile(rf"""\s*+(?:(?:np\.\w++\()?(?:{_QUOTED}|([^\s,;'"()]++))\)?)\s*+[,;]?""")


def normalised(text: str) -> str:
    """Without stray or invisible spaces, and with one spelling for each accented letter."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def folded(text: str) -> str:
    """A key or header without case, accents, spaces or punctuation.

    >>> folded("Länge (km)")
    'langekm'
    """
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def is_no_value(text: str) -> bool:
    """Whether a cell is blank, or says in one of the usual ways that it is."""
    return text.casefold() in _NO_VALUE


def unbracketed(text: str) -> str | list[str]:
    """A list as Python, JSON or NumPy print it: its items if any is quoted, else the text inside the brackets.

    >>> unbracketed("['New York', 7]"), unbracketed("(7, 11)"), unbracketed("(old) duct")
    (['New York', '7'], '7, 11', '(old) duct')
    """
    if text == "set()":
        return ""
    inner = text[1:-1].strip()
    if text[:1] + text[-1:] not in ("[]", "()", "{}") or re.match(r"[^(\[]*[)\]]", inner):
        return text
    items, end = [], 0
    while match := _LIST_ITEM.match(inner, end):
        items.append(re.sub(r"\\(u[0-9a-f]{4}|.)", _unescaped, match[1] or match[2] or match[3] or ""))
        end = match.end()
    return items if end == len(inner) and re.search(r"""['"]|np\.""", inner) else inner


def _unescaped(escape: re.Match[str]) -> str:
    return chr(int(escape[1][1:], 16)) if len(escape[1]) > 1 else escape[1]


def name(value: object, what: str = "a name") -> str:
    """A scalar as the file spells it."""
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str | int | float) or value == "":
        raise InputError(f"{what} is missing" if value in BLANK else f"{what} cannot be {quoted(value)}")
    text = str(value)
    if len(text) > MAX_NAME:
        raise InputError(f"{what} is longer than {MAX_NAME} characters: {quoted(text)}")
    if not text.isprintable() and any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise InputError(f"{what} holds a control character: {quoted(text)}")
    return text


def unformatted(text: str) -> str:
    """A numeric name as it was before a spreadsheet formatted it, and any other name unchanged.

    >>> unformatted("12.0"), unformatted("1.2E+01"), unformatted("1.10"), unformatted("01")
    ('12', '12', '1.10', '01')
    """
    plain = _ascii_digits(text)
    if re.fullmatch(r"[1-9]\d{0,14}(\.0+)?|0\.0+|\d(\.\d+)?E\+0\d", plain, re.ASCII):
        return str(int(float(plain))) if float(plain).is_integer() else text
    return text


def label(value: object) -> str:
    """What another tool calls a node or link, without stray spaces. It may be empty."""
    value = normalised(value) if isinstance(value, str) else value
    return "" if value in BLANK else name(value, "its label")


def title(value: object) -> str:
    """A network's name. It is cleaned and shortened, never refused."""
    return "".join(filter(str.isprintable, normalised(value)))[:MAX_NAME] if isinstance(value, str) else ""


def number(value: object, what: str, units: Mapping[str, float] | None = None, scale: float = 1) -> float:
    """A finite number; whole ones come back as ints. A unit in the text overrides `scale`.

    >>> number("0.4 Tb/s", "gbps", GBPS_PER_UNIT), number("2500 m", "km", KM_PER_UNIT)
    (400, 2.5)
    """
    if isinstance(value, str) and (match := _NUMBER.fullmatch(_ascii_digits(value))):
        if match[2]:
            if not units or not match[2][0].isalpha():
                raise InputError(f"{what} must be a number, not {quoted(value)}")
            if folded(match[2]) not in units:
                raise InputError(f"{what} {quoted(value)}: {unknown('unit', match[2][:20], units)}")
            scale = units[folded(match[2])]
        result = float(match[1])
    elif isinstance(value, int | float) and not isinstance(value, bool):
        result = value
    else:
        raise InputError(f"{what} must be a finite number, not {quoted(value)}")
    if not abs(result) <= MAX_NUMBER / max(scale, 1):
        raise InputError(f"{what} must be a finite number below {MAX_NUMBER:.0e}, not {quoted(value)}")
    result = float(result) if scale == 1 else round(float(result * scale), 9)
    return int(result) if result == math.floor(result) else result


def _ascii_digits(text: str) -> str:
    return (text if text.isascii() else text.translate(_TO_ASCII)).strip()


def non_negative(
    value: object, what: str, units: Mapping[str, float] | None = None, scale: float = 1
) -> float:
    """A number that is not negative."""
    if (result := number(value, what, units, scale)) < 0:
        raise InputError(f"{what} must not be negative, but is {quoted(value)}")
    return result


def length(value: object, scale: float = 1) -> float | None:
    """Kilometres, or None where the file gives none."""
    return None if value in BLANK else non_negative(value, "the length", KM_PER_UNIT, scale)


def decibels(value: object, what: str) -> float:
    check_decibels(what, db := number(value, what, {"db": 1}))
    return db


def km_per(unit: object) -> float:
    """The kilometres in one of this unit."""
    if (spelling := folded(name(unit, "the unit of length"))) not in KM_PER_UNIT:
        raise unknown("unit of length", str(unit), KM_PER_UNIT)
    return KM_PER_UNIT[spelling]


def integer(value: object, what: str) -> int:
    if not isinstance(result := number(value, what), int):
        raise InputError(f"{what} must be a whole number, not {quoted(value)}")
    return result


def boolean(value: object, what: str) -> bool:
    spelling = str(value).strip().casefold() if isinstance(value, str | int | float) else None
    if value is not None and spelling not in YES + NO:
        raise InputError(f"{what} must be true or false, not {quoted(value)}")
    return spelling in YES


def mapping(value: object, what: str, keys: Iterable[str] | None = None) -> Mapping[str, Any]:
    """A mapping, which may have only these keys if they are given."""
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be a mapping of keys to values, not {quoted(value)}")
    if keys is not None:
        keys = tuple(keys)
        for key in value:
            if key not in keys:
                error = unknown("key", str(key)[:MAX_NAME], keys)
                raise InputError(f"{error} (the keys are {', '.join(keys)})")
    return value


def sequence(value: object, what: str) -> Sequence[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{what} must be a list, not {quoted(value)}")
    return value


def pair(value: object, what: str) -> tuple[object, object]:
    """The two parts of a list, or of text such as "(1, 2)"."""
    parts = re.split(r"[\s,;]+", value.strip("()[] ")) if isinstance(value, str) else value
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise InputError(f"{what} must be two numbers, not {quoted(value)}")
    return parts[0], parts[1]


def position(x: object, y: object) -> tuple[float, float] | None:
    if x in BLANK and y in BLANK:
        return None
    if x in BLANK or y in BLANK:
        raise InputError("one of its two coordinates is missing")
    return number(x, "a coordinate"), number(y, "a coordinate")
