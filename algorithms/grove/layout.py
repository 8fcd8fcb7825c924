"""A network as the search's tables, and what its topology allows a request."""

from typing import NamedTuple

import numpy as np

from lightgrove.model import Hop, Modulation, Network, Request, State
from lightgrove.model.network import NODE_CUT, RISK_CUT

from ..common.arrays import Graph, graph_of
from .distances import measure
from .job import CUT, FIBRE, NODE, NONE, QUEUED, Table

SLACK_KM = 5e-7  # within what Modulation.reaches forgives
LEAST_COST = 1e-6  # so that a link without cost is still not taken for nothing

HopRow = tuple[int, int, int, int]  # the fields of job.HOP


class Outlook(NamedTuple):
    """A request's `fibres`, `row` and `far` for its jobs, and by receiver the longest way that it needs."""

    fibres: Table
    row: Table
    far: Table
    goals: Table
    horizon: float
    longest: float


class Layout:
    """The tables that are the same for every request. Searches work on copies of those that they change."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.graph: Graph = graph_of(network)
        graph, count = self.graph, len(network.fibres)
        self.names: list[str] = ["", *network.cuts]
        self.numbers = {name: number for number, name in enumerate(self.names)}
        self.ends = [(fibre.link, fibre.tail, fibre.head) for fibre in network.fibres]

        self.fibres = np.zeros(count, FIBRE)
        for name in ("tail", "head", "link", "km"):
            self.fibres[name] = getattr(graph, name)
        mean = graph.cost.mean() if graph.cost.any() else 1
        self.fibres["cost"] = np.maximum(graph.cost / mean, LEAST_COST)
        self.fibres["twin"] = [network.fibre_from.get((f.link, f.head), f).number for f in network.fibres]

        self.nodes = np.zeros(len(network.nodes), NODE)
        self.nodes["kind"], self.nodes["converter"], self.nodes["arrival"] = graph.kind, graph.converter, NONE
        self.nodes["first"], self.nodes["last"] = graph.first_entering[:-1], graph.first_entering[1:]

        members = [
            [],
            *(sorted(network.link_number[link] for link in links) for links in network.cuts.values()),
        ]
        self.members = np.array([link for links in members for link in links], np.int64)
        self.cuts = np.zeros(len(members), CUT)
        self.cuts["last"] = np.cumsum([len(links) for links in members])
        self.cuts["first"][1:] = self.cuts["last"][:-1]
        threats = [[network.fibre_from[link.id, link.a].number] for link in network.links]
        self.takes = np.zeros((len(members), len(network.links)), np.bool_)
        for cut, links in enumerate(members):
            self.takes[cut, links] = True
            for link in links:
                threats[link].append(cut)
        self.threats = np.full((len(threats), max(map(len, threats), default=1)), NONE, np.int64)
        for link, cuts in enumerate(threats):
            self.threats[link, : len(cuts)] = cuts
        self.of_risks = np.array([name.startswith(RISK_CUT) for name in self.names])
        self.of_nodes = np.array([name.startswith(NODE_CUT) for name in self.names])

    def rows(self, request: Request, state: State) -> list[HopRow]:
        place = {name: number for number, name in enumerate(request.destinations)}
        fibre_from = self.network.fibre_from
        return [
            (
                fibre_from[link, tail].number,
                slot,
                NONE if parent is None else parent,
                place[head] if drop else NONE,
            )
            for link, tail, head, slot, parent, drop in state
        ]

    def hop(self, fibre: int, slot: int, parent: int, receiver: int) -> Hop:
        link, tail, head = self.ends[fibre]
        return Hop(link, tail, head, slot, None if parent == NONE else parent, receiver != NONE)

    def outlook(self, request: Request, avoid: frozenset[str], reach: float | None = None) -> Outlook:
        """`reach` is that of a format which is given. O(c m log n) for c cuts on the shortest paths."""
        network, fibres = self.network, self.fibres.copy()
        if request.gbps is None:
            fibres["km"] = fibres["cost"]  # nothing limits it, and it orders the receivers
        if avoid:
            fibres["down"] = [link in avoid for link, _, _ in self.ends]
        source = network.node_number[request.source]
        goals = np.array([network.node_number[name] for name in request.destinations])
        via, queue = np.empty(len(self.nodes), np.int64), np.empty(len(fibres) + 2, QUEUED)

        def distances(cuts: list[int]) -> Table:
            far, graph = np.empty((len(cuts), len(via))), self.graph
            measure(source, fibres, graph.leaving, graph.first_leaving, self.takes[cuts], far, via, queue)
            return far

        far = distances([0])
        asked = np.full(len(self.cuts), request.protected)
        asked &= (request.risks | ~self.of_risks) & (request.nodes | ~self.of_nodes)
        asked[1 + len(network.links) + source] = False
        row = np.where(asked, 0, NONE)
        row[0] = 0
        if request.protected:
            # Other cuts leave every receiver's distance as it is.
            cuts = np.flatnonzero(asked & self.takes[:, self._links_to(goals, via)].any(axis=1)).tolist()
            far = distances([0, *cuts])
            row[cuts] = range(1, len(far))

        if reach is None:
            reach = np.inf if request.gbps is None else max(m.reach_km for m in network.modulations)
        horizon = min(reach + SLACK_KM, np.finfo(float).max)
        needs = far[:, goals]
        if request.partial:
            needs[1:][needs[1:] > horizon] = 0
        elif request.nodes:
            own = row[1 + len(network.links) + goals]
            needs[own[own > 0], np.flatnonzero(own > 0)] = 0
        return Outlook(fibres, row, far, goals, horizon, float(needs.max()))

    def _links_to(self, goals: Table, via: Table) -> list[int]:
        last, tails, links = via.tolist(), self.graph.tail, []
        for node in goals.tolist():
            while (fibre := last[node]) != NONE:
                links.append(self.graph.link[fibre])
                last[node], node = NONE, tails[fibre]
        return links

    def formats(self, request: Request, outlook: Outlook) -> list[tuple[Modulation | None, int]]:
        """The formats that reach far enough, narrowest first, without those that another one betters."""
        found: list[tuple[Modulation | None, int]] = []
        furthest = 0.0
        for modulation, width in sorted(request.formats(self.network), key=lambda f: (f[1], -reach_of(f[0]))):
            if outlook.longest <= min(outlook.horizon, reach_of(modulation) + SLACK_KM) and (
                reach_of(modulation) > furthest
            ):
                furthest = reach_of(modulation)
                found.append((modulation, width))
        return found


def reach_of(modulation: Modulation | None) -> float:
    return np.inf if modulation is None else modulation.reach_km


_latest: list[Layout] = []


def layout_of(network: Network) -> Layout:
    """Kept from one call to the next, which is nearly always on the same network."""
    for layout in _latest:
        if layout.network is network:
            return layout
    layout = Layout(network)
    _latest[:] = [layout]
    return layout
