"""The controller as an os-ken application, over OpenFlow 1.4. These names are public."""

from importlib import import_module
from typing import TYPE_CHECKING

from .numbering import Numbering, signal_address

if TYPE_CHECKING:
    from .app import EventDevice, EventLink, EventSession, EventSessionDeleted, EventSwitchover

__all__ = [
    "EventDevice",
    "EventLink",
    "EventSession",
    "EventSessionDeleted",
    "EventSwitchover",
    "Numbering",
    "signal_address",
]


def __getattr__(name: str) -> object:
    # The lab needs only the numbering, and os-ken is slow to import.
    if name in __all__:
        return getattr(import_module(".app", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
