"""Benchmarks of a live controller and emulator, each in a process of its own."""

import random
import subprocess
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from statistics import median

import numpy as np

from lightgrove.algorithms import Options
from lightgrove.model import Blocked, Network, Protection, Request
from lightgrove.model.formats import load_network
from lightgrove.model.generators import doar_leslie, random_demands
from lightgrove.testbed.drill import CutReport
from lightgrove.testbed.emulated import Testbed, start_testbed

from .measure import arrivals, bare_round_trip_ms, fill, outages
from .report import Row, Setting

_DESTINATIONS = (3, 12)


def _usnet() -> Network:
    network = load_network("usnet")
    return network.with_splitters(network.highest_degree(8))


def _large(setting: Setting, nodes: int) -> Network:
    return doar_leslie(nodes, 2 * nodes, seed=setting.size.seed_for("large network"))


def _requests(setting: Setting, network: Network, count: int, gbps: int | None = None) -> list[Request]:
    demands = random_demands(network, count, _DESTINATIONS, gbps, setting.size.seed_for("live", count))
    return [replace(request, protection=Protection.SHARED) for request in demands]


def _times(cuts: Sequence[CutReport]) -> list[float]:
    """A receiver that stays dark has an outage without end."""
    return [float("inf") if cut.receivers_dark else cut.outage_ms for cut in cuts]


@contextmanager
def _solving(testbed: Testbed) -> Iterator[None]:
    """Meanwhile, a routing worker runs the exact program on a request that it cannot finish."""
    source, *destinations = testbed.network.node_number
    stop = threading.Event()

    def solve(seconds: float) -> None:
        with suppress(Blocked):
            testbed.controller.compute(
                Request(source, tuple(destinations)), "exact", Options(time_limit=seconds)
            )

    def keep_solving() -> None:
        while not stop.is_set():
            solve(5)

    solve(0.1)  # loads the solver
    with ThreadPoolExecutor(1) as pool:
        solver = pool.submit(keep_solving)
        try:
            yield
        finally:
            stop.set()
        solver.result()


def outage(setting: Setting) -> Iterator[Row]:
    network = _usnet().with_slots(640)
    links = [*network.link_number] * setting.size.count(1, 3)
    with start_testbed(network) as testbed:
        admitted, _ = fill(testbed.controller, _requests(setting, network, 100))
        quiet = _times(outages(testbed, links))
        with _solving(testbed):
            busy = _times(outages(testbed, links))
        bare = bare_round_trip_ms(testbed)
    ratio = median(quiet) / bare
    yield Row(
        f"outage, {admitted} sessions on USNET",
        f"median {median(quiet):.1f} ms ({ratio:.1f} times), worst {max(quiet):.1f} ms",
        f"a bare round trip, {bare:.1f} ms",
        "3 times or less",
        ratio <= 3,
        {"median_ms": median(quiet), "worst_ms": max(quiet), "round_trip_ms": bare},
    )
    yield Row(
        "the same while an exact solver runs",
        f"median {median(busy):.1f} ms ({median(busy) / median(quiet):.2f} times), worst {max(busy):.1f} ms",
        "the row above",
        figures={"median_ms": median(busy), "worst_ms": max(busy)},
    )


def outage_large(setting: Setting) -> Iterator[Row]:
    size = setting.size
    network = _large(setting, 200 if size.full else 50)
    requests = _requests(setting, network, 1100 if size.full else 200, gbps=100)
    links = random.Random(size.seed_for("cuts")).choices([*network.link_number], k=size.count(10, 100))
    with start_testbed(network) as testbed:
        admitted, _ = fill(testbed.controller, requests[100:])
        with arrivals(testbed.controller, requests[:100]) as served:
            times = _times(outages(testbed, links))
        bare = bare_round_trip_ms(testbed)
    p99 = float(np.percentile(times, 99, method="inverted_cdf"))
    yield Row(
        f"outage, {admitted} sessions on {len(network.nodes)} nodes, {len(times)} cuts, {len(served)} arrivals",
        f"median {median(times):.1f} ms, 99th percentile {p99:.1f} ms, worst {max(times):.1f} ms",
        f"a bare round trip, {bare:.1f} ms",
        "under 50 ms at the 99th percentile",
        p99 < 50 if size.full else None,
        {"median_ms": median(times), "p99_ms": p99, "worst_ms": max(times), "round_trip_ms": bare},
    )


def admission(setting: Setting) -> Iterator[Row]:
    network, count = _usnet(), 50 * setting.size.count(2, 20)
    kinds = {
        "3 to 12 destinations, shared": _requests(setting, network, count),
        "3 destinations, dedicated": random_demands(network, count, 3, seed=setting.size.seed_for("few")),
    }
    with start_testbed(network) as testbed:
        for kind, requests in kinds.items():
            admitted, seconds = 0, 0.0
            for first in range(0, count, 50):
                more, took = fill(testbed.controller, requests[first : first + 50], clients=8)
                admitted, seconds = admitted + more, seconds + took
                for info in testbed.controller.sessions():
                    testbed.controller.delete(info.id)
            rate = admitted / seconds
            yield Row(
                f"admission over gRPC, USNET, {kind}",
                f"{rate:.0f} sessions a second in the quick mode",
                target="100 a second",
                met=rate >= 100,
                figures={"per_second": rate},
            )


def _mib(pid: int) -> float:
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(pid)])) / 1024


def sessions(setting: Setting) -> Iterator[Row]:
    few = setting.size.count(20, 100)
    network = _large(setting, 200 if setting.size.full else 50)
    requests = _requests(setting, network, 10 * few, gbps=100)
    with start_testbed(network) as testbed:
        pid, each, grown = testbed.controller_process.process.pid, [], []
        empty = _mib(pid)
        for first in range(0, len(requests), few):
            _, seconds = fill(testbed.controller, requests[first : first + few])
            each.append(1000 * seconds / few)
            grown.append(_mib(pid) - empty)
    yield Row(
        f"controller at {10 * few} sessions on {len(network.nodes)} nodes",
        f"{each[-1]:.0f} ms an admission, {grown[-1]:.0f} MiB for the sessions",
        f"at {few}: {each[0]:.0f} ms, {grown[0]:.0f} MiB",
        figures={"few_ms": each[0], "many_ms": each[-1], "few_mib": grown[0], "many_mib": grown[-1]},
    )
