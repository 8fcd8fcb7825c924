"""Sessions and switchovers through real gRPC between real processes."""

import os
import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import takewhile

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

from lightgrove import algorithms
from lightgrove.algorithms import Options
from lightgrove.algorithms.method import QUICK
from lightgrove.controller import EventKind, Health
from lightgrove.model import Blocked, InputError, Reason, Refused, Request, Unavailable, Unverified, verify
from lightgrove.proto.convert import request_message
from lightgrove.proto.v1 import controller_pb2 as pb
from lightgrove.testbed.emulated import settle
from tests.controller.live import NEWS, everyone, first_link, is_empty, lit, until
from tests.support import lightgrove, random_request


def test_a_session_switches_to_protection_after_a_cut_and_reverts_after_the_repair(testbed):
    link = testbed.add(NEWS).active[0].link
    distances = [one.km for one in testbed.receivers()]
    assert lit(testbed.emulator) == everyone(NEWS)
    assert testbed.cut(link).hit > 0
    assert lit(testbed.emulator) == everyone(NEWS)
    assert testbed.session("news").switched
    testbed.repair(link)
    assert [one.km for one in testbed.receivers() if one.lit] == distances
    assert testbed.session("news").health is Health.PROTECTED


def test_an_unprotected_session_goes_dark(testbed):
    testbed.cut(testbed.add("1", ["2"], id="bare", protection="none").active[0].link)
    assert (lit(testbed.emulator), testbed.session("bare").health) == (set(), Health.DOWN)


def test_with_the_controller_stopped_nothing_recovers(testbed):
    testbed.controller.create(NEWS)
    link = first_link(testbed, "news")
    os.kill(testbed.controller_pid, signal.SIGSTOP)
    try:
        testbed.emulator.cut(link)
        time.sleep(0.5)
        losses = testbed.emulator.losses()
        assert losses.dark == losses.hit > 0
    finally:
        os.kill(testbed.controller_pid, signal.SIGCONT)
    until(lambda: lit(testbed.emulator) == everyone(NEWS))


def test_one_cut_fibre_of_a_pair_is_enough_to_switch(testbed):
    hop = testbed.add(NEWS).active[0]
    assert testbed.cut(hop.link, hop.tail).hit > 0
    assert lit(testbed.emulator) == everyone(NEWS)


def test_join_and_leave_interrupt_nobody_and_keep_the_protection(testbed):
    testbed.controller.create(NEWS)
    assert testbed.controller.join("news", ["5", "23"]).health is Health.PROTECTED
    info = testbed.controller.leave("news", ["14"])
    assert (info.health, info.request.destinations) == (Health.PROTECTED, ("8", "19", "5", "23"))
    assert [one.losses for one in testbed.emulator.receivers()] == [0] * 4
    for link in {hop.link for hop in info.active}:
        testbed.cut(link)
        assert lit(testbed.emulator) == everyone(info.request)
        testbed.repair(link)


def test_draining_says_who_cannot_leave(testbed):
    testbed.controller.create(Request("1", ("2",), id="x", protection="none"))
    try:
        assert testbed.controller.drain("1-2") == []
        assert testbed.controller.drain("1-6") == ["x"]
        assert [(one.lit, one.losses) for one in testbed.emulator.receivers()] == [(True, 0)]
    finally:
        for link in ("1-2", "1-6"):
            testbed.controller.drain(link, False)


@pytest.mark.parametrize("fault", ["refuse", "disconnect"])
def test_a_failed_set_up_rolls_back(testbed, fault):
    testbed.emulator.inject(fault, "14", seconds=1)
    with pytest.raises(Unavailable, match="switch 14"):
        testbed.controller.create(NEWS, options=QUICK)
    until(lambda: is_empty(testbed.controller, testbed.emulator))
    settle(testbed.controller, ())
    testbed.controller.create(NEWS)
    assert lit(testbed.emulator) == everyone(NEWS)


