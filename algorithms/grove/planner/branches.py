"""Draft one state of the demand in hand, branch by branch, at the board's prices."""

import numpy as np

from ...common.arrays import DAC, DOC, MC
from ..compiled import inline, kernel, pick
from ..job import NONE, Table
from .board import BARRED, NEVER, Board
from .cells import price_starts

PRICE, LENGTH, WAY = range(3)  # of Board.labels


@kernel
def _bar(board: Board, index: int, price: int) -> None:
    hop = board.draft[index]
    cells = board.cells[hop.fibre, BARRED, hop.slot :]
    for at in range(board.demands[board.now.demand].width):
        cells[at] = price
    board.fibres[hop.fibre].stamp = NONE


@kernel
def _light(board: Board, cut: int, number: int, slot: int, parent: int) -> int:
    """Add a hop to the draft. Its index, or NONE if it would overlap another or there is no room."""
    now, fibre = board.now, board.fibres[number]
    index, head, last = now.drafted, board.nodes[fibre.head], slot + board.demands[now.demand].width - 1
    if index == len(board.draft) or board.cells[number, BARRED, slot] + board.cells[number, BARRED, last]:
        return NONE
    hop = board.draft[index]
    hop.cut, hop.fibre, hop.slot, hop.parent, hop.receiver, hop.outputs = cut, number, slot, parent, NONE, 0
    hop.km, hop.sibling, head.arrival = fibre.km, head.arrival, index
    if parent != NONE:
        hop.km += board.draft[parent].km
        board.draft[parent].outputs += 1
    _bar(board, index, NEVER)
    now.drafted += 1
    return int(index)


@inline
def _relax(here: Table, there: Table, prices: Table, count: int, km: int, most: int, way: int) -> int:
    """Extend a node's labels over a fibre, on all starts side by side. The least price that improved."""
    price, length, old, old_length, old_way = (
        here[PRICE],
        here[LENGTH],
        there[PRICE],
        there[LENGTH],
        there[WAY],
    )
    least, step, limit, code = np.int32(NEVER), np.int32(km), np.int32(most), np.int32(way)
    for start in range(count):
        new, far = np.int32(price[start] + prices[start]), np.int32(length[start] + step)
        was, was_far, was_way = old[start], old_length[start], old_way[start]
        better = (new < was) & (far <= limit)
        old[start] = new if better else was
        old_length[start] = far if better else was_far
        old_way[start] = code if better else was_way
        least = min(least, new if better else np.int32(NEVER))
    return int(least)


@kernel
def _seek(board: Board, goal: int, cut: int) -> tuple[int, int, int]:
    """The cheapest branch to `goal`, as the visit and start at which it begins, and the hop that feeds it.

    Backwards from the goal, as in `paths.seek`, but here each start has a price of its own. A node is
    visited again whenever one of its labels improves.
    """
    now, nodes, labels = board.now, board.nodes, board.labels
    demand, far = board.demands[now.demand], board.far[board.row[now.demand, cut]]
    count, unit = now.ceiling - demand.width + 1, (NEVER >> 1) / demand.reach
    for node in nodes:
        node.key, node.seen = NEVER, False
    for start in range(count):
        labels[goal, PRICE, start] = labels[goal, LENGTH, start] = 0
    nodes[goal].key, nodes[goal].seen = 0, True
    best, tap, feeder = NEVER, NONE, NONE
    for visit in range(len(board.visits)):
        at, key = NONE, best
        for other in range(len(nodes)):
            if nodes[other].key < key:
                at, key = other, nodes[other].key
        if at == NONE:
            break
        node, here, cheapest = nodes[at], labels[at], 0
        node.key = NEVER
        if node.converter or at == demand.source:
            while here[PRICE, cheapest] != key:
                cheapest += 1
        board.visits[visit].node, board.visits[visit].start = at, cheapest if node.converter else NONE
        ways, way = board.ways[visit], here[WAY]
        for start in range(count):
            ways[start] = way[start]
        if at == demand.source:
            return visit, cheapest, NONE
        if node.converter:
            for start in range(count):
                here[PRICE, start], here[LENGTH, start] = key, here[LENGTH, cheapest]
        index = node.arrival if visit else NONE
        while index != NONE:
            hop = board.draft[index]
            if (
                (node.kind == MC or (hop.outputs == 0 and (node.kind == DAC or hop.receiver == NONE)))
                and here[PRICE, hop.slot] < best
                and here[LENGTH, hop.slot] + hop.km * unit <= NEVER >> 1
            ):
                best, tap, feeder = here[PRICE, hop.slot], visit, index
            index = hop.sibling
        for place in range(node.first, node.last if key < best else 0):
            number = board.entering[place]
            fibre = board.fibres[number]
            if fibre.dark or fibre.tail == goal or not fibre.km + far[fibre.tail] <= min(demand.reach, 1e300):
                continue
            if fibre.stamp != now.stamp:
                price_starts(board, number, cut)
            tail, there = nodes[fibre.tail], labels[fibre.tail]
            if not tail.seen:
                tail.seen = True
                for start in range(count):
                    there[PRICE, start], there[LENGTH, start] = NEVER, 0
            km, most = int(fibre.km * unit), (NEVER >> 1) - int(far[fibre.tail] * unit)
            code = visit * len(board.fibres) + number
            tail.key = min(tail.key, _relax(here, there, board.prices[number], count, km, most, code))
            now.work += 1
    return tap, 0 if feeder == NONE else board.draft[feeder].slot, feeder


