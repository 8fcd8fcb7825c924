"""Negotiated congestion: demands take turns to find a cheaper plan, while slots with clashes rise in price."""

from ...common.compiled.compilation import by_reference, inline, interpreted_at_first, kernel
from ...common.compiled.records import NONE, Table
from ..partial_tree import copy_hop, list_affecting, set_failed
from ..rng import below, uniform
from ..tables import WORKING
from .congestion import decay_history, mark_own, occupy, price_state, raise_history
from .retuning import count_starts, draw_retuning, draw_whole_shift
from .tables import INFINITE, PlannedHop, PlannerTables, turn_demand
from .tree import build_tree

Hops = Table[PlannedHop]

NO_STATE = INFINITE << 24  # the price of a state that could not be built
P_NEW_FORMAT = 0.03  # that a move starts from nothing, in a format drawn at random
P_SHIFT, MAX_SHIFT = 0.2, 0.5  # that it shifts the hops on one start; by up to this share of the width
P_RETUNE = 0.5  # that it takes fixed receivers to wherever the spectrum looks best
P_WHOLE_SHIFT = 0.2  # that a plan with several fixed transmitters shifts as a whole
P_REROUTE = 0.15  # that it reroutes the working state although only other states clash
P_ALL_RECEIVERS, MAX_RECEIVER_SHARE = 0.15, 0.4  # how many receivers it then reroutes
P_GIVE_WAY, P_FROM_NOTHING = 0.3, 0.1  # that the last two trees for a cut are tried
TREES = 4  # see _try_tree


@kernel
def _copy(source: Hops, target: Hops) -> None:
    for index, hop in enumerate(source):
        new = target[index]
        copy_hop(hop, new)
        new.cut, new.paid, new.clashes = hop.cut, hop.paid, hop.clashes


@kernel
def _release(tables: PlannerTables, plan: Hops) -> int:
    """Release a plan's slots, last state first, and fill `old_states`. Returns the plan's price."""
    total, end = 0, len(plan)
    for state in tables.old_states:
        state.start = state.count = 0
    for start in range(len(plan) - 1, -1, -1):
        if start == 0 or plan[start - 1].cut != plan[start].cut:
            occupy(tables, plan[start:end], -1)
            total += price_state(tables, plan[start:end])
            state = tables.old_states[plan[start].cut]
            state.start, state.count, end = start, end - start, start
    return total


@kernel
def _clashes(hops: Hops) -> bool:
    found = False
    for hop in hops:
        found |= hop.clashes
    return found


@kernel
def _adds_channels(state: Hops, old: Hops) -> bool:
    for hop in state:
        known = False
        for other in old:
            known |= hop.fibre == other.fibre and hop.slot == other.slot
        if not known:
            return True
    return False


@inline
def _try_tree(tables: PlannerTables, attempt: int, cut: int, old: Hops, working: Hops) -> bool:
    """Build one of the trees for a cut. Whether it was tried, and is complete.

    The first two start from the old state and from the working state, which comes first if it was rerouted.
    The third starts from the old state without its clashing hops, and the fourth from nothing.
    """
    turn, hitless = tables.turn, turn_demand(tables).hitless
    if cut == WORKING:
        return build_tree(tables, cut, old, turn.rerouted, turn.shift)
    if turn_demand(tables).rigid:
        return attempt == 0 and build_tree(tables, cut, old, False, turn.shift)
    if attempt == (1 if turn.rerouted else 0):
        usable = len(old) > 0 and not (hitless and turn.rerouted)
        return usable and build_tree(tables, cut, old, False, turn.shift)
    if attempt < 2:
        return build_tree(tables, cut, working, False, 0)
    probability, state = (P_GIVE_WAY, old) if attempt == 2 else (P_FROM_NOTHING, old[:0])
    tried = not hitless and uniform(tables.rng) < probability
    return tried and build_tree(tables, cut, state, True, turn.shift)


@kernel
def _add_state(tables: PlannerTables, cut: int, plan: Hops, working: Hops) -> int:
    """Add to the trial the cheapest tree for a cut, of those up to the first without a clash. Its price."""
    turn, old = tables.turn, tables.old_states[cut]
    least, count, clashes, before, top = NO_STATE, 0, 0, turn.clashes, turn.trial_hops
    turn.stamp += 1
    set_failed(tables, cut, True)
    for attempt in range(1 if cut == WORKING else TREES):
        complete = _try_tree(tables, attempt, cut, plan[old.start : old.start + old.count], working)
        if complete and top + tables.used.tree <= turn_demand(tables).room:
            tree, turn.clashes = tables.tree[: tables.used.tree], 0
            price = price_state(tables, tree)
            if price < least:
                least, count, clashes = price, len(tree), turn.clashes
                _copy(tree, tables.trial[top:])
            if not clashes:
                break
    set_failed(tables, cut, False)
    occupy(tables, tables.trial[top : top + count], 1)
    turn.trial_hops, turn.clashes = top + count, before + clashes
    return least


@kernel
def _clashing_hop(tables: PlannerTables, plan: Hops) -> PlannedHop:
    """A random hop, most likely one that clashes."""
    hop = plan[below(tables.rng, len(plan))]
    for _ in range(len(plan)):
        hop = hop if hop.clashes else plan[below(tables.rng, len(plan))]
    return hop


