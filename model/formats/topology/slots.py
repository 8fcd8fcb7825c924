"""The slots that a simulator's file states, which may be for several bands, cores and modes."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ...grid import SLOT_MHZ
from .. import parse
from ..messages import at_line, first_few
from .builder import NetworkBuilder

_WIDEST_BAND_MHZ = 6_000_000  # the extended C band


def read_slots(
    builder: NetworkBuilder, stated: Iterable[tuple[int, object]], slot_ghz: object, cores: object
) -> None:
    """Set the grid from the slots that are `stated` on each line: the fewest of any, in one band of one core."""
    counts: set[int] = set()
    bands: dict[str, None] = {}
    multicore = cores is not None and parse.integer(cores, "the number of cores") > 1
    for line, slots in stated:
        if isinstance(slots, Mapping) and slots:
            bands |= dict.fromkeys(slots)
            slots = slots["C"] if "C" in slots else next(iter(slots.values()))
        while isinstance(slots, list) and slots:
            multicore |= len(slots) > 1
            slots = slots[0]
        if slots is not None:
            with at_line(line):
                counts.add(parse.integer(slots, "the number of slots"))
    if len(bands) > 1:
        builder.note(
            f"of the bands {first_few(list(bands), 6)}, only {'C' if 'C' in bands else 'the first'} was read"
        )
    if multicore:
        builder.note("of several cores or modes in a fibre, only the first was read")
    if not counts:
        return
    slots, origin = (
        min(counts),
        "the fewest that any link states" if len(counts) > 1 else "as the file states",
    )
    if (
        slot_ghz is not None
        and (mhz := 1000 * parse.non_negative(slot_ghz, "the width of a slot")) != SLOT_MHZ
    ):
        slots, origin = int(slots * mhz // SLOT_MHZ), f"as wide as the file's {slots} of {mhz / 1000:g} GHz"
    if counts != {builder.grid.slots} or slots != builder.grid.slots:
        builder.note(f"the grid has {slots} slots, {origin}")
    builder.grid = replace(builder.grid, slots=slots)
    if slots * SLOT_MHZ > _WIDEST_BAND_MHZ:
        builder.note(
            f"{slots} slots span {slots * SLOT_MHZ / 1e6:g} THz, which is several bands: they were read as one "
            "band, with no gaps and the same reach throughout"
        )
