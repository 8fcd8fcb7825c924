"""The simulator's speed, beside the `flexnetsim` package and APPF's compiled loop."""

import json
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from itertools import islice, permutations
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from lightgrove.algorithms.method import QUICK
from lightgrove.model import Network
from lightgrove.model.formats import load_network
from lightgrove.model.grid import WAVELENGTH_SLOTS

from ..simulation.blocking import Simulated, Traffic, simulate
from .interface import BenchmarkConfig, Row

TARGET_RATIO, TARGET_MULTICAST = 3, 3000
UNICAST = Traffic(1200, fields={"protection": "none"})
MULTICAST = Traffic(50, destinations=(2, 6), gbps=(100, 200), fields={"protection": "shared"})
_ROUTES = 3


def _flexnetsim(network: Network, load: float, arrivals: int, warmup: int) -> tuple[float, float]:
    """Its arrivals a CPU-second and its blocking, with first fit on the shortest routes."""
    import flexnetsim

    number, status = network.node_number, flexnetsim.Controller.status
    links = [
        {
            "id": one.number,
            "src": number[one.tail],
            "dst": number[one.head],
            "length": one.km,
            "slots": network.grid.slots,
        }
        for one in network.fibres
    ]
    graph: nx.DiGraph[object] = nx.DiGraph([(link["src"], link["dst"], link) for link in links])
    routes = [
        {"src": a, "dst": b, "paths": list(islice(nx.shortest_simple_paths(graph, a, b, "length"), _ROUTES))}
        for a, b in permutations(number.values(), 2)
    ]
    served: list[bool] = []

    def first_fit(source: int, target: int, _: object, connection: Any, fibres: Any, paths: Any) -> Any:
        for path in paths[source][target]:
            taken = np.any([fibres.links[link].slots for link in path], axis=0).tobytes()
            if (start := taken.find(bytes(WAVELENGTH_SLOTS))) >= 0:
                for link in path:
                    connection.add_link(link, from_slot=start, to_slot=start + WAVELENGTH_SLOTS)
                break
        served.append(start >= 0)
        return status.ALLOCATED if start >= 0 else status.NOT_ALLOCATED, connection

    with tempfile.TemporaryDirectory() as folder:
        document = {"nodes": [{"id": one} for one in number.values()], "links": links, "routes": routes}
        (file := Path(folder, "network.json")).write_text(json.dumps(document))
        simulator = flexnetsim.Simulator(str(file), str(file))
    simulator.lambdaS, simulator.mu = load, 1
    # All its generators have one seed otherwise.
    simulator.seedDeparture, simulator._Simulator__seedDst = 1, 2
    simulator.set_allocation_algorithm(first_fit)
    simulator.init()
    started = time.thread_time()
    while len(served) < warmup + arrivals:
        simulator.event_routine()
    return len(served) / (time.thread_time() - started), served[warmup:].count(False) / arrivals


def _text(result: Simulated) -> str:
    return f"{result.arrivals_per_second:.0f} arrivals a CPU-second, {result.blocked / result.arrivals:.1%} blocked"


def simulation(config: BenchmarkConfig) -> Iterator[Row]:
    options, size = replace(QUICK, seed=config.size.seed), config.size
    network, counts = load_network("nsfnet"), (size.count(2000, 20_000), size.count(4000, 8000))
    ours = simulate(network, UNICAST, "grove", options, *counts, replications=1)
    rate, blocking = _flexnetsim(network, UNICAST.load, *counts) if find_spec("flexnetsim") else (None, None)
    yield Row(
        "simulation of unprotected unicast, NSFNET, 1,200 Erlangs, the quick mode",
        _text(ours),
        f"flexnetsim {rate:.0f}, {blocking:.1%} blocked" if rate else "flexnetsim is not installed",
        f"{TARGET_RATIO} times flexnetsim",
        ours.arrivals_per_second >= TARGET_RATIO * rate if rate else None,
        {"per_second": ours.arrivals_per_second, "flexnetsim_per_second": rate},
    )
    network, counts = load_network("usnet-short"), (size.count(500, 5000), size.count(200, 500))
    ours, appf = (
        simulate(network, MULTICAST, name, options, *counts, replications=1) for name in ("grove", "appf")
    )
    yield Row(
        "simulation of shared multicast, usnet-short, 50 Erlangs, the quick mode",
        _text(ours),
        f"appf's compiled loop, which verifies no plan: {_text(appf)}",
        f"{TARGET_MULTICAST} a CPU-second",
        ours.arrivals_per_second >= TARGET_MULTICAST,
        {"per_second": ours.arrivals_per_second, "appf_per_second": appf.arrivals_per_second},
    )
