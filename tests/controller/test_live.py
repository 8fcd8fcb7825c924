"""Sessions and switchovers through real gRPC between real processes."""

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
from lightgrove.model.formats import load_network
from lightgrove.proto.convert import request_message
from lightgrove.proto.v1 import controller_pb2 as pb
from lightgrove.proto.v1.controller_pb2_grpc import ControllerStub
from lightgrove.studies.rig import settle, start_rig
from tests.controller.live import descendants, everyone, gone, is_empty, lit, until
from tests.support import random_request

NEWS = Request("1", ("8", "14", "19"), id="news")
HARD = Request("3", tuple(map(str, range(4, 25))), id="hard")


@pytest.fixture(scope="module")
def running():
    with start_rig(load_network("usnet-short"), serve_flags=("--max-solver-time", 100)) as rig:
        yield rig


@pytest.fixture
def rig(running):
    yield running
    for fibre in running.emulator.fibres():
        if fibre.cut:
            running.emulator.repair(fibre.link)
    settle(running.controller, ())
    for info in running.controller.sessions():
        running.controller.delete(info.id)
    until(lambda: is_empty(running.controller, running.emulator))
    assert running.emulator.losses().misconnections == 0


@pytest.fixture
def stub(rig):
    with grpc.insecure_channel(rig.controller.address) as channel:
        yield ControllerStub(channel)


def first_link(rig, name):
    return rig.controller.session(name).active[0].link


def test_light_comes_back_after_a_cut_and_goes_home_after_the_repair(rig):
    home = rig.controller.create(NEWS, full=True).active
    distances = [one.km for one in rig.emulator.receivers()]
    assert lit(rig.emulator) == everyone(NEWS)
    rig.emulator.cut(home[0].link)
    settle(rig.controller, [home[0].link])
    assert lit(rig.emulator) == everyone(NEWS)
    assert rig.emulator.losses().hit > 0
    assert rig.controller.session("news").switched
    rig.emulator.repair(home[0].link)
    settle(rig.controller, (), thoroughly=True)
    assert [one.km for one in rig.emulator.receivers() if one.lit] == distances
    assert rig.controller.session("news").health is Health.PROTECTED


def test_an_unprotected_session_goes_dark(rig):
    rig.controller.create(Request("1", ("2",), id="bare", protection="none"))
    rig.emulator.cut(link := first_link(rig, "bare"))
    settle(rig.controller, [link], thoroughly=True)
    assert (lit(rig.emulator), rig.controller.session("bare").health) == (set(), Health.DOWN)


def test_with_the_controller_stopped_nothing_recovers(rig):
    rig.controller.create(NEWS)
    link, process = first_link(rig, "news"), rig.controller_process.process
    process.send_signal(signal.SIGSTOP)
    try:
        rig.emulator.cut(link)
        time.sleep(0.5)
        losses = rig.emulator.losses()
        assert losses.dark == losses.hit > 0
    finally:
        process.send_signal(signal.SIGCONT)
    until(lambda: lit(rig.emulator) == everyone(NEWS))


def test_one_cut_fibre_of_a_pair_is_enough_to_switch(rig):
    hop = rig.controller.create(NEWS, full=True).active[0]
    rig.emulator.cut(hop.link, hop.tail)
    settle(rig.controller, [hop.link])
    assert rig.emulator.losses().hit > 0
    assert lit(rig.emulator) == everyone(NEWS)


def test_join_and_leave_interrupt_nobody_and_keep_the_protection(rig):
    rig.controller.create(NEWS)
    assert rig.controller.join("news", ["5", "23"]).health is Health.PROTECTED
    info = rig.controller.leave("news", ["14"])
    assert (info.health, info.request.destinations) == (Health.PROTECTED, ("8", "19", "5", "23"))
    assert [one.losses for one in rig.emulator.receivers()] == [0] * 4
    for link in {hop.link for hop in info.active}:
        rig.emulator.cut(link)
        settle(rig.controller, [link])
        assert lit(rig.emulator) == everyone(info.request)
        rig.emulator.repair(link)
        settle(rig.controller, (), thoroughly=True)


def test_draining_says_who_cannot_leave(rig):
    rig.controller.create(Request("1", ("2",), id="x", protection="none"))
    try:
        assert rig.controller.drain("1-2") == []
        assert rig.controller.drain("1-6") == ["x"]
        assert [(one.lit, one.losses) for one in rig.emulator.receivers()] == [(True, 0)]
    finally:
        for link in ("1-2", "1-6"):
            rig.controller.drain(link, False)


@pytest.mark.parametrize("fault", ["refuse", "disconnect"])
def test_a_failed_set_up_rolls_back(rig, fault):
    rig.emulator.inject(fault, "14", seconds=1)
    with pytest.raises(Unavailable, match="switch 14"):
        rig.controller.create(NEWS, options=QUICK)
    until(lambda: is_empty(rig.controller, rig.emulator))
    settle(rig.controller, ())
    rig.controller.create(NEWS)
    assert lit(rig.emulator) == everyone(NEWS)


def test_a_rebooted_switch_is_refilled(rig):
    rig.controller.create(NEWS)
    rig.emulator.inject("reboot", "1", seconds=0.2)
    until(lambda: lit(rig.emulator) == everyone(NEWS))
    assert all(one.losses == 1 for one in rig.emulator.receivers())


def test_compute_installs_nothing(rig):
    plan = rig.controller.compute(NEWS, "dsh")
    assert plan.algorithm == "dsh"
    assert not verify(rig.network, [plan])
    assert is_empty(rig.controller, rig.emulator)
    assert rig.controller.topology() == rig.network


