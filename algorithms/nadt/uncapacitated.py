"""The graph in which one request's forests grow when capacity is unlimited, as it is in the NADT paper."""

from collections.abc import Callable, Collection, Sequence
from math import inf

from lightgrove.model.paths import Digraph, PathTree, Weights, dijkstra

from ..common.paths import penalised
from .forest import Branch, LightForest

Nearest = Callable[[LightForest, Sequence[int]], Branch | None]  # the cheapest branch to one of these nodes

_FEW_SPLITTERS = 8  # up to so many, searching from each of them is always quick enough


class UncapacitatedGraph:
    """`working` and `spare` are the fibres' costs for the primary and the secondary forest."""

    def __init__(
        self, graph: Digraph, source: int, destinations: Sequence[int], working: Weights, spare: Weights
    ) -> None:
        self.graph, self.source, self.destinations = graph, source, destinations
        self.working, self.spare = working, spare
        self._working_paths = PathCache(graph, working, len(destinations))

    def for_primary(self, excluded: Collection[int] = ()) -> Nearest:
        if not excluded:
            return self._working_paths.nearest
        return PathCache(self.graph, penalised(self.working, excluded), len(self.destinations)).nearest

    def for_secondary(self, primary: LightForest, excluded: Collection[int]) -> Nearest:
        return PathCache(self.graph, penalised(self.spare, excluded), len(self.destinations)).nearest

    def connects(self, nodes: Collection[int], excluded: Collection[int]) -> bool:
        """Whether the spare fibres that are not excluded lead to all these nodes. O(m)."""
        leaving, spare = self.graph.leaving, self.spare
        seen, queue, left = {self.source}, [self.source], len(nodes)
        for node in queue:
            for fibre, head in leaving[node]:
                if head not in seen and fibre not in excluded and spare[fibre] < inf:
                    seen.add(head)
                    queue.append(head)
                    left -= head in nodes
            if not left:
                return True
        return False

    def blocked_path(
        self, primary: LightForest, excluded: Collection[int], secondary: LightForest
    ) -> Sequence[int]:
        """Line 15 of Algorithm 3: the costliest shortest path from a branch point of the unfinished
        secondary forest to a destination of the primary, when each excluded fibre costs beta more."""
        paths = PathCache(self.graph, penalised(self.spare, excluded, self.beta()), len(primary.drops))
        pairs = [(start, end) for start in secondary.branch_points for end in primary.drops]
        joined = [pair for pair in pairs if paths.distance(*pair) < inf]
        return paths.between(*max(joined, key=lambda pair: paths.distance(*pair))) if joined else ()

    def beta(self) -> float:
        """The paper's penalty: more than any path costs."""
        return 2 * sum(self.graph.cost) + 1


class PathCache(dict[int, PathTree]):
    """Trees of shortest paths under fixed costs, by root. Each is searched when it is first looked up.

    They run from the branch points, as in the paper, or back from the destinations where those are fewer.
    """

    def __init__(self, graph: Digraph, costs: Weights, destinations: int) -> None:
        self._graph, self._costs = graph, costs
        self._backwards = sum(graph.splits) > max(_FEW_SPLITTERS, destinations)

    def __missing__(self, root: int) -> PathTree:
        arcs = self._graph.entering if self._backwards else self._graph.leaving
        return self.setdefault(root, dijkstra(arcs, self._costs, {root: 0}, ties="node"))

    def distance(self, start: int, end: int) -> float:
        return self[end].distance[start] if self._backwards else self[start].distance[end]

    def between(self, start: int, end: int) -> list[int]:
        trace = self._graph.trace
        return trace(self[end], start) if self._backwards else trace(self[start], end)[::-1]

    def nearest(self, forest: LightForest, unserved: Sequence[int]) -> Branch | None:
        tail, points = self._graph.tail, forest.branch_points
        roots, others = (unserved, points) if self._backwards else (points, unserved)
        least, pair = inf, None
        for root in roots:
            distance = self[root].distance
            for other in others:
                if distance[other] < least:
                    least, pair = distance[other], (other, root) if self._backwards else (root, other)
        if pair is None:
            return None
        fibres = self.between(*pair)
        # Over links that cost nothing, the path may cross another branch point.
        start = len(fibres) - 1
        while tail[fibres[start]] not in points:
            start -= 1
        return Branch(pair[1], points[tail[fibres[start]]], fibres[start:])
