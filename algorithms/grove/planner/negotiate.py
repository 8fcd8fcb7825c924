"""Demands take turns to find a cheaper plan, while the cells that they fight over grow dearer."""

from ..compiled import chance, entry, kernel, pick
from ..job import NONE, WORKING, Table
from ..pointer import pointer
from .board import NEVER, WEIGHT, Board
from .branches import redraft
from .cells import handle, lay, price_state, weigh

FAILED = NEVER << 24


@kernel
def _copy(source: Table, target: Table) -> None:
    for index in range(len(source)):
        hop, new = source[index], target[index]
        new.cut, new.fibre, new.slot, new.parent = hop.cut, hop.fibre, hop.slot, hop.parent
        new.receiver, new.paid, new.clashes = hop.receiver, hop.paid, hop.clashes


@kernel
def _darken(board: Board, cut: int, dark: bool) -> None:
    for member in range(board.cuts[cut].first, board.cuts[cut].last):
        fibre = board.fibres[board.threats[board.members[member], 0]]
        fibre.dark = board.fibres[fibre.twin].dark = dark


@kernel
def _lift(board: Board, plan: Table) -> int:
    """Take a plan off the board, last state first, and note where each state is. What it paid."""
    total, end = 0, len(plan)
    for cut in board.cuts:
        cut.start = cut.size = 0
    for start in range(len(plan) - 1, -1, -1):
        if start == 0 or plan[start - 1].cut != plan[start].cut:
            lay(board, plan[start:end], -1)
            total += price_state(board, plan[start:end])
            board.cuts[plan[start].cut].start, board.cuts[plan[start].cut].size = start, end - start
            end = start
    return total


@kernel
def _clashes(state: Table) -> bool:
    found = False
    for hop in state:
        found |= hop.clashes
    return found


@kernel
def _adds_channels(state: Table, old: Table) -> bool:
    for hop in state:
        known = False
        for other in old:
            known |= hop.fibre == other.fibre and hop.slot == other.slot
        if not known:
            return True
    return False


@kernel
def _mend(board: Board, cut: int, old: Table, working: Table, fresh: bool, moved: int, shift: int) -> int:
    """Add to the trial the cheapest of a few drafts of the state for a cut. Its price, or FAILED.

    The drafts start from the old state and from the working state, which comes first if it is `fresh`.
    Then some start from the old state without its clashing hops, or from nothing. The first one without
    a clash ends the search. For the working state itself, `fresh` gives up the clashing hops.
    """
    now = board.now
    demand, least, size, clashes, before = board.demands[now.demand], FAILED, 0, 0, now.clashes
    now.stamp += 1
    _darken(board, cut, True)
    for attempt in range(4):
        if cut == WORKING:
            if attempt:
                break
            whole = redraft(board, cut, old, fresh, moved, shift)
        elif attempt == (1 if fresh else 0):
            if not len(old) or (demand.hitless and fresh):
                continue
            whole = redraft(board, cut, old, False, moved, shift)
        elif attempt < 2:
            whole = redraft(board, cut, working, False, NONE, 0)
        elif demand.hitless or chance(now) > (0.3 if attempt == 2 else 0.1):
            continue
        else:
            whole = redraft(board, cut, old if attempt == 2 else old[:0], True, moved, shift)
        if whole and now.top + now.drafted <= demand.room:
            now.clashes = 0
            price = price_state(board, board.draft[: now.drafted])
            if price < least:
                least, size, clashes = price, now.drafted, now.clashes
                _copy(board.draft[:size], board.trial[now.top :])
            if not clashes:
                break
    _darken(board, cut, False)
    lay(board, board.trial[now.top : now.top + size], 1)
    now.top, now.clashes = now.top + size, before + clashes
    return least


