"""What is reported of a session: which receivers are lit, and which of them are protected."""

from dataclasses import replace

from lightgrove.model.plan import lightpaths, receivers

from .policy import unprotected_cuts
from .session import Health, Session, SessionInfo
from .state import Core


def session_info(core: Core, session: Session, full: bool = False) -> SessionInfo:
    plan, controls = session.nominal.plan, session.controls
    destinations = plan.request.destinations
    health, detail, each = Health.OFF, "", dict.fromkeys(destinations, Health.OFF)
    if controls.on:
        lit = _acknowledged_lit(core, session)
        exposed, detail = _exposure(core, session)
        each = {name: Health.UNPROTECTED if name in exposed else Health.PROTECTED for name in destinations}
        health = Health.UNPROTECTED if exposed else Health.PROTECTED
        if dark := [name for name in destinations if name not in lit]:
            each |= dict.fromkeys(dark, Health.DOWN)
            health = Health.DOWN if len(dark) == len(destinations) else Health.DEGRADED
            cause = f"; {detail}" if core.devices.busy(session.id) or controls.locked_out else ""
            detail = f"no light at {', '.join(dark)}{cause}"
    info = SessionInfo(
        plan.request,
        health,
        detail,
        each,
        plan.algorithm,
        plan.modulation,
        plan.width,
        session.nominal.cost,
        controls.on and not session.on_working_state,
        controls.locked_out,
        controls.standing,
    )
    if not full:
        return info
    next_states = {}
    if (active := session.active_plan) and not controls.locked_out:
        unusable = dict(unprotected_cuts(core, session, active))
        next_states = {cut: hops for cut, hops in active.plan.cuts.items() if cut not in unusable}
    return replace(info, plan=plan, active=session.switch_state.hops, next=next_states)


def _acknowledged_lit(core: Core, session: Session) -> set[str]:
    if not core.devices.busy(session.id):
        return core.links.lit_receivers(session.switch_state.hops)
    lit = core.links.lit_receivers(session.acknowledged)
    if core.devices.moving_in_steps(session.id):
        return lit
    before, after = lightpaths(session.acknowledged), lightpaths(session.switch_state.hops)
    return {name for name in lit if before[name] == after.get(name)}


def _exposure(core: Core, session: Session) -> tuple[set[str], str]:
    """The receivers that one more cut might leave dark, and why."""
    request, active, hops = session.request, session.active_plan, session.switch_state.hops
    devices, everyone = core.devices, set(request.destinations)
    if devices.busy(session.id):
        return everyone, f"waiting for switch {', '.join(devices.waiting_for(session.id))}"
    if devices.lost and (lost := devices.lost & {end for hop in hops for end in (hop.tail, hop.head)}):
        return everyone, f"switch {min(lost)} does not answer, so its light is not confirmed"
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
