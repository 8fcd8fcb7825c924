"""1+1 demands together in few slots. The planner negotiates in the same way, but could only shift such plans."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lightgrove.model import Book, Network, Plan
from lightgrove.model.feeds import Feeds, every_feed, feeds_of, plan_from_feeds
from lightgrove.model.plan import Lightpath

from ...common.compiled.records import Floats
from ...method import Options, Problem
from ..impairments import REGENERATOR_PRICE
from ..topology import format_of, topology_of, unavailable_cells
from .search import FeedSearch

TURNS = 30  # for each demand, when no limit is given
MOVES = 20  # of the search for feeds, in one turn
CLASH_PRICE, HISTORY_PRICE, DECAY = 8.0, 6.0, 0.98  # in mean link costs; the history decays with each round
P_OTHER_START = 0.1  # that a turn tries a start drawn at random, and not the one where its routes clash least


class _Demand:
    def __init__(self, network: Network, plan: Plan) -> None:
        self.plan, self._network = plan, network
        self.format = format_of(network, plan)
        self.found = topology_of(network).cut_distances(
            plan.request, frozenset(), self.format, plan.regenerators > 0
        )
        self.take(feeds_of(plan))

    def take(self, feeds: Feeds) -> None:
        channels = sorted({hop for path in every_feed(feeds) for hop in path})
        self.feeds, self.regenerators = feeds, sum(hop[3] for hop in channels)
        self.fibres = np.array([self._network.fibre_from[hop[:2]].number for hop in channels])
        self.starts = np.array([hop[2] for hop in channels])

    def shift(self, slots: int) -> None:
        def shifted(path: Lightpath) -> Lightpath:
            return tuple((link, tail, slot + slots, regenerated) for link, tail, slot, regenerated in path)

        self.take({name: tuple(map(shifted, paths)) for name, paths in self.feeds.items()})

    @property
    def cells(self) -> tuple[np.ndarray, np.ndarray]:
        """Its (fibre, slot), as an index."""
        return self.fibres[:, None], self.starts[:, None] + np.arange(self.plan.width)

    @property
    def end(self) -> int:
        return int(self.starts.max()) + self.plan.width


def packed(
    network: Network, plans: Sequence[Plan], bound: int, options: Options, seconds: float
) -> list[Plan]:
    """Lower a limit on the slots for as long as the plans, which fit together, can be made to fit under it."""
    demands, rng = [_Demand(network, plan) for plan in plans], np.random.default_rng(options.seed)
    unit = math.gcd(*(plan.width for plan in plans), *(int(start) for one in demands for start in one.starts))
    best, limit = [one.feeds for one in demands], max(one.end for one in demands)
    floor = max(bound, *(one.end - int(one.starts.min()) for one in demands))
    users, history = np.zeros((2, len(network.fibres), limit))
    users += unavailable_cells(network, limit)
    for demand in demands:
        users[demand.cells] += 1
    timed = options.time_limit is not None and options.iterations is None
    turns, deadline = (
        math.inf if timed else options.iterations or TURNS * len(plans),
        time.monotonic() + seconds,
    )
    book = Book(network)
    while turns > 0 and time.monotonic() < deadline:
        clashing = [one for one in demands if one.end > limit or users[one.cells].max() > 1]
        if not clashing:
            best, limit = [one.feeds for one in demands], max(one.end for one in demands) - unit
            if limit < floor:
                break
        for place in rng.permutation(len(clashing))[: int(min(turns, len(clashing)))]:
            if time.monotonic() < deadline:
                demand, turns = clashing[place], turns - 1
                users[demand.cells] -= 1
                _take_turn(demand, book, (CLASH_PRICE * users + history)[:, :limit], unit, rng)
                users[demand.cells] += 1
        history = DECAY * history + HISTORY_PRICE * (users > 1)
    return [
        replace(
            plan_from_feeds(network, plan.request, plan.width, plan.modulation, feeds),
            algorithm=plan.algorithm,
        )
        for plan, feeds in zip(plans, best, strict=True)
    ]


def _take_turn(demand: _Demand, book: Book, prices: Floats, unit: int, rng: np.random.Generator) -> None:
    """Shift a demand to where it clashes least, and route it anew there if it is on one channel."""
    width, lowest = demand.plan.width, int(demand.starts.min())
    by_start = np.lib.stride_tricks.sliding_window_view(prices, width, axis=1).mean(axis=2)
    starts = np.arange(0, prices.shape[1] - (demand.end - lowest) + 1, unit)
    ratings = by_start[demand.fibres[:, None], (demand.starts - lowest)[:, None] + starts].sum(axis=0)
    start = int(starts[(ratings + 1e-6 * rng.random(len(starts))).argmin()])
    demand.shift(start - lowest)
    if demand.end - start > width:
        return
    fibres, before = demand.found.fibres, demand.feeds
    least = (fibres["cost"] + by_start[:, start])[demand.fibres].sum()
    least += REGENERATOR_PRICE * demand.regenerators
    other = int(rng.choice(starts)) if rng.random() < P_OTHER_START else start
    demand.shift(other - start)
    fibres["price"] = fibres["cost"] + by_start[:, other]
    problem = Problem(demand.plan.request, book, Options(int(rng.integers(2**31))))
    free = np.array([[fibre.link not in problem.avoid for fibre in book.network.fibres]])
    search = FeedSearch(problem, demand.found, demand.format, [other], free, demand.feeds)
    search.limit_transceivers(True, 1)
    search.unpin()
    search.improve(MOVES, math.inf)
    demand.take(search.feeds() if search.faultless and search.route_price < least else before)
