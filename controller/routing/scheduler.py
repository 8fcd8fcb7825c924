"""The restoration scheduler: which session a worker restores or re-protects next, and what its answer does."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice

from lightgrove.model import Blocked, LightgroveError, Plan, Reason, State
from lightgrove.model.book import Use, state_masks
from lightgrove.model.elements import NODE_CUT
from lightgrove.model.feeds import only, plan_from_feeds, state_of
from lightgrove.model.plan import prune

from ..core.cross_connects import Tables, cross_connects_of
from ..core.evidence import expected_receivers, is_stranded
from ..core.feed_evidence import feed_status, on_links, unfed
from ..core.feed_policy import is_ready_for_worker, lacking_selectors
from ..core.policy import protects_more, unprotected_cuts
from ..core.prepared import PreparedPlan, SwitchState, slots_outside, unplanned_state
from ..core.reservations import as_working
from ..core.session import Attempt, Phase, Session
from ..core.state import Core
from ..core.switching import move, reconsider, set_reprotection
from ..core.tracing import feasible_hops
from .feed_job import Refeed
from .jobs import Protect, Restore


@dataclass(frozen=True)
class Task:
    """A job, and what it was based on, to tell whether its result is out of date."""

    job: Protect | Restore | Refeed
    session: Session
    switch_state: SwitchState
    nominal: PreparedPlan
    attempt: Attempt
    lit: set[str]


def base_plan(core: Core, session: Session) -> Plan:
    """The session's plan, with the present state as its working state. Under 1+1, that is the selected feeds."""
    if session.request.one_plus_one and session.controls.on:
        status, nominal = feed_status(core, session), session.nominal.plan
        feeds = status.selected_first(status.sound)
        plan = plan_from_feeds(core.network, session.request, session.width, nominal.modulation, feeds)
        return replace(plan, algorithm=nominal.algorithm)
    if active := session.active_plan if session.controls.on else session.nominal:
        return active.plan
    return replace(session.nominal.plan, working=session.switch_state.hops, cuts={}, exposed={})


def links_of_lost_switches(core: Core) -> frozenset[str]:
    """Light may stay on these links, but none can be added."""
    return frozenset[str]().union(*(core.network.cuts[NODE_CUT + node] for node in core.devices.lost))


def _worth_trying(core: Core, session: Session) -> bool:
    if session.phase is not Phase.LIVE or session.controls.locked_out or session.previous is not None:
        return False
    changes = core.network_changes
    if session.last_attempt in ((changes, None), (changes, core.reservations.releases)):
        return False
    return not session.request.one_plus_one or is_ready_for_worker(core, session)


def to_restore(core: Core) -> list[Session]:
    # A session that asked for no protection is moved for maintenance, but not restored after a failure.
    return [
        session
        for session in core.affected.values()
        if _worth_trying(core, session) and (session.request.protected or not _has_failed(core, session))
    ]


def _has_failed(core: Core, session: Session) -> bool:
    cut = not session.switch_state.links.isdisjoint(core.links.down - core.links.missing)
    return cut or is_stranded(core, session)


def to_reprotect(core: Core) -> Iterator[Session]:
    """Higher priorities first. There may be a thousand, and most callers need only one."""
    sessions = core.unprotected.values()
    return (
        session
        for session in sorted(sessions, key=lambda session: -session.nominal.plan.request.priority)
        if _worth_trying(core, session)
        and core.devices.at_rest(session.id)
        and session.id not in core.affected
        and (session.request.one_plus_one or session.switch_state.links.isdisjoint(core.links.out_of_service))
    )


def has_work(core: Core) -> bool:
    return bool(to_restore(core) or (not core.reviewing and any(to_reprotect(core))))


def next_task(core: Core, beside: Collection[Session] = ()) -> Task | None:
    """Higher priorities get the free slots first, and restoration precedes re-protection.

    `beside` the sessions that workers have, it is a re-protection, and of no lower priority than theirs.
    """
    restorable, links = [one for one in to_restore(core) if one not in beside], core.links
    waiting = restorable or (
        [] if core.reviewing else islice((one for one in to_reprotect(core) if one not in beside), 1)
    )
    session = max(waiting, key=lambda session: session.request.priority, default=None)
    if session is None or any(
        restorable or other.id in core.affected or other.request.priority > session.request.priority
        for other in beside
    ):
        return None
    frozen, lit = links_of_lost_switches(core), expected_receivers(core, session)
    job: Protect | Restore | Refeed
    if session.request.one_plus_one:
        job = _refeed_job(core, session)
    elif restorable:
        job = _restore_job(core, session, base_plan(core, session), lit)
    else:
        # Partial, so that a bridge that a cut has made does not cost the protection of everything else.
        request, down = replace(session.request, partial=True), frozenset(links.down)
        job = Protect(request, base_plan(core, session), links.out_of_service, frozen, down)
    attempt = Attempt(core.network_changes, core.reservations.releases)
    return Task(job, session, session.switch_state, session.nominal, attempt, lit)


def _restore_job(core: Core, session: Session, base: Plan, lit: set[str]) -> Restore:
    # A lost switch cannot connect a receiver that is dark.
    wanted = tuple(
        name for name in session.request.destinations if name in lit or name not in core.devices.lost
    )
    tuned_as = (() if session.serves_all_receivers else session.nominal.plan.working) + base.working
    down, drained = frozenset(core.links.down), frozenset(core.links.drained)
    base = replace(base, working=prune(base.working, lit))
    return Restore(base, wanted, down, drained, links_of_lost_switches(core), tuned_as)


