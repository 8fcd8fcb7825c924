"""Shortest paths and disjoint pairs over fibres, in plain Python. Links may be one-way or parallel."""

import math
from collections.abc import Callable, Container, Iterable, Mapping
from heapq import heappop, heappush
from typing import NamedTuple

from lightgrove.model import Fibre, Network

Path = tuple[Fibre, ...]
Weight = Callable[[Fibre], float | None]  # None bars the fibre


def by_cost(fibre: Fibre) -> float:
    return fibre.cost


class Tree(NamedTuple):
    """The nodes that a search reached, nearest first, and the fibre by which it entered each."""

    distance: dict[str, float]
    via: dict[str, Fibre]

    def path(self, node: str) -> Path:
        """From a start to a node that was reached."""
        fibres: list[Fibre] = []
        while node in self.via:
            fibres.append(self.via[node])
            node = fibres[-1].tail
        return tuple(reversed(fibres))


def shortest_paths(
    network: Network, starts: Iterable[str], weight: Weight = by_cost, goals: Container[str] = ()
) -> Tree:
    """Dijkstra's algorithm from all `starts` at once, until the first of `goals`. O(m log n)."""
    tree = Tree({}, {})
    best: dict[str, float] = dict.fromkeys(starts, 0)
    heap = [(distance, place - len(best), name) for place, (name, distance) in enumerate(best.items())]
    fibres, leaving = network.fibres, network.leaving
    while heap:
        distance, number, node = heappop(heap)
        if node in tree.distance:
            continue
        tree.distance[node] = distance
        if number >= 0:
            tree.via[node] = fibres[number]
        if node in goals:
            break
        for fibre in leaving[node]:
            step = None if fibre.head in tree.distance else weight(fibre)
            if step is not None and distance + step < best.get(fibre.head, math.inf):
                best[fibre.head] = distance + step
                heappush(heap, (distance + step, fibre.number, fibre.head))
    return tree


def shortest_path(network: Network, source: str, target: str, weight: Weight = by_cost) -> Path | None:
    tree = shortest_paths(network, [source], weight, {target})
    return tree.path(target) if target in tree.distance else None


def nearest_origin(
    network: Network, target: str, origins: Container[str], weight: Weight = by_cost, below: float = math.inf
) -> tuple[float, Path] | None:
    """The shortest path from any of `origins` to `target`, and its weight, if that is under `below`.

    It searches backwards, so it looks no further than the nearest origin.
    """
    onward: dict[str, int] = {}
    heap: list[tuple[float, int, str]] = [(0, -1, target)] if below > 0 else []
    while heap:
        distance, number, node = heappop(heap)
        if node in onward:
            continue
        onward[node] = number
        if node in origins:
            path: list[Fibre] = []
            while node != target:
                path.append(network.fibres[onward[node]])
                node = path[-1].head
            return distance, tuple(path)
        for fibre in network.entering[node]:
            step = None if fibre.tail in onward else weight(fibre)
            if step is not None and distance + step < below:
                heappush(heap, (distance + step, fibre.number, fibre.tail))
    return None


def disjoint_pair(
    network: Network, source: str, target: str, weight: Weight = by_cost
) -> tuple[Path, Path] | None:
    """Two paths with no link in common and the least weight together, the lighter first. O(m log n).

    The second search may undo fibres of the first, so a shortest path that cuts the network in two is
    no trap. Suurballe and Tarjan, "A quick method for finding shortest pairs of disjoint paths".
    """
    tree = shortest_paths(network, [source], weight)
    if target not in tree.distance:
        return None
    first, level = tree.path(target), tree.distance
    undo, links = {fibre.head: fibre for fibre in first}, {fibre.link for fibre in first}
    via: dict[str, int] = {}
    heap: list[tuple[float, int, str]] = [(0, -1, source)]
    while heap and target not in via:
        distance, number, node = heappop(heap)
        if node in via:
            continue
        via[node] = number
        if node in undo:
            heappush(heap, (distance, undo[node].number, undo[node].tail))
        for fibre in network.leaving[node]:
            if fibre.link not in links and (step := weight(fibre)) is not None:
                heappush(heap, (distance + step + level[node] - level[fibre.head], fibre.number, fibre.head))
    if target not in via:
        return None
    flow, node = set(first), target
    while node != source:
        fibre = network.fibres[via[node]]
        flow ^= {fibre}
        node = fibre.tail if fibre.head == node else fibre.head
    pair: list[Path] = []
    for _ in range(2):
        tree = shortest_paths(network, [source], lambda fibre: weight(fibre) if fibre in flow else None)
        pair.append(tree.path(target))
        flow.difference_update(pair[-1])
    return pair[0], pair[1]


def fatal_cuts(
    source: str, leaving: Mapping[str, Iterable[Fibre]], cuts_of: Callable[[Fibre], int | None]
) -> dict[str, int]:
    """For each node in reach, the cuts that lie on every path to it, as bits.

    `cuts_of` gives the bits of the cuts that take a fibre, or None to bar it.
    """
    fatal, queue = {source: 0}, [source]
    for node in queue:
        for fibre in leaving.get(node, ()):
            if (cuts := cuts_of(fibre)) is not None:
                before = fatal.get(fibre.head, -1)
                if (after := before & (fatal[node] | cuts)) != before:
                    fatal[fibre.head] = after
                    queue.append(fibre.head)
    return fatal
