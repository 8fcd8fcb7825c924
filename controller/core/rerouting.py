"""Giving a session another nominal plan, which may have another format or protection, and moving its light there."""

from collections.abc import Iterator
from typing import NamedTuple

from lightgrove.model import Network, Plan
from lightgrove.model.book import state_masks
from lightgrove.model.device import ADD, DROP, LINE, CrossConnect
from lightgrove.model.feeds import state_of
from lightgrove.model.plan import prune
from lightgrove.model.signalling import control_network
from lightgrove.model.timing import NS_PER_MS

from .cross_connects import Tables, cross_connects_of
from .evidence import is_feasible, is_stranded
from .feed_evidence import feed_status
from .fitting import carried_feeds, carried_part
from .make_before_break import after, next_step
from .policy import is_usable, slots_free
from .prepared import DARK, PreparedPlan, SwitchState, feed_state, unplanned_state
from .reservations import NEXT, NOMINAL
from .selectors import tables_for
from .session import Session
from .state import Core
from .switching import move, reconsider, set_reprotection


def _signal(plan: Plan) -> tuple[int, str | None, bool]:
    return plan.width, plan.modulation, plan.request.one_plus_one


def renew(core: Core, session: Session, prepared: PreparedPlan) -> None:
    """The new plan is on disk, and the old one in the journal. The old light's slots stay held until it is gone."""
    network, old, present = core.network, session.nominal, session.switch_state
    intact = (
        bool(present.hops) and present.links.isdisjoint(core.links.down) and not is_stranded(core, session)
    )
    set_reprotection(core, session, None)
    for masks in (old.working_slots, state_masks(network, present.hops, session.width)):
        core.reservations.hold(session, masks)
    session.nominal, session.last_attempt, session.stays_during = prepared, None, None
    core.book.enter((session.id, NOMINAL), prepared.footprint)
    core.book.enter((session.id, NEXT), {})
    core.reservations.releases += 1
    alike = _signal(old.plan) == _signal(prepared.plan)
    session.switch_state = present = _within(core, session, present) if alike else DARK
    session.moving_from, target = None, _first_target(core, session)
    if not session.should_be_lit:
        core.reservations.release_unlit(session)
    elif alike:
        move(core, session, target if is_usable(core, session, target) else _carried(core, session, present))
    else:
        # A state cannot describe light of another format, but the cross-connects can still be moved in steps.
        session.switch_state = target = target if slots_free(core, session, target) else DARK
        in_steps = intact and is_feasible(core, session, target)
        core.devices.set_tables(session.id, tables_for(core, session, target), in_steps)
    reconsider(core, session)


def _within(core: Core, session: Session, state: SwitchState) -> SwitchState:
    """A state of the old plan, as one that is in no plan."""
    names = session.request.destinations
    if session.request.one_plus_one:
        return feed_state(
            core.network, session.width, {name: state.feeds[name] for name in names if name in state.feeds}
        )
    return unplanned_state(core.network, session.nominal.plan, prune(state.hops, names))


def _carried(core: Core, session: Session, state: SwitchState) -> SwitchState:
    """What is left of it on a network that has changed."""
    network, plan = core.network, session.nominal.plan
    if session.request.one_plus_one:
        return feed_state(network, session.width, carried_feeds(network, plan, state.feeds))
    return unplanned_state(network, plan, carried_part(network, plan, state.hops))


def _first_target(core: Core, session: Session) -> SwitchState:
    """Under 1+1 only the working feeds move in steps. The usual stages then see to the others."""
    nominal, present = session.nominal, session.switch_state
    if not session.request.one_plus_one:
        return nominal.working
    working = {name: paths[:1] for name, paths in nominal.working.feeds.items()}
    if working == {name: paths[:1] for name, paths in present.feeds.items()}:
        return present
    return feed_state(core.network, session.width, working, nominal.working_slots)


class Interruption(NamedTuple):
    """What moving a session's light is predicted to cost. `Interruption` in controller.proto describes it."""

    receivers: tuple[str, ...] = ()
    ms: float = 0
    make_before_break: bool = True


def predict_reroute(core: Core, session: Session, plan: Plan) -> Interruption:
    if not session.controls.on:
        return Interruption()
    present, old = dict(core.devices.tables_of(session.id)), session.nominal.plan
    if not session.request.one_plus_one:
        return predict_move(core.network, present, plan)
    status = feed_status(core, session)
    feeds = (paths[0] for paths in status.selected_first(status.whole).values())
    selected = cross_connects_of(core.network, old, state_of(core.network, feeds))
    return predict_move(core.network, selected if session.controls.locked_out else present, plan, selected)


def predict_move(
    network: Network, present: Tables, plan: Plan, selected: Tables | None = None
) -> Interruption:
    """Of the move from these cross-connects to a plan's working state, by the steps that the controller takes.

    Where receivers have two feeds, `selected` has those that they listen to.
    """
    timing, target = network.timing, cross_connects_of(network, plan, plan.working)
    tables = {node: {one for one in table if one.in_port} for node, table in present.items()}
    longest, bridged = dict[str, float](), True
    while step := next_step(network, tables, target):
        breaks_first = len(step) > 1 and any(remove for remove, _ in step.values())
        then = after(tables, step)
        ways = dict(_ways(network, then))
        for way in {way for way, _ in _ways(network, tables)} - ways.keys():
            node, drop = way[-1]
            new = {other: ms for other, ms in ways.items() if other[-1][0] == node}
            if node not in plan.request.destinations:
                continue
            if any(set(other) <= _held(tables) for other in new):  # it has another feed
                if set(way) <= _held(selected or present):
                    ms = timing.detect_ms + timing.hold_off_ms + timing.select_ms
                    longest[node] = max(ms, longest.get(node, 0))
                continue
            retunes = any(other[-1][1].out_n != drop.out_n for other in new) or breaks_first
            ms = (
                max(timing.switching_ms, timing.retune_ms * retunes)
                + timing.select_ms * plan.request.one_plus_one
            )
            if breaks_first:
                ms += (
                    max(new.values(), default=0)
                    + max(control_network(network).delays(frozenset())[1]) / NS_PER_MS
                )
                bridged = False
            longest[node] = max(ms, longest.get(node, 0))
        tables = then
    return Interruption(tuple(sorted(longest)), round(max(longest.values(), default=0), 3), bridged)


_Way = tuple[tuple[str, CrossConnect], ...]


def _held(tables: Tables) -> set[tuple[str, CrossConnect]]:
    return {(node, connect) for node, table in tables.items() for connect in table}


def _ways(network: Network, tables: Tables) -> Iterator[tuple[_Way, float]]:
    """The cross-connects from a transmitter to each receiver, and the ms that light takes through them."""
    work: list[tuple[_Way, float]] = [((one,), 0) for one in _held(tables) if one[1].in_port.startswith(ADD)]
    while work:
        way, ms = work.pop()
        node, connect = way[-1]
        if connect.out_port.startswith(DROP):
            yield way, ms
        elif fibre := network.fibre_from.get((connect.out_port.removeprefix(LINE), node)):
            fed = (
                one for one in tables.get(fibre.head, ()) if one[:2] == connect[2:4] and one.m == connect.m
            )
            work += [
                ((*way, (fibre.head, one)), ms + network.timing.flight_ns(fibre.km) / NS_PER_MS)
                for one in fed
            ]
