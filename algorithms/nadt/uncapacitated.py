"""Where the forests of one request grow when capacity is unlimited, as it is in the NADT paper."""

import math
from collections.abc import Callable, Collection, Sequence
from heapq import heappop, heappush

from .forest import Branch, Forest, Graph

Nearest = Callable[[Forest, Sequence[int]], Branch | None]  # the cheapest way on to one of these nodes
Row = tuple[list[float], list[int]]  # by node: the distance, and the fibre that the path takes there


class Terrain:
    """`working` and `spare` are the fibres' costs for each forest, and infinite where it may not go."""

    def __init__(
        self,
        graph: Graph,
        source: int,
        destinations: Sequence[int],
        working: Sequence[float] | None = None,
        spare: Sequence[float] | None = None,
    ) -> None:
        self.graph, self.source, self.destinations = graph, source, destinations
        self.working = graph.cost if working is None else working
        self.spare = self.working if spare is None else spare
        self._whole = Paths(graph, self.working, len(destinations))

    def for_primary(self, excluded: Collection[int] = ()) -> Nearest:
        if not excluded:
            return self._whole.nearest
        return Paths(self.graph, surcharged(self.working, excluded), len(self.destinations)).nearest

    def for_secondary(self, primary: Forest, barred: Collection[int]) -> Nearest:
        return Paths(self.graph, surcharged(self.spare, barred), len(self.destinations)).nearest

    def connects(self, nodes: Collection[int], barred: Collection[int]) -> bool:
        """Whether the spare fibres that are not barred lead to all these nodes. O(m)."""
        leaving, spare = self.graph.leaving, self.spare
        seen, queue, left = {self.source}, [self.source], len(nodes)
        for node in queue:
            for fibre, head in leaving[node]:
                if head not in seen and fibre not in barred and spare[fibre] < math.inf:
                    seen.add(head)
                    queue.append(head)
                    left -= head in nodes
            if not left:
                return True
        return False

    def blocked_path(self, primary: Forest, barred: Collection[int], secondary: Forest) -> Sequence[int]:
        """Line 15 of Algorithm 3: the dearest shortest path from a tap of the unfinished secondary
        forest to a destination of the primary, when each barred fibre costs beta more."""
        paths = Paths(self.graph, surcharged(self.spare, barred, self.beta()), len(primary.drops))
        pairs = [(tap, node) for tap in secondary.taps for node in primary.drops]
        joined = [pair for pair in pairs if paths.distance(*pair) < math.inf]
        return paths.between(*max(joined, key=lambda pair: paths.distance(*pair))) if joined else ()

    def beta(self) -> float:
        """More than any path costs."""
        return 2 * sum(self.graph.cost) + 1


def surcharged(costs: Sequence[float], fibres: Collection[int], extra: float = math.inf) -> list[float]:
    raised = list(costs)
    for fibre in fibres:
        raised[fibre] += extra
    return raised


class Paths:
    """Shortest paths under fixed costs, each search made once and only when needed.

    They run from the taps, as in the paper, or back from the destinations where those are far fewer.
    """

    def __init__(self, graph: Graph, costs: Sequence[float], destinations: int) -> None:
        self._graph, self._costs = graph, costs
        self._backwards = sum(graph.splits) > max(8, destinations)
        self._rows: dict[int, Row] = {}

    def _row(self, root: int) -> Row:
        if root in self._rows:
            return self._rows[root]
        costs, onward = self._costs, self._graph.entering if self._backwards else self._graph.leaving
        distance, via = [math.inf] * len(onward), [-1] * len(onward)
        distance[root] = 0
        heap: list[tuple[float, int]] = [(0, root)]
        while heap:
            so_far, node = heappop(heap)
            if so_far == distance[node]:
                for fibre, other in onward[node]:
                    if (total := so_far + costs[fibre]) < distance[other]:
                        distance[other], via[other] = total, fibre
                        heappush(heap, (total, other))
        self._rows[root] = distance, via
        return distance, via

    def distance(self, start: int, end: int) -> float:
        return self._row(end)[0][start] if self._backwards else self._row(start)[0][end]

    def between(self, start: int, end: int) -> list[int]:
        root, node = (end, start) if self._backwards else (start, end)
        via, step = self._row(root)[1], self._graph.head if self._backwards else self._graph.tail
        fibres = []
        while node != root:
            fibres.append(via[node])
            node = step[via[node]]
        return fibres if self._backwards else fibres[::-1]

    def nearest(self, forest: Forest, waiting: Sequence[int]) -> Branch | None:
        graph, taps = self._graph, forest.taps
        roots, others = (waiting, taps) if self._backwards else (taps, waiting)
        least, pair = math.inf, None
        for root in roots:
            distance = self._row(root)[0]
            other = min(others, key=distance.__getitem__)
            if distance[other] < least:
                least, pair = distance[other], (other, root) if self._backwards else (root, other)
        if pair is None:
            return None
        fibres = self.between(*pair)
        # Over links that cost nothing, the path may cross another tap on its way.
        start = max(place for place, fibre in enumerate(fibres) if graph.tail[fibre] in taps)
        return Branch(pair[1], taps[graph.tail[fibres[start]]], fibres[start:])
