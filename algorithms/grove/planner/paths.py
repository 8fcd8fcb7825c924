"""The cheapest path that adds one receiver to the tree, where each start has a price of its own."""

import numpy as np

from ...common.compiled.compilation import inline, kernel
from ...common.compiled.records import NONE, Matrix, Table
from ..partial_tree import can_branch
from .congestion import choose_starts, price_starts
from .tables import INFINITE, LENGTH, PRICE, VIA, PlannerTables, turn_demand

REACH = INFINITE >> 1  # lengths are scaled to integers, so that this is the format's reach


@inline
def relax(here: Matrix[int], there: Matrix[int], prices: Table[int], step: int, most: int, via: int) -> int:
    """Extend a node's labels over a fibre of length `step`, up to length `most`. The least price that improved.

    It has no branches and only 32-bit numbers, so that it compiles to vector instructions.
    """
    price, length = here[PRICE], here[LENGTH]
    old_price, old_length, old_via = there[PRICE], there[LENGTH], there[VIA]
    least = np.int32(INFINITE)
    for start in range(len(prices)):
        new_price, new_length = np.int32(price[start] + prices[start]), np.int32(length[start] + step)
        was_price, was_length, was_via = old_price[start], old_length[start], old_via[start]
        better = (new_price < was_price) & (new_length <= np.int32(most))
        old_price[start] = new_price if better else was_price
        old_length[start] = new_length if better else was_length
        old_via[start] = np.int32(via) if better else was_via
        least = min(least, new_price if better else np.int32(INFINITE))
    return int(least)


@inline
def _extend(tables: PlannerTables, visit: int, goal: int, cut: int, starts: int) -> None:
    """Extend the labels of the node that is being visited over each fibre into it."""
    at, reach = tables.visits[visit].node, turn_demand(tables).reach
    min_km, scale = tables.min_km[tables.km_row[tables.turn.demand, cut]], REACH / reach
    for place in range(tables.nodes[at].first, tables.nodes[at].end):
        number = tables.entering[place]
        fibre = tables.fibres[number]
        km = fibre.km + min_km[fibre.tail]
        if fibre.failed or fibre.tail == goal or km > reach or km == np.inf:
            continue
        if tables.closed[tables.turn.demand, number]:
            continue
        if fibre.priced_at != tables.turn.stamp:
            price_starts(tables, number, cut)
        tail, there = tables.nodes[fibre.tail], tables.labels[fibre.tail]
        if not tail.labelled:
            tail.labelled = True
            for start in range(starts):
                there[PRICE, start], there[LENGTH, start] = INFINITE, 0
        step, most = int(fibre.km * scale), REACH - int(min_km[fibre.tail] * scale)
        prices, via = tables.prices[number][:starts], visit * len(tables.fibres) + number
        tail.key = min(tail.key, relax(tables.labels[at], there, prices, step, most, via))
        tables.effort.steps += 1


@inline
def _branching_hop(tables: PlannerTables, at: int, price: int) -> tuple[int, int]:
    """The hop of the tree that feeds a node's cheapest label below `price` within reach, or NONE; and the price."""
    node, labels, found = tables.nodes[at], tables.labels[at], NONE
    index, scale = node.last_hop, REACH / turn_demand(tables).reach
    while index != NONE:
        hop = tables.tree[index]
        start = hop.slot - tables.turn.first_start
        usable = 0 <= start < tables.turn.starts and can_branch(node, hop)
        if usable and labels[LENGTH, start] + hop.km * scale <= REACH and labels[PRICE, start] < price:
            found, price = index, labels[PRICE, start]
        index = hop.sibling
    return found, price


@inline
def _record_visit(tables: PlannerTables, visit: int, at: int, key: int, converts: bool) -> None:
    """Note the way on from a node."""
    labels, cheapest, starts = tables.labels[at], 0, tables.turn.starts
    while converts and labels[PRICE, cheapest] != key:
        cheapest += 1
    tables.visits[visit].node, tables.visits[visit].start = at, cheapest if converts else NONE
    noted, via = tables.visit_via[visit], labels[VIA]
    for start in range(starts):
        noted[start] = via[start]
    for start in range(starts if converts else 0):
        labels[PRICE, start], labels[LENGTH, start] = key, labels[LENGTH, cheapest]


@kernel
def cheapest_path(tables: PlannerTables, goal: int, tuned: int, cut: int) -> tuple[int, int, int]:
    """The visit and start at which the cheapest path to `goal` begins, and the hop that feeds it, or NONE.

    Unless `tuned` is NONE, the path ends on that start, and leaves the source on it too. Starts are counted from
    the turn's first. A label-correcting search backwards: a node is visited again whenever a label improves.
    """
    nodes, source = tables.nodes, turn_demand(tables).source
    choose_starts(tables, NONE if tables.negotiation.converters else tuned)
    starts, own = tables.turn.starts, tuned - tables.turn.first_start
    for node in nodes:
        node.key, node.labelled = INFINITE, False
    for start in range(starts):
        tables.labels[goal, PRICE, start] = 0 if tuned == NONE or start == own else INFINITE
        tables.labels[goal, LENGTH, start] = 0
    nodes[goal].key, nodes[goal].labelled = 0, True
    best, found, feeder = INFINITE, NONE, NONE
    for visit in range(len(tables.visits)):
        at, key = NONE, best
        for other in range(len(nodes)):
            if nodes[other].key < key:
                at, key = other, nodes[other].key
        if at == NONE:
            break
        nodes[at].key = INFINITE
        _record_visit(tables, visit, at, key, nodes[at].converter and at != source and at != goal)
        if at == source:
            if tuned == NONE:
                own = 0
                while tables.labels[at, PRICE, own] != key:
                    own += 1
            if tables.labels[at, PRICE, own] < best:
                best, found, feeder = tables.labels[at, PRICE, own], visit, NONE
            continue
        if at != goal:
            index, best = _branching_hop(tables, at, best)
            if index != NONE:
                found, feeder = visit, index
        if key < best:
            _extend(tables, visit, goal, cut, starts)
    return found, own if feeder == NONE else tables.tree[feeder].slot - tables.turn.first_start, feeder
