"""Names, numbers and units as people write them, and errors that say where they stand."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from ..errors import InputError, unknown

MAX_NAME = 200
# Sums of lengths and costs must stay exact enough, and finite.
MAX_NUMBER = 1e15

KM_PER_UNIT = {
    spelling: km
    for km, spellings in (
        (1, "km kms kilometre kilometres kilometer kilometers"),
        (0.001, "m metre metres meter meters"),
        (1.609344, "mi mile miles"),
        (0.0003048, "ft foot feet"),
    )
    for spelling in spellings.split()
}
GBPS_PER_UNIT = {
    prefix + suffix: gbps
    for prefix, gbps in (("m", 0.001), ("g", 1), ("t", 1000))
    for suffix in ("", "b", "bs", "bps", "bit", "bits", "bitss", "be", "e", "bsec")
}

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.ASCII | re.DOTALL)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
# Full-width characters and the typographic minus sign.
_WIDE = {0xFEE0 + code: code for code in range(0x21, 0x7F)} | {0x2212: ord("-")}
_YES = ("true", "yes", "y", "1", "1.0", "x", "on", "ja", "oui", "si", "wahr", "vrai")
_NO = ("false", "no", "n", "0", "0.0", "", "off", "nein", "non", "falsch", "faux")


class Item(dict[str, Any]):
    """A mapping that remembers the line on which it starts."""

    line = 0


def line_of(value: object) -> int:
    return value.line if isinstance(value, Item) else 0


@contextmanager
def at(line: int = 0, item: str = "") -> Iterator[None]:
    """Put the line and the item in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        text = str(error)
        if not text.startswith("line "):
            if item and not text.startswith(item):
                text = f"{item}: {text}"
            error.args = (f"line {line}: {text}" if line else text,)
        raise


@contextmanager
def in_file(path: object) -> Iterator[None]:
    """Put the file's name in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        text = str(error)
        error.args = (f"{path}{',' if text.startswith('line ') else ':'} {text}",)
        raise


def shown(value: object) -> str:
    """A value for a message: quoted and short."""
    if isinstance(value, Mapping | list | tuple):
        return "a mapping" if isinstance(value, Mapping) else "a list"
    if isinstance(value, int) and abs(value) > 10**40:
        return "a huge number"
    text = "nothing" if value is None else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def some(names: Sequence[str], most: int = 3) -> str:
    """The first few of many names, for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more


def tidy(text: str) -> str:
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


def name(value: object, what: str = "a name") -> str:
    """A scalar as the file spells it."""
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str | int | float) or value == "":
        raise InputError(f"{what} is missing" if value in (None, "") else f"{what} cannot be {shown(value)}")
    text = str(value)
    if len(text) > MAX_NAME:
        raise InputError(f"{what} is longer than {MAX_NAME} characters: {shown(text)}")
    if not text.isprintable() and any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text):
        raise InputError(f"{what} holds a control character: {shown(text)}")
    return text


def as_whole(text: str) -> str:
    """A numeric name as it was before a spreadsheet formatted it, and any other name unchanged.

    >>> as_whole("12.0"), as_whole("1.2E+01"), as_whole("1.10"), as_whole("01")
    ('12', '12', '1.10', '01')
    """
    plain = _plain_digits(text)
    if re.fullmatch(r"[1-9]\d{0,14}(\.0+)?|0\.0+|\d(\.\d+)?E\+0\d", plain, re.ASCII):
        return str(int(float(plain))) if float(plain).is_integer() else text
    return text


def label(value: object) -> str:
    """What another tool calls a node, tidied. It may be empty."""
    value = tidy(value) if isinstance(value, str) else value
    return "" if value in (None, "") else name(value, "its label")


def title(value: object) -> str:
    """A network's name, which is never worth refusing a file for."""
    return "".join(filter(str.isprintable, tidy(value)))[:MAX_NAME] if isinstance(value, str) else ""


def number(value: object, what: str, units: Mapping[str, float] | None = None, scale: float = 1) -> float:
    """A finite number; whole ones come back as ints. A unit in the text overrides `scale`.

    >>> number("0.4 Tb/s", "gbps", GBPS_PER_UNIT), number("2500 m", "km", KM_PER_UNIT)
    (400, 2.5)
    """
    if isinstance(value, str) and (match := _NUMBER.fullmatch(_plain_digits(value))):
        if match[2]:
            if not units or not match[2][0].isalpha():
                raise InputError(f"{what} must be a number, not {shown(value)}")
            if folded(match[2]) not in units:
                raise InputError(f"{what} {shown(value)}: {unknown('unit', match[2][:20], units)}")
            scale = units[folded(match[2])]
        found = float(match[1])
    elif isinstance(value, int | float) and not isinstance(value, bool):
        found = value
    else:
        raise InputError(f"{what} must be a finite number, not {shown(value)}")
    if not abs(found) <= MAX_NUMBER / max(scale, 1):
        raise InputError(f"{what} must be a finite number below {MAX_NUMBER:.0e}, not {shown(value)}")
    found = float(found) if scale == 1 else round(float(found * scale), 9)
    return int(found) if found == math.floor(found) else found


def _plain_digits(text: str) -> str:
    return (text if text.isascii() else text.translate(_WIDE)).strip()


def amount(value: object, what: str, units: Mapping[str, float] | None = None, scale: float = 1) -> float:
    """A number that is not negative."""
    found = number(value, what, units, scale)
    if found < 0:
        raise InputError(f"{what} must not be negative, but is {shown(value)}")
    return found


def length(value: object, scale: float = 1) -> float | None:
    """Kilometres, or None where the file gives none."""
    return None if value is None or value == "" else amount(value, "the length", KM_PER_UNIT, scale)


def km_per(unit: object) -> float:
    """The scale of a stated unit of length."""
    spelling = folded(name(unit, "the unit of length"))
    if spelling not in KM_PER_UNIT:
        raise unknown("unit of length", str(unit), KM_PER_UNIT)
    return KM_PER_UNIT[spelling]


def whole(value: object, what: str) -> int:
    found = number(value, what)
    if not isinstance(found, int):
        raise InputError(f"{what} must be a whole number, not {shown(value)}")
    return found


def flag(value: object, what: str) -> bool:
    spelling = str(value).strip().casefold() if isinstance(value, str | int | float) else None
    if value is not None and spelling not in _YES + _NO:
        raise InputError(f"{what} must be true or false, not {shown(value)}")
    return spelling in _YES


def mapping(value: object, what: str, keys: Iterable[str] | None = None) -> Mapping[str, Any]:
    """A mapping, which may have only these keys if they are given."""
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be a mapping of keys to values, not {shown(value)}")
    if keys is not None:
        keys = tuple(keys)
        for key in value:
            if key not in keys:
                error = unknown("key", str(key)[:MAX_NAME], keys)
                raise InputError(f"{error} (the keys are {', '.join(keys)})")
    return value


def sequence(value: object, what: str) -> Sequence[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{what} must be a list, not {shown(value)}")
    return value
