"""Measurements of a live controller, for the benchmarks."""

import asyncio
import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from statistics import median

from lightgrove.algorithms import Problem, admit
from lightgrove.algorithms.method import QUICK
from lightgrove.algorithms.registry import DEFAULT, warmed
from lightgrove.controller import Client, Credentials
from lightgrove.model import Blocked, Book, Network, Request
from lightgrove.proto.transport import aio_channel
from lightgrove.proto.v1 import device_pb2, device_pb2_grpc
from lightgrove.testbed.drill import EmulatedDataPlane, cut_each
from lightgrove.testbed.emulated import Testbed, settle
from lightgrove.testbed.report import CutReport, DrillReport


def timed_admission(controller: Client, requests: Sequence[Request], clients: int = 4) -> tuple[int, float]:
    """Admit in the quick mode, and return how many were admitted and in how many seconds."""

    def create(request: Request) -> bool:
        with suppress(Blocked):
            return bool(controller.create(request, options=QUICK))
        return False

    # The workers load their code before the clock starts.
    with suppress(Blocked):
        first = controller.create(replace(requests[0], id=""), options=QUICK)
        settle(controller, (), thoroughly=True)
        controller.delete(first.id)
    started = time.perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        admitted = sum(pool.map(create, requests))
    return admitted, time.perf_counter() - started


def routing_rate(network: Network, requests: Sequence[Request]) -> float:
    """Admissions a CPU-second in the quick mode, with no controller."""
    warmed(DEFAULT)
    book, started = Book(network), time.thread_time()
    for request in requests:
        with suppress(Blocked):
            admit(Problem(request, book, QUICK))
    return len(requests) / (time.thread_time() - started)


def timed_reprotection(testbed: Testbed, link: str) -> float:
    """The seconds from a cut until no session waits for new spare."""
    started = time.perf_counter()
    testbed.emulator.cut(link)
    settle(testbed.controller, [link], thoroughly=True)
    seconds = time.perf_counter() - started
    testbed.emulator.repair(link)
    settle(testbed.controller, (), thoroughly=True)
    return seconds


@contextmanager
def in_background(action: Callable[[], object]) -> Iterator[None]:
    """Repeat the action in a thread while the block runs. It may be blocked; other errors are raised at the end."""
    stop = threading.Event()

    def repeat() -> None:
        while not stop.is_set():
            with suppress(Blocked):
                action()

    with ThreadPoolExecutor(1) as pool:
        thread = pool.submit(repeat)
        try:
            yield
        finally:
            stop.set()
        thread.result()


@dataclass
class _WatchedSessions(EmulatedDataPlane):
    """Only these sessions count as dark: one that is being added or removed is unlit through no fault."""

    sessions: set[str]

    def observe(self, cut: str) -> CutReport:
        report = super().observe(cut)
        receivers = self.emulator.receivers() if report.receivers_dark else []
        dark = sum(not receiver.lit and receiver.expects in self.sessions for receiver in receivers)
        return replace(report, receivers_dark=dark)


def measure_outages(testbed: Testbed, links: Iterable[str], requests: Iterable[Request]) -> list[float]:
    """Cut and repair each link. The outages of the cuts that hit a receiver, infinite if a request stayed dark."""
    report, data_plane = DrillReport(), _WatchedSessions(testbed.emulator, {each.id for each in requests})
    cut_each(testbed.controller, data_plane, testbed.network, links, report)
    return [math.inf if cut.receivers_dark else cut.outage_ms for cut in report.cuts if cut.receivers_hit]


def bare_round_trip_ms(testbed: Testbed, rounds: int = 50) -> float:
    """The median time for an empty batch to each switch, on open streams, all acknowledged.

    It ends the testbed's controller, as a switch has one master.
    """
    testbed.controller_process.stop()

    async def measure() -> float:
        async with aio_channel(testbed.emulator.address, Credentials()) as channel:
            streams = [device_pb2_grpc.DevicesStub(channel).Control() for _ in testbed.network.nodes]

            async def round_trip(number: int, request: device_pb2.ControlRequest) -> None:
                await streams[number].write(request)
                await streams[number].read()

            for number, node in enumerate(testbed.network.nodes):
                hello = device_pb2.Hello(node=node.name, election_id=2**63)  # above any controller's
                await round_trip(number, device_pb2.ControlRequest(hello=hello))
            empty, times = device_pb2.ControlRequest(batch=device_pb2.Batch(id=1)), []
            for _ in range(rounds):
                await asyncio.sleep(0.02)  # a switchover finds both processes idle too
                started = time.perf_counter()
                await asyncio.gather(*(round_trip(number, empty) for number in range(len(streams))))
                times.append(1000 * (time.perf_counter() - started))
            return median(times)

    return asyncio.run(measure())
