"""The optical model. The names listed here are public; `formats` reads and writes files."""

from .book import Book
from .elements import Fibre, Kind, Link, Node
from .errors import (
    AlreadyExists,
    Blocked,
    Denied,
    InputError,
    LightgroveError,
    LimitExceeded,
    NotFound,
    Reason,
    Refused,
    Unavailable,
    Unsupported,
    Unverified,
)
from .grid import Channel, Grid, Modulation
from .impairments import receiver_gsnr
from .network import Network
from .outage import Outage, predict_outages
from .plan import Hop, Outcome, Plan, State
from .request import Protection, Request
from .signal_quality import OPENROADM_MODES, Mode, SignalQuality
from .timing import Timing
from .verifier import Violation, verify

__all__ = [
    "OPENROADM_MODES",
    "AlreadyExists",
    "Blocked",
    "Book",
    "Channel",
    "Denied",
    "Fibre",
    "Grid",
    "Hop",
    "InputError",
    "Kind",
    "LightgroveError",
    "LimitExceeded",
    "Link",
    "Mode",
    "Modulation",
    "Network",
    "Node",
    "NotFound",
    "Outage",
    "Outcome",
    "Plan",
    "Protection",
    "Reason",
    "Refused",
    "Request",
    "SignalQuality",
    "State",
    "Timing",
    "Unavailable",
    "Unsupported",
    "Unverified",
    "Violation",
    "predict_outages",
    "receiver_gsnr",
    "verify",
]
