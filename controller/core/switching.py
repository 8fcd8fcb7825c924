"""Protection switching: moving sessions from one switch state to another."""

from lightgrove.model.plan import receivers

from .device_sync import Command
from .evidence import expected_receivers, is_feasible, is_paused, is_stranded
from .fault_location import schedule
from .feed_stages import next_stage
from .policy import better_state, is_affected, protection_state
from .prepared import DARK, PreparedPlan, SwitchState
from .reservations import REPROTECTION
from .selectors import tables_for
from .session import Phase, Session
from .state import Core


def switch_over(core: Core, link: str, now: float) -> None:
    """Booked protection states go first. The sessions without one are tried in `flush`, by priority."""
    moved = {}
    for session in core.sessions.values():
        present = session.switch_state
        if link not in present.links or not core.ready:
            if session.moving_from is not None and link in session.moving_from.links:
                core.devices.hurry(session.id)
                core.to_review[session.id] = session
        elif not session.request.one_plus_one:
            core.affected[session.id] = session
            if not session.controls.locked_out and (target := protection_state(core, session, link)):
                move(core, session, target, at_once=True)
                moved[session.id] = present.hops
        elif receivers(present.hops, core.links.failed) != present.receivers:  # both feeds of one are gone
            core.affected[session.id] = session
    core.switchovers.begin(link, moved, now)


def move(core: Core, session: Session, target: SwitchState, at_once: bool = False) -> None:
    """Light that is on is moved make-before-break, unless there is no time or a switch could hold it up."""
    devices, active, present = core.devices, session.active_plan, session.switch_state
    intact = bool(present.hops) and present.links.isdisjoint(core.links.down)
    in_steps = (
        intact and not at_once and not is_stranded(core, session) and is_feasible(core, session, target)
    )
    prepared = active is not None and any(target is other for other in active.cuts.values())
    session.moving_from = present if in_steps and devices.at_rest(session.id) else None
    session.switch_state, session.last_attempt = target, None
    core.reservations.hold(session, target.spare_slots)
    if prepared and target.change and not (in_steps or devices.moving_in_steps(session.id)):
        devices.apply_change(session.id, target.change)
    else:
        devices.set_tables(
            session.id, tables_for(core, session, target) if session.should_be_lit else {}, in_steps
        )
    if session.id in core.affected and not in_steps:
        devices.hurry(session.id)
    update_affected(core, session)


def reconsider(core: Core, session: Session, force: bool = False) -> None:
    """Move to a better state, if there is one. `force` moves even to no light, to switch receivers on or off."""
    if is_paused(core, session):
        _resolve_pause(core, session)
    if not (session.request.one_plus_one and session.should_be_lit):
        target, at_once = better_state(core, session), force
    elif (force or core.devices.at_rest(session.id)) and (stage := next_stage(core, session)):
        target, at_once = stage.state, not stage.rolls_over
    else:
        target, at_once = None, True
    if target is not None or force:
        move(core, session, target or DARK, at_once)
    update_affected(core, session)


def update_selectors(core: Core, session: Session) -> None:
    """Send a 1+1 session's receivers their settings anew, for the feeds that they have."""
    if session.request.one_plus_one and session.should_be_lit:
        move(core, session, session.switch_state, at_once=not core.devices.moving_in_steps(session.id))


def _resolve_pause(core: Core, session: Session) -> None:
    """Go back if the old state is still in place. Otherwise both ways stay lit, for as long as both are sound."""
    before, target = session.moving_from, session.switch_state
    if before is not None and before.links.isdisjoint(core.links.down):
        if is_feasible(core, session, before):
            move(core, session, before, at_once=not target.links.isdisjoint(core.links.down))
            return
        sound = before.receivers >= target.receivers and target.links.isdisjoint(core.links.down)
        if sound and not core.receivers.dark(session.id, target.receivers - core.devices.lost):
            return
    move(core, session, target, at_once=True)


def update_affected(core: Core, session: Session) -> None:
    if is_affected(core, session):
        core.affected[session.id] = session
    else:
        core.affected.pop(session.id, None)


def set_reprotection(core: Core, session: Session, prepared: PreparedPlan | None) -> None:
    core.reservations.release(session, REPROTECTION, session.reprotection)
    session.reprotection = prepared
    if prepared is not None:
        core.book.enter((session.id, REPROTECTION), prepared.footprint)
    core.to_review[session.id] = session


def flush(core: Core, now: float) -> list[Command]:
    """Complete the moves that are acknowledged, retry affected sessions, and return what is to be sent."""
    devices = core.devices
    while core.ready:
        done, devices.done = devices.done, []
        for name in dict.fromkeys(done):
            if name in core.sessions and not devices.busy(name):
                _complete_move(core, core.sessions[name], now)
        if core.retried_at != (counts := (core.network_changes, core.reservations.releases)):
            core.retried_at = counts
            for session in sorted(core.affected.values(), key=lambda session: -session.request.priority):
                reconsider(core, session)
        elif not devices.done:
            break
    schedule(core, now)
    return devices.flush(now)


def _complete_move(core: Core, session: Session, now: float) -> None:
    """All switches that answer have acknowledged. This is called again when the lost ones have."""
    core.finished.append((session.id, ""))
    core.to_review[session.id] = session
    if core.switchovers.awaits(session.id):
        core.events += core.switchovers.finish(session, expected_receivers(core, session), now)
    if is_paused(core, session):
        _resolve_pause(core, session)
        return
    session.moving_from = None
    if session.phase is not Phase.DELETING:
        core.reservations.release_unlit(session)
        if session.id in core.affected or session.request.one_plus_one or is_stranded(core, session):
            reconsider(core, session)
        return
    core.reservations.release_all(session)
    if core.devices.confirmed(session.id):
        for group in (core.sessions, core.affected, core.unprotected, core.to_review):
            group.pop(session.id, None)
        core.journal.tidy(session.id)
