"""What clients are told, and what receivers see, while real switches do not answer."""

from dataclasses import replace

import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from lightgrove.controller import Health
from lightgrove.model import AlreadyExists, Request
from lightgrove.testbed.emulated import settle
from tests.controller.live import everyone, lit, until
from tests.support import lightgrove

TV = Request("7", ("16",), id="tv")


@pytest.fixture
def hinder(testbed):
    """Injects a fault that lasts until the test ends."""
    faults = []

    def inject(kind, *nodes):
        for node in nodes:
            faults.append((kind, node))
            testbed.emulator.inject(kind, node, seconds=600)

    yield inject
    for kind, node in faults:
        testbed.emulator.inject("stall" if kind == "stall" else "disconnect", node, seconds=0)


@pytest.mark.parametrize("kind", ["stall", "disconnect"])
def test_a_cut_is_restored_around_a_switch_on_the_spare(testbed, hinder, kind):
    info = testbed.controller.create(TV, full=True)
    link = info.active[0].link
    hinder(kind, info.next[link][0].head)
    testbed.emulator.cut(link)
    until(lambda: lit(testbed.emulator) == everyone(TV))


@pytest.mark.parametrize("kind", ["forget", "reboot"])
def test_the_receivers_alarm_finds_a_switch_that_passes_no_light(testbed, hinder, kind):
    transit = testbed.controller.create(TV, full=True).active[0].head
    if kind == "forget":
        testbed.emulator.inject(kind, transit)
    else:
        hinder(kind, transit)
    until(lambda: lit(testbed.emulator) == everyone(TV), 20)  # sooner than an audit of that switch need come
    assert [receiver.losses for receiver in testbed.emulator.receivers()] == [1]


def test_a_missing_heartbeat_ends_the_promise_of_protection(testbed, hinder):
    hinder("stall", testbed.controller.create(TV, full=True).active[0].head)
    until(lambda: testbed.controller.session("tv").health is Health.UNPROTECTED)
    assert lit(testbed.emulator) == everyone(TV)


def test_a_removal_that_switches_have_not_confirmed_says_so_and_no_switch_means_not_serving(testbed, hinder):
    controller, nodes = testbed.controller, list(testbed.network.node_number)
    check = health_pb2_grpc.HealthStub(controller._channel).Check
    controller.create(Request("1", ("2",), id="x"))
    assert check(health_pb2.HealthCheckRequest()).status == health_pb2.HealthCheckResponse.SERVING
    hinder("disconnect", *nodes)
    until(lambda: check(health_pb2.HealthCheckRequest()).status == health_pb2.HealthCheckResponse.NOT_SERVING)
    said = lightgrove("session", "remove", "x", "--controller", controller.address, status=1).stdout
    assert "switches 1, 2 have not confirmed" in said
    assert (lit(testbed.emulator), controller.status().removing) == ({("x", "2")}, ["x"])


def test_a_drain_names_the_sessions_that_it_leaves_unprotected(testbed):
    controller = testbed.controller
    controller.create(Request("1", ("2",), id="corner"))
    controller.create(TV)
    try:
        warning = lightgrove("link", "drain", "1-6", "--controller", controller.address).stderr
        assert warning.strip().endswith("no longer protected while it is drained: corner")
    finally:
        controller.drain("1-6", False)


@pytest.mark.parametrize(
    "change",
    [
        {"protection": "none"},
        {"destinations": ("16", "8")},
        {"nodes": True},
        {"partial": True},
        {"priority": 1},
    ],
)
def test_a_request_id_returns_its_session_only_for_the_same_request(testbed, change):
    controller = testbed.controller
    controller.create(TV, request_id="k1")
    with pytest.raises(AlreadyExists, match="from another request"):
        controller.create(replace(TV, **change), request_id="k1")
    controller.join("tv", [9])
    assert controller.create(TV, request_id="k1").request.destinations == ("16", "9")
    settle(controller, ())
