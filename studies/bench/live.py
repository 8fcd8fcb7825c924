"""Benchmarks of a live controller and emulator, each in a process of its own. They time the software alone."""

import random
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import cycle
from statistics import fmean

from lightgrove.algorithms import Options
from lightgrove.algorithms.method import QUICK
from lightgrove.model import Blocked, Network, Protection, Request, Timing
from lightgrove.model.formats import load_network
from lightgrove.model.generators import doar_leslie, random_demands
from lightgrove.testbed.emulated import Testbed, start_testbed
from lightgrove.testbed.report import summarise_outages

from ..size import Size
from .interface import BenchmarkConfig, Row
from .measure import (
    bare_round_trip_ms,
    in_background,
    measure_outages,
    routing_rate,
    timed_admission,
    timed_reprotection,
)

TARGET_ROUND_TRIPS = 3
TARGET_OUTAGE_MS = 50
TARGET_ADMISSIONS_PER_SECOND, TARGET_FILLING_PER_SECOND = 200, 60
TARGET_NEW_SPARE_SECONDS = 10
_DESTINATIONS = (3, 12)
_BATCH = 50  # sessions that are admitted, then removed, so that the network never fills
_SOFTWARE_ALONE = Timing(us_per_km=0)


def _usnet() -> Network:
    network = replace(load_network("usnet"), timing=_SOFTWARE_ALONE)
    return network.with_splitters(network.highest_degree(8))


def _large_network(config: BenchmarkConfig) -> Network:
    nodes = 200 if config.size.full else 50
    return replace(
        doar_leslie(nodes, 2 * nodes, seed=config.size.seed_for("large network")), timing=_SOFTWARE_ALONE
    )


def _requests(size: Size, network: Network, count: int, gbps: int | None = None) -> list[Request]:
    demands = random_demands(network, count, _DESTINATIONS, gbps, size.seed_for("live", count))
    return [replace(request, protection=Protection.SHARED) for request in demands]


def outage(config: BenchmarkConfig) -> Iterator[Row]:
    network = _usnet().with_slots(640)
    requests = _requests(config.size, network, 100)
    links = [*network.link_number] * config.size.count(1, 3)
    source, *destinations = network.node_number
    broadcast = Request(source, tuple(destinations))  # too large for the exact program to finish
    with start_testbed(network, ["--stream-per-switch"]) as testbed:  # as the bare round trip has

        def solve(seconds: float = 5) -> None:
            testbed.controller.compute(broadcast, "exact", Options(time_limit=seconds))

        admitted, _ = timed_admission(testbed.controller, requests)
        idle = summarise_outages(measure_outages(testbed, links, requests))
        with suppress(Blocked):
            solve(0.1)  # loads the solver
        with in_background(solve):
            busy = summarise_outages(measure_outages(testbed, links, requests))
        round_trip = bare_round_trip_ms(testbed)
    ratio = idle.median_ms / round_trip
    yield Row(
        f"the software's share of the outage, {admitted} sessions on USNET, a stream a switch",
        f"{idle}; the median is {ratio:.1f} times the baseline",
        f"a bare round trip, {round_trip:.1f} ms",
        f"{TARGET_ROUND_TRIPS} times or less",
        ratio <= TARGET_ROUND_TRIPS,
        {"median_ms": idle.median_ms, "worst_ms": idle.worst_ms, "round_trip_ms": round_trip},
    )
    yield Row(
        "the same while an exact solver runs",
        f"{busy}; the median is {busy.median_ms / idle.median_ms:.2f} times the baseline",
        "the row above",
        figures={"median_ms": busy.median_ms, "worst_ms": busy.worst_ms},
    )


