"""Transceiver modes, and the noise that a lightpath meets besides that of its links. See docs/signal-quality.md."""

import math
from dataclasses import dataclass, field

from .errors import InputError
from .grid import MAX_SLOTS, Modulation

MAX_DB = 100
# A link's GSNR is that of a 32 GBd channel, quoted in 0.1 nm, which is 12.5 GHz.
SIGNAL_OVER_REFERENCE_BANDWIDTH = 32 / 12.5


def check_decibels(what: str, value: float, least: float = -MAX_DB) -> None:
    if not least <= value <= MAX_DB:
        raise InputError(f"{what} must be from {least} to {MAX_DB} dB, not {value}")


def in_series(one: float, other: float) -> float:
    """The GSNR of two spans in a row, from that of each."""
    first, second = math.pow(10, -one / 10), math.pow(10, -other / 10)
    return round(-10 * math.log10(first + second + first * second * SIGNAL_OVER_REFERENCE_BANDWIDTH), 3)


@dataclass(frozen=True)
class Mode(Modulation):
    """A transceiver's mode: a format that is limited by GSNR, and not by kilometres.

    A request for more than its bit rate takes several carriers, side by side.

    Parameters
    ----------
    name : str
        Unique within a network.
    gbps : float
        The bit rate of one carrier.
    slots : int
        Its width, in slots of 12.5 GHz.
    osnr_db : float
        The required OSNR, in 0.1 nm.
    tx_osnr_db : float, default 40
        The OSNR of the transmitter itself.
    reach_km : float, default infinite
        Leave it out. It is set for a method that sees each link's noise as its length.

    Raises
    ------
    InputError
        If the name is empty, or a number is out of range.

    Examples
    --------
    >>> mode = Mode("200G-QPSK", gbps=200, slots=7, osnr_db=17)
    >>> mode.width(100), mode.width(400)
    (7, 14)
    """

    reach_km: float = field(default=math.inf, kw_only=True, repr=False)
    gbps_per_slot: float = field(init=False, repr=False)
    gbps: float
    slots: int
    osnr_db: float
    tx_osnr_db: float = 40

    def __post_init__(self) -> None:
        if not self.name:
            raise InputError("a transceiver mode needs a name")
        if not (math.isfinite(self.gbps) and self.gbps > 0):
            raise InputError(f"mode {self.name!r}: the bit rate must be a positive number, not {self.gbps}")
        if not (1 <= self.slots <= MAX_SLOTS and self.slots == int(self.slots)):
            raise InputError(
                f"mode {self.name!r}: the width must be a whole number of slots, not {self.slots}"
            )
        check_decibels(f"mode {self.name!r}: the required OSNR", self.osnr_db)
        check_decibels(f"mode {self.name!r}: the transmitter's OSNR", self.tx_osnr_db)
        vars(self).update(slots=int(self.slots), gbps_per_slot=self.gbps / self.slots)

    def width(self, gbps: float) -> int:
        """The number of slots that a bit rate needs, in whole carriers.

        Parameters
        ----------
        gbps : float
            The bit rate in Gb/s.

        Returns
        -------
        int
        """
        return self.slots * max(1, math.ceil(round(gbps / self.gbps, 9)))


MODE_FIELDS = ("name", "gbps", "slots", "osnr_db", "tx_osnr_db")

# The oFEC modes of the Open ROADM MSA, version 5.0, with the widths and required OSNR of GNPy's library for it.
OPENROADM_MODES = (
    Mode("100G-QPSK", 100, 4, 12),
    Mode("200G-16QAM", 200, 4, 20.5),
    Mode("200G-QPSK", 200, 7, 17),
    Mode("300G-8QAM", 300, 7, 21),
    Mode("400G-16QAM", 400, 7, 24),
)


@dataclass(frozen=True)
class SignalQuality:
    """What counts against a mode's required OSNR, besides the links and the transmitter. All are in dB.

    Parameters
    ----------
    margin_db : float, default 0
        What each receiver must have to spare.
    add_drop_osnr_db : float, default 38
        The noise of adding and dropping together, in 0.1 nm.
    split_osnr_db : float, default 32.2
        The noise that a booster adds for each output of a split beyond the first, in 0.1 nm, on the links that
        state none of their own.

    Raises
    ------
    InputError
        If a figure is out of range.

    Examples
    --------
    >>> SignalQuality(margin_db=-1)
    Traceback (most recent call last):
    lightgrove.model.errors.InputError: the margin must be from 0 to 100 dB, not -1
    """

    margin_db: float = 0
    add_drop_osnr_db: float = 38
    split_osnr_db: float = 32.2

    def __post_init__(self) -> None:
        check_decibels("the margin", self.margin_db, 0)
        check_decibels("the OSNR of adding and dropping", self.add_drop_osnr_db)
        check_decibels("the OSNR of a split", self.split_osnr_db)
