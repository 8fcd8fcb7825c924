"""Where a topology cannot be protected, whatever the routing method."""

import heapq
import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx

from .errors import Reason
from .network import NODE_CUT, RISK_CUT, Fibre, Network


class Separator(NamedTuple):
    """A link, node or shared-risk group whose failure parts the nodes `isolated` from a larger rest."""

    name: str
    isolated: tuple[str, ...]


class WeakPair(NamedTuple):
    """Two nodes that cannot have a protected session.

    `cut` is the link whose failure is worst, or None if the intact network already falls short.
    `km` is the shortest route then, or None if there is none.
    """

    source: str
    destination: str
    reason: Reason
    cut: str | None
    km: float | None


@dataclass(frozen=True)
class Structure:
    """The parts of a network, largest first, and its single points of failure. Direction is ignored."""

    parts: list[tuple[str, ...]]
    bridges: list[Separator]
    cut_nodes: list[Separator]
    risks: list[Separator]


def structure(network: Network) -> Structure:
    """Find the parts, bridges, cut nodes and shared-risk groups that split a network.

    Linear time, and as much again for each separator and each risk group.

    >>> from lightgrove.model import Link
    >>> structure(Network.from_links(Link(*ends) for ends in ("ab", "bc", "ca", "cd"))).bridges
    [Separator(name='c-d', isolated=('d',))]
    """
    graph: nx.Graph[str] = nx.Graph((link.a, link.b) for link in network.links)
    graph.add_nodes_from(network.node_number)
    parts = _pieces(network, network.node_number, ())
    part_of = {name: part for part in parts for name in part}

    def separator(name: str, cut: str) -> Separator:
        links = network.cuts[cut]
        isolated: list[str] = []
        for first in dict.fromkeys(part_of[network.link(link).a][0] for link in links):
            alive = [node for node in part_of[first] if NODE_CUT + node != cut]
            isolated += [node for piece in _pieces(network, alive, links)[1:] for node in piece]
        return Separator(name, tuple(sorted(isolated, key=network.node_number.__getitem__)))

    # Parallel links protect each other, and the simple graph hides them.
    count = Counter(frozenset((link.a, link.b)) for link in network.links)
    lone = {ends for ends in map(frozenset, nx.bridges(graph)) if count[ends] == 1}
    joints = set(nx.articulation_points(graph))
    risks = (separator(cut.removeprefix(RISK_CUT), cut) for cut in network.cuts if cut.startswith(RISK_CUT))
    return Structure(
        parts,
        [separator(link.id, link.id) for link in network.links if frozenset((link.a, link.b)) in lone],
        [separator(name, NODE_CUT + name) for name in network.node_number if name in joints],
        [risk for risk in risks if risk.isolated],
    )


def _pieces(network: Network, nodes: Iterable[str], down: Collection[str]) -> list[tuple[str, ...]]:
    """The connected pieces around these nodes without the links `down`, largest first."""
    seen: set[str] = set()
    pieces = []
    for start in nodes:
        if start in seen:
            continue
        seen.add(start)
        piece = [start]
        for here in piece:
            for fibre in network.leaving[here] + network.entering[here]:
                other = fibre.head if fibre.tail == here else fibre.tail
                if other not in seen and fibre.link not in down:
                    seen.add(other)
                    piece.append(other)
        pieces.append(tuple(sorted(piece, key=network.node_number.__getitem__)))
    return sorted(pieces, key=len, reverse=True)


def weak_pairs(network: Network, source: str) -> Iterator[WeakPair]:
    """The destinations that no modulation can serve from `source` through every single link cut.

    The test is exact for one destination: after each cut, the shortest route must be within the longest
    reach. An unknown length counts as 0 km. Only a cut in the tree of shortest paths changes a distance,
    and only below itself, so this takes O(depth * m log n).
    """
    longest = max(network.modulations, key=lambda modulation: modulation.reach_km)
    intact, arrival = _shortest(network, [(0, -1, source)], network.node_number)
    children: dict[str, list[str]] = {name: [] for name in intact}
    for name, fibre in arrival.items():
        children[fibre.tail].append(name)
    worst: dict[str, tuple[float, str | None]] = {name: (km, None) for name, km in intact.items()}
    for top, cut in arrival.items():
        behind = [top]
        for name in behind:
            behind += children[name]
        inside = set(behind)
        entries = [
            (intact[fibre.tail] + fibre.km, fibre.number, name)
            for name in behind
            for fibre in network.entering[name]
            if fibre.tail in intact and fibre.tail not in inside and fibre.link != cut.link
        ]
        detour, _ = _shortest(network, entries, inside)
        for name in behind:
            if (km := detour.get(name, math.inf)) > worst[name][0]:
                worst[name] = (km, cut.link)
    for name in network.node_number:
        if name not in intact:
            yield WeakPair(source, name, Reason.NO_PATH, None, None)
        elif worst[name][0] == math.inf:
            yield WeakPair(source, name, Reason.NO_DISJOINT_PATH, worst[name][1], None)
        elif not longest.reaches(worst[name][0]):
            yield WeakPair(source, name, Reason.OUT_OF_REACH, worst[name][1], round(worst[name][0], 6))


def _shortest(
    network: Network, heap: list[tuple[float, int, str]], within: Collection[str]
) -> tuple[dict[str, float], dict[str, Fibre]]:
    """Dijkstra from several (km, fibre number, node) entries: distances, and the fibre into each node."""
    heapq.heapify(heap)
    distance: dict[str, float] = {}
    arrival: dict[str, Fibre] = {}
    while heap:
        km, number, here = heapq.heappop(heap)
        if here in distance:
            continue
        distance[here] = km
        if number >= 0:
            arrival[here] = network.fibres[number]
        for fibre in network.leaving[here]:
            if fibre.head in within and fibre.head not in distance:
                heapq.heappush(heap, (km + fibre.km, fibre.number, fibre.head))
    return distance, arrival
