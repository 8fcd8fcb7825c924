"""One restart of the planner: from plans that fit together, lower the ceiling for as long as they still do."""

import math
import time
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np

from lightgrove.model import Network, Plan, State

from ..job import NONE, WORKING, Table
from ..layout import SLACK_KM, layout_of, reach_of
from ..search import plan_of
from .board import CUT, DEMAND, FIBRE, FORMAT, FREE_PRICE, HOP, LAYERS, NODE, NOW, VISIT, Board
from .negotiate import negotiate

BURST = 200_000  # steps between two looks at the clock
IDLE, GROWTH, MEMORY = 0.05, 70, 0.997  # see board.NOW
MAX_BYTES = 2**31
TIDYING = 30  # moves a demand
_STORED = ["cut", "fibre", "slot", "parent", "receiver"]


def _like(table: Table, kind: np.dtype[np.void]) -> Table:
    made = np.zeros(len(table), kind)
    for name in set(kind.names or ()) & set(table.dtype.names or ()):
        made[name] = table[name]
    return made


def _unit(network: Network, plans: Sequence[Plan]) -> int:
    """Slots to a cell: where every width is a multiple of it, finer steps gain nothing."""
    return math.gcd(*(width for plan in plans for _, width in plan.request.formats(network)))


def affordable(network: Network, plans: Sequence[Plan]) -> bool:
    """Whether the board for these plans fits in MAX_BYTES."""
    cells = max(plan.slots_used for plan in plans) // _unit(network, plans)
    return cells * (len(network.fibres) * (len(network.links) + 24) + 76 * len(network.nodes)) <= MAX_BYTES


