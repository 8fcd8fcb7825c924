"""At no extra cost, make each switchover disturb few receivers, and then reconfigure few nodes."""

import numpy as np

from ...common.compiled.compilation import inline, kernel
from ...common.compiled.records import NONE
from ..partial_tree import NEEDED, list_affecting, set_failed
from ..rng import hash_bits, uniform
from ..tables import WORKING
from .recreate import clear_trial, copy_state, reserve
from .ruin import begin_move
from .tables import BEST, TRIAL, RouterTables
from .tree import complete_tree, mark_surviving, shuffle, start_tree, store_tree

HITLESS_ATTEMPTS = 2  # these keep every lightpath that survives the cut
MAX_MOVED_SHARE = 0.5  # of the receivers, which a later attempt may route again


@kernel
def _add_digests(tables: RouterTables, start: int, count: int, sign: int) -> None:
    """Add a state's cross-connects to the nodes' digests, or subtract them. `marks` gets its paths' digests."""
    fibres = tables.fibres
    for index in range(count):
        hop = tables.hops[start + index]
        fibre, channel, upstream, path = fibres[hop.fibre], hop.slot * len(fibres) + hop.fibre + 1, 0, 0
        if hop.parent != NONE:
            parent = tables.hops[start + hop.parent]
            upstream, path = parent.slot * len(fibres) + parent.fibre + 1, tables.marks[hop.parent]
        tables.nodes[fibre.tail].digest += sign * hash_bits(hash_bits(upstream) + channel)
        if hop.receiver != NONE:
            tables.nodes[fibre.head].digest += sign * hash_bits(-channel)
        tables.marks[index] = hash_bits(path + channel)


@kernel
def _disruption(tables: RouterTables, start: int, count: int) -> int:
    """For a switchover to a state: the nodes reconfigured, plus as much as all nodes for each receiver moved."""
    _add_digests(tables, start, count, -1)
    total = 0
    for index in range(count):
        receiver = tables.hops[start + index].receiver
        if receiver != NONE and tables.receivers[receiver].digest != tables.marks[index]:
            total += len(tables.nodes)
    for node in tables.nodes:
        total += node.digest != 0
    _add_digests(tables, start, count, 1)
    return total


@inline
def _rebuild_state(tables: RouterTables, cut: int, attempts: int) -> None:
    """Replace the best plan's state for a cut with any less disruptive one that grows from the working state."""
    buffer, working, state = tables.buffer, tables.states[BEST, WORKING], tables.states[BEST, cut]
    least, affected = _disruption(tables, state.start, state.count), 0
    set_failed(tables, cut, True)
    mark_surviving(tables, working.start, working.count, False)
    for receiver in tables.receivers:
        affected += tables.marks[receiver.last_hop] != NEEDED
    for attempt in range(attempts):
        hitless = attempt < HITLESS_ATTEMPTS
        if not hitless and least < (affected + 1) * len(tables.nodes):  # only affected receivers move
            break
        share = 0.0 if hitless or tables.demand.hitless else MAX_MOVED_SHARE * uniform(tables.rng)
        for receiver in tables.receivers:
            receiver.removed = uniform(tables.rng) < share
        shuffle(tables.rng, tables.order)
        start_tree(tables, working.start, working.count, True)
        count = store_tree(tables) if complete_tree(tables, cut) == NONE else NONE
        disruption = least if count == NONE else _disruption(tables, buffer.top, count)
        if disruption < least:
            least, state.start, state.count = disruption, buffer.top, count
            buffer.top += count
    set_failed(tables, cut, False)


@inline
def reduce_disruption(tables: RouterTables, attempts: int) -> None:
    """Rebuild each protection state of the best plan, on channels that the plan reserves anyway."""
    working = tables.states[BEST, WORKING]
    begin_move(tables, 0.0)
    clear_trial(tables)
    for cut in range(len(tables.cuts)):
        copy_state(tables, BEST, TRIAL, cut)
        reserve(tables, cut)
    list_affecting(tables, tables.hops[working.start : working.start + working.count], tables.km_row)
    for node in tables.nodes:
        node.digest = 0
    _add_digests(tables, working.start, working.count, 1)
    for receiver in tables.receivers:
        receiver.digest = NONE if receiver.last_hop == NONE else tables.marks[receiver.last_hop]
    tables.mode.reserved_only, tables.prices.pending_link = True, 0.0
    for cut in tables.affecting[: tables.used.affecting]:
        _rebuild_state(tables, cut, attempts)
    tables.mode.reserved_only, tables.costs.current = False, np.inf
