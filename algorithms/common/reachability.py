"""What the topology alone allows from one source, whatever the load, and the choice of modulation."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from math import inf
from typing import NamedTuple
from weakref import WeakKeyDictionary

from lightgrove.model import Book, Modulation, Network, Request
from lightgrove.model.elements import NODE_CUT
from lightgrove.model.grid import KM_TOLERANCE
from lightgrove.model.paths import START, PathTree, digraph_of, dijkstra
from lightgrove.model.reach import fibre_lengths, least_lengths, reach, reaches
from lightgrove.model.timing import NS_PER_MS

from ..method import Problem
from .paths import separating_cuts
from .slot_masks import bits

_CACHE_SIZE = 4096  # for each book

Format = tuple[Modulation | None, int]  # with its width in slots


class Detour(NamedTuple):
    """The shortest distance to a node after the cut that lengthens it most; `cut` is None if none does."""

    km: float
    cut: str | None


class Reachability:
    """Distances and single points of failure, for requests with this one's source and cuts to survive.

    Distances are sums of `lengths`, which are by fibre.
    """

    def __init__(
        self, network: Network, request: Request, avoid: frozenset[str], lengths: Sequence[float]
    ) -> None:
        self._network, self._request, self._avoid, self._lengths = network, request, avoid, lengths
        self.tree = self._search(avoid)
        self.km = {network.nodes[node].name: self.tree.distance[node] for node in self.tree.via}
        links = (network.fibres[fibre].link for fibre in self.tree.via.values() if fibre != START)
        self._cuts = [] if request.partial else request.cuts(network, links)
        self._regenerated: dict[float, dict[str, Detour]] = {}

    def _search(self, down: frozenset[str]) -> PathTree:
        graph = digraph_of(self._network)
        lengths = [inf if fibre.link in down else self._lengths[fibre.number] for fibre in graph.fibres]
        return dijkstra(graph.leaving, lengths, {graph.node_number[self._request.source]: 0})

    @cached_property
    def separating_cut(self) -> dict[str, str]:
        """For each node that one cut separates from the source, such a cut."""
        network, cuts = self._network, self._cuts
        cuts_of = {link.id: 0 for link in network.links if link.id not in self._avoid}
        for index, cut in enumerate(cuts):
            for link in network.cuts[cut] - self._avoid:
                cuts_of[link] |= 1 << index
        masks = separating_cuts(self._request.source, network.leaving, lambda fibre: cuts_of.get(fibre.link))
        found: dict[str, str] = {}
        for name, mask in masks.items():
            for index in bits(mask):
                if cuts[index] != NODE_CUT + name:
                    found.setdefault(name, cuts[index])
        return found

    @cached_property
    def detours(self) -> dict[str, Detour]:
        return self._worst(self._cuts, lambda down: self._search(down).distance)

    def detours_within(self, most: float) -> dict[str, Detour]:
        """As `detours`, but from the last of the network's regenerators, which take light of up to this length."""
        network, request = self._network, self._request
        if not network.regenerators:
            return self.detours
        if most not in self._regenerated:
            cuts, sites = (
                [] if request.partial else request.cuts(network, network.link_number),
                {*network.regenerators},
            )
            self._regenerated[most] = self._worst(
                cuts, lambda down: least_lengths(network, request.source, down, most, sites)
            )
        return self._regenerated[most]

    def _worst(
        self, cuts: Iterable[str], distances: Callable[[frozenset[str]], Sequence[float]]
    ) -> dict[str, Detour]:
        detours: dict[str, Detour] = {}
        for cut in (None, *cuts):
            down = self._avoid if cut is None else self._avoid | self._network.cuts[cut]
            for name, km in zip(self._network.node_number, distances(down), strict=True):
                if km < inf and (cut is None or km > detours[name].km):
                    detours[name] = Detour(km, cut)
        return detours


_cache: WeakKeyDictionary[Book, dict[object, Reachability]] = WeakKeyDictionary()


def reachability(problem: Problem, in_ms: bool = False) -> Reachability:
    """By the lengths of `model/reach.py`, or the times of flight. Computed once, and kept as long as the book lives."""
    network, request, known = problem.network, problem.request, _cache.setdefault(problem.book, {})
    key = (
        request.source,
        request.protected,
        request.risks,
        request.nodes,
        request.partial,
        problem.avoid,
        in_ms,
    )
    if key not in known:
        if len(known) >= _CACHE_SIZE:
            known.clear()
        lengths = flights_ms(network) if in_ms else fibre_lengths(network)
        known[key] = Reachability(network, request, problem.avoid, lengths)
    return known[key]


def flights_ms(network: Network) -> list[float]:
    return [network.timing.flight_ns(fibre.km) / NS_PER_MS for fibre in network.fibres]


def reach_km(modulation: Modulation | None) -> float:
    """The longest path that a format allows a method without `Method.impairments`, rounding errors included."""
    return inf if modulation is None else modulation.reach_km + KM_TOLERANCE


def viable_formats(problem: Problem) -> list[Format]:
    """The formats worth trying, narrowest first; none if the topology rules the request out."""
    network, request, found = problem.network, problem.request, reachability(problem)
    if any(name not in found.km or name in found.separating_cut for name in request.destinations):
        return []

    def is_viable(modulation: Modulation | None) -> bool:
        detours = found.detours_within(reach(network, modulation))
        return all(reaches(network, modulation, detours[name].km) for name in request.destinations)

    formats = formats_reaching(network, request, 0)
    return [format for format in formats if format[0] is None or is_viable(format[0])]


def formats_reaching(network: Network, request: Request, km: float) -> list[Format]:
    """The (modulation, width) that carry a request over a length of `km`, narrowest first.

    A format is left out if another is no wider and reaches further.
    """
    viable: list[Format] = []
    furthest = -inf
    for modulation, width in sorted(request.formats(network), key=lambda f: (f[1], -reach(network, f[0]))):
        if (most := reach(network, modulation)) > furthest and reaches(network, modulation, km):
            furthest = most
            viable.append((modulation, width))
    return viable