@kernel
def _move(board: Board, plan: Table, limit: int) -> bool:
    """Lay a trial for the demand in hand. Whether it is whole, and costs no more than `limit`."""
    now = board.now
    demand, old = board.demands[now.demand], plan[: board.cuts[WORKING].size]
    count, kind, moved, shift, fresh = demand.last - demand.first, chance(now), NONE, 0, False
    if not len(plan):
        fresh = True
    elif kind < 0.2:  # slide the light on one start, which keeps its routes
        hop = plan[pick(now, len(plan))]
        for _ in range(len(plan)):
            hop = hop if hop.clashes else plan[pick(now, len(plan))]
        moved, shift = hop.slot, (1 + int(chance(now) ** 2 * 0.5 * demand.width)) * (2 * pick(now, 2) - 1)
    elif _clashes(old) or not _clashes(plan) or chance(now) < 0.15:  # reroute working light too
        fresh = True
        share = 1.0 if chance(now) < 0.15 else 0.4 * chance(now)
        for receiver in range(count):
            board.fed[receiver] = chance(now) >= share
        if not _clashes(old):
            board.fed[pick(now, count)] = False
    now.top = now.clashes = 0
    total = _mend(board, WORKING, old, old, fresh, moved, shift)
    working = board.trial[: now.top]
    fresh = (fresh or shift != 0) if demand.hitless else fresh and _adds_channels(working, old)
    for cut in board.cuts:
        cut.pending = True
    for hop in working:
        for cut in board.threats[board.fibres[hop.fibre].link, 1:]:
            if (
                total <= limit
                and cut != NONE
                and board.row[now.demand, cut] != NONE
                and board.cuts[cut].pending
            ):
                run = board.cuts[cut]
                run.pending = False
                total += _mend(
                    board, cut, plan[run.start : run.start + run.size], working, fresh, moved, shift
                )
    return total <= limit


@kernel
def _adopt(board: Board, choice: int) -> None:
    demand, chosen = board.demands[board.now.demand], board.formats[board.now.demand, choice]
    demand.format, demand.width, demand.reach = choice, chosen.width, chosen.reach


@kernel
def _turn(board: Board) -> None:
    now = board.now
    demand = board.demands[now.demand]
    plan = board.hops[demand.start : demand.start + demand.size]
    handle(board, plan, 1)
    now.clashes = 0
    paid = _lift(board, plan)
    clashes, taken, before = now.clashes, False, demand.format
    if clashes or chance(now) < now.idle:
        now.moves += 1
        if demand.formats > 1 and (demand.width > now.ceiling or chance(now) < 0.03):
            choice = pick(now, demand.formats)
            _adopt(board, choice if board.formats[now.demand, choice].width <= now.ceiling else 0)
        taken = _move(board, plan if demand.format == before else plan[:0], paid)
        taken &= clashes > 0 or now.clashes == 0
        if taken:
            demand.size, clashes = now.top, now.clashes
            plan = board.hops[demand.start : demand.start + demand.size]
            _copy(board.trial[: now.top], plan)
        else:
            lay(board, board.trial[: now.top], -1)
    if not taken:
        _adopt(board, before)
        lay(board, plan, 1)
    weigh(board, plan)
    handle(board, plan, -1)
    now.clean = 0 if clashes else now.clean + 1
    now.work += len(plan) >> 2


@entry
def negotiate(tables: Board, moves: int, work: int, fresh: bool) -> None:
    """Take turns until no plan clashes, or the moves or the steps reach these counts.

    With `fresh`, the plans in `hops` are first laid on the board, which must be empty.
    """
    board = pointer(tables)
    now = board.now
    for number in range(len(board.demands) if fresh else 0):
        now.demand, demand, start = number, board.demands[number], 0
        plan = board.hops[demand.start : demand.start + demand.size]
        for end in range(1, len(plan) + 1):
            if end == len(plan) or plan[end].cut != plan[start].cut:
                price_state(board, plan[start:end])
                lay(board, plan[start:end], 1)
                start = end
        handle(board, plan, -1)
    while now.clean < len(board.demands) and now.moves < moves and now.work < work:
        now.demand = now.turns % len(board.demands)
        _turn(board)
        now.turns += 1
        if now.demand == 0:
            for fibre in range(len(board.fibres)):
                weights = board.cells[fibre, WEIGHT]
                for slot in range(now.ceiling):
                    weights[slot] = weights[slot] * now.memory if weights[slot] > 0.01 else 0
