"""At no extra cost, shorten the longest outage. Then make each switchover disturb few receivers and be quick."""

import numpy as np

from ...common.compiled.compilation import inline, kernel
from ...common.compiled.records import NONE
from ..partial_tree import NEEDED, list_affecting, set_failed
from ..rng import hash_bits, uniform
from ..tables import WORKING
from .recreate import clear_trial, copy_state, load_state, reserve
from .ruin import begin_move
from .tables import BEST, TRIAL, RouterTables
from .tree import complete_tree, mark_surviving, outage_of_tree, shuffle, start_tree, store_tree

HITLESS_ATTEMPTS = 2  # these keep every lightpath that survives the cut
MAX_MOVED_SHARE = 0.5  # of the receivers, which a later attempt may route again
SHORTENINGS = 3  # for each cut, the most that are made in all
MIN_GAIN_MS = 1e-6  # less may be rounding
NODE_WEIGHT = 1e-9  # of each node that is reconfigured, which only breaks ties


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
        output = -channel if hop.regenerated else channel
        tables.nodes[fibre.tail].digest += sign * hash_bits(hash_bits(upstream) + output)
        if hop.receiver != NONE:
            tables.nodes[fibre.head].digest += sign * hash_bits(-channel)
        tables.marks[index] = hash_bits(path + output)


@kernel
def _disruption(tables: RouterTables, start: int, count: int, outage: float, longest: float) -> float:
    """For a switchover to a state: the receivers moved, plus less than 1 for its outage, and far less for its nodes."""
    _add_digests(tables, start, count, -1)
    total = outage / (2 * longest + 1)
    for index in range(count):
        receiver = tables.hops[start + index].receiver
        total += receiver != NONE and tables.receivers[receiver].digest != tables.marks[index]
    for node in tables.nodes:
        total += NODE_WEIGHT * (node.digest != 0)
    _add_digests(tables, start, count, 1)
    return total


@kernel
def _grow_from_working(tables: RouterTables, cut: int, share: float) -> bool:
    """Make the tree from the best plan's working state, with this share of its receivers routed again."""
    working = tables.states[BEST, WORKING]
    for receiver in tables.receivers:
        receiver.removed = not tables.demand.hitless and uniform(tables.rng) < share
    shuffle(tables.rng, tables.order)
    start_tree(tables, working.start, working.count, True)
    return complete_tree(tables, cut) == NONE


@kernel
def _replace_state(tables: RouterTables, cut: int, count: int, outage: float) -> None:
    """Take the tree that was last stored as the best plan's state."""
    state = tables.states[BEST, cut]
    state.start, state.count, tables.cuts[cut].outage = tables.buffer.top, count, outage
    tables.buffer.top += count


@kernel
def _shorten_outage(tables: RouterTables, cut: int, attempts: int) -> bool:
    """Replace the best plan's state for a cut with the first faster one. Whether there is any."""
    row, found = tables.cuts[cut], False
    set_failed(tables, cut, True)
    tables.scope.outage_bound = row.outage - row.correction - MIN_GAIN_MS
    for attempt in range(attempts):
        tables.mode.shortest = attempt % 2 == 0
        share = 0.0 if attempt < HITLESS_ATTEMPTS else MAX_MOVED_SHARE * uniform(tables.rng)
        outage = outage_of_tree(tables, BEST, cut) if _grow_from_working(tables, cut, share) else np.inf
        count = store_tree(tables) if outage < row.outage - MIN_GAIN_MS else NONE
        if count != NONE:
            _replace_state(tables, cut, count, outage)
            found = True
            break
    tables.mode.shortest, tables.scope.outage_bound = False, np.inf
    set_failed(tables, cut, False)
    return found


@inline
def _rebuild_state(tables: RouterTables, cut: int, attempts: int, longest: float) -> None:
    """Replace the best plan's state for a cut with any less disruptive one whose outage is within `longest`."""
    working, state = tables.states[BEST, WORKING], tables.states[BEST, cut]
    least, affected = _disruption(tables, state.start, state.count, tables.cuts[cut].outage, longest), 0
    set_failed(tables, cut, True)
    mark_surviving(tables, working.start, working.count, False)
    for receiver in tables.receivers:
        affected += tables.marks[receiver.last_hop] != NEEDED
    for attempt in range(attempts):
        hitless = attempt < HITLESS_ATTEMPTS
        if not hitless and least < affected + 1:  # only affected receivers move
            break
        if _grow_from_working(tables, cut, 0.0 if hitless else MAX_MOVED_SHARE * uniform(tables.rng)):
            outage, count = outage_of_tree(tables, BEST, cut), store_tree(tables)
            if outage <= longest and count != NONE:
                disruption = _disruption(tables, tables.buffer.top, count, outage, longest)
                if disruption < least:
                    least = disruption
                    _replace_state(tables, cut, count, outage)
    set_failed(tables, cut, False)


@kernel
def _slowest_cut(tables: RouterTables) -> int:
    slowest = tables.affecting[0]
    for cut in tables.affecting[: tables.used.affecting]:
        slowest = cut if tables.cuts[cut].outage > tables.cuts[slowest].outage else slowest
    return slowest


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
    cuts = tables.affecting[: tables.used.affecting]
    if not len(cuts):
        return
    for cut in cuts:
        load_state(tables, BEST, cut)
        tables.cuts[cut].outage = outage_of_tree(tables, BEST, cut)
        set_failed(tables, cut, False)
    tables.mode.reserved_only, tables.prices.pending_link = True, 0.0
    for _ in range(SHORTENINGS * len(cuts)):
        if not _shorten_outage(tables, _slowest_cut(tables), max(attempts, HITLESS_ATTEMPTS)):
            break
    longest = tables.cuts[_slowest_cut(tables)].outage
    for node in tables.nodes:
        node.digest = 0
    _add_digests(tables, working.start, working.count, 1)
    for receiver in tables.receivers:
        receiver.digest = NONE if receiver.last_hop == NONE else tables.marks[receiver.last_hop]
    for cut in cuts:
        _rebuild_state(tables, cut, attempts, longest)
    tables.mode.reserved_only, tables.costs.current = False, np.inf