@kernel
def _feed(board: Board, receiver: int, cut: int) -> bool:
    demand = board.demands[board.now.demand]
    goal = board.goals[demand.first + receiver]
    index = NONE if board.nodes[goal].kind == DOC else board.nodes[goal].arrival
    if index == NONE:
        visit, slot, index = _seek(board, goal, cut)
        if visit == NONE:
            return False
        while visit:
            slot = slot if board.visits[visit].start == NONE else board.visits[visit].start
            visit, fibre = divmod(board.ways[visit, slot], len(board.fibres))
            index = _light(board, cut, fibre, slot, index)
            if index == NONE:
                return False
    board.draft[index].receiver = receiver
    return bool(board.draft[index].km <= demand.reach)


@kernel
def redraft(board: Board, cut: int, state: Table, yielding: bool, moved: int, shift: int) -> bool:
    """Draft the state for a cut from what is left of another, without the receivers that are not `fed`.

    With `yielding` its clashing hops go too. Its hops on the start `moved` are shifted by `shift` slots.
    """
    now, places, fed, order = board.now, board.places, board.fed, board.order
    demand, far = board.demands[now.demand], board.far[board.row[now.demand, cut]]
    for index in range(len(state)):
        hop = state[index]
        slot = hop.slot + shift * (hop.slot == moved)
        stopped = board.fibres[hop.fibre].dark or (yielding and hop.clashes)
        stopped |= slot < 0 or slot + demand.width > now.ceiling
        places[index] = not stopped and (hop.parent == NONE or places[hop.parent] != 0)
    for index in range(len(state) - 1, -1, -1):
        hop = state[index]
        if places[index] and hop.receiver != NONE and fed[hop.receiver]:
            places[index] = 2
        if places[index] == 2 and hop.parent != NONE:
            places[hop.parent] = 2
    count, whole = demand.last - demand.first, True
    for receiver in range(count):
        other = pick(now, receiver + 1)
        order[receiver], order[other] = order[other], receiver
        fed[receiver] = False
    now.drafted = 0
    for index in range(len(state)):
        hop = state[index]
        if places[index] == 2 and whole:
            slot, parent = (
                hop.slot + shift * (hop.slot == moved),
                NONE if hop.parent == NONE else places[hop.parent],
            )
            places[index] = _light(board, cut, hop.fibre, slot, parent)
            whole = places[index] != NONE
            if whole and hop.receiver != NONE:
                board.draft[places[index]].receiver, fed[hop.receiver] = hop.receiver, True
    for receiver in order[:count]:
        if whole and not fed[receiver] and far[board.goals[demand.first + receiver]] <= demand.horizon:
            whole = _feed(board, receiver, cut)
        fed[receiver] = True
    for index in range(now.drafted):
        board.nodes[board.fibres[board.draft[index].fibre].head].arrival = NONE
        _bar(board, index, 0)
    return whole
