"""The slots that a graph's edges state, which in a simulator's file may be for several bands, cores and modes."""

from collections.abc import Mapping

from ...grid import SLOT_MHZ
from .. import parse
from ..messages import at_line, first_few
from ..ranges import Range
from .builder import NetworkBuilder
from .link_spectrum import LinkSpectrum, first_slots
from .records import LinkRecord

_WIDEST_BAND_MHZ = 6_000_000  # the extended C band
_RISING = ("U", "L", "C", "S", "E", "O")  # in frequency
_GAP_SLOTS = 40  # between two bands, whose frequencies these files do not state


def read_slots(
    builder: NetworkBuilder,
    stated: Mapping[LinkRecord, object],
    slot_ghz: object = None,
    cores: object = None,
) -> None:
    """Give each link the slots that are `stated` for it, in one core."""
    mhz = SLOT_MHZ if slot_ghz is None else 1000 * parse.non_negative(slot_ghz, "the width of a slot")
    multicore = cores is not None and parse.integer(cores, "the number of cores") > 1
    counts: dict[LinkRecord, dict[str, int]] = {}
    for link, value in stated.items():
        for band, slots in value.items() if isinstance(value, Mapping) else [("C", value)]:
            while isinstance(slots, list) and slots:
                multicore, slots = multicore or len(slots) > 1, slots[0]
            with at_line(link.line):
                count = int(parse.integer(slots, "the number of slots") * mhz // SLOT_MHZ)
                if count or not isinstance(value, Mapping):
                    first_slots(count)
                    counts.setdefault(link, {})[str(band).upper()] = count
    if multicore:
        builder.note("of several cores or modes in a fibre, only the first was read")
    if mhz != SLOT_MHZ and counts:
        builder.note(f"the file's slots of {mhz / 1000:g} GHz were read as slots of 12.5 GHz, as wide in all")
    names = dict.fromkeys(band for bands in counts.values() for band in bands)
    firsts = _first_slots(builder, {band: max(one.get(band, 0) for one in counts.values()) for band in names})
    for link, bands in counts.items():
        ranges = tuple(Range(firsts[band], firsts[band] + count, True) for band, count in bands.items())
        link.spectrum = link.spectrum.within(LinkSpectrum((ranges,)))


def _first_slots(builder: NetworkBuilder, widest: Mapping[str, int]) -> dict[str, int]:
    """Where each band begins, counted from the start of the C band, or else of the lowest."""
    firsts, top = {}, 0
    for band in sorted(widest, key=lambda band: _RISING.index(band) if band in _RISING else len(_RISING)):
        firsts[band], top = top, top + widest[band] + _GAP_SLOTS
    if len(widest) > 1:
        builder.note(
            f"the bands {first_few(list(firsts), 6)} state no frequencies: they were laid side by side in that order, "
            f"{_GAP_SLOTS * SLOT_MHZ // 1000} GHz apart, with the same reach in each"
        )
    elif (slots := max(widest.values(), default=0)) * SLOT_MHZ > _WIDEST_BAND_MHZ:
        builder.note(
            f"{slots} slots span {slots * SLOT_MHZ / 1e6:g} THz, which is several bands: they were read as one "
            "band, with no gaps and the same reach throughout"
        )
    return {band: first - firsts.get("C", 0) for band, first in firsts.items()}
