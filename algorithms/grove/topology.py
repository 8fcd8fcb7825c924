"""Between the model and the search's tables: the network, what it allows a request, and the plans found."""

import math
import sys
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightgrove.model import Hop, Modulation, Network, Plan, Request, State
from lightgrove.model.controller_site import controller_site
from lightgrove.model.elements import NODE_CUT, RISK_CUT
from lightgrove.model.grid import slots_of
from lightgrove.model.impairments import LATENCY_TOLERANCE_MS
from lightgrove.model.paths import digraph_of
from lightgrove.model.reach import fibre_lengths, split_lengths
from lightgrove.model.request import closed_links, has_reach

from ..common.compiled.arrays import graph_of, reach_of
from ..common.compiled.records import NONE, Matrix, Table, clone, empty, record, table, zeros
from ..common.reachability import Format, flights_ms, formats_reaching
from .distances import shortest_distances
from .heap import HeapEntry
from .tables import (
    UNLIMITED,
    WORKING,
    CutLink,
    CutRow,
    Demand,
    FibreRow,
    Hardware,
    Limits,
    NodeRow,
    OldHop,
    Receiver,
)

LEAST_COST = 1e-6  # so that a link without cost is still not taken for nothing
MAX_COMMANDS = 2**22  # cuts x nodes, beyond which messages are taken to keep their routes after a cut
KEPT_HOPS = 2**15  # the same hops recur in many states and plans
SMALL_FIBRES = 128  # up to so many, setting a quick search up takes longer than the search
KEPT_REQUESTS = 512  # whose distances are kept on such a network, since a simulation repeats them

HOP_FIELDS = ["fibre", "slot", "parent", "receiver", "regenerated"]
HopFields = tuple[int, int, int, int, bool]


class CutDistances(NamedTuple):
    """What the topology allows a request, whatever the load."""

    fibres: Table[FibreRow]  # its own copy, which marks the links that are down
    km_row: Table[int]  # by cut: its row of `min_km`, or NONE if the request need not survive it
    min_km: Matrix[float]  # as in SharedTables
    min_flight: Matrix[float]  # likewise
    destinations: Table[int]  # their nodes
    horizon: float  # as in Demand
    longest: float  # the km of the longest path that any state needs
    formats: list[tuple[Modulation | None, int]]  # those with that reach and their widths, narrowest first
    regenerates: bool  # the distances count on the nodes' regenerators


