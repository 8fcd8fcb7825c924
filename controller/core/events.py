"""What the controller tells those who watch it."""

from dataclasses import dataclass
from enum import StrEnum

from .links import LinkStatus
from .session import SessionInfo


class EventKind(StrEnum):
    RESET = "reset"
    SYNCED = "synced"
    SESSION = "session"
    SESSION_DELETED = "session_deleted"
    LINK = "link"
    DEVICE = "device"
    SWITCHOVER = "switchover"
    BLOCKED = "blocked"


@dataclass(frozen=True)
class Event:
    """`Event` in controller.proto says which fields each kind has. `sessions` also names a deleted session."""

    kind: EventKind
    text: str
    session: SessionInfo | None = None
    link: LinkStatus | None = None
    node: str = ""
    connected: bool = False
    sessions: tuple[str, ...] = ()
    milliseconds: float = 0
    time: float = 0
    cursor: str = ""


def session_event(info: SessionInfo) -> Event:
    where = " on spare fibre" if info.switched and info.health in ("protected", "unprotected") else ""
    detail = f": {info.detail}" if info.detail else ""
    return Event(EventKind.SESSION, f"session {info.id} is {info.health}{where}{detail}", session=info)


def link_event(status: LinkStatus) -> Event:
    words = ["down" if status.down else "up"]
    words += ["drained"] * status.drained + ["waiting to restore"] * status.waiting
    return Event(EventKind.LINK, f"link {status.id} is {', '.join(words)}", link=status)


def device_event(node: str, connected: bool, what: str) -> Event:
    return Event(EventKind.DEVICE, f"switch {node} {what}", node=node, connected=connected)
