"""What the topology alone allows from one source, whatever the load. Kept for as long as the book lives."""

from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

from lightgrove.model import Book, Modulation, Network, Request

from ..method import Problem
from .paths import Tree, fatal_cuts, shortest_paths

_KEPT = 4096


class Detour(NamedTuple):
    """The shortest way to a node after the cut that lengthens it most; `cut` is None if none does."""

    km: float
    cut: str | None


class Survey:
    """Distances and weak points, for requests with this one's source and failures to survive."""

    def __init__(self, network: Network, request: Request, avoid: frozenset[str]) -> None:
        self._network, self._request, self._avoid = network, request, avoid
        self.tree = self._by_km(avoid)

    def _by_km(self, dark: frozenset[str]) -> Tree:
        return shortest_paths(
            self._network, [self._request.source], lambda fibre: None if fibre.link in dark else fibre.km
        )

    def _cuts(self, links: list[str]) -> list[str]:
        return [] if self._request.partial else self._request.cuts(self._network, links)

    @cached_property
    def fatal(self) -> dict[str, str]:
        """For each node that one cut separates from the source, such a cut."""
        network = self._network
        cuts = self._cuts([fibre.link for fibre in self.tree.via.values()])
        bits = {link.id: 0 for link in network.links if link.id not in self._avoid}
        for place, cut in enumerate(cuts):
            for link in network.cuts[cut] - self._avoid:
                bits[link] |= 1 << place
        found = fatal_cuts(self._request.source, network.leaving, lambda fibre: bits.get(fibre.link))
        fatal: dict[str, str] = {}
        for name, mask in found.items():
            for place in range(mask.bit_length()):
                if mask >> place & 1 and cuts[place] != f"node:{name}":
                    fatal.setdefault(name, cuts[place])
        return fatal

    @cached_property
    def detours(self) -> dict[str, Detour]:
        detours = {name: Detour(km, None) for name, km in self.tree.distance.items()}
        for cut in self._cuts([fibre.link for fibre in self.tree.via.values()]):
            for name, km in self._by_km(self._avoid | self._network.cuts[cut]).distance.items():
                if km > detours[name].km:
                    detours[name] = Detour(km, cut)
        return detours


_surveys: WeakKeyDictionary[Book, dict[object, Survey]] = WeakKeyDictionary()


def survey(problem: Problem) -> Survey:
    request, known = problem.request, _surveys.setdefault(problem.book, {})
    key = request.source, request.protected, request.risks, request.nodes, request.partial, problem.avoid
    if key not in known:
        if len(known) >= _KEPT:
            known.clear()
        known[key] = Survey(problem.network, request, problem.avoid)
    return known[key]


def viable_formats(problem: Problem) -> list[tuple[Modulation | None, int]]:
    """The (modulation, width) worth trying, narrowest first; none if the topology rules the request out."""
    request, found = problem.request, survey(problem)
    if any(name not in found.tree.distance or name in found.fatal for name in request.destinations):
        return []
    km = 0 if request.gbps is None else max(found.detours[name].km for name in request.destinations)
    return formats_reaching(problem.network, request, km)


def formats_reaching(network: Network, request: Request, km: float) -> list[tuple[Modulation | None, int]]:
    """The (modulation, width) that carry a request over `km`, narrowest first.

    A format is left out if another is no wider and reaches further.
    """
    formats = request.formats(network)
    if request.gbps is None:
        return formats
    viable: list[tuple[Modulation | None, int]] = []
    furthest = 0.0
    known = [(modulation, width) for modulation, width in formats if modulation is not None]
    for modulation, width in sorted(known, key=lambda pair: (pair[1], -pair[0].reach_km)):
        if modulation.reach_km > furthest and modulation.reaches(km):
            furthest = modulation.reach_km
            viable.append((modulation, width))
    return viable
