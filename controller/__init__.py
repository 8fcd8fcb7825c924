"""The controller: a state machine, and the shells that connect it to the world. These names are public."""

from typing import TYPE_CHECKING

from lightgrove.proto.security import Credentials

from .core.events import Event, EventKind
from .core.session import Health, SessionInfo

if TYPE_CHECKING:
    from .api.client import Client

__all__ = ["Client", "Credentials", "Event", "EventKind", "Health", "SessionInfo"]


def __getattr__(name: str) -> object:
    # Routing workers import this package too, and have no use for gRPC.
    if name == "Client":
        from .api.client import Client

        return Client
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
