"""The second half of a move: make a whole plan, the trial, from what is left of the current one."""

import numpy as np

from ...common.compiled.compilation import inline, kernel
from ...common.compiled.records import NONE
from ...common.compiled.slot_masks import bit
from ..partial_tree import list_affecting, set_failed
from ..rng import hash_bits, uniform
from ..tables import WORKING
from .channels import channel_price, must_serve
from .lasers import lacks_laser, lasers_left
from .tables import CURRENT, TRIAL, RouterTables
from .tree import complete_tree, outage_of_tree, shuffle, start_tree, store_tree, tree_price

UNSERVED_PRICE = 1e7  # of a receiver that a best-effort search leaves out
WORKING_BIAS = 1e-4  # favours the smaller working state, which fewer cuts affect
P_SHUFFLE_CUTS = 0.3  # otherwise states are made in the order of the working hops
P_REBUILD_SLOW = 0.2  # that a state which is too slow is made again, though the move left it alone
TREES = 3  # for a cut: from its old state, from the working state, from nothing
RETRIES, RETRIES_BEFORE_WIDENING = 8, 2
SLOW_PRICE, SLOW_MS_PRICE = 10.0, 5.0  # of a state that passes the limit on the outage, and of each ms beyond
WORST_MS_PRICE = 20.0  # of each ms by which the slowest state passes it
# A search for a faster tree may pass the limit by these shares of the least excess so far, or of MAX_SLACK_MS.
SLACK_SHARES, MAX_SLACK_MS = (0.0, 0.0, 0.4, 0.7, 0.9, 0.98), 40.0


@kernel
def _slow_price(excess: float) -> float:
    return SLOW_PRICE + SLOW_MS_PRICE * excess if excess > 0 else 0.0


@kernel
def _excess(tables: RouterTables, cut: int) -> float:
    """The ms by which the tree passes the limit on the outage."""
    if cut == WORKING or tables.demand.max_outage == np.inf:
        return 0.0
    return max(outage_of_tree(tables, TRIAL, cut) - tables.demand.max_outage, 0.0)


@kernel
def load_state(tables: RouterTables, plan: int, cut: int) -> None:
    """Make a plan's state for a cut the tree, and mark the cut's fibres as failed."""
    set_failed(tables, cut, True)
    start_tree(tables, tables.states[plan, cut].start, tables.states[plan, cut].count, False)


@kernel
def _stored_excess(tables: RouterTables, cut: int) -> float:
    """The same for the trial's state."""
    if tables.demand.max_outage == np.inf:
        return 0.0
    load_state(tables, TRIAL, cut)
    excess = _excess(tables, cut)
    set_failed(tables, cut, False)
    return excess


@inline
def _retry(tables: RouterTables, cut: int, start: int, count: int, place: int) -> bool:
    """Build a tree at any price, from the hops that must stay, with the receiver that failed served first."""
    mode, scope, order, words = tables.mode, tables.scope, tables.order, len(tables.starts)
    one_window, mode.one_window = mode.one_window, False
    for attempt in range(RETRIES):
        for earlier in range(place, 0, -1):
            order[earlier], order[earlier - 1] = order[earlier - 1], order[earlier]
        tables.failure.receiver, mode.shortest = order[0], attempt % 2 == 1
        start_tree(tables, start, count, False)
        place = complete_tree(tables, cut)
        if place == NONE:
            break
        if place == 0 and scope.words < words:
            scope.words = words
        elif place == 0 and (mode.shortest or tables.demand.reach == np.inf):
            # If it has no path even in an empty tree, no working state can avoid this cut or survive it.
            any_start = tables.receivers[order[0]].start == NONE and not scope.lasers_fixed
            tables.failure.proven = tables.used.tree == 0 and any_start and lasers_left(tables) > 0
            break
        elif attempt >= RETRIES_BEFORE_WIDENING:
            scope.words = min(scope.words + 1, words)
    mode.shortest, mode.one_window = False, one_window
    return place == NONE