def test_a_rebooted_switch_is_refilled(testbed):
    testbed.controller.create(NEWS)
    testbed.emulator.inject("reboot", "1", seconds=0.2)
    until(lambda: lit(testbed.emulator) == everyone(NEWS))
    assert all(one.losses == 1 for one in testbed.emulator.receivers())


def test_compute_installs_nothing(testbed):
    plan = testbed.controller.compute(NEWS, "dsh")
    assert plan.algorithm == "dsh"
    assert not verify(testbed.network, [plan])
    assert is_empty(testbed.controller, testbed.emulator)
    assert testbed.controller.topology() == testbed.network


def test_blocked_requests_get_their_reason(testbed):
    with pytest.raises(Blocked) as blocked:
        testbed.controller.create(replace(NEWS, gbps=100_000))
    assert blocked.value.reason is Reason.NO_SPECTRUM
    testbed.emulator.cut("1-2")
    settle(testbed.controller, ["1-2"])
    with pytest.raises(Blocked, match=r"NO_DISJOINT_PATH.*1-6"):
        testbed.controller.create(NEWS)
    assert testbed.controller.status().blocked["NO_DISJOINT_PATH"] >= 1


@pytest.mark.parametrize(
    ("changes", "routing", "code", "text"),
    [
        ({}, {}, "ALREADY_EXISTS", "news"),
        ({"id": "b", "source": "111"}, {}, "NOT_FOUND", "did you mean '11'"),
        ({"id": "b"}, {"algorithm": "groove"}, "NOT_FOUND", "did you mean 'grove'"),
        ({"id": "b", "protection": "paper"}, {"algorithm": "appf"}, "INVALID_ARGUMENT", "only offline"),
        ({"id": "b" * 200}, {}, "INVALID_ARGUMENT", "at most 128"),
        ({"id": "b"}, {"time_limit": 101}, "RESOURCE_EXHAUSTED", "at most 100 s"),
        (
            {"id": "b", "destinations": tuple(map(str, range(2, 2000)))},
            {},
            "RESOURCE_EXHAUSTED",
            "at most 1000",
        ),
    ],
)
def test_status_codes(testbed, stub, changes, routing, code, text):
    testbed.controller.create(NEWS, options=QUICK)
    with pytest.raises(grpc.RpcError) as failure:
        stub.CreateSession(
            pb.CreateSessionRequest(request=request_message(replace(NEWS, **changes)), routing=routing)
        )
    assert failure.value.code().name == code
    assert text in failure.value.details()


def test_an_oversized_message_is_refused(stub):
    with pytest.raises(grpc.RpcError) as failure:
        stub.GetSession(pb.GetSessionRequest(id="x" * 2**25))
    assert failure.value.code() is grpc.StatusCode.RESOURCE_EXHAUSTED


def test_health_and_reflection(testbed):
    with grpc.insecure_channel(testbed.controller.address) as channel:
        answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
        assert answer.status == answer.SERVING
        assert "lightgrove.v1.Controller" in ProtoReflectionDescriptorDatabase(channel).get_services()


def test_a_request_id_makes_create_safe_to_retry(testbed):
    request = replace(NEWS, id="")
    with ThreadPoolExecutor(4) as pool:
        names = set(pool.map(lambda _: testbed.controller.create(request, request_id="once").id, range(4)))
    assert [info.id for info in testbed.controller.sessions()] == list(names)
    with pytest.raises(InputError, match="another request"):
        testbed.controller.create(replace(request, source="2"), request_id="once")


def test_a_deadline_in_the_midst_of_set_up_leaves_nothing(testbed, stub):
    testbed.controller.compute(NEWS)
    testbed.emulator.inject("stall", "14", seconds=2)
    with pytest.raises(grpc.RpcError) as failure:
        stub.CreateSession(pb.CreateSessionRequest(request=request_message(NEWS)), timeout=1)
    assert failure.value.code() is grpc.StatusCode.DEADLINE_EXCEEDED
    until(lambda: is_empty(testbed.controller, testbed.emulator))


