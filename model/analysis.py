"""Where a topology cannot be protected, whatever the routing method."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx

from .elements import NODE_CUT, RISK_CUT
from .errors import Reason
from .network import Network
from .paths import Digraph, PathTree, digraph_of, dijkstra, once_per_network
from .reach import fibre_lengths, gsnr_db, least_lengths, longest_format, reach, reaches
from .signal_quality import Mode


class Separator(NamedTuple):
    """A link, node or shared-risk group whose failure separates the nodes `isolated` from a larger rest."""

    name: str
    isolated: tuple[str, ...]


class WeakPair(NamedTuple):
    """Two nodes that cannot have a protected session.

    `cut` is the link whose failure is worst, or None if the intact network already falls short.
    `km` is the shortest route then, from the last regenerator if it passes any. With transceiver modes, the best
    route's `gsnr_db` takes its place. Both are None if there is no route.
    """

    source: str
    destination: str
    reason: Reason
    cut: str | None
    km: float | None
    gsnr_db: float | None = None


@dataclass(frozen=True)
class Structure:
    """A network's connected components, largest first, and single points of failure. Direction is ignored."""

    parts: list[tuple[str, ...]]
    bridges: list[Separator]
    cut_nodes: list[Separator]
    risks: list[Separator]


def structure(network: Network) -> Structure:
    """Find the components, bridges, cut nodes and shared-risk groups that split a network.

    Linear time, and as much again for each separator and each risk group.

    >>> from lightgrove.model import Link
    >>> structure(Network.from_links(Link(*ends) for ends in ("ab", "bc", "ca", "cd"))).bridges
    [Separator(name='c-d', isolated=('d',))]
    """
    graph: nx.Graph[str] = nx.Graph((link.a, link.b) for link in network.links)
    graph.add_nodes_from(network.node_number)
    parts = _components(network, network.node_number, ())
    part_of = {name: part for part in parts for name in part}

    def separator(name: str, cut: str) -> Separator:
        links = network.cuts[cut]
        isolated: list[str] = []
        for first in dict.fromkeys(part_of[network.link(link).a][0] for link in links):
            surviving = [node for node in part_of[first] if NODE_CUT + node != cut]
            isolated += [node for part in _components(network, surviving, links)[1:] for node in part]
        return Separator(name, tuple(sorted(isolated, key=network.node_number.__getitem__)))

    # Parallel links protect each other, and the simple graph hides them.
    count = Counter(frozenset((link.a, link.b)) for link in network.links)
    bridges = {ends for ends in map(frozenset, nx.bridges(graph)) if count[ends] == 1}
    cut_nodes = set(nx.articulation_points(graph))
    risks = (separator(cut.removeprefix(RISK_CUT), cut) for cut in network.cuts if cut.startswith(RISK_CUT))
    return Structure(
        parts,
        [separator(link.id, link.id) for link in network.links if frozenset((link.a, link.b)) in bridges],
        [separator(name, NODE_CUT + name) for name in network.node_number if name in cut_nodes],
        [risk for risk in risks if risk.isolated],
    )


def _components(network: Network, nodes: Iterable[str], down: Collection[str]) -> list[tuple[str, ...]]:
    """The connected components around these nodes without the links `down`, largest first."""
    seen: set[str] = set()
    components = []
    for start in nodes:
        if start in seen:
            continue
        seen.add(start)
        component = [start]
        for node in component:
            for fibre in network.leaving[node] + network.entering[node]:
                other = fibre.head if fibre.tail == node else fibre.tail
                if other not in seen and fibre.link not in down:
                    seen.add(other)
                    component.append(other)
        components.append(tuple(sorted(component, key=network.node_number.__getitem__)))
    return sorted(components, key=len, reverse=True)


