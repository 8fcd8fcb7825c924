"""One demand's variables and constraints, which both programs use. Numbers in brackets are the paper's."""

from collections.abc import Sequence
from functools import cache
from math import inf

from lightgrove.model import Fibre, Plan
from lightgrove.model.request import has_reach

from ...common.flows import ByFibre
from ...common.paths import shortest_path
from ...common.reachability import viable_formats
from ...common.solver import Program, Term, chosen, total
from ...method import Problem
from ..states import plan_from_paths


class DemandVariables:
    """One demand's variables, under (2) to (11). `primary` is Y, `used` is X and `formats` is K."""

    def __init__(self, program: Program, problem: Problem) -> None:
        self.program, self.network, self.request = program, problem.network, problem.request
        network, request = self.network, self.request
        self.fibres = [f for f in network.fibres if f.link not in problem.avoid and f.head != request.source]
        self.primary = {fibre: program.binary() for fibre in self.fibres}
        self.used = {fibre: program.binary() for fibre in self.fibres}
        self.formats = {pair: program.binary() for pair in viable_formats(problem)}
        self.width = total(width * k for (_, width), k in self.formats.items())  # (11)
        # By destination: the primary path and, with protection, the backup path.
        self.paths = {
            name: [self._path(name) for _ in range(2 if request.protected else 1)]
            for name in request.destinations
        }
        # The fibres on which no other session may hold this one's slots.
        self.exclusive = self.primary if request.shares else self.used
        self.activates = cache(self._activates)
        program.require(total(self.formats.values()) == 1)  # (8)
        for name, pair in self.paths.items():
            for link in network.links:
                program.require(total(self.crosses(path, link.id) for path in pair) <= 1)  # (4)
            for fibre, taken in pair[0].items():
                program.require(self.primary[fibre] >= taken)  # (5)
                program.require(self.used[fibre] >= total(path[fibre] for path in self.paths[name]))  # (7)
        for fibre in self.fibres:
            program.require(self.used[fibre] >= self.primary[fibre])
        for entering in network.entering.values():
            program.require(total(self.primary.get(fibre, 0) for fibre in entering) <= 1)  # (6)

    def _path(self, destination: str) -> ByFibre:
        program, network = self.program, self.network
        path = {fibre: program.binary() for fibre in self.fibres if fibre.tail != destination}
        for name in network.node_number:
            leaving = total(path.get(fibre, 0) for fibre in network.leaving[name])
            entering = total(path.get(fibre, 0) for fibre in network.entering[name])
            program.require(
                leaving - entering == (name == self.request.source) - (name == destination)
            )  # (2), (3)
        if has_reach(network, self.request):
            reach = total(each.reach_km * k for (each, _), k in self.formats.items() if each)
            program.require(total(fibre.km * taken for fibre, taken in path.items()) <= reach)  # (9), (10)
        return path

    def crosses(self, path: ByFibre, name: str) -> Term:
        """1 if the path takes a link, in either direction."""
        link, fibre_from = self.network.link(name), self.network.fibre_from
        return total(
            path.get(fibre_from[name, end], 0) for end in (link.a, link.b) if (name, end) in fibre_from
        )

    def _activates(self, link: str, fibre: Fibre) -> Term:
        """At least 1 if a cut of the link switches some destination onto the fibre."""
        activated = self.program.real(0, 1)
        for primary, backup in self.paths.values():
            if fibre in backup:
                self.program.require(activated >= self.crosses(primary, link) + backup[fibre] - 1)
        return activated

    def plan(self, slot: int) -> Plan:
        """The solution as a plan. A flow may hold cycles, which the shortest path in it leaves out."""

        def simple_path(name: str, path: ByFibre) -> Sequence[Fibre]:
            lengths = [f.km if f in path and chosen(path[f]) else inf for f in self.network.fibres]
            return shortest_path(self.network, self.request.source, name, lengths) or ()

        paths = {name: [simple_path(name, path) for path in pair] for name, pair in self.paths.items()}
        pair = next(pair for pair, k in self.formats.items() if chosen(k))
        choice = self.request.formats(self.network).index(pair)
        return plan_from_paths(self.network, self.request, paths, choice, slot)
