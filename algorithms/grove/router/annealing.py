"""The search's main loop: construct plans in the best windows, then improve them by simulated annealing."""

import numpy as np

from ...common.compiled.compilation import by_reference, inline, interpreted_at_first, kernel
from ...common.compiled.records import NONE
from ..partial_tree import set_failed
from ..rng import uniform
from ..tables import WORKING
from .channels import list_windows, read_spectrum, rule_out_starts
from .disruption import reduce_disruption
from .recreate import clear_trial, copy_state, load_state, recreate
from .ruin import MAX_NOISE, begin_move, ruin
from .tables import BEST, CURRENT, TRIAL, RouterTables
from .tree import complete_tree, outage_of_tree, shuffle, start_tree, tree_price

RULE_OUT, CONSTRUCT, IMPROVE, REDUCE_DISRUPTION = range(4)  # the phases

NO_TREE_RATING = 1e9
REUSE_PENALTY = 1.25  # on the rating of a window each time that it is used, so that others get a turn
SHARED_PENDING_LINK_PRICE, DEDICATED_PENDING_LINK_PRICE = 1.0, 2.0  # Prices.pending_link in a construction
ALLOWANCE = 2  # a move that has added this many times what it removed seldom succeeds
FAILED_PENALTY = 1e3  # the same if no plan came of it
BEST_EXCESS_PRICE = 1e5  # of each ms beyond the limit, so that of slow plans the fastest is the best
MIN_GAIN = 1e-9  # less may be rounding


@inline
def _rate_windows(tables: RouterTables) -> None:
    """Rate the lowest windows by the price of a working state in each."""
    list_windows(tables)
    begin_move(tables, 0.0)
    clear_trial(tables)
    tables.mode.one_window = True
    for window in tables.windows[: tables.scope.windows]:
        tables.scope.preferred_start = window.start
        if tables.scope.windows > 1:
            start_tree(tables, 0, 0, False)
            complete = complete_tree(tables, WORKING) == NONE
            window.rating = tree_price(tables, WORKING) if complete else NO_TREE_RATING
    tables.mode.one_window = False


@kernel
def _begin_construction(tables: RouterTables) -> int:
    """Begin a move that makes a new plan in the window that rates best, and return its place.

    The first has no randomness.
    """
    windows, prices, first, best = tables.windows, tables.prices, tables.effort.moves == 0, 0
    begin_move(tables, 0.0 if first else MAX_NOISE * uniform(tables.rng))
    if not first:
        shuffle(tables.rng, tables.order)
    for receiver in tables.receivers:
        receiver.removed = not first or tables.costs.current < np.inf
    tables.costs.allowance, prices.kept = np.inf, 1.0
    prices.pending_link = SHARED_PENDING_LINK_PRICE if tables.demand.shares else DEDICATED_PENDING_LINK_PRICE
    for place in range(tables.scope.windows):
        if windows[place].rating < windows[best].rating:
            best = place
    if tables.scope.windows:
        tables.scope.preferred_start, tables.mode.one_window = windows[best].start, tables.buffer.pinned == 0
        windows[best].rating *= REUSE_PENALTY
    return best


@kernel
def _worst_outage(tables: RouterTables, plan: int) -> float:
    worst = 0.0
    for cut in range(1, len(tables.cuts)):
        if tables.states[plan, cut].count > 0:
            load_state(tables, plan, cut)
            worst = max(worst, outage_of_tree(tables, plan, cut))
            set_failed(tables, cut, False)
    return worst


@inline
def _is_best(tables: RouterTables, score: float) -> bool:
    """Of two plans that cost the same, the one with the shorter outage is the better."""
    costs = tables.costs
    if abs(score - costs.best) > MIN_GAIN:
        return score < costs.best
    return costs.digest != costs.best_digest and _worst_outage(tables, TRIAL) < _worst_outage(tables, BEST)


@inline
def _move(tables: RouterTables, phase: int, temperature: float) -> None:
    """Make a trial, and accept it by the Metropolis rule."""
    costs, top, window = tables.costs, tables.buffer.top, NONE
    limit = costs.current - temperature * np.log(1 - uniform(tables.rng))
    if phase == CONSTRUCT or tables.states[CURRENT, WORKING].count <= 0:
        window = _begin_construction(tables)
    else:
        costs.allowance = ALLOWANCE * (limit - ruin(tables))
    if recreate(tables, limit):
        costs.current, score = costs.trial, costs.trial + BEST_EXCESS_PRICE * costs.excess
        improved = _is_best(tables, score)
        if improved:
            costs.best, costs.best_excess, costs.best_digest = score, costs.excess, costs.digest
        for cut in range(len(tables.cuts)):
            copy_state(tables, TRIAL, CURRENT, cut)
            if improved:
                copy_state(tables, TRIAL, BEST, cut)
    else:
        tables.buffer.top = top
        if window != NONE and limit == np.inf:
            tables.windows[window].rating *= FAILED_PENALTY
    tables.mode.one_window = False


@interpreted_at_first
def advance(tables: RouterTables, phase: int, moves: int, steps: int, temperature: float) -> None:
    """Make up to `moves` moves of a phase, but stop after `steps` steps or when `hops` is half full.

    All phases share this entry point, so that what they have in common is compiled once. For RULE_OUT, `moves` is
    the number of cuts.
    """
    reference, effort, buffer = by_reference(tables), tables.effort, tables.buffer
    if phase == RULE_OUT or not tables.scope.read:
        if not tables.scope.read:
            read_spectrum(reference)
        rule_out_starts(reference, moves if phase == RULE_OUT else 1)
        tables.scope.read = True
    if phase == RULE_OUT:
        return
    if not tables.scope.rated:
        _rate_windows(reference)
        tables.scope.rated = True
    if phase == REDUCE_DISRUPTION:
        reduce_disruption(reference, moves)
    else:
        moves, steps = effort.moves + moves, effort.steps + steps
        while effort.moves < moves and effort.steps < steps and 2 * buffer.top <= len(tables.hops):
            _move(reference, phase, temperature)
            effort.moves += not buffer.full
            if buffer.full or tables.failure.proven:
                return
