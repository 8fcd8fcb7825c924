"""Sessions and events as JSON."""

from typing import TYPE_CHECKING

from lightgrove.model.formats.plans import (
    outage_ms,
    plan_to_json,
    request_to_json,
    signal_to_json,
    state_to_json,
)

if TYPE_CHECKING:
    from lightgrove.controller import Event, SessionInfo

_SESSION_FIELDS = "algorithm", "modulation", "width", "cost", "switched", "locked_out", "standing"
_RECOVERY_FIELDS = "transmitters", "retunes", "too_slow"


def has_prediction(info: "SessionInfo") -> bool:
    """A controller that keeps no time counts no transmitters either."""
    return info.transmitters > 0


def session_json(info: "SessionInfo") -> dict[str, object]:
    """A full answer also has the keys of a session in a plan file."""
    fields = {
        **request_to_json(info.request),
        "state": info.health,
        "detail": info.detail,
        "receivers": dict(info.receivers),
        **{key: getattr(info, key) for key in (*_SESSION_FIELDS, *_RECOVERY_FIELDS)},
        "outage_ms": outage_ms(info.outage, info.request),
        **signal_to_json(info.regenerators, info.gsnr_db),
    }
    if info.plan is not None and info.active is not None:
        fields |= plan_to_json(info.plan, info.cost) | {"active": state_to_json(info.active)}
        fields["standby"] = state_to_json(info.standby)
        fields |= {key: [one._asdict() for one in getattr(info, key)] for key in ("outages", "next_outages")}
    if not has_prediction(info):
        fields |= dict.fromkeys(fields.keys() & {"outage_ms", "outages", "next_outages", *_RECOVERY_FIELDS})
    return fields


def event_json(event: "Event") -> dict[str, object]:
    fields: dict[str, object] = {
        "kind": event.kind,
        "time": event.time,
        "cursor": event.cursor,
        "text": event.text,
    }
    if event.session is not None:
        fields["session"] = session_json(event.session)
    if event.link is not None:
        fields["link"] = event.link._asdict()
    if event.node:
        fields |= {"node": event.node, "connected": event.connected}
    if event.sessions:
        fields["sessions"] = event.sessions
    if event.kind == "switchover":
        fields["milliseconds"] = round(event.milliseconds, 3)
    return fields
