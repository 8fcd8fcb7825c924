"""Dijkstra's algorithm, for all of the Python code. Nodes and fibres go by their numbers."""

from collections.abc import Callable, Container, Mapping, Sequence
from functools import wraps
from heapq import heappop, heappush
from math import inf
from typing import Literal, NamedTuple, TypeVar
from weakref import finalize

from .elements import Kind
from .network import Network

_T = TypeVar("_T")

START = -1  # in place of a fibre, for a node at which a search starts

Arcs = Sequence[Sequence[tuple[int, int]]]  # by node: (fibre, the node at its other end)
Weights = Sequence[float]  # by fibre; none is negative, and `inf` excludes the fibre


class PathTree(NamedTuple):
    """`via` has the nodes that a search reached, nearest first, with the last fibre of each one's path."""

    distance: list[float]
    via: dict[int, int]


class Digraph:
    """A network as lists by node number or fibre number."""

    def __init__(self, network: Network) -> None:
        self.node_number = number = network.node_number
        self.fibres = fibres = network.fibres
        self.head = [number[fibre.head] for fibre in fibres]
        self.tail = [number[fibre.tail] for fibre in fibres]
        self.cost = [fibre.cost for fibre in fibres]
        self.km = [fibre.km for fibre in fibres]
        # The other fibre of the same link; for a one-way link, the fibre itself.
        self.opposite = [network.fibre_from.get((fibre.link, fibre.head), fibre).number for fibre in fibres]
        self.leaving = [[(f.number, number[f.head]) for f in network.leaving[name]] for name in number]
        self.entering = [[(f.number, number[f.tail]) for f in network.entering[name]] for name in number]
        self.splits = [node.kind is Kind.MC for node in network.nodes]
        self.drops_and_continues = [node.kind is not Kind.DOC for node in network.nodes]
        self.converts = [node.converter for node in network.nodes]

    def trace(self, tree: PathTree, node: int) -> list[int]:
        """The fibres from a reached node back to where its search started."""
        fibres = []
        while (fibre := tree.via[node]) != START:
            fibres.append(fibre)
            node = self.tail[fibre] if self.head[fibre] == node else self.head[fibre]
        return fibres


def once_per_network(make: Callable[[Network], _T]) -> Callable[[Network], _T]:
    """Keep a result for as long as its network lives. The result must not refer to the network."""
    made: dict[int, _T] = {}  # by identity, since hashing a network takes as long as a search

    @wraps(make, updated=())
    def look_up(network: Network) -> _T:
        if (key := id(network)) not in made:
            made[key] = make(network)
            finalize(network, made.pop, key, None)
        return made[key]

    return look_up


digraph_of = once_per_network(Digraph)


def dijkstra(
    arcs: Arcs,
    weights: Weights,
    starts: Mapping[int, float],
    goals: Container[int] = (),
    below: float = inf,
    ties: Literal["first", "node", "fibre"] = "first",
) -> PathTree:
    """The shortest paths under `below` from `starts`, which gives each start's own distance. O(m log n).

    It stops at the first of `goals`. A node that no path leads to has the distance `below`.

    Each method's published figures depend on how it breaks `ties`. With "first", a node keeps the first
    of its shortest paths, and equally near nodes are visited in the order of their last fibres. "node"
    visits them in their own order instead. "fibre" keeps the path whose last fibre has the lowest number.

    >>> dijkstra([[(0, 1), (1, 2)], [(2, 2)], []], weights=[1, 5, 2], starts={0: 0})
    PathTree(distance=[0, 1, 3], via={0: -1, 1: 0, 2: 2})
    """
    by_node, by_fibre = ties == "node", ties == "fibre"
    distance, via = [below] * len(arcs), {}
    heap: list[tuple[float, int, int, int]] = []
    for node, so_far in starts.items():
        distance[node] = so_far
        heappush(heap, (so_far, START, node, START))
    while heap:
        so_far, _, node, fibre = heappop(heap)
        if node in via:
            continue
        via[node] = fibre
        if node in goals:
            break
        for fibre, other in arcs[node]:
            if (total := so_far + weights[fibre]) <= distance[other] and (
                total < distance[other] or (by_fibre and total < below)
            ):
                distance[other] = total
                heappush(heap, (total, other if by_node else fibre, other, fibre))
    return PathTree(distance, via)
