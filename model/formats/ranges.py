"""Ranges of spectrum as people write them: in slots, or in THz."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ..errors import InputError
from ..grid import MAX_SLOTS, OPEN_END_MHZ, Band, Grid
from . import parse
from .messages import quoted

_NUMBER = r"(\d{1,12}(?:\.\d{1,12})?)"
_RANGE = re.compile(
    rf"(?:(slots?|above|below) ?)?{_NUMBER} ?(?:thz ?)?(?:(?:-|\u2013|\.\.|to) ?{_NUMBER})? ?(thz|slots?)?",
    re.ASCII,
)
_EXAMPLES = "write slots as 0-15, and frequencies as 193.1-193.3 THz or above 196 THz"
_LOWEST_THZ, _HIGHEST_THZ = 100, 1000


class Range(NamedTuple):
    """From `low` up to `high`, in MHz, or in slots if `in_slots`."""

    low: int
    high: int
    in_slots: bool = False

    def on(self, grid: Grid) -> Band:
        return grid.band(self.low, self.high - self.low) if self.in_slots else (self.low, self.high)


def parse_ranges(value: object, what: str, thz: bool = False) -> tuple[Range, ...]:
    """A list, or a text with `;` or commas between ranges. With `thz`, that is the unit of those that state none.

    >>> parse_ranges("0-15; 193.1-193.2 THz", "unavailable")
    (Range(low=0, high=16, in_slots=True), Range(low=193100000, high=193200000, in_slots=False))
    """
    if isinstance(value, str):
        listed = "" if parse.is_no_value(value) else parse.unbracketed(parse.normalised(value))
        if isinstance(listed, str):
            # Two numbers in brackets are the ends of a range, as in a list.
            listed = re.split(
                r"[;,|]|(?<=[\dzZ]) (?=\d)", re.sub(r"[\[(](\S+), ?([^\s\])]+)[\])]", r"\1-\2", listed)
            )
        value = [item for item in listed if item.strip()]
    items = value if isinstance(value, list | tuple) else [] if value is None else [value]
    return tuple(_range(item, what, thz) for item in items)


def _range(item: object, what: str, thz: bool) -> Range:
    if (
        isinstance(item, Mapping)
        and len(item) == 1
        and (unit := parse.folded(str(next(iter(item))))) in ("slots", "thz")
    ):
        return _range(next(iter(item.values())), what, unit == "thz")
    text = "-".join(map(str, item)) if isinstance(item, list | tuple) and len(item) == 2 else str(item)
    if not (match := _RANGE.fullmatch(parse.normalised(text).casefold())):
        raise InputError(f"{what}: {quoted(text)} is no range; {_EXAMPLES}")
    side, first, last, _ = match.groups()
    if "thz" not in match[0] and not (thz and "slot" not in match[0]):
        if "." in first + (last or "") or side in ("above", "below"):
            raise InputError(f"{what}: {quoted(text)} states no unit; {_EXAMPLES}")
        if not int(first) <= int(last or first) < MAX_SLOTS:
            raise InputError(f"{what}: {quoted(text)} is no rising range of slots below {MAX_SLOTS}")
        return Range(int(first), int(last or first) + 1, True)
    edges = [float(edge) for edge in (first, last) if edge]
    if not all(_LOWEST_THZ <= edge <= _HIGHEST_THZ for edge in edges):
        raise InputError(
            f"{what}: {quoted(text)} is not light, which lies from {_LOWEST_THZ} to {_HIGHEST_THZ} THz"
        )
    mhz = [0] * (side == "below") + [round(edge * 1e6) for edge in edges] + [OPEN_END_MHZ] * (side == "above")
    if len(mhz) != 2 or mhz[0] >= mhz[1]:
        raise InputError(f"{what}: {quoted(text)} needs a lower and a higher edge; {_EXAMPLES}")
    return Range(mhz[0], mhz[1])
