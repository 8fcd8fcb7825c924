"""The Dual-route Sparse-splitting Heuristic."""

import math

from lightgrove.model import Fibre, Kind, Plan

from ..common.first_fit import Subgraph, first_fit
from ..common.paths import Path, fatal_cuts, nearest_origin
from ..common.windows import Window, callers
from ..method import Method, Problem


def dsh(problem: Problem) -> Plan:
    """Grow a subgraph by whichever primary or secondary path lies closest to it, in the first window.

        route(network, Request("1", ("9", "24")), "dsh")

    A window takes 2k rounds of at most k searches, O(k^2 m log n). Constantinou, Manousakis and
    Ellinas, "Survivable Multicasting in Sparse-Splitting Optical Networks", section IV.
    """
    return first_fit(problem, dsh_subgraph)


def dsh_subgraph(problem: Problem, window: Window, per_node: bool = False) -> Subgraph | str:
    """The paper's SG in one window, or a destination for which no path is left.

    A path may start at a non-splitting node "with outdegree = 0". We ask that of each input, as the
    paper's constraint (10) does. `per_node` asks it of the whole node, for the study to compare.
    """
    growth, request = _Growth(problem, window, per_node), problem.request
    primaries: dict[str, Path] = {}
    waiting = list(request.destinations)
    while waiting:
        distance, closest = math.inf, None
        for name in waiting:
            search = growth.secondary if name in primaries else growth.primary
            if distance > 0 and (found := search(name, distance)):
                distance, closest = found[0], (name, found[1])
        if closest is None:
            return waiting[0]
        name, path = closest
        growth.add(path)
        if name in primaries or not request.protected:
            waiting.remove(name)
        primaries.setdefault(name, growth.lit[name])
    return Subgraph(growth.fibres, list(primaries.values()))


class _Growth:
    """The subgraph so far, and the paths that may be added to it."""

    def __init__(self, problem: Problem, window: Window, per_node: bool) -> None:
        self.problem, self.window, self.per_node = problem, window, per_node
        self.network, self.source = problem.network, problem.request.source
        self.free, self.spare = set(window.fibres), set(window.spare)
        self.fibres: list[Fibre] = []
        self.leaving: dict[str, list[Fibre]] = {}
        # By node, the way to each input that can feed one more output; None if it crosses others' spare.
        self.taps: dict[str, list[Path | None]] = {self.source: [()]}
        self.lit: dict[str, Path] = {}  # the first way to each node that working light may take
        self.fatal = {self.source: 0}  # by node, as bits, the links that all its paths share

    def primary(self, name: str, below: float) -> tuple[float, Path] | None:
        if name in self.lit:
            return 0, ()
        origins = {origin for origin, ways in self.taps.items() if ways.count(None) < len(ways)}
        return nearest_origin(
            self.network, name, origins, lambda f: f.cost if f.number in self.free else None, below
        )

    def secondary(self, name: str, below: float) -> tuple[float, Path] | None:
        """The excluded set is every node that shares an unprotected link with the primary path."""
        exposed, number = self.fatal[name], self.network.link_number
        if not exposed:
            return 0, ()
        origins = {origin for origin, ways in self.taps.items() if ways and not self.fatal[origin] & exposed}

        def weight(fibre: Fibre) -> float | None:
            if exposed >> number[fibre.link] & 1:
                return None
            if fibre.number in self.spare:
                return None if callers(self.problem, self.window, fibre) & exposed else fibre.cost
            return fibre.cost if fibre.number in self.free else None

        return nearest_origin(self.network, name, origins, weight, below)

    def add(self, path: Path) -> None:
        if not path:
            return
        way = min(self.taps[path[0].tail], key=lambda way: math.inf if way is None else len(way))
        for fibre in path:
            if fibre.tail != self.source and self.network.node(fibre.tail).kind is not Kind.MC:
                self.taps[fibre.tail].remove(way)
                if self.per_node:
                    self.taps[fibre.tail].clear()
            way = None if way is None or fibre.number in self.spare else (*way, fibre)
            self.taps.setdefault(fibre.head, []).append(way)
            if way is not None:
                self.lit.setdefault(fibre.head, way)
            self.fibres.append(fibre)
            self.free.discard(fibre.number)
            self.spare.discard(fibre.number)
            self.leaving.setdefault(fibre.tail, []).append(fibre)
        end = path[-1].head
        if self.per_node and end in self.leaving and self.network.node(end).kind is not Kind.MC:
            self.taps[end].clear()
        number = self.network.link_number
        self.fatal = fatal_cuts(self.source, self.leaving, lambda fibre: 1 << number[fibre.link])


METHODS = (
    Method(
        "dsh",
        "the DSH heuristic: two link-disjoint paths a destination, closest first",
        dsh,
        kinds=frozenset({Kind.MC, Kind.DAC}),
    ),
)
