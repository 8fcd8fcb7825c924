"""A multicast tree under sparse splitting: lightpaths that start at the source or where light can branch.

Nodes and fibres go by their numbers here.
"""

from collections.abc import Sequence
from typing import NamedTuple

from lightgrove.model import Kind, Network

SOURCE = -1  # the feeder of a hop that starts at a transmitter


class Graph:
    """A network as plain lists. `leaving` and `entering` hold (fibre, the node at its other end)."""

    def __init__(self, network: Network) -> None:
        number, fibres = network.node_number, network.fibres
        self.network = network
        self.head = [number[fibre.head] for fibre in fibres]
        self.tail = [number[fibre.tail] for fibre in fibres]
        self.cost = [fibre.cost for fibre in fibres]
        self.splits = [node.kind is Kind.MC for node in network.nodes]
        self.drops_in_passing = [node.kind is not Kind.DOC for node in network.nodes]
        self.converts = [node.converter for node in network.nodes]
        self.leaving = [[(f.number, number[f.head]) for f in network.leaving[name]] for name in number]
        self.entering = [[(f.number, number[f.tail]) for f in network.entering[name]] for name in number]
        # The fibre that a cut takes along with this one; a one-way fibre is its own twin.
        self.twin = [network.fibre_from.get((fibre.link, fibre.head), fibre).number for fibre in fibres]


class Branch(NamedTuple):
    """A lightpath from the hop `feeder` to the destination `node`. It has `slots` once they are chosen."""

    node: int
    feeder: int
    fibres: Sequence[int]
    slots: Sequence[int] = ()


class Forest:
    """Hops are numbered as they are added. A fibre may carry several, and costs once for each.

    By node, `drops` has the hop that it receives, `passing` one that it could receive for free, and
    `taps` one that can feed another lightpath: at an `mc` node, or at a `dac` node where light ends.
    """

    def __init__(self, graph: Graph, source: int) -> None:
        self.graph, self.source = graph, source
        self.fibres: list[int] = []
        self.feeders: list[int] = []
        self.slots: list[int] = []
        self.drops: dict[int, int] = {}
        self.passing: dict[int, int] = {}
        self.taps = {source: SOURCE}
        self.cost: float = 0

    def add(self, branch: Branch) -> None:
        graph, hop = self.graph, branch.feeder
        if branch.fibres and hop != SOURCE and not graph.splits[start := graph.head[self.fibres[hop]]]:
            self.taps.pop(start, None)
        for fibre in branch.fibres:
            self.feeders.append(hop)
            hop, head = len(self.fibres), graph.head[fibre]
            self.fibres.append(fibre)
            self.cost += graph.cost[fibre]
            if graph.drops_in_passing[head]:
                self.passing.setdefault(head, hop)
                if graph.splits[head] or head == branch.node:
                    self.taps.setdefault(head, hop)
        self.slots += branch.slots
        self.drops[branch.node] = hop

    def hops_to(self, node: int) -> list[int]:
        """From the transmitter to a destination."""
        hops = [self.drops[node]]
        while self.feeders[hops[-1]] != SOURCE:
            hops.append(self.feeders[hops[-1]])
        return hops[::-1]

    def only(self, node: int) -> "Forest":
        """A forest of nothing but the way to one destination."""
        hops, forest = self.hops_to(node), Forest(self.graph, self.source)
        slots = [self.slots[hop] for hop in hops] if self.slots else ()
        forest.add(Branch(node, SOURCE, [self.fibres[hop] for hop in hops], slots))
        return forest

    def km(self) -> list[float]:
        """For each hop, how far its light has come."""
        fibres, km = self.graph.network.fibres, list[float]()
        for fibre, feeder in zip(self.fibres, self.feeders, strict=True):
            km.append(fibres[fibre].km + (0 if feeder == SOURCE else km[feeder]))
        return km
