"""Which switch state a session should be on, and whether it needs re-protection. Nothing is changed here."""

from collections.abc import Iterator

from lightgrove.model.book import state_masks
from lightgrove.model.plan import lightpaths, receivers

from .cross_connects import cross_connects_of
from .prepared import PreparedPlan, SwitchState
from .reservations import holder_name
from .session import Session
from .state import Core


def is_affected(core: Core, session: Session) -> bool:
    """Whether the session lacks a receiver, or has light on a link that it must leave."""
    return session.should_be_lit and not (
        session.serves_all_receivers and session.switch_state.links.isdisjoint(core.links.to_leave)
    )


def protection_state(core: Core, session: Session, link: str) -> SwitchState | None:
    """A state that is booked for the failure of this link, so that no other session's can overlap it."""
    for prepared in session.plans:
        for candidate in prepared.by_link.get(link, ()):
            if _usable(core, session, candidate) and _keeps_lit_receivers(core, session, candidate):
                return candidate
    return None


def better_state(core: Core, session: Session) -> SwitchState | None:
    """A prepared state that is better than the present one, if any is free."""
    working = session.nominal.working
    if not session.should_be_lit:
        return None
    if session.controls.locked_out:
        return working if not session.on_working_state and _slots_free(core, session, working) else None
    if is_affected(core, session):
        return _best_for_affected(core, session)
    may_revert = core.configuration.revertive and working.links.isdisjoint(core.links.waiting_to_restore)
    return (
        working if may_revert and not session.on_working_state and _usable(core, session, working) else None
    )


def _best_for_affected(core: Core, session: Session) -> SwitchState | None:
    working, links = session.nominal.working, core.links
    lit = links.lit_receivers(session.switch_state.hops)
    must_leave = not session.switch_state.links.isdisjoint(links.to_leave)
    failed = [core.network.link_number[link] for link in links.failed]
    candidates = [working, *(one for plan in session.plans for one in (plan.working, *plan.cuts.values()))]
    for candidate in sorted(candidates, key=lambda candidate: -len(candidate.receivers)):
        improves = candidate.receivers > lit or (must_leave and candidate.receivers == lit)
        if not (improves and _usable(core, session, candidate)):
            continue
        # The other alarms of an SRLG or a node may still be on their way, and activate these slots for others.
        if core.book.activated_by_other(candidate.spare_slots, failed, session.id):
            continue
        if candidate is working or not session.request.hitless or _hitless(core, session, candidate, lit):
            return candidate
    improves = links.lit_receivers(working.hops) > lit
    possible = improves and _slots_free(core, session, working) and _switches_answer(core, session, working)
    return working if possible else None


def _keeps_lit_receivers(core: Core, session: Session, candidate: SwitchState) -> bool:
    serves_all = len(candidate.receivers) == len(session.request.destinations)
    return serves_all or candidate.receivers >= core.links.lit_receivers(session.switch_state.hops)


def _hitless(core: Core, session: Session, candidate: SwitchState, lit: set[str]) -> bool:
    before, after = lightpaths(session.switch_state.hops), lightpaths(candidate.hops)
    unaffected = receivers(session.switch_state.hops, core.links.to_leave)
    return all(before[name] == after[name] for name in lit & unaffected)


def _usable(core: Core, session: Session, candidate: SwitchState) -> bool:
    intact = candidate.links.isdisjoint(core.links.out_of_service)
    return intact and _slots_free(core, session, candidate) and _switches_answer(core, session, candidate)


def _slots_free(core: Core, session: Session, candidate: SwitchState) -> bool:
    masks = candidate.spare_slots
    if core.reservations.nodes_with_strays:
        masks = state_masks(core.network, candidate.hops, session.width)
    return core.book.lit_by_other(masks, session.id) is None


def _switches_answer(core: Core, session: Session, candidate: SwitchState) -> bool:
    """Whether every switch that would have to change still answers."""
    if not core.devices.lost:
        return True
    tables = cross_connects_of(core.network, session.nominal.plan, candidate.hops)
    return core.devices.lost.isdisjoint(core.devices.change_to(session.id, tables))


def unprotected_cuts(core: Core, session: Session, prepared: PreparedPlan) -> Iterator[tuple[str, str]]:
    """The cuts whose protection states cannot be used now, each with the reason."""
    for cut, protection in prepared.cuts.items():
        if out := protection.links & core.links.out_of_service:
            yield cut, f"its spare uses link {min(out)}, which is out of service"
        elif (holder := core.book.lit_by_other(protection.spare_slots, session.id)) is not None:
            yield cut, f"its spare slots are in use by {holder_name(holder)}"
        elif core.devices.lost and (lost := core.devices.lost & protection.change.keys()):
            yield cut, f"its spare needs switch {min(lost)}, which does not answer"


def can_release_reprotection(core: Core, session: Session) -> bool:
    if not session.should_be_lit or session.controls.locked_out:
        return True
    return session.on_working_state and not any(unprotected_cuts(core, session, session.nominal))


def needs_reprotection(core: Core, session: Session) -> bool:
    able = session.should_be_lit and session.serves_all_receivers and not session.controls.locked_out
    if not (able and session.request.protected):
        return False
    active = session.active_plan
    if active is None or any(unprotected_cuts(core, session, active)):
        return True
    # A repair may have opened a way around what the re-protection plan had to leave exposed.
    return active is session.reprotection and any(active.plan.exposed.values())
