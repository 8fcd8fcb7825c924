"""How long light, control messages and hardware take."""

from dataclasses import dataclass

from .errors import InputError

NS_PER_MS = 1_000_000
MAX_US_PER_KM = 1000
MAX_MS = 86_400_000
# The fields of Timing that users state. The hold-off comes from the controller's configuration.
TIMING_OPTIONS = (
    "us_per_km",
    "controller_at",
    "detect_ms",
    "switching_ms",
    "select_ms",
    "retune_ms",
    "control_ms",
)


@dataclass(frozen=True)
class Timing:
    """The times from which an outage is made up. docs/recovery.md has the model.

    Parameters
    ----------
    us_per_km : float, default 4.9
        The microseconds that light and control messages take for a kilometre of fibre.
    controller_at : str, optional
        The node at which the controller is. By default, the one whose greatest distance is least.
    detect_ms : float, default 0
        To declare a loss of signal.
    switching_ms : float, default 0
        To make a cross-connect.
    select_ms : float, default 0
        For a 1+1 receiver to change feeds.
    retune_ms : float, default 0
        To move a laser or a receiver to other slots.
    control_ms : float, default 15
        An allowance for the controller's software. It counts only against `Request.max_outage_ms`.
    hold_off_ms : float, default 0
        How long the controller waits after an alarm before it acts.

    Raises
    ------
    InputError
        If a time is negative or too large.

    Examples
    --------
    >>> Timing(switching_ms=10).flight_ns(400)
    1960000
    """

    us_per_km: float = 4.9
    controller_at: str | None = None
    detect_ms: float = 0
    switching_ms: float = 0
    select_ms: float = 0
    retune_ms: float = 0
    control_ms: float = 15
    hold_off_ms: float = 0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            most = MAX_US_PER_KM if name == "us_per_km" else MAX_MS
            if name != "controller_at" and not 0 <= value <= most:
                raise InputError(f"{name.replace('_', '-')} must be 0 to {most}, not {value}")

    def flight_ns(self, km: float) -> int:
        """How long light takes for a fibre.

        Parameters
        ----------
        km : float
            Its length.

        Returns
        -------
        int
            An even number of nanoseconds. A batch often races light down the same fibres, and with whole
            numbers no rounding decides such a tie.
        """
        return 2 * round(km * self.us_per_km * 500)


def nanoseconds(ms: float) -> int:
    return round(ms * NS_PER_MS)
