"""One search for feeds, seen from Python: one format, and one choice of layers."""

import math
import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lightgrove.model.feeds import Feeds
from lightgrove.model.plan import Lightpath

from ...common.compiled.arrays import reach_of
from ...common.compiled.records import empty, single_records, zeros
from ...common.reachability import Format
from ...method import Problem
from ..heap import HeapEntry
from ..rng import initial_state
from ..tables import TreeHop
from ..topology import CutDistances, topology_of
from .moves import anneal
from .tables import BEST, CURRENT, EXPOSURE_PRICE, LASER_PRICE, RETUNE_PRICE, Channel, Feed, FeedTables, Label

HOT, COLD = 0.7, 0.07  # temperatures, in mean prices of a hop
REPAIR_TEMPERATURE = 30.0  # while a receiver is exposed, cost hardly matters
STAGES, STAGE_MOVES = 10, 50  # from hot to cold, and then again
CLASSES = 5  # see Totals.km_classes
TIE_PRICE = 1e-3  # of a transmitter or a retune that the request is free to use


class FeedSearch:
    """`free` says by layer and fibre which channels may be lit. The `pinned` feeds stay as they are."""

    def __init__(
        self,
        problem: Problem,
        found: CutDistances,
        format: Format,
        starts: Sequence[int],
        free: NDArray[np.bool_],
        pinned: Feeds,
    ) -> None:
        self._problem, self.format, self.starts = problem, format, starts
        self.improved = False
        network, request, topology = problem.network, problem.request, topology_of(problem.network)
        feeds, nodes = 2 * len(request.destinations), len(network.nodes)
        longest = max((len(path) for paths in pinned.values() for path in paths), default=0)
        km_classes = CLASSES if network.modes or found.regenerates or request.max_latency_ms else 1
        flight_classes = CLASSES if request.max_latency_ms else 1
        classes, room = km_classes * flight_classes, 3 * nodes + longest
        self.tables = tables = FeedTables(
            **single_records(FeedTables) | topology.graph_tables(),
            fibres=found.fibres,
            km_row=found.km_row,
            min_km=found.min_km,
            min_flight=found.min_flight,
            tree=zeros(TreeHop, 1 + (classes > 1) * min(free.size, feeds * room)),
            channels=zeros(Channel, free.size),
            launched=zeros(int, len(starts)),
            feeds=zeros(Feed, feeds),
            wanted=zeros(int, nodes),
            paths=empty(np.int32, 3, feeds, room),
            lengths=zeros(int, 3, feeds),
            banned=zeros(int, len(found.km_row)),
            labels=zeros(Label, classes * len(starts) * nodes),
            heap=empty(HeapEntry, 2 * classes * free.size + len(starts) + 2),
        )
        tables.rng.state = initial_state(problem.options.seed)
        tables.channels["free"], tables.feeds["node"] = free.ravel(), found.destinations.repeat(2)
        totals = tables.totals
        totals.source, totals.best = network.node_number[request.source], math.inf
        totals.reach, totals.horizon = reach_of(network, format[0]), found.horizon
        totals.km_classes, totals.flight_classes = km_classes, flight_classes
        topology.set_limits(totals, request, found)
        totals.laser_price = TIE_PRICE if request.retune else LASER_PRICE
        totals.retune_price = TIE_PRICE if request.retune else RETUNE_PRICE
        for receiver, name in enumerate(request.destinations):
            for feed, path in enumerate(pinned.get(name, ()), 2 * receiver):
                tables.feeds[feed].pinned, tables.lengths[CURRENT, feed] = True, len(path)
                for place, (link, tail, slot, regenerated) in enumerate(path):
                    number = starts.index(slot) * len(network.fibres) + network.fibre_from[link, tail].number
                    tables.paths[CURRENT, feed][place] = number
                    tables.channels[number].pinned, tables.channels[number].regenerated = True, regenerated

    def unpin(self) -> None:
        """Take the pinned feeds as the first plan, and let later moves change them."""
        anneal(self.tables, 1, 0.0, -1.0)
        self.tables.feeds["pinned"] = self.tables.channels["pinned"] = False

    def limit_transceivers(self, fixed: bool, transmitters: int) -> None:
        self.tables.totals.fixed, self.tables.totals.transmitters = fixed, transmitters

    @property
    def price(self) -> float:
        """Of the best plan, faults included."""
        return float(self.tables.totals.best)

    @property
    def route_price(self) -> float:
        """That of its channels and regenerators alone, for a faultless plan with one transmitter."""
        return self.price - float(self.tables.totals.laser_price)

    @property
    def exposure(self) -> float:
        """The pairs of a receiver and a cut that the best plan leaves exposed, or more if one has no feed."""
        return self.price // EXPOSURE_PRICE

    @property
    def faultless(self) -> bool:
        """Whether the best plan leaves no receiver exposed to a cut that a route avoids."""
        return self.price < EXPOSURE_PRICE

    @property
    def unserved(self) -> str:
        return self._problem.request.destinations[self.tables.feeds["faults"].argmax() // 2]

    def repair(self, moves: int, steps: int) -> bool:
        """Construct a plan if there is none, and make moves until it is faultless."""
        steps += int(self.tables.totals.steps)
        for done in range(0, moves, STAGE_MOVES):
            if not self.faultless and self.tables.totals.steps < steps:
                temperature = REPAIR_TEMPERATURE if done // STAGE_MOVES % 2 == 0 else HOT
                anneal(self.tables, min(STAGE_MOVES, moves - done), temperature, EXPOSURE_PRICE)
        return self.faultless

    def improve(self, moves: float, steps: float, deadline: float = math.inf) -> None:
        """Anneal in cycles, until the moves, the steps or the time are used up."""
        tables, stage = self.tables, 0
        lit = tables.channels["users"] > 0
        scale, steps = float(tables.totals.route) / max(int(lit.sum()), 1), steps + int(tables.totals.steps)
        stage_moves = max(1, int(min(STAGE_MOVES, moves / STAGES)))
        while stage * stage_moves < moves and tables.totals.steps < steps and time.monotonic() < deadline:
            temperature = scale * HOT * (COLD / HOT) ** (stage % STAGES / (STAGES - 1))
            anneal(tables, int(min(stage_moves, moves - stage * stage_moves)), temperature, -1.0)
            stage += 1

    def feeds(self) -> Feeds:
        """Those of the best plan. Unless one is pinned, the shorter is the working feed."""
        fibres, tables, found = self._problem.network.fibres, self.tables, {}
        regenerated = tables.channels["regenerated"].reshape(-1, len(fibres)).tolist()

        def hops(feed: int) -> list[tuple[int, int]]:
            numbers = tables.paths[BEST, feed][: tables.lengths[BEST, feed]].tolist()
            return [divmod(number, len(fibres)) for number in numbers]

        def lightpath(path: list[tuple[int, int]]) -> Lightpath:
            return tuple(
                (fibres[fibre].link, fibres[fibre].tail, self.starts[layer], regenerated[layer][fibre])
                for layer, fibre in path
            )

        for receiver, name in enumerate(self._problem.request.destinations):
            paths = [hops(2 * receiver), hops(2 * receiver + 1)]
            if not tables.feeds[2 * receiver].pinned:
                paths.sort(key=lambda path: (sum(fibres[fibre].km for _, fibre in path), len(path)))
            if distinct := tuple(dict.fromkeys(map(lightpath, filter(None, paths)))):
                found[name] = distinct
        return found
