"""How long a message takes between the controller and a switch."""

from collections.abc import Set
from math import inf

from lightgrove.model import Network
from lightgrove.model.controller_site import controller_site
from lightgrove.model.paths import Arcs, digraph_of, dijkstra


class ControlPaths:
    """`up` and `down` hold nanoseconds by node: over the shortest sound fibres, or if there are none, over any."""

    def __init__(self, network: Network) -> None:
        self.up: dict[str, int] = {}
        self.lay(network)

    def lay(self, network: Network) -> None:
        self._network, self._site = network, network.node_number[controller_site(network)]
        self._flights = [network.timing.flight_ns(fibre.km) for fibre in network.fibres]
        self.up = self.down = dict.fromkeys((*self.up, *network.node_number), 0)
        self._whole = self.up, self.down
        self.reroute(frozenset())
        self._whole = self.up, self.down

    def reroute(self, broken: Set[int]) -> None:
        """`broken` holds fibre numbers."""
        if any(self._flights):
            graph = digraph_of(self._network)
            weights = [inf if number in broken else ns for number, ns in enumerate(self._flights)]
            self.up = self._whole[0] | self._delays(graph.entering, weights)
            self.down = self._whole[1] | self._delays(graph.leaving, weights)

    def _delays(self, arcs: Arcs, weights: list[float]) -> dict[str, int]:
        tree = dijkstra(arcs, weights, {self._site: 0})
        return {self._network.nodes[node].name: int(tree.distance[node]) for node in tree.via}
