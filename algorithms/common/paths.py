"""Shortest paths and disjoint pairs between named nodes. Links may be one-way or parallel."""

from collections.abc import Callable, Iterable, Mapping
from math import inf

from lightgrove.model import Fibre, Network
from lightgrove.model.paths import Weights, digraph_of, dijkstra

Path = tuple[Fibre, ...]


def restricted(weights: Weights, fibres: Iterable[int]) -> list[float]:
    """The weights with all but these fibres excluded."""
    kept = [inf] * len(weights)
    for fibre in fibres:
        kept[fibre] = weights[fibre]
    return kept


def penalised(weights: Weights, fibres: Iterable[int], penalty: float = inf) -> list[float]:
    """The weights with a penalty on these fibres, which by default excludes them."""
    raised = list(weights)
    for fibre in fibres:
        raised[fibre] += penalty
    return raised


def shortest_path(network: Network, source: str, target: str, weights: Weights) -> Path | None:
    graph, goal = digraph_of(network), network.node_number[target]
    tree = dijkstra(graph.leaving, weights, {graph.node_number[source]: 0}, {goal})
    return tuple(graph.fibres[f] for f in reversed(graph.trace(tree, goal))) if goal in tree.via else None


def nearest_origin(
    network: Network, target: str, origins: Iterable[str], weights: Weights, below: float
) -> tuple[float, Path] | None:
    """The weight and the shortest path from any of `origins` to `target`, if that is under `below`.

    It searches backwards, so it looks no further than the nearest origin.
    """
    graph, number = digraph_of(network), network.node_number
    goals = {number[name] for name in origins}
    tree = dijkstra(graph.entering, weights, {number[target]: 0}, goals, below, "fibre")
    if (last := next(reversed(tree.via))) not in goals:
        return None
    return tree.distance[last], tuple([graph.fibres[fibre] for fibre in graph.trace(tree, last)])


def disjoint_pair(network: Network, source: str, target: str, weights: Weights) -> tuple[Path, Path] | None:
    """Two paths with no link in common and the least weight together, the lighter first. O(m log n).

    The second search runs on the residual graph, where it may cancel fibres of the first, so it also
    solves trap topologies. Suurballe and Tarjan, "A quick method for finding shortest pairs of disjoint
    paths".
    """
    graph, start, goal = digraph_of(network), network.node_number[source], network.node_number[target]
    tree = dijkstra(graph.leaving, weights, {start: 0})
    if goal not in tree.via:
        return None
    first, potential, residual = graph.trace(tree, goal), tree.distance, list(graph.leaving)
    reduced = [
        weight + potential[tail] - potential[head] if potential[head] < inf else inf
        for weight, tail, head in zip(weights, graph.tail, graph.head, strict=True)
    ]
    for fibre in first:
        tail, head = graph.tail[fibre], graph.head[fibre]
        residual[tail] = [arc for arc in residual[tail] if arc[0] != fibre]
        residual[head] = [*residual[head], (fibre, tail)]
        reduced[graph.opposite[fibre]] = inf
        reduced[fibre] = 0
    tree = dijkstra(residual, reduced, {start: 0}, {goal}, ties="fibre")
    if goal not in tree.via:
        return None
    flow = restricted(weights, {*first} ^ {*graph.trace(tree, goal)})
    lighter = shortest_path(network, source, target, flow) or ()
    other = shortest_path(network, source, target, penalised(flow, (fibre.number for fibre in lighter)))
    return lighter, other or ()


def separating_cuts(
    source: str, leaving: Mapping[str, Iterable[Fibre]], cuts_of: Callable[[Fibre], int | None]
) -> dict[str, int]:
    """For each reachable node, the cuts that lie on every path to it, as bits.

    `cuts_of` gives the bits of the cuts that take a fibre, or None to exclude it.
    """
    separating, queue = {source: 0}, [source]
    for node in queue:
        for fibre in leaving.get(node, ()):
            if (cuts := cuts_of(fibre)) is not None:
                before = separating.get(fibre.head, -1)
                if (after := before & (separating[node] | cuts)) != before:
                    separating[fibre.head] = after
                    queue.append(fibre.head)
    return separating
