"""Sessions, links and events as messages, and back."""

from collections.abc import Sequence

from google.protobuf.field_mask_pb2 import FieldMask

from lightgrove.model import InputError, Request
from lightgrove.model.errors import unknown
from lightgrove.model.request import LIMITS
from lightgrove.proto.convert import (
    int_if_whole,
    outage_from,
    outage_message,
    outages_from,
    plan_from,
    plan_message,
    request_from,
    request_message,
    state_from,
    state_message,
    state_messages,
)
from lightgrove.proto.v1 import controller_pb2 as pb
from lightgrove.proto.v1 import model_pb2

from ..core.events import Event, EventKind
from ..core.impact import Report
from ..core.links import LinkStatus
from ..core.rerouting import Interruption
from ..core.session import Health, SessionInfo

CHANGEABLE = ("gbps", "protection", "priority", "risks", "nodes", "hitless", "partial", *LIMITS)
_HEALTHS = {health: pb.Health.Value(f"HEALTH_{health.name}") for health in Health}
_HEALTH_OF = {value: health for health, value in _HEALTHS.items()}


def session_message(info: SessionInfo) -> pb.Session:
    return pb.Session(
        request=request_message(info.request),
        health=_HEALTHS[info.health],
        detail=info.detail,
        receivers=[
            pb.ReceiverStatus(node=node, health=_HEALTHS[health]) for node, health in info.receivers.items()
        ],
        algorithm=info.algorithm,
        modulation=info.modulation or "",
        width=info.width,
        cost=info.cost,
        switched=info.switched,
        locked_out=info.locked_out,
        standing=info.standing,
        plan=None if info.plan is None else plan_message(info.plan, info.cost, info.outages, info.gsnr_db),
        active=None if info.active is None else state_message(info.active),
        next=state_messages(info.next, info.next_outages),
        outage=outage_message(info.outage),
        transmitters=info.transmitters,
        retunes=info.retunes,
        too_slow=info.too_slow,
        standby=state_message(info.standby) if info.standby else None,
        regenerators=info.regenerators,
        gsnr_db=info.gsnr_db,
    )


def session_from(message: pb.Session) -> SessionInfo:
    return SessionInfo(
        request_from(message.request),
        _HEALTH_OF[message.health],
        message.detail,
        {receiver.node: _HEALTH_OF[receiver.health] for receiver in message.receivers},
        message.algorithm,
        message.modulation or None,
        message.width,
        int_if_whole(message.cost),
        message.switched,
        message.locked_out,
        message.standing,
        plan_from(message.plan) if message.HasField("plan") else None,
        state_from(message.active) if message.HasField("active") else None,
        {state.cut: state_from(state) for state in message.next},
        outage_from(message.outage) if message.HasField("outage") else None,
        message.transmitters,
        message.retunes,
        message.too_slow,
        outages_from(message.plan.cuts),
        outages_from(message.next),
        state_from(message.standby),
        message.regenerators,
        {name: message.gsnr_db[name] for name in message.request.destinations if name in message.gsnr_db},
    )


def changed_request(request: Request, changes: model_pb2.Request, names: Sequence[str]) -> Request:
    """With the named fields as in `changes`. Without protection, it loses the flags that only protection has."""
    message = request_message(request)
    if changes.protection == model_pb2.PROTECTION_NONE and "protection" in names:
        names = (*names, "risks", "nodes", "hitless", "partial", "max_outage_ms")
    for name in names:
        if name not in CHANGEABLE:
            raise unknown("field to change:", name, CHANGEABLE)
    if "protection" in names and not changes.protection:
        raise InputError("name the protection to change to")
    FieldMask(paths=names).MergeMessage(changes, message, replace_repeated_field=True)
    for name in names:
        if changes.DESCRIPTOR.fields_by_name[name].has_presence and not changes.HasField(name):  # type: ignore[arg-type]
            message.ClearField(name)  # type: ignore[arg-type]
    return request_from(message)


def interruption_message(interruption: Interruption) -> pb.Interruption:
    return pb.Interruption(**interruption._asdict())


def change_message(report: Report) -> pb.NetworkChange:
    sessions = (
        pb.Impact(
            id=one.id,
            effect=pb.Impact.Effect.Value(one.effect.name),
            detail=one.detail,
            interruption=interruption_message(one.interruption),
        )
        for one in report.impacts
    )
    return pb.NetworkChange(
        changes=report.changes, sessions=sessions, refusal=report.refusal, differences=report.differences
    )


def link_message(status: LinkStatus) -> pb.LinkStatus:
    return pb.LinkStatus(**status._asdict())


def event_message(event: Event) -> pb.Event:
    return pb.Event(
        kind=pb.Event.Kind.Value(event.kind.name),
        cursor=event.cursor,
        time=event.time,
        text=event.text,
        session=None if event.session is None else session_message(event.session),
        link=None if event.link is None else link_message(event.link),
        node=event.node,
        connected=event.connected,
        sessions=event.sessions,
        milliseconds=event.milliseconds,
    )


def event_from(message: pb.Event) -> Event:
    link = message.link
    return Event(
        EventKind[pb.Event.Kind.Name(message.kind)],
        message.text,
        session_from(message.session) if message.HasField("session") else None,
        LinkStatus(link.id, link.down, link.drained, link.waiting) if message.HasField("link") else None,
        message.node,
        message.connected,
        tuple(message.sessions),
        message.milliseconds,
        message.time,
        message.cursor,
    )
