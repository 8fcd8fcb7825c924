"""What the topology alone allows from one source, whatever the load, and the choice of modulation."""

from functools import cached_property
from math import inf
from typing import NamedTuple
from weakref import WeakKeyDictionary

from lightgrove.model import Book, Modulation, Network, Request
from lightgrove.model.grid import KM_TOLERANCE
from lightgrove.model.network import NODE_CUT
from lightgrove.model.paths import START, PathTree, digraph_of, dijkstra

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
    """Distances and single points of failure, for requests with this one's source and cuts to survive."""

    def __init__(self, network: Network, request: Request, avoid: frozenset[str]) -> None:
        self._network, self._request, self._avoid = network, request, avoid
        self.tree = self._search(avoid)
        self.km = {network.nodes[node].name: self.tree.distance[node] for node in self.tree.via}
        links = (network.fibres[fibre].link for fibre in self.tree.via.values() if fibre != START)
        self._cuts = [] if request.partial else request.cuts(network, links)

    def _search(self, down: frozenset[str]) -> PathTree:
        graph = digraph_of(self._network)
        lengths = [inf if fibre.link in down else fibre.km for fibre in graph.fibres]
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
        detours = {name: Detour(km, None) for name, km in self.km.items()}
        for cut in self._cuts:
            tree = self._search(self._avoid | self._network.cuts[cut])
            for name, km in zip(self._network.node_number, tree.distance, strict=True):
                if km < inf and km > detours[name].km:
                    detours[name] = Detour(km, cut)
        return detours


_cache: WeakKeyDictionary[Book, dict[object, Reachability]] = WeakKeyDictionary()


def reachability(problem: Problem) -> Reachability:
    """Computed once, and kept for as long as the book lives."""
    request, known = problem.request, _cache.setdefault(problem.book, {})
    key = request.source, request.protected, request.risks, request.nodes, request.partial, problem.avoid
    if key not in known:
        if len(known) >= _CACHE_SIZE:
            known.clear()
        known[key] = Reachability(problem.network, request, problem.avoid)
    return known[key]


def reach_km(modulation: Modulation | None) -> float:
    """The longest path that a format allows, rounding errors included. A wavelength has no limit."""
    return inf if modulation is None else modulation.reach_km + KM_TOLERANCE


def viable_formats(problem: Problem) -> list[Format]:
    """The formats worth trying, narrowest first; none if the topology rules the request out."""
    request, found = problem.request, reachability(problem)
    if any(name not in found.km or name in found.separating_cut for name in request.destinations):
        return []
    km = 0 if request.gbps is None else max(found.detours[name].km for name in request.destinations)
    return formats_reaching(problem.network, request, km)


def formats_reaching(network: Network, request: Request, km: float) -> list[Format]:
    """The (modulation, width) that carry a request over `km`, narrowest first.

    A format is left out if another is no wider and reaches further.
    """
    viable: list[Format] = []
    furthest = 0.0
    for modulation, width in sorted(request.formats(network), key=lambda f: (f[1], -reach_km(f[0]))):
        if (reach := reach_km(modulation)) > furthest and reach >= km:
            furthest = reach
            viable.append((modulation, width))
    return viable
