"""A light-forest under sparse splitting: lightpaths that start at the source or where light can branch.

Nodes and fibres go by their numbers here.
"""

from collections.abc import Sequence
from typing import NamedTuple

from lightgrove.model.paths import Digraph

from ..common.spectrum_search import SOURCE


class Branch(NamedTuple):
    """A lightpath from the hop `feeder` to the destination `node`. It has `slots` once they are chosen."""

    node: int
    feeder: int
    fibres: Sequence[int]
    slots: Sequence[int] = ()


class LightForest:
    """Hops are numbered as they are added. A fibre may carry several, and costs once for each.

    By node, `drops` has the hop that it receives, `passing` one that it could drop as it passes, and
    `branch_points` one that can feed another lightpath: at an `mc` node, or at a `dac` node where light ends.
    """

    def __init__(self, graph: Digraph, source: int) -> None:
        self.graph, self.source = graph, source
        self.fibres: list[int] = []
        self.feeders: list[int] = []
        self.slots: list[int] = []
        self.drops: dict[int, int] = {}
        self.passing: dict[int, int] = {}
        self.branch_points = {source: SOURCE}
        self.cost: float = 0

    def add(self, branch: Branch) -> None:
        graph, hop = self.graph, branch.feeder
        if branch.fibres and hop != SOURCE and not graph.splits[start := graph.head[self.fibres[hop]]]:
            self.branch_points.pop(start, None)
        for fibre in branch.fibres:
            self.feeders.append(hop)
            hop, head = len(self.fibres), graph.head[fibre]
            self.fibres.append(fibre)
            self.cost += graph.cost[fibre]
            if graph.drops_and_continues[head]:
                self.passing.setdefault(head, hop)
                if graph.splits[head] or head == branch.node:
                    self.branch_points.setdefault(head, hop)
        self.slots += branch.slots
        self.drops[branch.node] = hop

    def hops_to(self, node: int) -> list[int]:
        """From the transmitter to a destination."""
        hops = [self.drops[node]]
        while self.feeders[hops[-1]] != SOURCE:
            hops.append(self.feeders[hops[-1]])
        return hops[::-1]

    def only(self, node: int) -> "LightForest":
        """A forest with only the path to one destination."""
        hops, forest = self.hops_to(node), LightForest(self.graph, self.source)
        slots = [self.slots[hop] for hop in hops] if self.slots else ()
        forest.add(Branch(node, SOURCE, [self.fibres[hop] for hop in hops], slots))
        return forest

    def km(self) -> list[float]:
        """For each hop, how far its light has travelled."""
        km: list[float] = []
        for fibre, feeder in zip(self.fibres, self.feeders, strict=True):
            km.append(self.graph.km[fibre] + (0 if feeder == SOURCE else km[feeder]))
        return km