def weak_pairs(network: Network, source: str) -> Iterator[WeakPair]:
    """The destinations that no format can serve from `source` through every single link cut.

    The test is exact for one destination: after each cut, the shortest route must be within the longest
    reach. An unknown length or GSNR counts as no loss. Only a cut in the tree of shortest paths changes a distance,
    only in the subtree below it, and by no more than the way around that link. So the searches take
    O(depth * m log n) at most. If that leaves a pair out of reach, and there are regenerators, every cut is searched
    again with them.
    """
    longest = longest_format(network, network.formats)
    if _surely_within(network)[network.node_number[source]] < reach(network, longest):
        return
    worst = _worst_detours(network, source, reach(network, longest))
    if network.regenerators and any(reach(network, longest) < length < math.inf for length, _ in worst):
        worst = [(0, None)] * len(worst)
        for cut in (None, *network.link_number):
            least = least_lengths(
                network, source, [cut] if cut else [], reach(network, longest), {*network.regenerators}
            )
            worst = [
                (length, cut) if length > before[0] else before
                for length, before in zip(least, worst, strict=True)
            ]
    for name, (length, link) in zip(network.node_number, worst, strict=True):
        if length == math.inf:
            reason = Reason.NO_PATH if link is None else Reason.NO_DISJOINT_PATH
            yield WeakPair(source, name, reason, link, None)
        elif name == source or reaches(network, longest, length):
            continue
        elif isinstance(longest, Mode):
            yield WeakPair(
                source, name, Reason.OUT_OF_REACH, link, None, round(gsnr_db(network, longest, length), 2)
            )
        else:
            yield WeakPair(source, name, Reason.OUT_OF_REACH, link, round(length, 6))


@once_per_network
def _bypasses(network: Network) -> list[float]:
    """By fibre, how much longer the shortest other way from its tail to its head is."""
    graph, lengths, found = digraph_of(network), list(fibre_lengths(network)), list[float]()
    two_way = not any(link.directed for link in network.links)
    for fibre, (tail, head) in enumerate(zip(graph.tail, graph.head, strict=True)):
        if two_way and graph.opposite[fibre] < fibre:
            found.append(found[graph.opposite[fibre]])
            continue
        length, lengths[fibre] = lengths[fibre], math.inf
        other = dijkstra(graph.leaving, lengths, {tail: 0}, {head}).distance[head]
        lengths[fibre] = length
        found.append(other - length if other < math.inf else other)
    return found


@once_per_network
def _surely_within(network: Network) -> list[float]:
    """By source, a length that no route needs to pass: by way of one node, and around the worst cut."""
    graph, lengths = digraph_of(network), fibre_lengths(network)
    hub = {max(range(len(network.nodes)), key=lambda node: len(graph.leaving[node])): 0}
    onward = max(dijkstra(graph.leaving, lengths, hub).distance) + max(_bypasses(network), default=0)
    return [length + onward for length in dijkstra(graph.entering, lengths, hub).distance]


def _worst_detours(network: Network, source: str, enough: float) -> list[tuple[float, str | None]]:
    """By node, its greatest distance after any cut, and that cut. One below `enough` may be too low."""
    graph, lengths = digraph_of(network), fibre_lengths(network)
    intact = dijkstra(graph.leaving, lengths, {graph.node_number[source]: 0})
    _, *tree_fibres = intact.via.items()
    children: list[list[int]] = [[] for _ in network.nodes]
    for node, fibre in tree_fibres:
        children[graph.tail[fibre]].append(node)
    worst: list[tuple[float, str | None]] = [(km, None) for km in intact.distance]
    farthest, bypasses = list(intact.distance), _bypasses(network)
    for node, fibre in reversed(tree_fibres):
        farthest[graph.tail[fibre]] = max(farthest[graph.tail[fibre]], farthest[node])
    for top, cut in tree_fibres:
        if farthest[top] + bypasses[cut] < enough:
            continue
        subtree = [top]
        for node in subtree:
            subtree += children[node]
        detour = _detours(graph, lengths, intact, subtree, cut)
        for node in subtree:
            if detour[node] > worst[node][0]:
                worst[node] = detour[node], graph.fibres[cut].link
    return worst


def _detours(
    graph: Digraph, whole: Sequence[float], intact: PathTree, subtree: list[int], cut: int
) -> list[float]:
    """The distances to the nodes of a subtree once the fibre into its top is cut."""
    inside, lengths, starts = set(subtree), [math.inf] * len(whole), dict[int, float]()
    for node in subtree:
        for fibre, tail in graph.entering[node]:
            if tail in inside:
                lengths[fibre] = whole[fibre]
            elif fibre != cut:
                starts[node] = min(intact.distance[tail] + whole[fibre], starts.get(node, math.inf))
    return dijkstra(graph.leaving, lengths, starts).distance
