"""The part of a switch state that the switches hold, or can be made to."""

from collections.abc import Callable, Collection, Mapping

from lightgrove.model import State
from lightgrove.model.device import CrossConnect
from lightgrove.model.plan import prune

from .cross_connects import by_input, cross_connects_of, trace
from .prepared import SwitchState
from .session import Session
from .state import Core


def _traced(
    core: Core,
    session: Session,
    tables: Mapping[str, set[CrossConnect]],
    counts: Callable[[str, CrossConnect], bool],
) -> State:
    kept = {node: [one for one in table if counts(node, one)] for node, table in tables.items()}
    return trace(core.network, session.nominal.plan, by_input(kept))


def feasible_hops(core: Core, session: Session, state: SwitchState, lit: Collection[str] = ()) -> State:
    """The part of a state that needs nothing new of a lost switch, and has no stray in its way.

    Receivers that are `lit` show that their lightpaths are there, whatever is known of the switches on them.
    """
    devices = core.devices
    if devices.lost.isdisjoint(state.nodes) and devices.with_strays.isdisjoint(state.nodes):
        return state.hops
    tables = cross_connects_of(core.network, session.nominal.plan, state.hops)
    shown = cross_connects_of(core.network, session.nominal.plan, prune(state.hops, lit)) if lit else {}

    def is_there(node: str, connect: CrossConnect) -> bool:
        return connect in shown.get(node, ()) or devices.can_rely_on(session.id, node, connect)

    return _traced(core, session, tables, is_there)


def confirmed_hops(core: Core, session: Session) -> State:
    """What the acknowledged cross-connects give a session."""
    devices, state = core.devices, session.switch_state
    settled = devices.confirmed(session.id) and not devices.moving_in_steps(session.id)
    if settled and devices.with_strays.isdisjoint(state.nodes):
        return state.hops
    tables = devices.tables_of(session.id)
    return _traced(core, session, tables, lambda node, one: not devices.by_node[node].is_unconfirmed(one))
