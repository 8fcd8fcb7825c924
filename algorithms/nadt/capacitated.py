"""Where forests grow under limited capacity and reach, which the NADT paper leaves as future work.

The heuristics and schemes stay as they are. Only "nearest" changes: a branch needs a channel that is
free from converter to converter, and must end within reach. It takes that channel as it joins.
"""

import math
from collections.abc import Collection, Sequence
from functools import partial
from heapq import heappop, heappush
from typing import NamedTuple

from lightgrove.model import Modulation

from ..common.windows import free_starts, lowest, spare_starts, starts_in
from ..method import Problem
from .forest import SOURCE, Branch, Forest, Graph
from .uncapacitated import Nearest, Terrain, surcharged
from .wavelengths import overlapping


class _Light(NamedTuple):
    """Light that could reach a node on any of `starts`: at the tap `feeder`, or onward over `fibre`."""

    node: int
    starts: int
    km: float
    feeder: int
    fibre: int = -1
    before: "_Light | None" = None


class Scarce(Terrain):
    """One request's view of a loaded network, in one format. `free` has the starts for working light."""

    def __init__(self, graph: Graph, problem: Problem, modulation: Modulation | None, width: int) -> None:
        request, number = problem.request, problem.network.node_number
        self.problem, self.modulation, self.width = problem, modulation, width
        self.free = free_starts(problem, width)
        self._shareable = spare_starts(problem, width) if request.shares else self.free
        working, spare = (
            [cost if starts else math.inf for cost, starts in zip(graph.cost, masks, strict=True)]
            for masks in (self.free, self._shareable)
        )
        destinations = [number[name] for name in request.destinations]
        super().__init__(graph, number[request.source], destinations, working, spare)

    def unlimited(self) -> Terrain:
        """The paper's view: the mixed graph of the fibres that have any channel left."""
        return Terrain(self.graph, self.source, self.destinations, self.working, self.spare)

    def free_beside(self, primary: Forest) -> list[int]:
        """The starts for the secondary forest: also shared spare that no cut of the primary calls on."""
        if not self.problem.request.shares:
            return self.free
        network, free = self.graph.network, list(self._shareable)
        links = {network.link_number[network.fibres[fibre].link] for fibre in primary.fibres}
        for fibre, calls in enumerate(self.problem.book.called):
            called = 0
            for link in links.intersection(calls):
                called |= calls[link]
            if called:
                free[fibre] &= starts_in(called, self.width, network.grid.slots)
        return free

    def reaches(self, km: float) -> bool:
        return self.modulation is None or self.modulation.reaches(km)

    def for_primary(self, excluded: Collection[int] = ()) -> Nearest:
        return partial(self._nearest, surcharged(self.working, excluded), self.free)

    def for_secondary(self, primary: Forest, barred: Collection[int]) -> Nearest:
        return partial(self._nearest, surcharged(self.spare, barred), self.free_beside(primary))

    def blocked_path(self, primary: Forest, barred: Collection[int], secondary: Forest) -> Sequence[int]:
        """The dearest branch that the secondary forest would need if the primary made way for it."""
        costs, free = surcharged(self.spare, barred, self.beta()), self.free_beside(primary)
        missing = primary.drops.keys() - secondary.drops.keys() - secondary.passing.keys()
        branches = (self._nearest(costs, free, secondary, [node]) for node in sorted(missing))
        paths = [branch.fibres for branch in branches if branch]
        return max(paths, key=lambda fibres: sum(costs[fibre] for fibre in fibres), default=())

    def _taps(self, forest: Forest) -> list[_Light]:
        graph, feeding = self.graph, set(forest.feeders)
        lights = [_Light(self.source, -1, 0, SOURCE)]
        for hop, km in enumerate(forest.km()):
            node = graph.head[forest.fibres[hop]]
            if graph.splits[node] or (graph.drops_in_passing[node] and hop not in feeding):
                lights.append(_Light(node, 1 << forest.slots[hop], km if self.modulation else 0, hop))
        return lights

    def _nearest(
        self, costs: Sequence[float], free: Sequence[int], forest: Forest, waiting: Sequence[int]
    ) -> Branch | None:
        """Dijkstra's algorithm on all channels at once. Dearer light goes on only with the starts that
        no cheaper light has brought to its node in as few kilometres."""
        graph, fibres, free, goals = self.graph, self.graph.network.fibres, list(free), set(waiting)
        for fibre, slot in zip(forest.fibres, forest.slots, strict=True):
            free[fibre] &= ~overlapping(slot, self.width)
        lights = self._taps(forest)
        heap: list[tuple[float, float, int]] = sorted((0, tap.km, place) for place, tap in enumerate(lights))
        brought: list[dict[float, int]] = [{} for _ in graph.leaving]
        while heap:
            cost, km, place = heappop(heap)
            light = lights[place]
            if light.node in goals and light.before and (branch := self._branch(light)):
                return branch
            starts, earlier = -1 if graph.converts[light.node] else light.starts, brought[light.node]
            for other_km, other_starts in earlier.items():
                if other_km <= km:
                    starts &= ~other_starts
            if not starts:
                continue
            earlier[km] = earlier.get(km, 0) | starts
            for fibre, head in graph.leaving[light.node]:
                further = km + fibres[fibre].km if self.modulation else 0
                if costs[fibre] < math.inf and (usable := starts & free[fibre]) and self.reaches(further):
                    heappush(heap, (cost + costs[fibre], further, len(lights)))
                    lights.append(_Light(head, usable, further, light.feeder, fibre, light))
        return None

    def _branch(self, end: _Light) -> Branch | None:
        """The way of this light on its lowest slots, or None if it turns at a converter into itself."""
        light, slot, way = end, lowest(end.starts), list[tuple[int, int]]()
        while light.before:
            if self.graph.converts[light.node] and not light.starts >> slot & 1:
                slot = lowest(light.starts)
            if any(fibre == light.fibre and abs(other - slot) < self.width for fibre, other in way):
                return None
            way.insert(0, (light.fibre, slot))
            light = light.before
        return Branch(end.node, end.feeder, [fibre for fibre, _ in way], [slot for _, slot in way])
