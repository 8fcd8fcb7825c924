"""What is reported of a session: which receivers are lit, and which of them are protected."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from lightgrove.model import Outage, State, predict_outages
from lightgrove.model.feeds import only, standby_state
from lightgrove.model.outage import worst_outage
from lightgrove.model.plan import receivers
from lightgrove.model.request_limits import outage_excess

from .evidence import is_stranded, lit_receivers, unexpectedly_dark
from .fault_location import no_signal
from .feed_evidence import FeedStatus, feed_status
from .feed_health import exposed_receivers, present_plan
from .policy import unprotected_cuts
from .promises import outages_now, too_slow
from .session import Health, Session, SessionInfo
from .state import Core

_RETUNING_TEXT = "its new spare retunes receivers, since none was found on their own slots"


def session_info(core: Core, session: Session, full: bool = False) -> SessionInfo:
    plan, controls = session.nominal.plan, session.controls
    destinations, lit = plan.request.destinations, set[str]()
    health, detail, each = Health.OFF, "", dict.fromkeys(destinations, Health.OFF)
    feeds = feed_status(core, session) if plan.request.one_plus_one and controls.on else None
    if controls.on:
        lit = lit_receivers(core, session)
        exposed, detail = _exposure(core, session, feeds)
        each = {name: Health.UNPROTECTED if name in exposed else Health.PROTECTED for name in destinations}
        health = Health.UNPROTECTED if exposed else Health.PROTECTED
        if dark := [name for name in destinations if name not in lit]:
            each |= dict.fromkeys(dark, Health.DOWN)
            health = Health.DOWN if len(dark) == len(destinations) else Health.DEGRADED
            detail = "; ".join(filter(None, (f"no light at {', '.join(dark)}", _why_dark(core, session))))
    outlook = _outlook(core, session, full) if feeds is None else _feed_outlook(core, session, feeds, full)
    slow = outage_excess(core.network, plan, outlook.worst)
    if health not in (Health.DEGRADED, Health.DOWN):
        late = f"it no longer keeps its limit on the outage: it {slow.detail}" if slow else ""
        detail = "; ".join(
            filter(
                None,
                (
                    detail,
                    late,
                    _RETUNING_TEXT * (outlook.retunes and not plan.request.retune),
                    unconfirmed_text(core, session),
                ),
            )
        )
    info = SessionInfo(
        plan.request,
        health,
        detail,
        each,
        plan.algorithm,
        plan.modulation,
        plan.width,
        session.nominal.cost,
        bool(lit) and outlook.switched,
        controls.locked_out,
        controls.standing,
        outage=session.nominal.worst_outage,
        transmitters=session.nominal.transmitters,
        retunes=session.nominal.retunes,
        too_slow=slow is not None,
        regenerators=_regenerators(core, session),
        gsnr_db=session.nominal.gsnr_db,
    )
    if not full:
        return info
    info = replace(info, outages=tuple(session.nominal.outages(core.network)), next_outages=outlook.outages)
    return replace(info, plan=plan, active=outlook.active, next=outlook.next, standby=outlook.standby)


def _regenerators(core: Core, session: Session) -> int:
    """Those of its plans, and of a restoration that is in neither."""
    lit = (hop for hop in session.switch_state.hops if hop.regenerated) if core.network.regenerators else ()
    channels = {(hop.link, hop.tail, hop.slot) for hop in lit}
    return len(channels.union(*(prepared.regenerators for prepared in session.plans)))


class _Outlook(NamedTuple):
    """Where the light is, and what one more cut would do. Only the first three are in a brief answer."""

    switched: bool
    retunes: bool  # on new spare
    worst: Outage | None  # if the outage is limited
    active: State = ()
    next: Mapping[str, State] = {}
    outages: tuple[Outage, ...] = ()
    standby: State = ()


def _outlook(core: Core, session: Session, full: bool) -> _Outlook:
    active, spare = None if session.controls.locked_out else session.active_plan, session.reprotection
    outlook = _Outlook(
        not session.on_working_state,
        spare is not None and spare is session.active_plan and spare.retunes > 0,
        too_slow(core, active if session.controls.on else session.nominal),
        session.switch_state.hops,
    )
    if not full or active is None:
        return outlook
    unusable = dict(unprotected_cuts(core, session, active))
    states = {cut: hops for cut, hops in active.plan.cuts.items() if cut not in unusable}
    return outlook._replace(
        next=states, outages=tuple(one for one in outages_now(core, active) if one.cut in states)
    )


def _feed_outlook(core: Core, session: Session, status: FeedStatus, full: bool) -> _Outlook:
    nominal = session.nominal.working.feeds
    switched = any(path not in nominal.get(name, ())[:1] for name, path in status.selected.items())
    retunes = any(
        len({path[-1][2] for path in paths}) > 1 and set(paths) != set(nominal.get(name, ()))
        for name, paths in only(status.selectable, status.lit).items()
    )
    if not full and session.request.max_outage_ms is None:
        return _Outlook(switched, retunes, None)
    plan = present_plan(core, session, status)
    outages, standby = predict_outages(core.network, plan), standby_state(core.network, plan)
    states = {} if session.controls.locked_out else plan.cuts
    return _Outlook(switched, retunes, worst_outage(outages), plan.working, states, tuple(outages), standby)


def unconfirmed_switches(core: Core, session: Session) -> list[str]:
    """The lost switches that have yet to make a change for the session."""
    return [node for node in core.devices.waiting_for(session.id) if node in core.devices.lost]


def unconfirmed_text(core: Core, session: Session) -> str:
    """A warning of light that the session has given up, but that a lost switch may still pass on."""
    nodes = unconfirmed_switches(core, session)
    return (
        f"switch {', '.join(nodes)} has not confirmed, so earlier light may still be on there"
        if nodes
        else ""
    )


def _waiting_text(core: Core, session: Session) -> str:
    devices = core.devices
    if not (nodes := devices.waiting_for(session.id)) and devices.busy(session.id):
        return "waiting for its light to arrive"
    return f"waiting for switch {', '.join(nodes or sorted(devices.lost))}"


def _why_dark(core: Core, session: Session) -> str:
    """Nothing where a cut is the plain cause."""
    devices, state = core.devices, session.switch_state
    if devices.busy(session.id):
        return _waiting_text(core, session)
    if session.controls.locked_out:
        return "protection is locked out"
    if lost := devices.lost & {*state.nodes, session.request.source, *session.request.destinations}:
        return devices.why_lost(min(lost))
    if is_stranded(core, session):
        return "a stray cross-connect is in the way"
    if missing := session.nominal.working.links & core.links.missing:
        return f"the devices have no link {min(missing)}"
    if not session.nominal.working.receivers.issuperset(session.request.destinations):
        return "its plan does not reach every receiver in the network as it is now"
    dark = unexpectedly_dark(core, session)
    return no_signal(dark) if dark and session.checked == (core.network_changes, state) else ""


def _exposure(core: Core, session: Session, feeds: FeedStatus | None) -> tuple[set[str], str]:
    """The receivers that one more cut might leave dark, and why."""
    request, active, hops = session.request, session.active_plan, session.switch_state.hops
    devices, everyone = core.devices, set(request.destinations)
    if not devices.at_rest(session.id):
        return everyone, _waiting_text(core, session)
    if feeds is not None and not session.controls.locked_out:
        return exposed_receivers(core, session, feeds)
    if lost := devices.lost & session.switch_state.nodes:
        return everyone, f"{devices.why_lost(min(lost))}, so the light through it is not confirmed"
    if not request.protected:
        return everyone, "no protection was asked for"
    if session.controls.locked_out:
        return everyone, "protection is locked out"
    if active is None or not session.switch_state.links.isdisjoint(core.links.down):
        return everyone, "a cut has used up its protection, and no new spare has been found"
    exposed: set[str] = set()
    reasons = []
    for cut, reason in unprotected_cuts(core, session, active):
        exposed |= everyone - receivers(hops, core.network.cuts[cut])
        reasons.append(f"if {cut} is cut, {reason}")
        if exposed == everyone:
            break
    if cuts := [cut for cut, names in active.plan.exposed.items() if names]:
        names = {name for cut in cuts for name in active.plan.exposed[cut]}
        exposed |= names
        reasons.append(f"no route avoids {', '.join(cuts)}, which exposes {', '.join(sorted(names))}")
    return exposed, reasons[0] if reasons else ""
