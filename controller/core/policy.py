"""Which switch state a session should be on, and whether it needs re-protection. Nothing is changed here.

`model/signalling.py` predicts these choices, and must change with them. `feed_policy.py` has those for 1+1.
"""

from collections.abc import Iterator

from lightgrove.model.book import state_masks
from lightgrove.model.plan import lightpaths, receivers

from .evidence import expected_receivers, is_feasible, is_stranded
from .feed_evidence import awaits_selectors, feed_status, unfed
from .feed_policy import may_revert, needs_second_feeds
from .prepared import PreparedPlan, SwitchState, slots_outside
from .promises import too_slow
from .reservations import holder_name
from .session import Session
from .state import Core
from .tracing import feasible_hops


def is_affected(core: Core, session: Session) -> bool:
    """Whether the session lacks a receiver, or has light on a link that it must leave."""
    if session.request.one_plus_one:  # a broken feed may stay, and lights up by itself after the repair
        drained = not session.switch_state.links.isdisjoint(core.links.drained)
        return session.should_be_lit and (drained or bool(unfed(core, session, feed_status(core, session))))
    intact = session.serves_all_receivers and session.switch_state.links.isdisjoint(core.links.to_leave)
    return session.should_be_lit and (not intact or is_stranded(core, session))


def protection_state(core: Core, session: Session, link: str) -> SwitchState | None:
    """A state that is booked for the failure of this link, so that no other session's can overlap it.

    Of those that serve the most receivers, one whose cut takes all failed links comes first, since more of that
    cut's alarms may be on their way.
    """
    failed, links_of = core.links.failed, core.network.cuts
    for prepared in session.plans:
        cuts = prepared.by_link.get(link, ())
        if len(cuts) > 1:
            cuts = sorted(
                cuts, key=lambda cut: (-len(prepared.cuts[cut].receivers), not failed <= links_of[cut])
            )
        for candidate in map(prepared.cuts.__getitem__, cuts):
            if is_usable(core, session, candidate) and _keeps_lit_receivers(core, session, candidate):
                return candidate
    return None


def better_state(core: Core, session: Session) -> SwitchState | None:
    """A prepared state that is better than the present one, if any is free."""
    working = session.nominal.working
    if not session.should_be_lit:
        return None
    if session.controls.locked_out:
        return working if not session.on_working_state and slots_free(core, session, working) else None
    if is_affected(core, session):
        # A switchover is left to finish. The rest of its cut's alarms may show that nothing is better.
        sound = session.switch_state.links.isdisjoint(core.links.out_of_service)
        return None if sound and core.switchovers.awaits(session.id) else _best_for_affected(core, session)
    if session.on_working_state or working.receivers < session.switch_state.receivers:
        return None
    return working if may_revert(core, session) and is_usable(core, session, working) else None


def _best_for_affected(core: Core, session: Session) -> SwitchState | None:
    working, links = session.nominal.working, core.links
    lit = expected_receivers(core, session)
    must_leave = not session.switch_state.links.isdisjoint(links.to_leave)
    down = [core.network.link_number[link] for link in links.down]
    candidates = [working, *(one for plan in session.plans for one in (plan.working, *plan.cuts.values()))]
    for candidate in sorted(candidates, key=lambda candidate: -len(candidate.receivers)):
        improves = candidate.receivers > lit or (must_leave and candidate.receivers == lit)
        if not (improves and is_usable(core, session, candidate)):
            continue
        # Others may be about to need these slots: after the hold-off, or the other alarms of an SRLG or a node.
        if core.book.activated_by_other(candidate.spare_slots, down, session.id):
            continue
        if candidate is working or not session.request.hitless or _hitless(core, session, candidate, lit):
            return candidate
    improves = links.lit_receivers(feasible_hops(core, session, working)) > lit
    return working if improves and slots_free(core, session, working) else None


def _keeps_lit_receivers(core: Core, session: Session, candidate: SwitchState) -> bool:
    serves_all = len(candidate.receivers) == len(session.request.destinations)
    return serves_all or candidate.receivers >= expected_receivers(core, session)


