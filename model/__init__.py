"""The optical model. The names listed here are public; `formats` reads and writes files."""

from .book import Book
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
from .network import Fibre, Kind, Link, Network, Node
from .plan import Hop, Outcome, Plan, State
from .request import Protection, Request
from .verifier import Violation, verify

__all__ = [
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
    "Modulation",
    "Network",
    "Node",
    "NotFound",
    "Outcome",
    "Plan",
    "Protection",
    "Reason",
    "Refused",
    "Request",
    "State",
    "Unavailable",
    "Unsupported",
    "Unverified",
    "Violation",
    "verify",
]
