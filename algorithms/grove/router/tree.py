"""Build one switch state: start from what is left of another, and add the receivers that it lacks."""

import numpy as np

from ...common.compiled.compilation import inline, kernel
from ...common.compiled.records import NONE, Table
from ...common.compiled.slot_masks import bit, lowest_bit, window_mask, words_of
from ..impairments import ALWAYS, IF_NEEDED, NEVER, can_feed, keep_splits, trace_tree
from ..outage import tree_outage
from ..partial_tree import DARK, NEEDED, append_hop, copy_hop, drop, mark_needed, passing_hop
from ..rng import below
from ..tables import WORKING, Rng
from .channels import channel_price, must_serve
from .lasers import lacks_laser
from .paths import cheapest_path
from .tables import TRIAL, RouterTables


@kernel
def shuffle(rng: Rng, items: Table[int]) -> None:
    for place in range(1, len(items)):
        other = below(rng, place + 1)
        items[place], items[other] = items[other], items[place]


@kernel
def outage_of_tree(tables: RouterTables, plan: int, cut: int) -> float:
    """Of a switchover from a plan's working state. The cut's fibres must be `failed`."""
    working = tables.states[plan, WORKING]
    estimate = tree_outage(tables, tables.hops[working.start : working.start + working.count], cut)
    return estimate + tables.cuts[cut].correction


@kernel
def _add_hop(tables: RouterTables, fibre: int, slot: int, parent: int) -> int:
    first = max(slot - tables.demand.width + 1, 0)
    count = slot + tables.demand.width - first
    for word in words_of(first, count):
        tables.starts[word, fibre].overlapping |= window_mask(word, first, count)
    if parent == NONE:
        tables.lasers[slot >> 6].tree |= bit(slot)
    return append_hop(tables, fibre, slot, parent)


@kernel
def mark_surviving(tables: RouterTables, start: int, count: int, ruined: bool) -> None:
    """Fill `marks` for a state in `hops`. Failed fibres stop the light, and if `ruined` so do removed ones."""
    state, marks = tables.hops[start : start + count], tables.marks
    for index in range(count):
        hop = state[index]
        fibre = tables.fibres[hop.fibre]
        stopped = fibre.failed or (ruined and (fibre.removed or lacks_laser(tables, hop)))
        marks[index] = not stopped and (hop.parent == NONE or marks[hop.parent] != DARK)
    mark_needed(tables, state, ruined)
    tables.effort.steps += count >> 2


@kernel
def start_tree(tables: RouterTables, start: int, count: int, ruined: bool) -> None:
    """Replace the tree with the hops of a state that still lead to a receiver."""
    width, marks = tables.demand.width, tables.marks
    for old in tables.tree[: tables.used.tree]:
        tables.nodes[tables.fibres[old.fibre].head].last_hop = NONE
        for word in range(max(old.slot - width + 1, 0) >> 6, (old.slot + width + 63) >> 6):
            tables.starts[word, old.fibre].overlapping = 0
    for receiver in tables.receivers:
        receiver.served = False
    for lasers in tables.lasers:
        lasers.tree = 0
    tables.used.tree = 0
    mark_surviving(tables, start, count, ruined)
    for index in range(count):
        if marks[index] == NEEDED:  # from here on, the mark is the hop's index in the tree
            hop = tables.hops[start + index]
            parent = NONE if hop.parent == NONE else marks[hop.parent]
            marks[index] = _add_hop(tables, hop.fibre, hop.slot, parent)
            tables.tree[marks[index]].regenerated = hop.regenerated
            drop(tables, marks[index], hop.receiver)


@kernel
def _surcharge_pending(tables: RouterTables, receiver: int, factor: float) -> None:
    """Surcharge the links of a receiver's working path whose cuts still lack a state.

    A detour that avoids them too will serve their cuts at no further cost.
    """
    start, index = tables.states[TRIAL, WORKING].start, tables.receivers[receiver].last_hop
    while index != NONE:
        hop = tables.hops[start + index]
        fibre = tables.fibres[hop.fibre]
        if tables.cuts[1 + fibre.link].pending:
            fibre.surcharge = tables.fibres[fibre.reverse].surcharge = factor * fibre.price
        index = hop.parent


