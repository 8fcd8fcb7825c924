"""The flexible grid of ITU-T G.694.1, and modulation formats."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from .errors import InputError

ANCHOR_MHZ = 193_100_000  # the centre frequency at n = 0
STEP_MHZ = 6_250  # between centre frequencies
SLOT_MHZ = 12_500
WAVELENGTH_SLOTS = 4  # a fixed 50 GHz wavelength
MAX_SLOTS = 1_000_000
MAX_GUARD_SLOTS = 64
OPEN_END_MHZ = 10**11  # above every grid, for a range of frequencies that has no upper edge
KM_TOLERANCE = 1e-6  # sums of lengths differ in their last bits with the order of adding

Band = tuple[int, int]  # a range of frequencies: its lower and its upper edge, in MHz


def merged_bands(bands: Iterable[Band], owner: str) -> tuple[Band, ...]:
    """In rising order, with those that touch as one."""
    merged: list[Band] = []
    for low, high in sorted((int(low), int(high)) for low, high in bands):
        if not 0 <= low < high <= OPEN_END_MHZ:
            raise InputError(f"{owner}: {low} to {high} MHz is no range of frequencies")
        if merged and low <= merged[-1][1]:
            low, high = merged[-1][0], max(merged.pop()[1], high)
        merged.append((low, high))
    return tuple(merged)


def thz_text(band: Band) -> str:
    """
    >>> thz_text((193_100_000, 193_137_500)), thz_text((196_000_000, OPEN_END_MHZ))
    ('193.1-193.1375 THz', 'above 196 THz')
    """
    low, high = (f"{mhz / 1e6:.12g}" for mhz in band)
    return (
        f"above {low} THz"
        if band[1] == OPEN_END_MHZ
        else f"{low}-{high} THz"
        if band[0]
        else f"below {high} THz"
    )


class Channel(NamedTuple):
    """A frequency slot of ITU-T G.694.1.

    Parameters
    ----------
    n : int
        The centre frequency is 193.1 THz + n x 6.25 GHz.
    m : int
        The width is m x 12.5 GHz.

    Examples
    --------
    >>> channel = Channel(n=-8, m=4)
    >>> channel.centre_mhz, channel.width_mhz
    (193050000, 50000)
    """

    n: int
    m: int

    @property
    def centre_mhz(self) -> int:
        """The centre frequency in MHz."""
        return ANCHOR_MHZ + self.n * STEP_MHZ

    @property
    def width_mhz(self) -> int:
        """The width in MHz."""
        return self.m * SLOT_MHZ


@dataclass(frozen=True, init=False)
class Grid:
    """The spectrum of every fibre, as slots of 12.5 GHz that are numbered upwards from 0.

    Parameters
    ----------
    slots : int, default 320
        The number of slots.
    start_mhz : int, default 191_100_000
        The lower edge of slot 0, at 193.1 THz plus or minus a multiple of 6.25 GHz.
    guard_slots : int, default 0
        The free slots that must lie between two channels on a fibre, and beside its unavailable spectrum.

    Raises
    ------
    InputError
        If `slots` is not from 1 to a million, `start_mhz` is off the standard's grid, or `guard_slots` is not
        from 0 to 64.

    Examples
    --------
    >>> grid = Grid()
    >>> grid.channel(158, 4)
    Channel(n=0, m=4)
    >>> grid.slot(n=0, m=4)
    158
    """

    slots: int = 320
    start_mhz: int = 191_100_000
    guard_slots: int = 0

    def __init__(self, slots: int | None = None, start_mhz: int = start_mhz, guard_slots: int = 0) -> None:
        vars(self).update(slots=Grid.slots if slots is None else slots, start_mhz=start_mhz, _stated=slots)
        vars(self).update(guard_slots=guard_slots)
        if not 0 <= guard_slots <= MAX_GUARD_SLOTS:
            raise InputError(f"a guard band has 0 to {MAX_GUARD_SLOTS} slots, not {guard_slots}")
        if not 1 <= self.slots <= MAX_SLOTS:
            raise InputError(f"the grid needs 1 to {MAX_SLOTS} slots, not {self.slots}")
        if self.start_mhz <= 0 or (self.start_mhz - ANCHOR_MHZ) % STEP_MHZ:
            raise InputError(f"the grid cannot start at {self.start_mhz} MHz: not 193.1 THz + n x 6.25 GHz")

    @property
    def stated_slots(self) -> int | None:
        """The number of slots if it was given, and None if it is only the default. Equality ignores this."""
        stated: int | None = vars(self).get("_stated")
        return stated

    @property
    def start_n(self) -> int:
        """The lower edge of slot 0, in steps of 6.25 GHz from 193.1 THz."""
        return (self.start_mhz - ANCHOR_MHZ) // STEP_MHZ

    def channel(self, slot: int, width: int) -> Channel:
        """The channel that covers a window of slots.

        Parameters
        ----------
        slot : int
            The first slot.
        width : int
            The number of slots.

        Returns
        -------
        Channel
        """
        return Channel(self.start_n + 2 * slot + width, width)

    def band(self, slot: int, width: int) -> Band:
        """The frequencies of a window of slots.

        Parameters
        ----------
        slot : int
            The first slot.
        width : int
            The number of slots.

        Returns
        -------
        (int, int)
            The lower and the upper edge, in MHz.
        """
        return self.start_mhz + slot * SLOT_MHZ, self.start_mhz + (slot + width) * SLOT_MHZ

    def slot(self, n: int, m: int) -> int | None:
        """The first slot of a channel.

        Parameters
        ----------
        n, m : int
            The channel, as in `Channel`.

        Returns
        -------
        int or None
            None if the channel lies outside the grid, or does not start at the edge of a slot.
        """
        slot, misaligned = divmod(n - m - self.start_n, 2)
        return None if misaligned or m < 1 or slot < 0 or slot + m > self.slots else slot


def slot_mask(slot: int, width: int) -> int:
    """The window of `width` slots from `slot` as a slot mask, in which bit i stands for slot i."""
    return ((1 << width) - 1) << slot


def slots_of(grid: Grid, band: Band) -> range:
    """The slots that a range of frequencies covers in whole or in part. They may lie off the grid."""
    return range((band[0] - grid.start_mhz) // SLOT_MHZ, -((grid.start_mhz - band[1]) // SLOT_MHZ))


def band_mask(grid: Grid, bands: Iterable[Band], guard: int = 0) -> int:
    """The slots of the grid that these ranges cover. With `guard`, each range and the grid end so many higher."""
    mask = 0
    for slots in (slots_of(grid, band) for band in bands):
        first, end = max(slots.start, 0), min(slots.stop, grid.slots) + guard
        mask |= slot_mask(first, end - first) if first < end else 0
    return mask


def slots_text(grid: Grid, slot: int, width: int) -> str:
    """
    >>> slots_text(Grid(), 4, 4)
    'slots 4-7 (191.15-191.2 THz)'
    """
    slots = f"slots {slot}-{slot + width - 1}" if width > 1 else f"slot {slot}"
    return f"{slots} ({thz_text(grid.band(slot, width))})"


@dataclass(frozen=True)
class Modulation:
    """A modulation format, with its reach and spectral efficiency.

    Parameters
    ----------
    name : str
        Unique within a network.
    reach_km : float
        The longest lightpath.
    gbps_per_slot : float
        The bit rate that one slot of 12.5 GHz carries.

    Raises
    ------
    InputError
        If the name is empty, or a number is not positive and finite.

    Examples
    --------
    >>> qpsk = Modulation("QPSK", reach_km=2000, gbps_per_slot=25)
    >>> qpsk.width(45), qpsk.reaches(2400)
    (2, False)
    """

    name: str
    reach_km: float
    gbps_per_slot: float

    def __post_init__(self) -> None:
        if not self.name:
            raise InputError("a modulation format needs a name")
        for what, value in (("reach", self.reach_km), ("capacity", self.gbps_per_slot)):
            if not (math.isfinite(value) and value > 0):
                raise InputError(f"modulation {self.name!r}: {what} must be a positive number, not {value}")

    def width(self, gbps: float) -> int:
        """The number of slots that a bit rate needs.

        Parameters
        ----------
        gbps : float
            The bit rate in Gb/s.

        Returns
        -------
        int
        """
        # Rounding first keeps 0.3 / 0.1 at three slots.
        return max(1, math.ceil(round(gbps / self.gbps_per_slot, 9)))

    def reaches(self, km: float) -> bool:
        """Whether a lightpath is within reach.

        Parameters
        ----------
        km : float
            Its length.

        Returns
        -------
        bool
        """
        return km <= self.reach_km + KM_TOLERANCE


DEFAULT_MODULATIONS = (
    Modulation("BPSK", 4000, 12.5),
    Modulation("QPSK", 2000, 25),
    Modulation("8QAM", 1000, 37.5),
)
