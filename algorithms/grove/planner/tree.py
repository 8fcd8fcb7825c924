"""Build one switch state of the demand whose turn it is, from what is left of another."""

import numpy as np

from ...common.compiled.compilation import inline, kernel
from ...common.compiled.records import NONE, Table
from ..impairments import ALWAYS, NEVER, keep_splits, trace_tree
from ..outage import tree_outage
from ..partial_tree import DARK, NEEDED, append_hop, drop, mark_needed, passing_hop
from ..rng import below
from ..tables import WORKING
from .congestion import add_to_layer, would_clash
from .paths import cheapest_path
from .tables import IN_TREE, INFINITE, PlannedHop, PlannerTables, turn_demand


@kernel
def _add_hop(tables: PlannerTables, cut: int, fibre: int, slot: int, parent: int) -> int:
    """The new hop's index, or NONE if it would overlap another or there is no room."""
    in_tree, last = tables.occupancy[fibre, IN_TREE], slot + turn_demand(tables).width - 1
    if tables.used.tree == len(tables.tree) or in_tree[slot] + in_tree[last]:
        return NONE
    index = append_hop(tables, fibre, slot, parent)
    tables.tree[index].cut, tables.fibres[fibre].priced_at = cut, NONE
    add_to_layer(tables, tables.tree[index], IN_TREE, INFINITE)
    return index


@kernel
def _is_tuned(tables: PlannerTables, start: int) -> bool:
    """Whether some receiver is on this start, and so a transmitter."""
    demand, found = turn_demand(tables), False
    for receiver in tables.receivers[: demand.end - demand.first]:
        found |= receiver.start == start
    return found


@inline
def _start_tree(
    tables: PlannerTables, cut: int, state: Table[PlannedHop], give_way: bool, shift: int
) -> bool:
    """Add the hops of a state that still lead to a receiver. Whether they all fit."""
    marks, shifted, demand = tables.marks, tables.turn.shifted_start, turn_demand(tables)
    last_start = tables.negotiation.slot_limit - demand.width
    for index, hop in enumerate(state):
        slot = hop.slot + shift * (hop.slot == shifted or shifted == NONE)
        stopped = not 0 <= slot <= last_start or tables.fibres[hop.fibre].failed
        stopped |= demand.fixed and hop.parent == NONE and not _is_tuned(tables, slot)
        stopped |= hop.parent != NONE and marks[hop.parent] == DARK
        if give_way and not stopped:
            stopped = hop.clashes if slot == hop.slot else would_clash(tables, hop.fibre, slot, cut)
        marks[index] = not stopped
        if demand.fixed and hop.receiver != NONE:
            tables.receivers[hop.receiver].removed |= slot != tables.receivers[hop.receiver].start
    mark_needed(tables, state, True)
    for index, hop in enumerate(state):
        if marks[index] == NEEDED:  # from here on, the mark is the hop's index in the tree
            slot = hop.slot + shift * (hop.slot == shifted or shifted == NONE)
            marks[index] = _add_hop(
                tables, cut, hop.fibre, slot, NONE if hop.parent == NONE else marks[hop.parent]
            )
            if marks[index] == NONE:
                return False
            tables.tree[marks[index]].regenerated = hop.regenerated
            if hop.receiver != NONE and (not demand.fixed or slot == tables.receivers[hop.receiver].start):
                drop(tables, marks[index], hop.receiver)
    return True


@inline
def _serve(tables: PlannerTables, receiver: int, goal: int, cut: int) -> bool:
    demand, tuned = turn_demand(tables), tables.receivers[receiver].start
    index = passing_hop(tables, goal, tuned)
    if index == NONE:
        if demand.rigid or tuned + demand.width > tables.negotiation.slot_limit:
            return False
        visit, start, index = cheapest_path(tables, goal, tuned, cut)
        if visit == NONE:
            return False
        while visit:
            start = start if tables.visits[visit].start == NONE else tables.visits[visit].start
            visit, fibre = divmod(tables.visit_via[visit, start], len(tables.fibres))
            index = _add_hop(tables, cut, fibre, tables.turn.first_start + start, index)
            if index == NONE:
                return False
    drop(tables, index, receiver)
    return tables.tree[index].km <= demand.reach


@kernel
def _within_limits(tables: PlannerTables, cut: int) -> bool:
    """The path search knows only the reach. Regenerators stay where they are."""
    demand, tree = turn_demand(tables), tables.tree[: tables.used.tree]
    for hop in tree:
        hop.choice = ALWAYS if hop.regenerated else NEVER
    if demand.hitless and cut != WORKING and not demand.rigid:
        keep_splits(tree, tables.trial[: tables.turn.working_hops])
    return trace_tree(tree, tables.fibres, demand) == 0


@kernel
def build_tree(tables: PlannerTables, cut: int, state: Table[PlannedHop], give_way: bool, shift: int) -> bool:
    """Build the state for a cut from another, less its removed receivers. Whether it serves all that it must in time.

    With `give_way` the clashing hops are left out too. Hops on the turn's shifted start move `shift` slots.
    """
    demand, order = turn_demand(tables), tables.order
    destinations = tables.destinations[demand.first : demand.end]
    min_km = tables.min_km[tables.km_row[tables.turn.demand, cut]]
    for number in range(len(destinations)):  # a random permutation
        other = below(tables.rng, number + 1)
        order[number], order[other] = order[other], number
    tables.used.tree = 0
    complete = _start_tree(tables, cut, state, give_way, shift)
    for number in order[: len(destinations)]:
        receiver, goal = tables.receivers[number], destinations[number]
        if complete and not receiver.served and min_km[goal] <= demand.horizon:
            complete = _serve(tables, number, goal, cut)
        receiver.served = receiver.removed = False
    if complete and demand.impaired:
        complete = _within_limits(tables, cut)
    if complete and cut != WORKING and demand.max_outage < np.inf:
        complete = tree_outage(tables, tables.trial[: tables.turn.working_hops], cut) <= demand.max_outage
    for hop in tables.tree[: tables.used.tree]:
        fibre = tables.fibres[hop.fibre]
        tables.nodes[fibre.head].last_hop = fibre.priced_at = NONE
        add_to_layer(tables, hop, IN_TREE, -INFINITE)
    return complete
