"""Which receivers have light, or will have, going by acknowledged tables and by alarms."""

from collections.abc import Callable, Mapping

from lightgrove.model import State
from lightgrove.model.device import CrossConnect
from lightgrove.model.plan import receivers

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


def feasible_hops(core: Core, session: Session, state: SwitchState) -> State:
    """The part of a state that needs nothing new of a lost switch, and has no stray in its way."""
    devices = core.devices
    if devices.lost.isdisjoint(state.nodes) and devices.with_strays.isdisjoint(state.nodes):
        return state.hops
    tables = cross_connects_of(core.network, session.nominal.plan, state.hops)
    return _traced(core, session, tables, lambda node, one: devices.can_rely_on(session.id, node, one))


def is_feasible(core: Core, session: Session, state: SwitchState) -> bool:
    hops = feasible_hops(core, session, state)
    return hops is state.hops or receivers(hops) == state.receivers


def is_paused(core: Core, session: Session) -> bool:
    """Whether a move in steps has stopped halfway, because a switch that it needs is lost."""
    return core.devices.moving_in_steps(session.id) and not core.devices.busy(session.id)


def lit_despite_lost_switch(core: Core, session: Session) -> set[str]:
    """What a lost switch has done is unknown, so there the word of the receivers themselves decides."""
    devices, state = core.devices, session.switch_state
    if devices.busy(session.id) or (devices.confirmed(session.id) and devices.lost.isdisjoint(state.nodes)):
        return set()
    return core.receivers.lit(session.id, state.receivers - devices.lost)


def is_stranded(core: Core, session: Session) -> bool:
    """Whether a receiver is dark because of a lost switch or a stray cross-connect."""
    state = session.switch_state
    hops = feasible_hops(core, session, state)
    if hops is state.hops or core.devices.moving_in_steps(session.id):
        return False
    return not state.receivers <= receivers(hops) | lit_despite_lost_switch(core, session)


def expected_receivers(core: Core, session: Session) -> set[str]:
    """Those that are lit once the switches that answer have done their part."""
    state = session.switch_state
    in_steps = core.devices.moving_in_steps(session.id)
    hops = state.hops if in_steps else feasible_hops(core, session, state)
    return core.links.lit_receivers(hops) | lit_despite_lost_switch(core, session)


def lit_receivers(core: Core, session: Session) -> set[str]:
    """Those that are lit now: over acknowledged cross-connects and sound fibres, and with no LOS of their own."""
    devices, state = core.devices, session.switch_state
    in_steps = devices.moving_in_steps(session.id)
    hops = state.hops
    if in_steps or not (devices.confirmed(session.id) and devices.with_strays.isdisjoint(state.nodes)):
        tables = devices.tables_of(session.id)
        hops = _traced(core, session, tables, lambda node, one: not devices.by_node[node].is_unconfirmed(one))
    lit = core.links.lit_receivers(hops) | lit_despite_lost_switch(core, session)
    if in_steps and session.moving_from is not None:
        lit |= core.links.lit_receivers(session.moving_from.hops)
    return lit - core.receivers.dark(session.id, lit)


def unexpectedly_dark(core: Core, session: Session) -> set[str]:
    """Receivers that report a loss of signal which neither a link's alarm nor a table explains."""
    dark = core.receivers.dark(session.id, session.switch_state.receivers - core.devices.lost)
    return dark and dark & expected_receivers(core, session)