class Descent:
    """`best` holds the demands and hops of the last plans that did not clash, in `slots` cells a fibre."""

    def __init__(self, network: Network, plans: Sequence[Plan], seed: tuple[int, int]) -> None:
        self.layout = layout = layout_of(network)
        self.plans, self.unit = plans, _unit(network, plans)
        self.slots = max(plan.slots_used for plan in plans) // self.unit
        self.now = np.zeros(1, NOW)[0]
        self.now["dice"], self.now["ceiling"] = hash(seed) >> 2, self.slots
        self.now["idle"], self.now["growth"], self.now["memory"] = IDLE, GROWTH, MEMORY
        outlooks = [layout.outlook(plan.request, frozenset()) for plan in plans]
        stored = [self._hops(plan) for plan in plans]
        demands = np.zeros(len(plans), DEMAND)
        counts = np.array([len(outlook.goals) for outlook in outlooks])
        demands["last"] = np.cumsum(counts)
        demands["first"] = demands["last"] - counts
        demands["size"] = [len(rows) for rows in stored]
        demands["room"] = 4 * demands["size"] + 256
        demands["start"] = np.cumsum(demands["room"]) - demands["room"]
        demands["source"] = [network.node_number[plan.request.source] for plan in plans]
        self.formats = [layout.formats(plan.request, o) for plan, o in zip(plans, outlooks, strict=True)]
        formats = np.zeros((len(plans), len(network.modulations) + 1), FORMAT)
        for demand, plan, choices, row in zip(demands, plans, self.formats, formats, strict=True):
            used = (network.modulation(plan.modulation) if plan.modulation else None, plan.width)
            if used not in choices:
                choices.append(used)
            row[: len(choices)] = [(width // self.unit, reach_of(each) + SLACK_KM) for each, width in choices]
            demand["format"], demand["formats"] = choices.index(used), len(choices)
            demand["width"], demand["reach"] = row[demand["format"]]
        demands["shares"] = [plan.request.shares for plan in plans]
        demands["hitless"] = [plan.request.hitless for plan in plans]
        demands["horizon"] = [outlook.horizon for outlook in outlooks]
        hops = np.zeros(demands["room"].sum(), HOP)
        for start, rows in zip(demands["start"], stored, strict=True):
            hops[_STORED][start : start + len(rows)] = rows
        firsts = np.cumsum([0, *(len(outlook.far) for outlook in outlooks)])
        fibres, nodes, slots, room = len(layout.fibres), len(layout.nodes), self.slots, demands["room"].max()
        self.board = Board(
            now=self.now,
            fibres=_like(layout.fibres, FIBRE),
            nodes=_like(layout.nodes, NODE),
            entering=layout.graph.entering,
            cuts=_like(layout.cuts, CUT),
            members=layout.members,
            threats=layout.threats,
            demands=demands,
            formats=formats,
            goals=np.concatenate([outlook.goals for outlook in outlooks]),
            row=np.array(
                [np.where(o.row == NONE, NONE, o.row + n) for o, n in zip(outlooks, firsts, strict=False)]
            ),
            far=np.concatenate([outlook.far for outlook in outlooks]),
            hops=hops,
            cells=np.zeros((fibres, LAYERS, slots), np.float32),
            called=np.zeros((len(network.links), fibres, slots), np.uint8),
            prices=np.zeros((fibres + 1, slots), np.int32),
            labels=np.zeros((nodes, 3, slots), np.int32),
            visits=np.zeros(16 * nodes, VISIT),
            ways=np.zeros((16 * nodes, slots), np.int32),
            draft=np.zeros(room, HOP),
            trial=np.zeros(room, HOP),
            places=np.zeros(room, np.int64),
            order=np.zeros(counts.max(), np.int64),
            fed=np.ones(counts.max(), np.bool_),
        )
        self.board.fibres["price"] = FREE_PRICE + 2 * np.minimum(layout.fibres["cost"], 10)
        self.best = demands.copy(), hops.copy()
        negotiate(self.board, 0, 0, True)

    def _hops(self, plan: Plan) -> list[tuple[int, ...]]:
        return [
            (self.layout.numbers[cut or ""], fibre, slot // self.unit, parent, receiver)
            for cut, state in plan.states()
            for fibre, slot, parent, receiver in self.layout.rows(plan.request, state)
        ]

    def descend(self, bound: int, moves: float, work: float, deadline: float) -> None:
        """Stop at `bound` slots, or when the moves, the steps or the time are used up."""
        now, board, stride = self.now, self.board, 1
        bound //= self.unit
        while self.slots > bound:
            now["ceiling"], now["clean"], turns = max(bound, self.slots - stride), 0, now["turns"]
            while now["clean"] < len(self.plans):
                if now["moves"] >= moves or now["work"] >= work or time.monotonic() >= deadline:
                    return
                negotiate(board, int(min(moves, 2**62)), now["work"] + BURST, False)
            self.best, self.slots = (board.demands.copy(), board.hops.copy()), int(now["ceiling"])
            stride = stride + 1 if now["turns"] - turns < 8 * len(self.plans) else max(1, stride // 2)

    def tidy(self, deadline: float) -> None:
        """Let the best plans shed the detours that old clashes left them with."""
        now, board = self.now, self.board
        board.demands[:], board.hops[:] = self.best
        self.board = board = board._replace(called=np.zeros(board.called.shape, np.uint8))
        board.cells.fill(0)
        now["ceiling"], now["idle"] = self.slots, 1
        negotiate(board, 0, 0, True)
        last = now["moves"] + TIDYING * len(self.plans)
        while now["moves"] < last and time.monotonic() < deadline:
            now["clean"] = 0
            negotiate(board, last, now["work"] + BURST, False)
        self.best = board.demands, board.hops

    def result(self) -> list[Plan]:
        layout, plans = self.layout, []
        demands, hops = self.best
        for demand, plan, formats in zip(demands, self.plans, self.formats, strict=True):
            rows = hops[_STORED][demand["start"] : demand["start"] + demand["size"]].tolist()
            states: dict[int, State] = {
                cut: tuple(
                    layout.hop(fibre, slot * self.unit, parent, receiver)
                    for _, fibre, slot, parent, receiver in state
                )
                for cut, state in groupby(rows, itemgetter(0))
            }
            for cut in plan.request.cuts(layout.network, (hop.link for hop in states[WORKING])):
                states.setdefault(layout.numbers[cut], ())  # it leaves nobody to serve
            modulation, width = formats[demand["format"]]
            plans.append(plan_of(layout, plan.request, modulation, width, states))
        return plans