@kernel
def _keep_if_cheapest(tables: RouterTables, cut: int) -> None:
    """Store a complete tree as the trial's state, unless an earlier one cost no more."""
    costs, excess = tables.costs, _excess(tables, cut)
    price = tree_price(tables, cut) + _slow_price(excess)
    if price < costs.state:
        costs.state, costs.state_excess, tables.states[TRIAL, cut].count = price, excess, store_tree(tables)


@inline
def _try_fastest_trees(tables: RouterTables, cut: int, start: int, count: int) -> None:
    """For a state that is too slow: shortest paths from the working state, at any price."""
    bound, tables.mode.shortest = tables.scope.outage_bound, True
    for share in SLACK_SHARES:
        if tables.costs.state_excess > 0:
            tables.scope.outage_bound = bound + share * min(tables.costs.state_excess, MAX_SLACK_MS)
            shuffle(tables.rng, tables.order)
            start_tree(tables, start, count, False)
            if complete_tree(tables, cut) == NONE:
                _keep_if_cheapest(tables, cut)
    tables.mode.shortest = False


@kernel
def _recreate_state(tables: RouterTables, cut: int) -> bool:
    """Give the trial a state for a cut: the cheapest of a few trees, each begun from other hops."""
    buffer, new, old = tables.buffer, tables.states[TRIAL, cut], tables.states[CURRENT, cut]
    costs, scope, working = tables.costs, tables.scope, tables.states[TRIAL, WORKING]
    has_old = old.count != NONE
    # The base is the pinned hops or the working state. If it is fixed, the tree must keep what survives of it.
    start, count = (0, buffer.pinned) if cut == WORKING else (working.start, working.count)
    fixed = buffer.pinned > 0 if cut == WORKING else tables.demand.hitless
    costs.state, costs.state_excess, place = np.inf, np.inf, NONE
    scope.outage_bound = np.inf if cut == WORKING else tables.demand.max_outage - tables.cuts[cut].correction
    set_failed(tables, cut, True)
    for attempt in range(1 if cut == WORKING else TREES):
        if attempt == 0 and has_old and not fixed:
            start_tree(tables, old.start, old.count, True)
        elif attempt <= has_old or fixed:
            start_tree(tables, start, count, False)
        elif tables.effort.moves == 0:
            break
        else:
            start_tree(tables, 0, 0, False)
            shuffle(tables.rng, tables.order)
        place = complete_tree(tables, cut)
        if place == NONE:
            _keep_if_cheapest(tables, cut)
            if costs.state == 0:
                break
    if scope.outage_bound < np.inf:
        _try_fastest_trees(tables, cut, start, count)
    scope.outage_bound = np.inf
    if costs.state == np.inf and _retry(tables, cut, start, count if fixed else 0, place):
        _keep_if_cheapest(tables, cut)
    set_failed(tables, cut, False)
    new.start = buffer.top
    buffer.top += max(new.count, 0)
    costs.added += costs.state
    return new.count != NONE


@kernel
def _intact(tables: RouterTables, cut: int) -> bool:
    """Whether the move has left the current state for a cut as it was, and it serves all that it must."""
    state, served = tables.states[CURRENT, cut], 0
    for hop in tables.hops[state.start : state.start + max(state.count, 0)]:
        drops = hop.receiver != NONE
        if tables.fibres[hop.fibre].removed or (drops and tables.receivers[hop.receiver].removed):
            return False
        if cut != WORKING and lacks_laser(tables, hop):
            return False
        served += drops
    for receiver in range(len(tables.receivers)):
        served -= must_serve(tables, receiver, cut)
    return state.count != NONE and served == 0