def outage_large(config: BenchmarkConfig) -> Iterator[Row]:
    size, network = config.size, _large_network(config)
    requests = _requests(size, network, 1100 if size.full else 200, gbps=100)
    arrivals, standing = requests[:100], requests[100:]
    links = random.Random(size.seed_for("cuts")).choices([*network.link_number], k=size.count(10, 100))
    with start_testbed(network) as testbed:
        admitted, filling = timed_admission(testbed.controller, standing, clients=8)
        new_spare = sorted(timed_reprotection(testbed, link) for link in links[: size.count(1, 5)])
        shared = _outage_under_arrivals(size, testbed, links, standing, arrivals, "one shared stream")
    rate, alone = admitted / filling, routing_rate(network, standing)
    yield Row(
        f"filling {len(network.nodes)} nodes with {admitted} sessions over gRPC",
        f"{rate:.0f} a second in the quick mode",
        f"routing and tracing alone, {alone:.0f} a CPU-second",
        f"{TARGET_FILLING_PER_SECOND} a second",
        rate >= TARGET_FILLING_PER_SECOND if size.full else None,
        {"per_second": rate, "routing_per_second": alone},
    )
    seconds, longest = new_spare[len(new_spare) // 2], new_spare[-1]
    yield Row(
        f"new spare for those sessions after each of {len(new_spare)} cuts",
        f"median {seconds:.1f} s, longest {longest:.1f} s",
        f"filling the network, {filling:.1f} s",
        f"{TARGET_NEW_SPARE_SECONDS} s",
        longest <= TARGET_NEW_SPARE_SECONDS if size.full else None,
        {"median_seconds": seconds, "longest_seconds": longest},
    )
    yield shared
    with start_testbed(network, ["--stream-per-switch"]) as testbed:
        timed_admission(testbed.controller, standing, clients=8)
        separate = _outage_under_arrivals(size, testbed, links, standing, arrivals, "a stream a switch")
    yield separate


def _outage_under_arrivals(
    size: Size,
    testbed: Testbed,
    links: list[str],
    standing: list[Request],
    arrivals: list[Request],
    streams: str,
) -> Row:
    """It ends the testbed's controller."""
    held, waiting, served = len(testbed.controller.sessions()), cycle(arrivals), list[str]()

    def add_and_remove() -> None:
        served.append(testbed.controller.create(replace(next(waiting), id=""), options=QUICK).id)
        testbed.controller.delete(served[-1])

    with in_background(add_and_remove):
        outages = measure_outages(testbed, links, standing)
    summary, round_trip = summarise_outages(outages), bare_round_trip_ms(testbed)
    return Row(
        f"the software's share of the outage, {held} sessions on {len(testbed.network.nodes)} nodes, "
        f"{len(outages)} cuts, {len(served)} arrivals, {streams}",
        f"{summary}, 99th percentile {summary.p99_ms:.1f} ms",
        f"a bare round trip, {round_trip:.1f} ms",
        f"under {TARGET_OUTAGE_MS} ms at the 99th percentile",
        summary.p99_ms < TARGET_OUTAGE_MS if size.full and outages else None,
        summary._asdict() | {"round_trip_ms": round_trip},
    )


def admission(config: BenchmarkConfig) -> Iterator[Row]:
    network, count = _usnet(), _BATCH * config.size.count(2, 20)
    kinds = {
        "3 to 12 destinations, shared": _requests(config.size, network, count),
        "3 destinations, dedicated": random_demands(network, count, 3, seed=config.size.seed_for("few")),
    }
    with start_testbed(network) as testbed:
        for kind, requests in kinds.items():
            admitted, seconds = 0, 0.0
            for first in range(0, count, _BATCH):
                batch = requests[first : first + _BATCH]
                batch_admitted, batch_seconds = timed_admission(testbed.controller, batch, clients=8)
                admitted, seconds = admitted + batch_admitted, seconds + batch_seconds
                for info in testbed.controller.sessions():
                    testbed.controller.delete(info.id)
            rate = admitted / seconds
            alone = fmean(
                routing_rate(network, requests[first : first + _BATCH]) for first in range(0, count, _BATCH)
            )
            yield Row(
                f"admission over gRPC, USNET, {kind}, at most {_BATCH} held at a time",
                f"{rate:.0f} sessions a second in the quick mode",
                f"routing and tracing alone, {alone:.0f} a CPU-second",
                target=f"{TARGET_ADMISSIONS_PER_SECOND} a second",
                met=rate >= TARGET_ADMISSIONS_PER_SECOND,
                figures={"per_second": rate, "routing_per_second": alone},
            )


def _resident_mib(pid: int) -> float:
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(pid)])) / 1024


def sessions(config: BenchmarkConfig) -> Iterator[Row]:
    few = config.size.count(20, 100)
    network = _large_network(config)
    requests = _requests(config.size, network, 10 * few, gbps=100)
    with start_testbed(network) as testbed:
        pid, ms, mib = testbed.controller_process.process.pid, [], []
        empty_mib = _resident_mib(pid)
        for first in range(0, len(requests), few):
            _, seconds = timed_admission(testbed.controller, requests[first : first + few])
            ms.append(1000 * seconds / few)
            mib.append(_resident_mib(pid) - empty_mib)
    yield Row(
        f"controller at {10 * few} sessions on {len(network.nodes)} nodes",
        f"{ms[-1]:.0f} ms an admission, {mib[-1]:.0f} MiB for the sessions",
        f"at {few}: {ms[0]:.0f} ms, {mib[0]:.0f} MiB",
        figures={"few_ms": ms[0], "many_ms": ms[-1], "few_mib": mib[0], "many_mib": mib[-1]},
    )