class Topology:
    """The tables that are the same for every request."""

    def __init__(self, network: Network) -> None:
        self.network, self.graph = network, graph_of(network)
        graph = self.graph
        self.cut_names = ["", *network.cuts]
        self.cut_numbers = {name: number for number, name in enumerate(self.cut_names)}
        self._is_risk = np.array([name.startswith(RISK_CUT) for name in self.cut_names])
        self._is_node = np.array([name.startswith(NODE_CUT) for name in self.cut_names])

        self.fibres = fibres = zeros(FibreRow, len(network.fibres))
        for name in ("tail", "head", "link"):
            fibres[name] = getattr(graph, name)
        fibres["km"] = fibre_lengths(network)
        fibres["split"] = split_lengths(network)
        fibres["cost"] = np.maximum(graph.cost / (graph.cost.mean() if graph.cost.any() else 1), LEAST_COST)
        fibres["flight"] = flights_ms(network)
        fibres["reverse"] = digraph_of(network).opposite

        self._nodes = nodes = zeros(NodeRow, len(network.nodes))
        nodes["kind"], nodes["converter"] = graph.kind, [node.converter for node in network.nodes]
        nodes["first"], nodes["end"] = graph.first_entering[:-1], graph.first_entering[1:]
        nodes["regenerator"] = [node.regenerator for node in network.nodes]
        nodes["last_hop"] = nodes["last_label"] = NONE
        self._transparent = table(float, np.full(len(nodes), -np.inf))

        self._cuts, members = zeros(CutRow, len(self.cut_names)), list[int]()
        link_cuts: list[list[int]] = [[] for _ in network.links]
        for cut, names in enumerate(network.cuts.values(), 1):
            links = sorted(network.link_number[name] for name in names)
            self._cuts[cut].first, self._cuts[cut].end = len(members), len(members) + len(links)
            members += links
            for link in links:
                link_cuts[link].append(cut)
        self._cut_links, most = zeros(CutLink, len(members)), max(map(len, link_cuts), default=0)
        self._cut_links["link"], self._cut_links["fibre"] = members, np.searchsorted(graph.link, members)
        self._link_cuts = table(int, [cuts + [NONE] * (most - len(cuts)) for cuts in link_cuts] or [[]])
        self._hop = lru_cache(KEPT_HOPS)(self._new_hop)
        self._commands = lru_cache(2)(self._new_commands)
        self.is_small, self.converts = len(fibres) <= SMALL_FIBRES, bool(nodes["converter"].any())
        self._cut_distances = lru_cache(KEPT_REQUESTS * self.is_small)(self._new_cut_distances)
        self._no_commands = {"alarms": zeros(float, 1), "commands": zeros(float, 1, 1)}
        self._hardware, timing = record(Hardware), network.timing
        self._hardware.switching = timing.switching_ms
        self._hardware.retuning = max(timing.switching_ms, timing.retune_ms)

    def graph_tables(self) -> dict[str, Any]:
        return {"nodes": clone(self._nodes), "entering": self.graph.entering, "link_cuts": self._link_cuts}

    def shared_tables(self, receivers: int, hops: int) -> dict[str, Any]:
        """New values for the fields of SharedTables that every search begins with alike."""
        untuned = zeros(Receiver, receivers)
        untuned["start"] = untuned["first_start"] = NONE
        return self.graph_tables() | {
            "hardware": self._hardware,
            "cuts": clone(self._cuts),
            "cut_links": self._cut_links,
            "receivers": untuned,
            "order": zeros(int, receivers),
            "old_hops": empty(OldHop, hops),
            "marks": empty(int, hops),
            "affecting": empty(int, len(self._cuts)),
        }

    def set_limits(self, limits: Limits, request: Request, cut_distances: CutDistances) -> None:
        """All but the reach."""
        limits.splitting, limits.regenerates = bool(self.network.modes), cut_distances.regenerates
        limits.max_latency = _max_latency(request)
        limits.impaired = limits.splitting or limits.regenerates or limits.max_latency < math.inf

    def describe(self, demand: Demand, request: Request, cut_distances: CutDistances) -> None:
        """Fill in all of a demand but its format, with no limit on its transceivers."""
        demand.source, demand.horizon = self.network.node_number[request.source], cut_distances.horizon
        demand.shares, demand.hitless = request.shares, request.hitless
        demand.transmitters = UNLIMITED
        self.set_limits(demand, request, cut_distances)
        demand.max_outage = (request.max_outage_ms or math.inf) - self.network.timing.control_ms

    def commands(self, requests: Iterable[Request], down: frozenset[str] = frozenset()) -> dict[str, Any]:
        """With the alarms, as in SharedTables, for at least the cuts that these requests must survive."""
        protected = [request for request in requests if request.protected]
        if any(request.risks or request.nodes for request in protected):
            return self._commands(len(self._cuts), down)
        return self._commands(1 + len(self.network.links), down) if protected else self._no_commands

    def _new_commands(self, count: int, down: frozenset[str]) -> dict[str, Any]:
        network, graph, fibres = self.network, self.graph, clone(self.fibres)
        fibres["km"], site = fibres["flight"], network.node_number[controller_site(network)]
        rows = table(int, range(count if count * len(self._nodes) <= MAX_COMMANDS else 1))

        def delays(first: Table[int], members: Table[int]) -> Matrix[float]:
            ms, via = empty(float, 1 + len(rows), len(self._nodes)), empty(int, len(self._nodes))
            heap = empty(HeapEntry, len(fibres) + 2)
            for cuts, part, failed in ((rows[:1], ms[:1], ()), (rows, ms[1:], down)):
                fibres["down"] = [fibre.link in failed for fibre in network.fibres]
                shortest_distances(
                    site, fibres, first, members, cuts, self._link_cuts, part, via, heap, self._transparent
                )
            return table(float, np.where(ms[1:] < np.inf, ms[1:], np.nan_to_num(ms[0], posinf=0)))

        outward = inward = delays(graph.first_leaving, graph.leaving)
        if any(link.directed for link in network.links):
            fibres["head"] = graph.tail
            inward = delays(graph.first_entering, graph.entering)
        cuts = np.repeat(np.arange(count), (self._cuts["end"] - self._cuts["first"])[:count])
        one = self._cut_links["fibre"][: len(cuts)]
        heard = [
            fibres["flight"][end] / 2 + inward[cuts % len(rows), graph.head[end]]
            for end in (one, fibres["reverse"][one])
        ]
        alarms = np.zeros(count)
        np.maximum.at(alarms, cuts, np.minimum(*heard))
        return {"alarms": alarms + network.timing.detect_ms + network.timing.hold_off_ms, "commands": outward}

    def cut_distances(
        self,
        request: Request,
        avoid: frozenset[str] = frozenset(),
        format: Format | None = None,
        regenerates: bool = False,
    ) -> CutDistances:
        """For any format, or for the one that is given, which regenerators need.

        O(c m log n) for c cuts on the shortest paths. With regenerators or a limit on latency, for all c cuts.
        """
        found = self._cut_distances(request, avoid, format, regenerates)
        return found._replace(fibres=clone(found.fibres), formats=[*found.formats])  # searches change these

    def _new_cut_distances(
        self, request: Request, avoid: frozenset[str], format: Format | None, regenerates: bool
    ) -> CutDistances:
        network, graph, fibres = self.network, self.graph, clone(self.fibres)
        if not has_reach(network, request):
            fibres["km"] = fibres["cost"]  # nothing limits it, and it orders the receivers
        if avoid := avoid.union(closed_links(network, request)):
            fibres["down"] = [fibre.link in avoid for fibre in network.fibres]
        source, node_cuts = network.node_number[request.source], 1 + len(network.links)
        destinations = table(int, [network.node_number[name] for name in request.destinations])
        choices = [format] if format else request.formats(network)
        reach = max(reach_of(network, modulation) for modulation, _ in choices)
        regenerates, timed = (
            regenerates and bool(network.regenerators) and reach < math.inf,
            request.max_latency_ms,
        )
        sites = (
            table(float, np.where(self._nodes["regenerator"], reach, -np.inf))
            if regenerates
            else self._transparent
        )
        via = empty(int, len(self._nodes))
        heap = empty(HeapEntry, (len(fibres) + 2) * (1 + regenerates * len(network.regenerators)))

        def distances(cuts: list[int], fibres: Table[FibreRow], within: Table[float]) -> Matrix[float]:
            km = empty(float, len(cuts), len(via))
            shortest_distances(
                source,
                fibres,
                graph.first_leaving,
                graph.leaving,
                table(int, cuts),
                self._link_cuts,
                km,
                via,
                heap,
                within,
            )
            return km

        cuts, km_row = [WORKING], table(int, np.full(len(self._cuts), NONE))
        min_km, km_row[WORKING] = distances(cuts, fibres, sites), 0
        if request.protected:
            required = (request.risks | ~self._is_risk) & (request.nodes | ~self._is_node)
            required[node_cuts + source] = False
            km_row[required] = 0
            if regenerates or timed:
                cuts = np.flatnonzero(required).tolist()
            else:  # other cuts leave every receiver's distance as it is
                on_paths = self._link_cuts[self._links_to(destinations, via)].ravel().tolist()
                cuts += [cut for cut in sorted(set(on_paths) - {NONE}) if required[cut]]
            min_km, km_row[cuts] = distances(cuts, fibres, sites), range(len(cuts))
        min_flight = min_km
        if timed:
            (in_ms := clone(fibres))["km"] = fibres["flight"]
            min_flight = distances(cuts, in_ms, self._transparent)
            min_km[min_flight > _max_latency(request)] = np.inf

        horizon = min(reach, sys.float_info.max)
        needs = min_km.take(destinations, axis=1)
        if request.partial:
            needs[1:][needs[1:] > horizon] = 0
        elif request.nodes:  # a destination need not survive its own failure
            own = km_row[node_cuts + destinations]
            needs[own[own > 0], np.flatnonzero(own > 0)] = 0
        longest = float(needs.max())
        formats = (
            [] if longest > horizon else choices if format else formats_reaching(network, request, longest)
        )
        return CutDistances(
            fibres, km_row, min_km, min_flight, destinations, horizon, longest, formats, regenerates
        )

    def distances_of(self, plan: Plan) -> CutDistances:
        """For moving a plan on an empty network: in its own format if it has regenerators, or else in any."""
        format = format_of(self.network, plan) if plan.regenerators else None
        return self.cut_distances(plan.request, format=format, regenerates=format is not None)

    def _links_to(self, destinations: Table[int], via: Table[int]) -> list[int]:
        last, links = via.tolist(), []
        for node in destinations.tolist():
            while (fibre := last[node]) != NONE:
                links.append(self.graph.link[fibre])
                last[node], node = NONE, self.graph.tail[fibre]
        return links

    def rows(self, request: Request, state: State) -> list[HopFields]:
        """A state as the values of HOP_FIELDS."""
        receiver = {name: number for number, name in enumerate(request.destinations)}
        return [
            (
                self.network.fibre_from[hop.link, hop.tail].number,
                hop.slot,
                NONE if hop.parent is None else hop.parent,
                receiver[hop.head] if hop.drop else NONE,
                hop.regenerated,
            )
            for hop in state
        ]

    def _new_hop(self, fibre: int, slot: int, parent: int, receiver: int, regenerated: bool) -> Hop:
        _, link, tail, head, _, _ = self.network.fibres[fibre]
        hop = Hop(link, tail, head, slot, None if parent == NONE else parent, receiver != NONE)
        return hop.with_regeneration(regenerated)

    def plan(
        self,
        request: Request,
        modulation: Modulation | None,
        width: int,
        rows: Mapping[int, Iterable[HopFields]],
    ) -> Plan:
        """The plan whose states have these rows, by cut number."""
        cuts = {self.cut_names[cut]: tuple(starmap(self._hop, state)) for cut, state in rows.items()}
        working, exposed = cuts.pop(""), {}
        for cut, state in cuts.items() if request.partial else ():
            served = {hop.head for hop in state if hop.drop}
            if dark := tuple(name for name in request.survivors(cut) if name not in served):
                exposed[cut] = dark
        name = modulation.name if modulation else None
        cost = Plan(request, width, name, working, cuts).cost(self.network)
        return Plan(request, width, name, working, cuts, cost, exposed, "grove")


def format_of(network: Network, plan: Plan) -> Format:
    return None if plan.modulation is None else network.modulation(plan.modulation), plan.width


def unavailable_cells(network: Network, count: int, unit: int = 1) -> NDArray[np.bool_]:
    """By fibre, for the first `count` runs of `unit` slots, whether any of them is unavailable."""
    cells = np.zeros((len(network.fibres), count), bool)
    for fibre in network.fibres:
        for band in network.link(fibre.link).unavailable:
            slots = slots_of(network.grid, band)
            cells[fibre.number, max(slots.start // unit, 0) : max(-(-slots.stop // unit), 0)] = True
    return cells


def _max_latency(request: Request) -> float:
    return (request.max_latency_ms or math.inf) + LATENCY_TOLERANCE_MS / 2


_latest: list[Topology] = []


def topology_of(network: Network) -> Topology:
    """Kept from one call to the next, which is nearly always on the same network, or its view before."""
    for topology in _latest:
        if topology.network is network:
            return topology
    _latest[:] = [topology := Topology(network), *_latest[:1]]
    return topology
