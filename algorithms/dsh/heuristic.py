"""The Dual-route Sparse-splitting Heuristic."""

from functools import cached_property
from math import inf

from lightgrove.model import Fibre, Kind, Plan
from lightgrove.model.paths import digraph_of

from ..common.first_fit import Subgraph, first_fit
from ..common.paths import Path, nearest_origin, penalised, restricted, separating_cuts
from ..common.slot_masks import bits
from ..common.windows import Window, activating_links
from ..method import Method, Problem

KINDS = frozenset({Kind.MC, Kind.DAC})


def dsh(problem: Problem) -> Plan:
    """Grow a subgraph by whichever primary or secondary path lies closest to it, in the first window.

    A window takes 2k rounds of at most k searches, O(k^2 m log n). Constantinou, Manousakis and
    Ellinas, "Survivable Multicasting in Sparse-Splitting Optical Networks", section IV.
    """
    return first_fit(problem, dsh_subgraph)


def dsh_subgraph(problem: Problem, window: Window, per_node: bool = False) -> Subgraph | str:
    """The paper's SG in one window, or a destination for which no path is left.

    A path may start at a non-splitting node "with outdegree = 0". We ask that of each input, as the
    paper's constraint (10) does. `per_node` asks it of the whole node, for the study to compare.
    """
    builder, request = _SubgraphBuilder(problem, window, per_node), problem.request
    primaries: dict[str, Path] = {}
    unfinished = list(request.destinations)
    while unfinished:
        distance, closest = inf, None
        for name in unfinished:
            search = builder.secondary if name in primaries else builder.primary
            if distance > 0 and (found := search(name, distance)):
                distance, closest = found[0], (name, found[1])
        if closest is None:
            return unfinished[0]
        name, path = closest
        builder.add(path)
        if name in primaries or not request.protected:
            unfinished.remove(name)
        primaries.setdefault(name, builder.working_path[name])
    return Subgraph(builder.fibres, list(primaries.values()))


class _SubgraphBuilder:
    """The subgraph so far, and the paths that may be added to it."""

    def __init__(self, problem: Problem, window: Window, per_node: bool) -> None:
        self.problem, self.window, self.per_node = problem, window, per_node
        self.network, self.source = problem.network, problem.request.source
        costs = digraph_of(self.network).cost
        self.primary_costs = restricted(costs, window.free)
        self.secondary_costs = restricted(costs, window.usable)
        self.fibres: list[Fibre] = []
        self.leaving: dict[str, list[Fibre]] = {}
        # By node, the path to each input that can feed one more output; None if it crosses others' spare.
        self.free_inputs: dict[str, list[Path | None]] = {self.source: [()]}
        self.working_path: dict[str, Path] = {}  # by node, the first path that working light may take
        self.unprotected = {self.source: 0}  # by node, as bits, the links that all its paths share

    def primary(self, name: str, below: float) -> tuple[float, Path] | None:
        if name in self.working_path:
            return 0, ()
        origins = [node for node, paths in self.free_inputs.items() if paths.count(None) < len(paths)]
        return nearest_origin(self.network, name, origins, self.primary_costs, below)

    def secondary(self, name: str, below: float) -> tuple[float, Path] | None:
        """The paper's excluded set is every node that shares an unprotected link with the primary path."""
        if not (links := self.unprotected[name]):
            return 0, ()
        origins = [
            node for node, paths in self.free_inputs.items() if paths and not self.unprotected[node] & links
        ]
        lost = [fibre for link in bits(links) for fibre in self.lost_with[link]]
        return nearest_origin(self.network, name, origins, penalised(self.secondary_costs, lost), below)

    @cached_property
    def lost_with(self) -> list[list[int]]:
        """By link, the fibres that its cut takes, or on which it activates another session's spare."""
        lost: list[list[int]] = [[] for _ in self.network.links]
        for fibre in self.network.fibres:
            lost[self.network.link_number[fibre.link]].append(fibre.number)
        for number in self.window.shareable:
            for link in activating_links(self.problem, number, self.window.slot, self.window.width):
                lost[link].append(number)
        return lost

    def add(self, path: Path) -> None:
        if not path:
            return
        inputs = self.free_inputs
        upstream = min(inputs[path[0].tail], key=lambda path: inf if path is None else len(path))
        for fibre in path:
            if fibre.tail != self.source and self.network.node(fibre.tail).kind is not Kind.MC:
                inputs[fibre.tail].remove(upstream)
                if self.per_node:
                    inputs[fibre.tail].clear()
            upstream = (
                None if upstream is None or fibre.number in self.window.shareable else (*upstream, fibre)
            )
            inputs.setdefault(fibre.head, []).append(upstream)
            if upstream is not None:
                self.working_path.setdefault(fibre.head, upstream)
            self.fibres.append(fibre)
            self.primary_costs[fibre.number] = self.secondary_costs[fibre.number] = inf
            self.leaving.setdefault(fibre.tail, []).append(fibre)
        end = path[-1].head
        if self.per_node and end in self.leaving and self.network.node(end).kind is not Kind.MC:
            inputs[end].clear()
        number = self.network.link_number
        self.unprotected = separating_cuts(self.source, self.leaving, lambda fibre: 1 << number[fibre.link])


METHODS = (
    Method(
        "dsh",
        "the DSH heuristic: two link-disjoint paths a destination, closest first",
        dsh,
        kinds=KINDS,
        options=frozenset(),
    ),
)