@kernel
def reserve(tables: RouterTables, cut: int) -> None:
    """Pay for the channels of the trial's state for a cut, which is then no longer pending."""
    costs, state = tables.costs, tables.states[TRIAL, cut]
    tables.cuts[cut].pending = False
    for index in range(state.count):
        hop = tables.hops[state.start + index]
        masks, start = tables.starts[hop.slot >> 6, hop.fibre], bit(hop.slot)
        if not masks.reserved & start:
            masks.reserved |= start
            costs.trial += channel_price(tables, hop.fibre, hop.slot, cut)
            costs.digest ^= hash_bits(2 * (hop.slot * len(tables.fibres) + hop.fibre) + (cut == WORKING))
        if hop.regenerated and not masks.regenerated & start:
            masks.regenerated |= start
            costs.trial += tables.prices.regenerator
        if hop.parent == NONE:
            tables.lasers[hop.slot >> 6].trial |= start
        if cut == WORKING:
            masks.working |= start
            masks.transparent |= 0 if hop.regenerated else start
            costs.trial += WORKING_BIAS * tables.fibres[hop.fibre].price
            if hop.receiver != NONE:
                receiver = tables.receivers[hop.receiver]
                receiver.last_hop, receiver.start = index, hop.slot if tables.demand.fixed else NONE
        elif not masks.working & start:
            costs.trial += tables.prices.activation * tables.fibres[hop.fibre].price
    tables.scope.lasers_fixed = tables.demand.fixed
    for lasers in tables.lasers:
        lasers.tree = 0


@kernel
def clear_trial(tables: RouterTables) -> None:
    for word in range(tables.scope.words):
        for masks in tables.starts[word]:
            masks.reserved = masks.working = masks.regenerated = masks.transparent = 0
    for cut in range(len(tables.cuts)):
        tables.states[TRIAL, cut].count, tables.cuts[cut].pending = NONE, False
    for receiver in tables.receivers:
        receiver.last_hop = NONE
    tables.costs.trial = tables.costs.added = tables.costs.excess = 0.0
    tables.costs.digest = 0
    tables.effort.steps += (tables.scope.words + 1) * len(tables.fibres) >> 4


@kernel
def copy_state(tables: RouterTables, source: int, target: int, cut: int) -> None:
    """Give the plan `target` the state that the plan `source` has for a cut."""
    old, new = tables.states[source, cut], tables.states[target, cut]
    new.start, new.count = old.start, old.count


@kernel
def _take_state(tables: RouterTables, cut: int, excess: float) -> None:
    reserve(tables, cut)
    tables.costs.trial += _slow_price(excess) + WORST_MS_PRICE * max(excess - tables.costs.excess, 0.0)
    tables.costs.excess = max(tables.costs.excess, excess)


@inline
def recreate(tables: RouterTables, limit: float) -> bool:
    """Make the trial. Gives up when it costs more than `limit`, or has added more than its allowance."""
    costs, working = tables.costs, tables.states[TRIAL, WORKING]
    clear_trial(tables)
    rerouted = not _intact(tables, WORKING)
    if not rerouted:
        copy_state(tables, CURRENT, TRIAL, WORKING)
    elif not _recreate_state(tables, WORKING):
        return False
    tables.mode.one_window = False
    reserve(tables, WORKING)
    for receiver in tables.receivers:
        costs.trial += UNSERVED_PRICE * (receiver.last_hop == NONE)
    list_affecting(tables, tables.hops[working.start : working.start + working.count], tables.km_row)
    cuts = tables.affecting[: tables.used.affecting]
    for cut in cuts:
        if not (tables.demand.hitless and rerouted) and _intact(tables, cut):
            copy_state(tables, CURRENT, TRIAL, cut)
            excess = _stored_excess(tables, cut)
            if excess > 0 and (rerouted or uniform(tables.rng) < P_REBUILD_SLOW):
                tables.states[TRIAL, cut].count = NONE
            else:
                _take_state(tables, cut, excess)
    if tables.effort.moves and uniform(tables.rng) < P_SHUFFLE_CUTS:
        shuffle(tables.rng, cuts)
    for cut in cuts:
        if tables.cuts[cut].pending:
            if costs.trial > limit or costs.added > costs.allowance or not _recreate_state(tables, cut):
                return False
            _take_state(tables, cut, costs.state_excess)
    return costs.trial <= limit and lasers_left(tables) >= 0