@inline
def _add_path(tables: RouterTables, place: int, index: int) -> int:
    """Add the path from the label at `place`, fed by the hop `index`. Its last hop, or NONE on failure."""
    slot = tables.scope.preferred_start if index == NONE else tables.tree[index].slot
    while tables.labels[place].fibre != NONE:
        label = tables.labels[place]
        # The path may have met itself by way of a converter.
        starts = label.starts & ~tables.starts[label.word, label.fibre].overlapping
        if slot >> 6 != label.word or not starts & bit(slot):
            if not starts or (index != NONE and not tables.nodes[label.node].converter):
                return NONE
            slot = 64 * label.word + lowest_bit(starts)
        if tables.used.tree == len(tables.tree):
            return NONE
        index, place = _add_hop(tables, label.fibre, slot, index), label.onward
    return index


@inline
def _serve(tables: RouterTables, receiver: int, cut: int) -> bool:
    """Add one receiver. After a failure the tree may have a branch that leads to none."""
    goal = tables.receivers[receiver]
    index = passing_hop(tables, goal.node, goal.start)
    if index != NONE and tables.demand.impaired:
        index = (
            index
            if can_feed(tables.tree[index], 0.0, 0.0, 0.0, tables.demand, tables.mode.regenerating)
            else NONE
        )
    if index == NONE:
        if tables.scope.outage_bound < np.inf:
            outage_of_tree(tables, TRIAL, cut)  # for the times that the path search goes by
        surcharged = cut != WORKING and tables.prices.pending_link > 0
        if surcharged:
            _surcharge_pending(tables, receiver, tables.prices.pending_link)
        place, feeder = cheapest_path(tables, goal, cut)
        if surcharged:
            _surcharge_pending(tables, receiver, 0.0)
        index = NONE if place == NONE else _add_path(tables, place, feeder)
    if index != NONE:
        drop(tables, index, receiver)
    return index != NONE


@kernel
def _trace(tables: RouterTables, staying: int) -> int:
    """As `trace_tree`. The first `staying` hops have light that must stay on, so they remain as they are."""
    tree, may_add = tables.tree[: tables.used.tree], not tables.mode.reserved_only
    for index, hop in enumerate(tree):
        masks, start = tables.starts[hop.slot >> 6, hop.fibre], bit(hop.slot)
        site = tables.demand.regenerates and tables.nodes[tables.fibres[hop.fibre].tail].regenerator
        if index < staying:
            hop.choice = ALWAYS if hop.regenerated else NEVER
        elif masks.regenerated & start:  # it costs nothing, unless it would move working light
            hop.choice = IF_NEEDED if masks.transparent & start else ALWAYS
        else:
            hop.choice = IF_NEEDED if site and may_add and hop.parent != NONE else NEVER
    tables.effort.steps += len(tree) >> 1
    return trace_tree(tree, tables.fibres, tables.demand)


@kernel
def complete_tree(tables: RouterTables, cut: int) -> int:
    """Serve all that the tree lacks. The place in `order` of a receiver that could not be, or NONE."""
    demand, working, faults = tables.demand, tables.states[TRIAL, WORKING], 0
    staying = tables.used.tree * (tables.buffer.pinned > 0 if cut == WORKING else demand.hitless)
    if staying and cut != WORKING and demand.splitting:
        keep_splits(tables.tree[:staying], tables.hops[working.start : working.start + working.count])
    if demand.impaired:
        faults = _trace(tables, staying)
    for place, receiver in enumerate(tables.order):
        if not tables.receivers[receiver].served and must_serve(tables, receiver, cut):
            before, served = tables.used.tree, False
            for attempt in range(1 + demand.regenerates):
                if not served and tables.used.tree == before:
                    tables.mode.regenerating = attempt > 0
                    served = _serve(tables, receiver, cut)
            if served and demand.impaired and _trace(tables, staying) > faults:
                return place
            if not (served or (tables.mode.best_effort and tables.used.tree == before)):
                return place
    return NONE


@kernel
def tree_price(tables: RouterTables, cut: int) -> float:
    """The price of the tree's channels that the trial has not reserved and the move has not kept."""
    total = 0.0
    for hop in tables.tree[: tables.used.tree]:
        masks = tables.starts[hop.slot >> 6, hop.fibre]
        if not (masks.reserved | masks.kept) & bit(hop.slot):
            total += channel_price(tables, hop.fibre, hop.slot, cut)
        if hop.regenerated and not masks.regenerated & bit(hop.slot):
            total += tables.prices.regenerator
    return total


@kernel
def store_tree(tables: RouterTables) -> int:
    """Copy the tree to the top of `hops`, without moving the top. Its number of hops, or NONE."""
    top, count = tables.buffer.top, tables.used.tree
    if top + count > len(tables.hops):
        tables.buffer.full = True
        return NONE
    for index in range(count):
        copy_hop(tables.tree[index], tables.hops[top + index])
    return count