def _hitless(core: Core, session: Session, candidate: SwitchState, lit: set[str]) -> bool:
    before, after = lightpaths(session.switch_state.hops), lightpaths(candidate.hops)
    unaffected = receivers(session.switch_state.hops, core.links.to_leave)
    return all(before[name] == after[name] for name in lit & unaffected)


def is_usable(core: Core, session: Session, candidate: SwitchState) -> bool:
    intact = candidate.links.isdisjoint(core.links.out_of_service)
    return intact and slots_free(core, session, candidate) and is_feasible(core, session, candidate)


def slots_free(core: Core, session: Session, candidate: SwitchState) -> bool:
    masks = candidate.spare_slots
    if core.reservations.nodes_with_strays:
        # Strays may be on working slots too. Those that the session has lit already, it may keep.
        present = state_masks(core.network, session.switch_state.hops, session.width)
        masks = slots_outside(state_masks(core.network, candidate.hops, session.width), present)
    return core.book.lit_by_other(masks, session.id) is None


def unprotected_cuts(core: Core, session: Session, prepared: PreparedPlan) -> Iterator[tuple[str, str]]:
    """The cuts whose protection states cannot be used now, each with the reason."""
    devices = core.devices
    for cut, protection in prepared.cuts.items():
        if out := protection.links & core.links.out_of_service:
            yield cut, f"its spare uses link {min(out)}, which is out of service"
        elif (holder := core.book.lit_by_other(protection.spare_slots, session.id)) is not None:
            yield cut, f"its spare slots are in use by {holder_name(holder)}"
        elif node := _unable_switch(core, session, protection):
            stray = f"switch {node} has a stray cross-connect in the way"
            yield (
                cut,
                f"its spare cannot be set up: {devices.why_lost(node) if node in devices.lost else stray}",
            )


def _unable_switch(core: Core, session: Session, protection: SwitchState) -> str | None:
    devices = core.devices
    if not (devices.lost or devices.with_strays):
        return None
    for node in sorted(protection.change.keys() & (devices.lost | devices.with_strays)):
        _, add = protection.change[node]
        if not all(devices.can_rely_on(session.id, node, connect) for connect in add if connect.in_port):
            return node
    return None


def can_release_reprotection(core: Core, session: Session) -> bool:
    if not session.should_be_lit or session.controls.locked_out:
        return True
    if session.request.one_plus_one:  # no further stage has been found
        stale = session.reprotected_during != core.network_changes
        return stale or not awaits_selectors(core, session, feed_status(core, session))
    if not session.on_working_state or any(unprotected_cuts(core, session, session.nominal)):
        return False
    spare = session.reprotection
    return (
        spare is None
        or spare is not session.active_plan
        or not protects_more(core, session, spare, session.nominal)
    )


def protects_more(core: Core, session: Session, one: PreparedPlan, other: PreparedPlan) -> bool:
    """Whether, of two plans for the present state, the first leaves fewer receivers exposed, or is less late."""

    def exposure(prepared: PreparedPlan) -> int:
        unusable, everyone = (
            dict(unprotected_cuts(core, session, prepared)),
            len(session.request.destinations),
        )
        exposed = prepared.plan.exposed
        return sum(everyone if cut in unusable else len(exposed.get(cut, ())) for cut in prepared.cuts)

    def lateness(prepared: PreparedPlan) -> float:
        return outage.ms if (outage := too_slow(core, prepared)) else 0

    return (exposure(one), lateness(one)) < (exposure(other), lateness(other))


def needs_reprotection(core: Core, session: Session) -> bool:
    able = session.should_be_lit and session.serves_all_receivers and not session.controls.locked_out
    if not (able and session.request.protected):
        return False
    if session.request.one_plus_one:
        return needs_second_feeds(core, session)
    active = session.active_plan
    if active is None or any(unprotected_cuts(core, session, active)):
        return True
    # A repair may have opened a way around what a plan had to leave exposed.
    return any(active.plan.exposed.values()) or too_slow(core, active) is not None
