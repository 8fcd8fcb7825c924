"""The graph in which forests grow under limited capacity and reach, which the NADT paper leaves as future work.

The heuristics and schemes stay as they are. Only "nearest" changes: a branch needs a channel that is
free from converter to converter, and must end within reach. It takes that channel as it joins.
"""

from collections.abc import Collection, Sequence
from functools import partial
from math import inf

from lightgrove.model import Modulation
from lightgrove.model.paths import Weights, digraph_of

from ..common.paths import penalised
from ..common.reachability import reach_km
from ..common.slot_masks import ANY_START, starts_in
from ..common.spectrum_search import SOURCE, Label, branches, overlaps_itself, without_hops
from ..common.windows import free_starts, spare_starts
from ..method import Problem
from .forest import Branch, LightForest
from .uncapacitated import Nearest, UncapacitatedGraph


class CapacitatedGraph(UncapacitatedGraph):
    """One request's view of a loaded network, in one format. `free` has the starts for working light."""

    def __init__(self, problem: Problem, modulation: Modulation | None, width: int) -> None:
        request, graph = problem.request, digraph_of(problem.network)
        self.problem, self.modulation, self.width = problem, modulation, width
        self.free = free_starts(problem, width)
        self._shareable = spare_starts(problem, width) if request.shares else self.free
        # With unlimited reach, lengths would only keep more labels alive.
        self._lengths = graph.km if modulation else [0.0] * len(graph.km)
        working, spare = (
            [cost if starts else inf for cost, starts in zip(graph.cost, masks, strict=True)]
            for masks in (self.free, self._shareable)
        )
        destinations = [graph.node_number[name] for name in request.destinations]
        super().__init__(graph, graph.node_number[request.source], destinations, working, spare)

    def uncapacitated(self) -> UncapacitatedGraph:
        """The paper's view: the mixed graph of the fibres that have any channel left."""
        return UncapacitatedGraph(self.graph, self.source, self.destinations, self.working, self.spare)

    def secondary_starts(self, primary: LightForest) -> list[int]:
        """The free starts, and those of shared spare that no cut of the primary forest activates."""
        if not self.problem.request.shares:
            return self.free
        network, free = self.problem.network, list(self._shareable)
        links = {network.link_number[network.fibres[fibre].link] for fibre in primary.fibres}
        for fibre, by_link in enumerate(self.problem.book.activated):
            activated = 0
            for link in links.intersection(by_link):
                activated |= by_link[link]
            if activated:
                free[fibre] &= starts_in(activated, self.width, network.grid.slots)
        return free

    def within_reach(self, forest: LightForest) -> bool:
        return max(forest.km()) <= reach_km(self.modulation)

    def for_primary(self, excluded: Collection[int] = ()) -> Nearest:
        return partial(self._nearest, penalised(self.working, excluded), self.free)

    def for_secondary(self, primary: LightForest, excluded: Collection[int]) -> Nearest:
        return partial(self._nearest, penalised(self.spare, excluded), self.secondary_starts(primary))

    def blocked_path(
        self, primary: LightForest, excluded: Collection[int], secondary: LightForest
    ) -> Sequence[int]:
        """The costliest branch that the secondary forest would need if it could use excluded fibres."""
        costs, free = penalised(self.spare, excluded, self.beta()), self.secondary_starts(primary)
        missing = primary.drops.keys() - secondary.drops.keys() - secondary.passing.keys()
        found = (self._nearest(costs, free, secondary, [node]) for node in sorted(missing))
        paths = [branch.fibres for branch in found if branch]
        return max(paths, key=lambda fibres: sum(costs[fibre] for fibre in fibres), default=())

    def _nearest(
        self, costs: Weights, free: Sequence[int], forest: LightForest, unserved: Sequence[int]
    ) -> Branch | None:
        graph, feeding, reach = self.graph, set(forest.feeders), reach_km(self.modulation)
        origins = [Label(self.source, ANY_START, 0, SOURCE)]
        for hop, km in enumerate(forest.km()):
            node = graph.head[forest.fibres[hop]]
            if graph.splits[node] or (graph.drops_and_continues[node] and hop not in feeding):
                origins.append(Label(node, 1 << forest.slots[hop], km if self.modulation else 0, hop))
        free = without_hops(free, zip(forest.fibres, forest.slots, strict=True), self.width)
        for end in branches(
            graph, origins, set(unserved), free, costs, self._lengths, reach, keep_shorter=True
        ):
            if not overlaps_itself(hops := end.hops(), self.width):
                return Branch(end.node, end.feeder, *zip(*hops, strict=True))
        return None