def test_32_clients_never_get_overlapping_spectrum_and_lists_are_paged(testbed, stub):
    rng = random.Random(1)
    requests = [
        random_request(rng, testbed.network, id=f"c{n:02}", gbps=60, protection="shared") for n in range(64)
    ]
    with ThreadPoolExecutor(32) as pool:
        list(pool.map(lambda request: testbed.controller.create(request, options=QUICK), requests))
    assert not verify(testbed.network, [info.plan for info in testbed.controller.sessions(full=True)])
    assert lit(testbed.emulator) == everyone(*requests)
    page = stub.ListSessions(pb.ListSessionsRequest(page_size=60))
    last = stub.ListSessions(pb.ListSessionsRequest(page_size=60, page_token=page.next_page_token))
    assert (len(page.sessions), len(last.sessions), last.next_page_token) == (60, 4, "")


def test_events_are_a_snapshot_then_updates_and_can_be_resumed(testbed):
    testbed.controller.create(NEWS)
    stream = testbed.controller.events()
    snapshot = list(takewhile(lambda event: event.kind is not EventKind.SYNCED, stream))
    assert [event.kind for event in snapshot] == [EventKind.RESET, EventKind.SESSION]
    testbed.emulator.cut(link := first_link(testbed, "news"))
    down = next(stream)
    assert (down.link.id, down.link.down) == (link, True)
    stream.close()
    resumed = testbed.controller.events(down.cursor)
    assert next(resumed).kind is EventKind.SYNCED
    assert next(event for event in resumed if event.kind is EventKind.SWITCHOVER).sessions == ("news",)
    resumed.close()


def test_standing_reservations_are_switched_at_will_and_never_blocked(testbed):
    rng = random.Random(2)
    requests = [
        random_request(rng, testbed.network, id=f"p{n}", gbps=150, protection="shared") for n in range(12)
    ]
    plans = algorithms.plan(testbed.network, requests, "appf").plans
    testbed.controller.load(plans)
    assert not testbed.emulator.receivers()
    newcomer = replace(NEWS, gbps=400, protection="shared")
    testbed.controller.create(newcomer)
    for request in requests:
        assert testbed.controller.switch(request.id, True).health is Health.PROTECTED
    assert testbed.controller.switch("p0", False).health is Health.OFF
    testbed.emulator.cut("12-16")
    settle(testbed.controller, ["12-16"])
    assert lit(testbed.emulator) == everyone(newcomer, *requests[1:])


def test_unsafe_or_clashing_plans_are_refused_whole(testbed):
    plan = algorithms.route(testbed.network, NEWS, options=Options(iterations=0))
    twin = replace(plan, request=replace(NEWS, id="twin"))
    with pytest.raises(Refused, match="paper's sharing rule"):
        testbed.controller.load([replace(plan, request=replace(NEWS, protection="paper"))])
    with pytest.raises(Unverified, match="collide"):
        testbed.controller.load([plan, twin])
    assert is_empty(testbed.controller, testbed.emulator)
    testbed.controller.load([plan])
    with pytest.raises(Refused, match="session news holds"):
        testbed.controller.load([twin])


def test_only_a_receiver_with_a_reach_limit_is_said_to_be_in_reach(testbed):
    testbed.add("1", ["2"], id="elastic", gbps=100)
    testbed.add("3", ["4"], id="fixed")
    testbed.cut(testbed.add("23", ["24"], id="lost", protection="none").active[0].link)
    header, _, *rows = lightgrove(
        "receivers", "--controller", testbed.controller.address, status=1
    ).stdout.splitlines()
    start = header.index("in reach")
    assert [row[start : start + len("no limit")].strip() for row in rows] == ["yes", "no limit", "-"]
