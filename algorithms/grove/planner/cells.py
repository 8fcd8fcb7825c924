"""Who holds each cell, and what a state pays for it."""

import numpy as np

from ..compiled import inline, kernel
from ..job import WORKING, Table
from .board import BARRED, FIRM, MINE, NEVER, SPARE, WEIGHT, Board

FINE = 80  # for each rival on a cell, on top of the cell's weight
RENT = 0.35  # the share of its weight that a cell costs even without a rival, so that those who can, leave
NEW_SPARE, SHARED_SPARE = 0.6, 0.1  # against working light
DEAREST = 1 << 20  # of one cell


@inline
def _price_cells(board: Board, fibre: int, cut: int, first: int, last: int) -> bool:
    """Price the cells of a fibre from `first` up to `last` into the scratch row. Whether any clashes."""
    cells, out = board.cells, board.prices[len(board.fibres)]
    firm, spare, mine = cells[fibre, FIRM, first:], cells[fibre, SPARE, first:], cells[fibre, MINE, first:]
    weight, barred = cells[fibre, WEIGHT, first:], cells[fibre, BARRED, first:]
    asked, zero, clashes = np.float32(board.fibres[fibre].price), np.float32(0), False
    fine, rent, top = np.float32(FINE), np.float32(RENT), np.float32(DEAREST)
    if cut == WORKING or not board.demands[board.now.demand].shares:
        for at in range(last - first):
            rivals = firm[at] + spare[at]
            price = min(asked + rent * weight[at] + (fine + weight[at]) * rivals, top)
            out[at] = np.int32((zero if mine[at] > zero else price) + barred[at])
            clashes |= (rivals > zero) & (mine[at] == zero)
        return clashes
    again, fresh = np.float32(SHARED_SPARE), np.float32(NEW_SPARE)
    for at in range(last - first):
        out[at] = 0
    for member in range(board.cuts[cut].first, board.cuts[cut].last):
        called = board.called[board.members[member], fibre, first:]
        for at in range(last - first):
            out[at] += called[at]
    for at in range(last - first):
        rivals = firm[at] + np.float32(out[at])
        price = (asked + rent * weight[at]) * (again if spare[at] > zero else fresh)
        price = min(price + (fine + weight[at]) * rivals, top)
        out[at] = np.int32((zero if mine[at] > zero else price) + barred[at])
        clashes |= (rivals > zero) & (mine[at] == zero)
    return clashes


@kernel
def price_starts(board: Board, fibre: int, cut: int) -> None:
    """Price every channel of a fibre under the ceiling."""
    now = board.now
    width, cells, prices = (
        board.demands[now.demand].width,
        board.prices[len(board.fibres)],
        board.prices[fibre],
    )
    _price_cells(board, fibre, cut, 0, now.ceiling)
    total, ends = 0, cells[width - 1 :]
    for at in range(width - 1):
        total += cells[at]
    for start in range(now.ceiling - width + 1):
        total += ends[start]
        prices[start] = min(total + 1, NEVER)
        total -= cells[start]
    board.fibres[fibre].stamp = now.stamp
    now.work += 1


@kernel
def price_state(board: Board, state: Table) -> int:
    """What a state that is not on the board would pay. Marks its hops as paid or clashing, and counts those."""
    now, total = board.now, 0
    width, cells = board.demands[now.demand].width, board.prices[len(board.fibres)]
    for hop in state:
        hop.paid, hop.clashes = True, False
        for slot in range(hop.slot, hop.slot + width):
            hop.paid &= board.cells[hop.fibre, MINE, slot] > 0
        if not hop.paid:
            hop.clashes = _price_cells(board, hop.fibre, hop.cut, hop.slot, hop.slot + width)
            for at in range(width):
                total += cells[at]
            if hop.slot + width > now.ceiling:
                hop.clashes, total = True, total + NEVER
            now.clashes += hop.clashes
    return total


@kernel
def lay(board: Board, hops: Table, sign: int) -> None:
    """Put hops of the demand in hand on the board, or with -1 take them off."""
    demand, step = board.demands[board.now.demand], np.float32(sign)
    for hop in hops:
        if not hop.paid:
            shared = demand.shares and hop.cut != WORKING
            for layer in range(SPARE if shared else FIRM, SPARE + 1 if shared else MINE + 1, MINE - FIRM):
                cells = board.cells[hop.fibre, layer, hop.slot :]
                for at in range(demand.width):
                    cells[at] += step


@kernel
def handle(board: Board, hops: Table, sign: int) -> None:
    """Take the demand in hand, so that its own hops are not in its way, or with -1 let go of it."""
    demand = board.demands[board.now.demand]
    for hop in hops:
        if hop.paid:
            continue
        if demand.shares and hop.cut != WORKING:
            for member in range(board.cuts[hop.cut].first, board.cuts[hop.cut].last):
                called = board.called[board.members[member], hop.fibre, hop.slot :]
                for at in range(demand.width):
                    called[at] -= sign
        else:
            cells = board.cells[hop.fibre, MINE, hop.slot :]
            for at in range(demand.width):
                cells[at] += np.float32(sign)


@kernel
def weigh(board: Board, hops: Table) -> None:
    """Make the cells dearer on which the demand in hand, whose hops are on the board, clashes."""
    demand = board.demands[board.now.demand]
    for hop in hops:
        if hop.clashes:
            cells, shared = board.cells[hop.fibre], demand.shares and hop.cut != WORKING
            for slot in range(hop.slot, hop.slot + demand.width):
                rivals = cells[FIRM, slot] - cells[MINE, slot] + (0 if shared else cells[SPARE, slot])
                for member in range(board.cuts[hop.cut].first, board.cuts[hop.cut].last):
                    rivals += board.called[board.members[member], hop.fibre, slot]
                cells[WEIGHT, slot] += board.now.growth * (rivals > 0)
