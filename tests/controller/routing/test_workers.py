"""Routing workers, as real processes under a real controller."""

import time
from dataclasses import replace

from lightgrove.model import Request
from lightgrove.proto.convert import request_message
from lightgrove.proto.v1 import controller_pb2 as pb
from lightgrove.testbed.emulated import settle
from tests.controller.live import HARD, NEWS, descendants, everyone, first_link, gone, lit, until


def test_a_running_solver_holds_up_neither_a_switchover_nor_other_requests(testbed, stub):
    testbed.controller.create(NEWS)
    message = pb.ComputePlanRequest(
        request=request_message(HARD), routing={"algorithm": "grove", "iterations": 10**9}
    )
    solving = stub.ComputePlan.future(message)
    time.sleep(0.2)
    testbed.emulator.cut(link := first_link(testbed, "news"))
    settle(testbed.controller, [link])
    assert lit(testbed.emulator) == everyone(NEWS)
    testbed.controller.create(Request("9", ("16",), id="other"))
    assert solving.cancel()


def test_crashed_workers_are_replaced(testbed):
    testbed.controller.create(NEWS)
    workers = descendants(testbed.controller_pid)
    assert workers
    for worker in workers:
        worker.kill()
    until(lambda: gone(workers))
    other = replace(NEWS, id="other")
    testbed.controller.create(other)
    assert lit(testbed.emulator) == everyone(NEWS, other)