def _refeed_job(core: Core, session: Session) -> Refeed:
    status, nominal, restore = feed_status(core, session), session.nominal.plan, None
    lit = status.selected_first(status.expected)
    if unfed(core, session, status):
        # One feed for each receiver: a sound one if it has any, and else one that shows how it is tuned.
        single = {**status.selectable, **lit, **status.selected_first(status.sound)}
        base = replace(
            nominal, working=state_of(core.network, (paths[0] for paths in single.values())), cuts={}
        )
        restore = _restore_job(core, session, base, set(lit))
    broken = status.whole - status.expected - on_links(status.whole, core.links.drained)
    return Refeed(
        nominal,
        lit,
        only(session.nominal.working.feeds, broken),
        restore,
        not lacking_selectors(core, session.request.destinations),
        core.links.out_of_service,
        links_of_lost_switches(core),
        frozenset(core.devices.lost),
    )


def for_journal(core: Core, task: Task, result: PreparedPlan | State) -> PreparedPlan | Tables:
    """What must be in the journal before `finish_task`."""
    if isinstance(result, PreparedPlan):
        return result
    return cross_connects_of(core.network, task.nominal.plan, result)


def finish_task(core: Core, task: Task, result: PreparedPlan | State | LightgroveError) -> None:
    """Apply a result if it still fits. If it does not, the session comes up again."""
    session, attempt = task.session, task.attempt
    unchanged = session.switch_state is task.switch_state and session.nominal is task.nominal
    wanted = session.should_be_lit and not session.controls.locked_out
    if not (unchanged and wanted and core.network_changes == attempt.network_changes):
        return
    if task.lit != expected_receivers(core, session):
        return  # a receiver's alarm came meanwhile
    if isinstance(result, PreparedPlan):
        (_refeed if session.request.one_plus_one else _reprotect)(core, session, result, attempt)
        return
    if isinstance(result, tuple) and _restore(core, session, result):
        return
    if session.reprotection is not None and session.active_plan is not session.reprotection:
        set_reprotection(core, session, None)
    slots_may_help = not isinstance(result, Blocked) or result.reason is Reason.NO_SPECTRUM
    session.last_attempt = attempt if slots_may_help else attempt._replace(releases=None)


def _reprotect(core: Core, session: Session, prepared: PreparedPlan, attempt: Attempt) -> None:
    """A sound plan is replaced only by one that protects more, which more free slots would not change."""
    active = session.active_plan
    sound = active is not None and not any(unprotected_cuts(core, session, active))
    if not sound or (active is not None and protects_more(core, session, prepared, active)):
        spare = {fibre: use._replace(working=0) for fibre, use in prepared.footprint.items()}
        if core.book.clash(spare, session.id) is not None:
            return
        set_reprotection(core, session, prepared)
    session.last_attempt = attempt._replace(releases=None)


def _refeed(core: Core, session: Session, prepared: PreparedPlan, attempt: Attempt) -> None:
    """Only a feed that brings a receiver its light back may borrow idle shared spare."""
    network, status = core.network, feed_status(core, session)
    lit = state_masks(network, state_of(network, status.whole), session.width)
    working = state_masks(network, prepared.plan.working, session.width)
    new, standby = (
        slots_outside(working, lit),
        slots_outside(slots_outside(prepared.working_slots, working), lit),
    )
    if not _needed_after_hold_off(core, session, new):
        if _clashes_with_light(core, session, new) or core.book.clash(as_working(standby), session.id):
            return
        set_reprotection(core, session, prepared)
        session.reprotected_during = core.network_changes
        core.reservations.mark_changed(new)
    session.last_attempt = attempt._replace(releases=None)
    reconsider(core, session)


def _needed_after_hold_off(core: Core, session: Session, slots: Mapping[int, int]) -> bool:
    holding_off = [core.network.link_number[link] for link in core.links.down - core.links.failed]
    return core.book.activated_by_other(slots, holding_off, session.id)


def _clashes_with_light(core: Core, session: Session, slots: Mapping[int, int]) -> bool:
    """As shared spare that no cut activates, slots clash with light and dedicated spare, not with shared spare."""
    return (
        core.book.clash({fibre: Use(0, shared=mask) for fibre, mask in slots.items()}, session.id) is not None
    )


def _restore(core: Core, session: Session, hops: State) -> bool:
    """Whether the state was taken, or is out of date."""
    present, links = session.switch_state, core.links
    if hops == present.hops and not core.devices.moving_in_steps(session.id):
        return False  # a lost switch may make it look better than it is
    restored = unplanned_state(core.network, session.nominal.plan, hops)
    lit = expected_receivers(core, session)
    # Those that are lit keep their lightpaths, whatever is known of the switches on them.
    reached = links.lit_receivers(feasible_hops(core, session, restored, lit)) | (lit & restored.receivers)
    leaves = restored.links & links.to_leave < present.links & links.to_leave
    # In the working state, a dark branch costs nothing and lights up by itself after the repair.
    worth_leaving = leaves and (not session.on_working_state or present.links.isdisjoint(links.down))
    if not (reached > lit or (reached == lit and worth_leaving)):
        return False
    new_slots = slots_outside(
        restored.spare_slots, state_masks(core.network, prune(present.hops, lit), session.width)
    )
    if _needed_after_hold_off(core, session, new_slots):
        return False
    if not _clashes_with_light(core, session, new_slots):
        move(core, session, restored)
        set_reprotection(core, session, None)
    return True
