"""The os-ken application: switches' messages go in to the driver, and the controller's events come out."""

from typing import Any, ClassVar, Protocol

from os_ken.base.app_manager import OSKenApp
from os_ken.controller import ofp_event
from os_ken.controller.event import EventBase
from os_ken.controller.handler import DEAD_DISPATCHER, MAIN_DISPATCHER, set_ev_cls
from os_ken.ofproto import ofproto_v1_4

from ...core.events import Event, EventKind


class _ControllerEvent(EventBase):  # type: ignore[misc]
    """An os-ken event that wraps one of the controller's.

    Parameters
    ----------
    event : Event
        What `Client.events` would yield. It is kept as the attribute `event`.

    Examples
    --------
    >>> class Pager(OSKenApp):
    ...     @set_ev_cls(EventSwitchover)
    ...     def switched(self, ev):
    ...         print(ev.event.sessions)
    >>> Pager().switched(EventSwitchover(Event(EventKind.SWITCHOVER, "", sessions=("news",))))
    ('news',)
    """

    def __init__(self, event: Event) -> None:
        super().__init__()
        self.event = event


class EventSession(_ControllerEvent):
    """`event.session` is new, or has changed its receivers, its health or its route."""


class EventSessionDeleted(_ControllerEvent):
    """`event.sessions` names the session."""


class EventSwitchover(_ControllerEvent):
    """`event.sessions` have left `event.link`, which took `event.milliseconds`."""


class EventLink(_ControllerEvent):
    """`event.link` went down or up, or was drained."""


class EventDevice(_ControllerEvent):
    """The switch `event.node` connected, was lost, refused a batch or had drifted."""


_CLASSES = {
    EventKind.SESSION: EventSession,
    EventKind.SESSION_DELETED: EventSessionDeleted,
    EventKind.SWITCHOVER: EventSwitchover,
    EventKind.LINK: EventLink,
    EventKind.DEVICE: EventDevice,
}
_MESSAGES = [
    ofp_event.EventOFPPortStatus,
    ofp_event.EventOFPErrorMsg,
    ofp_event.EventOFPBarrierReply,
    ofp_event.EventOFPBundleCtrlMsg,
    ofp_event.EventOFPRoleReply,
    ofp_event.EventOFPRoleStatus,
    ofp_event.EventOFPPortDescStatsReply,
]


class DatapathHandler(Protocol):
    """What the application needs of the driver."""

    def attach(self, datapath: Any) -> None: ...

    def detach(self, datapath: Any) -> None: ...

    def receive(self, message: Any) -> None: ...


class Lightgrove(OSKenApp):  # type: ignore[misc]
    """Its handlers run on the controller's event loop; see `host`."""

    OFP_VERSIONS: ClassVar = [ofproto_v1_4.OFP_VERSION]
    _EVENTS: ClassVar = list(_CLASSES.values())
    driver: DatapathHandler

    @set_ev_cls(ofp_event.EventOFPStateChange, [MAIN_DISPATCHER, DEAD_DISPATCHER])  # type: ignore[untyped-decorator]
    def _state_changed(self, ev: Any) -> None:
        (self.driver.attach if ev.state == MAIN_DISPATCHER else self.driver.detach)(ev.datapath)

    @set_ev_cls(_MESSAGES, MAIN_DISPATCHER)  # type: ignore[untyped-decorator]
    def _message(self, ev: Any) -> None:
        self.driver.receive(ev.msg)

    def publish(self, event: Event) -> None:
        if kind := _CLASSES.get(event.kind):
            self.send_event_to_observers(kind(event))
