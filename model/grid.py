"""The flexible grid of ITU-T G.694.1, and modulation formats."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .errors import InputError

ANCHOR_MHZ = 193_100_000
STEP_MHZ = 6_250
SLOT_MHZ = 12_500
WAVELENGTH_SLOTS = 4
MAX_SLOTS = 1_000_000


class Channel(NamedTuple):
    """A frequency slot as the standard writes it.

    >>> channel = Channel(n=-8, m=4)
    >>> channel.centre_mhz, channel.width_mhz
    (193050000, 50000)
    """

    n: int
    m: int

    @property
    def centre_mhz(self) -> int:
        return ANCHOR_MHZ + self.n * STEP_MHZ

    @property
    def width_mhz(self) -> int:
        return self.m * SLOT_MHZ


@dataclass(frozen=True)
class Grid:
    """`slots` slots of 12.5 GHz, numbered from 0, upwards from `start_mhz`."""

    slots: int = 320
    start_mhz: int = 191_100_000

    def __post_init__(self) -> None:
        if not 1 <= self.slots <= MAX_SLOTS:
            raise InputError(f"the grid needs 1 to {MAX_SLOTS} slots, not {self.slots}")
        if self.start_mhz <= 0 or (self.start_mhz - ANCHOR_MHZ) % STEP_MHZ:
            raise InputError(f"the grid cannot start at {self.start_mhz} MHz: not 193.1 THz + n x 6.25 GHz")

    @property
    def start_n(self) -> int:
        return (self.start_mhz - ANCHOR_MHZ) // STEP_MHZ

    def channel(self, slot: int, width: int) -> Channel:
        """The channel that covers `width` slots from `slot`.

        >>> Grid().channel(158, 4)
        Channel(n=0, m=4)
        """
        return Channel(self.start_n + 2 * slot + width, width)

    def slot(self, n: int, m: int) -> int | None:
        """The first slot of a channel, or None if the channel is off the grid."""
        slot, half = divmod(n - m - self.start_n, 2)
        return None if half or m < 1 or slot < 0 or slot + m > self.slots else slot


def slot_mask(slot: int, width: int) -> int:
    """Slots as bits, slot 0 lowest."""
    return ((1 << width) - 1) << slot


@dataclass(frozen=True)
class Modulation:
    """A transmission format: how far it goes, and how much a slot carries."""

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
        """Slots needed for a bit rate.

        >>> Modulation("QPSK", 2000, 25).width(45)
        2
        """
        # Rounding first keeps 0.3 / 0.1 at three slots.
        return max(1, math.ceil(round(gbps / self.gbps_per_slot, 9)))

    def reaches(self, km: float) -> bool:
        # Sums of lengths differ in their last bits with the order of adding.
        return km <= self.reach_km + 1e-6


DEFAULT_MODULATIONS = (
    Modulation("BPSK", 4000, 12.5),
    Modulation("QPSK", 2000, 25),
    Modulation("8QAM", 1000, 37.5),
)