def test_blocked_requests_get_their_reason(rig):
    with pytest.raises(Blocked) as blocked:
        rig.controller.create(replace(NEWS, gbps=100_000))
    assert blocked.value.reason is Reason.NO_SPECTRUM
    rig.emulator.cut("1-2")
    settle(rig.controller, ["1-2"])
    with pytest.raises(Blocked, match=r"NO_DISJOINT_PATH.*1-6"):
        rig.controller.create(NEWS)
    assert rig.controller.status().blocked["NO_DISJOINT_PATH"] >= 1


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
def test_status_codes(rig, stub, changes, routing, code, text):
    rig.controller.create(NEWS, options=QUICK)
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


def test_health_and_reflection(rig):
    with grpc.insecure_channel(rig.controller.address) as channel:
        answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
        assert answer.status == answer.SERVING
        assert "lightgrove.v1.Controller" in ProtoReflectionDescriptorDatabase(channel).get_services()


def test_a_request_id_makes_create_safe_to_retry(rig):
    request = replace(NEWS, id="")
    with ThreadPoolExecutor(4) as pool:
        names = set(pool.map(lambda _: rig.controller.create(request, request_id="once").id, range(4)))
    assert [info.id for info in rig.controller.sessions()] == list(names)
    with pytest.raises(InputError, match="another request"):
        rig.controller.create(replace(request, source="2"), request_id="once")


def test_a_deadline_in_the_midst_of_set_up_leaves_nothing(rig, stub):
    rig.controller.compute(NEWS)
    rig.emulator.inject("stall", "14", seconds=2)
    with pytest.raises(grpc.RpcError) as failure:
        stub.CreateSession(pb.CreateSessionRequest(request=request_message(NEWS)), timeout=1)
    assert failure.value.code() is grpc.StatusCode.DEADLINE_EXCEEDED
    until(lambda: is_empty(rig.controller, rig.emulator))


def test_32_clients_never_get_overlapping_spectrum_and_lists_are_paged(rig, stub):
    rng = random.Random(1)
    requests = [
        random_request(rng, rig.network, id=f"c{n:02}", gbps=60, protection="shared") for n in range(64)
    ]
    with ThreadPoolExecutor(32) as pool:
        list(pool.map(lambda request: rig.controller.create(request, options=QUICK), requests))
    assert not verify(rig.network, [info.plan for info in rig.controller.sessions(full=True)])
    assert lit(rig.emulator) == everyone(*requests)
    page = stub.ListSessions(pb.ListSessionsRequest(page_size=60))
    last = stub.ListSessions(pb.ListSessionsRequest(page_size=60, page_token=page.next_page_token))
    assert (len(page.sessions), len(last.sessions), last.next_page_token) == (60, 4, "")


def test_a_running_solver_holds_up_neither_a_switchover_nor_other_requests(rig, stub):
    rig.controller.create(NEWS)
    message = pb.ComputePlanRequest(
        request=request_message(HARD), routing={"algorithm": "grove", "iterations": 10**9}
    )
    solving = stub.ComputePlan.future(message)
    time.sleep(0.2)
    rig.emulator.cut(link := first_link(rig, "news"))
    settle(rig.controller, [link])
    assert lit(rig.emulator) == everyone(NEWS)
    rig.controller.create(Request("9", ("16",), id="other"))
    assert solving.cancel()


def test_crashed_workers_are_replaced(rig):
    rig.controller.create(NEWS)
    workers = descendants(rig.controller_process.process.pid)
    assert workers
    for worker in workers:
        worker.kill()
    until(lambda: gone(workers))
    other = replace(NEWS, id="other")
    rig.controller.create(other)
    assert lit(rig.emulator) == everyone(NEWS, other)


def test_events_are_a_snapshot_then_updates_and_can_be_resumed(rig):
    rig.controller.create(NEWS)
    stream = rig.controller.events()
    snapshot = list(takewhile(lambda event: event.kind is not EventKind.SYNCED, stream))
    assert [event.kind for event in snapshot] == [EventKind.RESET, EventKind.SESSION]
    rig.emulator.cut(link := first_link(rig, "news"))
    down = next(stream)
    assert (down.link.id, down.link.down) == (link, True)
    stream.close()
    resumed = rig.controller.events(down.cursor)
    assert next(resumed).kind is EventKind.SYNCED
    assert next(event for event in resumed if event.kind is EventKind.SWITCHOVER).sessions == ("news",)
    resumed.close()


def test_standing_reservations_are_switched_at_will_and_never_blocked(rig):
    rng = random.Random(2)
    requests = [
        random_request(rng, rig.network, id=f"p{n}", gbps=150, protection="shared") for n in range(12)
    ]
    plans = algorithms.plan(rig.network, requests, "appf").plans
    rig.controller.load(plans)
    assert not rig.emulator.receivers()
    newcomer = replace(NEWS, gbps=400, protection="shared")
    rig.controller.create(newcomer)
    for request in requests:
        assert rig.controller.switch(request.id, True).health is Health.PROTECTED
    assert rig.controller.switch("p0", False).health is Health.OFF
    rig.emulator.cut("12-16")
    settle(rig.controller, ["12-16"])
    assert lit(rig.emulator) == everyone(newcomer, *requests[1:])


def test_unsafe_or_clashing_plans_are_refused_whole(rig):
    plan = algorithms.route(rig.network, NEWS, options=Options(iterations=0))
    twin = replace(plan, request=replace(NEWS, id="twin"))
    with pytest.raises(Refused, match="paper's sharing rule"):
        rig.controller.load([replace(plan, request=replace(NEWS, protection="paper"))])
    with pytest.raises(Unverified, match="collide"):
        rig.controller.load([plan, twin])
    assert is_empty(rig.controller, rig.emulator)
    rig.controller.load([plan])
    with pytest.raises(Refused, match="session news holds"):
        rig.controller.load([twin])