@kernel
def _draw_move(tables: PlannerTables, plan: Hops, working: Hops) -> None:
    """Choose whether to retune, to shift some hops, to reroute working receivers, or only to rebuild the rest."""
    rng, turn, demand = tables.rng, tables.turn, turn_demand(tables)
    kind, turn.shift, turn.rerouted = uniform(rng), 0, False
    receivers = tables.receivers[: demand.end - demand.first]
    for receiver in receivers:
        receiver.start = NONE
    for hop in working:
        if demand.fixed and hop.receiver != NONE:
            receivers[hop.receiver].start = hop.slot
    several = demand.fixed and demand.transmitters > 1 and len(plan) > 0 and count_starts(receivers) > 1
    if demand.rigid or (several and uniform(rng) < P_WHOLE_SHIFT):
        draw_whole_shift(tables, plan)
        for receiver in receivers:
            receiver.start += turn.shift * demand.fixed
    elif demand.fixed and (not len(plan) or kind > 1 - P_RETUNE):
        draw_retuning(tables, receivers, _clashing_hop(tables, plan).slot if len(plan) else NONE)
    elif not len(plan):
        turn.rerouted = True
    elif kind < P_SHIFT:
        start, distance = (
            _clashing_hop(tables, plan).slot,
            1 + int(uniform(rng) ** 2 * MAX_SHIFT * demand.width),
        )
        turn.shifted_start, turn.shift = start, distance * (2 * below(rng, 2) - 1)
        if demand.fixed:
            turn.shift = max(turn.shift, -start)
            for receiver in receivers:
                receiver.start += turn.shift * (receiver.start == start)
    elif _clashes(working) or not _clashes(plan) or uniform(rng) < P_REROUTE:
        turn.rerouted = True
        share = 1.0 if uniform(rng) < P_ALL_RECEIVERS else MAX_RECEIVER_SHARE * uniform(rng)
        for receiver in receivers:
            receiver.removed = uniform(rng) < share
        if not _clashes(working):
            receivers[below(rng, len(receivers))].removed = True


@inline
def _move(tables: PlannerTables, plan: Hops, limit: int) -> bool:
    """Make a trial, which then holds its slots. Whether it is complete, and costs no more than `limit`."""
    turn, old = tables.turn, plan[: tables.old_states[WORKING].count]
    _draw_move(tables, plan, old)
    turn.trial_hops = turn.clashes = 0
    total = _add_state(tables, WORKING, plan, old)
    turn.working_hops = turn.trial_hops
    working = tables.trial[: turn.working_hops]
    if turn_demand(tables).hitless:
        turn.rerouted |= turn.shift != 0
    elif turn.rerouted:
        turn.rerouted = _adds_channels(working, old)
    list_affecting(tables, working, tables.km_row[turn.demand])
    for cut in tables.affecting[: tables.used.affecting]:
        tables.cuts[cut].pending = False
        if total <= limit:
            total += _add_state(tables, cut, plan, working)
    return total <= limit


@kernel
def _set_format(tables: PlannerTables, choice: int) -> None:
    demand, chosen = turn_demand(tables), tables.formats[tables.turn.demand, choice]
    demand.format, demand.width, demand.reach = choice, chosen.width, chosen.reach


@inline
def _take_turn(tables: PlannerTables) -> None:
    """Let a demand try one move, and accept it if it costs no more and does not make a first clash."""
    rng, turn, negotiation, demand = tables.rng, tables.turn, tables.negotiation, turn_demand(tables)
    plan, limit = tables.hops[demand.start : demand.start + demand.count], negotiation.slot_limit
    mark_own(tables, plan, 1)
    turn.clashes = 0
    price = _release(tables, plan)
    clashes, accepted, old_format = turn.clashes, False, demand.format
    if clashes or uniform(rng) < negotiation.p_idle_move:
        tables.effort.moves += 1
        if demand.formats > 1 and (demand.width > limit or uniform(rng) < P_NEW_FORMAT):
            choice = below(rng, demand.formats)
            _set_format(tables, choice if tables.formats[turn.demand, choice].width <= limit else 0)
        accepted = _move(tables, plan if demand.format == old_format else plan[:0], price)
        accepted &= clashes > 0 or turn.clashes == 0
        if accepted:
            demand.count, clashes = turn.trial_hops, turn.clashes
            plan = tables.hops[demand.start : demand.start + demand.count]
            _copy(tables.trial[: turn.trial_hops], plan)
        else:
            occupy(tables, tables.trial[: turn.trial_hops], -1)
    if not accepted:
        _set_format(tables, old_format)
        occupy(tables, plan, 1)
    raise_history(tables, plan)
    mark_own(tables, plan, -1)
    negotiation.clash_free_turns = 0 if clashes else negotiation.clash_free_turns + 1
    tables.effort.steps += len(plan) >> 2


@kernel
def _occupy_all(tables: PlannerTables) -> None:
    for number, demand in enumerate(tables.demands):
        tables.turn.demand, plan, start = number, tables.hops[demand.start : demand.start + demand.count], 0
        for end in range(1, len(plan) + 1):
            if end == len(plan) or plan[end].cut != plan[start].cut:
                price_state(tables, plan[start:end])
                occupy(tables, plan[start:end], 1)
                start = end
        mark_own(tables, plan, -1)


@interpreted_at_first
def negotiate(tables: PlannerTables, moves: int, steps: int, first_call: bool) -> None:
    """Take turns until no plan clashes, or the effort reaches these counts.

    On a `first_call`, no slot may be held yet, and the plans in `hops` take theirs.
    """
    reference, negotiation, effort = by_reference(tables), tables.negotiation, tables.effort
    if first_call:
        _occupy_all(reference)
    demands = len(tables.demands)
    while negotiation.clash_free_turns < demands and effort.moves < moves and effort.steps < steps:
        tables.turn.demand = negotiation.turns % demands
        _take_turn(reference)
        negotiation.turns += 1
        if tables.turn.demand == 0:
            decay_history(reference)
