"""Whole commands, by the wall clock: with nothing compiled, and on large networks."""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple
from unittest.mock import patch

from lightgrove.algorithms.grove import planner
from lightgrove.controller import Client
from lightgrove.emulator import EmulatorClient
from lightgrove.model import LightgroveError, Link, Network, Request
from lightgrove.model.formats import load_network
from lightgrove.model.generators import doar_leslie
from lightgrove.testbed.emulated import settle
from lightgrove.testbed.processes import ANY_PORT, Server, start_controller, temporary_topology

from .interface import BenchmarkConfig, Row

TARGET_FIRST_SECONDS, TARGET_RESTORATION_SECONDS, TARGET_CHECK_SECONDS, TARGET_MIB = 5, 2, 2, 2048
# The peak that the system reports to a parent includes the parent's own.
_MEASURED = """
from lightgrove.cli.main import main
status = main()
print(open("/proc/self/status").read())
raise SystemExit(status)
"""


class Usage(NamedTuple):
    seconds: float
    mib: float


def _run(*arguments: object) -> Usage:
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-P", "-c", _MEASURED, *map(str, arguments)], capture_output=True, text=True
    )
    if done.returncode:
        raise LightgroveError(f"`lightgrove {arguments[0]}` failed: {done.stderr.strip()}")
    return Usage(time.perf_counter() - started, int(done.stdout.split("VmHWM:")[-1].split()[0]) / 1024)


@contextmanager
def _nothing_compiled() -> Iterator[None]:
    """For the processes that start meanwhile. Their compilers end with the folder."""
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, NUMBA_CACHE_DIR=folder):
        yield


def _usnet() -> Network:
    network = load_network("usnet")
    return network.with_splitters(network.highest_degree(8))


def _route() -> float:
    return _run("route", "usnet", "--splitter-count", 8, "--source", 1, "--to", "8,14,19").seconds


def _plan() -> float:
    with temporary_topology(
        Network.from_links(Link(a, b, 100) for a, b in (("A", "B"), ("B", "C"), ("C", "A")))
    ) as topology:
        (demands := topology.with_name("demands.csv")).write_text("source,destinations\nA,B C\nB,C\n")
        return _run("plan", topology, "--demands", demands, "--protection", "shared").seconds


def _session_add() -> float:
    with temporary_topology(_usnet()) as topology, start_controller(topology) as server:
        return _run(
            "session", "add", "--controller", server.address, "--source", 1, "--to", "8,14,19"
        ).seconds


def _second_cut() -> float:
    """Two links fail just after the restart, so that no booked state helps."""
    with (
        temporary_topology(_usnet()) as topology,
        Server("emulator", topology, *ANY_PORT) as devices,
        EmulatorClient(devices.address) as emulator,
    ):
        with (
            start_controller(topology, "--devices", devices.address) as server,
            Client(server.address) as client,
        ):
            info = client.create(Request("9", ("17",), id="news"), full=True)
        first = info.active[0].link if info.active else ""
        links = first, info.next[first][0].link
        with (
            start_controller(topology, "--devices", devices.address) as server,
            Client(server.address) as client,
        ):
            started = time.perf_counter()
            for link in links:
                emulator.cut(link)
            settle(client, links)
            return (
                time.perf_counter() - started
                if all(one.lit for one in emulator.receivers())
                else float("inf")
            )


def first_run(config: BenchmarkConfig) -> Iterator[Row]:
    planner.warm()
    measures: list[tuple[str, Callable[[], float], float]] = [
        ("`route` to three destinations on USNET", _route, TARGET_FIRST_SECONDS),
        ("`session add`, the same", _session_add, TARGET_FIRST_SECONDS),
        ("`plan` on three nodes", _plan, TARGET_FIRST_SECONDS),
        ("restoration after a second cut, just after a restart", _second_cut, TARGET_RESTORATION_SECONDS),
    ]
    for what, measure, target in measures:
        warm = measure()
        with _nothing_compiled():
            cold = measure()
        yield Row(
            f"{what}, with nothing compiled",
            f"{cold:.1f} s",
            f"compiled, {warm:.1f} s",
            f"{target} s",
            cold <= target,
            {"seconds": cold, "compiled_seconds": warm},
        )


def ring_with_chords(nodes: int, seed: int) -> Network:
    """Half as many chords as nodes. No link is a bridge."""
    rng = random.Random(seed)
    ends = [(node, (node + 1) % nodes) for node in range(nodes)] + [
        rng.sample(range(nodes), 2) for _ in range(nodes // 2)
    ]
    return Network.from_links(
        Link(str(a), str(b), rng.randint(5, 50), id=f"l{at}") for at, (a, b) in enumerate(ends)
    )


def large(config: BenchmarkConfig) -> Iterator[Row]:
    size, usages = config.size, []
    planner.warm()
    for nodes in (few := max(size.count(100, 500), 10), 10 * few):
        with temporary_topology(ring_with_chords(nodes, size.seed_for("ring"))) as topology:
            to = ",".join(str(nodes * part // 4) for part in (1, 2, 3))
            usages.append(_run("route", topology, "--source", 0, "--to", to, "--protection", "shared"))
    small, usage = usages
    yield Row(
        f"`route` on {10 * few} nodes and {15 * few} links",
        f"{usage.mib:.0f} MiB at the peak, {usage.seconds:.1f} s",
        f"a tenth of the network, {small.mib:.0f} MiB and {small.seconds:.1f} s",
        "2 GB for 5,000 nodes",
        usage.mib <= TARGET_MIB if few >= 500 else None,
        {"mib": usage.mib, "seconds": usage.seconds, "small_mib": small.mib},
    )
    with temporary_topology(doar_leslie(few, 2 * few, seed=size.seed_for("check"))) as topology:
        check, show = (_run("topology", action, topology, "--json").seconds for action in ("check", "show"))
    yield Row(
        f"`topology check`, {few} nodes",
        f"{check:.1f} s",
        f"`topology show`, {show:.1f} s",
        f"{TARGET_CHECK_SECONDS} s for 500 nodes",
        check <= TARGET_CHECK_SECONDS if few >= 500 else None,
        {"seconds": check, "show_seconds": show},
    )
