"""What a file says of each link's spectrum, and the grid that holds all of it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...errors import InputError
from ...grid import MAX_SLOTS, OPEN_END_MHZ, SLOT_MHZ, Band, Grid, merged_bands
from ..ranges import Range


class LinkSpectrum(NamedTuple):
    """A link carries what lies in each of the sets of ranges `carried`, and in none of `unavailable`."""

    carried: tuple[tuple[Range, ...], ...] = ()
    unavailable: tuple[Range, ...] = ()

    def within(self, other: "LinkSpectrum") -> "LinkSpectrum":
        """What both allow, as for two directions or two spans."""
        return LinkSpectrum(
            tuple(dict.fromkeys(self.carried + other.carried)), self.unavailable + other.unavailable
        )


def first_slots(count: int) -> LinkSpectrum:
    if not 1 <= count <= MAX_SLOTS:
        raise InputError(f"a link needs 1 to {MAX_SLOTS} slots, not {count}")
    return LinkSpectrum(((Range(0, count, True),),))


def _outside(bands: Iterable[Band]) -> list[Band]:
    edges = [0, *(edge for band in merged_bands(bands, "a band") for edge in band), OPEN_END_MHZ]
    return [(low, high) for low, high in zip(edges[::2], edges[1::2], strict=True) if low < high]


def settle_spectrum(grid: Grid, links: Sequence[LinkSpectrum]) -> tuple[Grid, list[list[Band]]]:
    """The grid, and what is unavailable on each link.

    Unless it is stated, the grid grows to hold what any link carries. A link that says nothing keeps the default.
    """
    whole = (Range(0, grid.slots, True),)
    lacking = [
        [band for ranges in link.carried or (whole,) for band in _outside(one.on(grid) for one in ranges)]
        for link in links
    ]
    carried = [band for bands in lacking for band in _outside(bands)]
    if grid.stated_slots is None and carried and any(link.carried for link in links):
        low, high = min(low for low, _ in carried), max(high for _, high in carried)
        if low == 0 or high == OPEN_END_MHZ:
            raise InputError("a band that a link carries needs both of its edges, unless the grid is stated")
        start = grid.start_mhz - max(grid.start_mhz - low, 0) // SLOT_MHZ * SLOT_MHZ
        grid = Grid(max((high - start) // SLOT_MHZ, 1), start, grid.guard_slots)
    bottom, top = grid.band(0, grid.slots)
    return grid, [
        [
            *(band for band in bands if band[0] < top and band[1] > bottom),
            *(one.on(grid) for one in link.unavailable),
        ]
        for link, bands in zip(links, lacking, strict=True)
    ]
