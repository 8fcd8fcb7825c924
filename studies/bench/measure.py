"""Measurements of a live controller, for the benchmarks."""

import asyncio
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import cycle
from statistics import median

from lightgrove.algorithms.method import QUICK
from lightgrove.controller import Client, Credentials
from lightgrove.model import Blocked, Request
from lightgrove.proto.transport import aio_channel
from lightgrove.proto.v1 import device_pb2, device_pb2_grpc
from lightgrove.testbed.drill import CutReport, EmulatorBench, Report, cut_each
from lightgrove.testbed.emulated import Testbed, settle


def fill(controller: Client, requests: Sequence[Request], clients: int = 4) -> tuple[int, float]:
    """Admit in the quick mode, and return how many were admitted and in how many seconds."""

    def admit(request: Request) -> bool:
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
        admitted = sum(pool.map(admit, requests))
    return admitted, time.perf_counter() - started


@contextmanager
def arrivals(controller: Client, requests: Sequence[Request]) -> Iterator[list[str]]:
    """Meanwhile, one client adds and removes sessions as fast as it can. The list grows by each."""
    stop, served = threading.Event(), list[str]()

    def arrive() -> None:
        for request in cycle(requests):
            if stop.is_set():
                return
            with suppress(Blocked):
                served.append(controller.create(replace(request, id=""), options=QUICK).id)
                controller.delete(served[-1])

    with ThreadPoolExecutor(1) as pool:
        client = pool.submit(arrive)
        try:
            yield served
        finally:
            stop.set()
        client.result()


def outages(testbed: Testbed, links: Iterable[str]) -> list[CutReport]:
    """Cut and repair each link, and report on those that hit a receiver."""
    cut_each(testbed.controller, EmulatorBench(testbed.emulator), testbed.network, links, report := Report())
    return [cut for cut in report.cuts if cut.receivers_hit]


def bare_round_trip_ms(testbed: Testbed, rounds: int = 50) -> float:
    """The median time for an empty batch to each switch, on open streams, all acknowledged.

    It ends the testbed's controller, as a switch has one master.
    """
    testbed.controller_process.stop()

    async def measure() -> float:
        async with aio_channel(testbed.emulator.address, Credentials()) as channel:
            calls = [device_pb2_grpc.DevicesStub(channel).Control() for _ in testbed.network.nodes]

            async def ask(number: int, request: device_pb2.ControlRequest) -> None:
                await calls[number].write(request)
                await calls[number].read()

            for number, node in enumerate(testbed.network.nodes):
                await ask(
                    number,
                    device_pb2.ControlRequest(hello=device_pb2.Hello(node=node.name, election_id=2**63)),
                )
            empty, times = device_pb2.ControlRequest(batch=device_pb2.Batch(id=1)), []
            for _ in range(rounds):
                await asyncio.sleep(0.02)  # a switchover finds both processes idle too
                started = time.perf_counter()
                await asyncio.gather(*(ask(number, empty) for number in range(len(calls))))
                times.append(1000 * (time.perf_counter() - started))
            return median(times)

    return asyncio.run(measure())
