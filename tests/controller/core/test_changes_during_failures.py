"""Changes of the topology and reroutes that meet a cut or a crash."""

from contextlib import suppress
from dataclasses import replace

import pytest

from lightgrove.controller import Health
from lightgrove.controller.core.impact import Effect
from lightgrove.model import Request, verify
from lightgrove.model.grid import SLOT_MHZ
from tests.controller.core.harness import Crash, Harness
from tests.support import network_of

# Light reaches d over a. Without s-a, it must come over b or c.
WITHOUT_S_A = "s-b:3 b-a:3 a-d:1 s-c:4 c-d:4 s-e:1 e-c:5"
LINKS_OF_D = "a-d", "c-d"


def cut_off(**fields):
    harness = Harness(network_of(f"s-a:1 {WITHOUT_S_A}"))
    harness.add(Request("s", ("d", "e"), id="x", **fields))
    for link in LINKS_OF_D:
        harness.cut(link)
    harness.settle()
    assert harness.lit("x") == {"e"}
    return harness


@pytest.mark.parametrize("protection", ["none", "shared", "dedicated", "1+1"])
def test_the_new_plan_serves_a_receiver_that_is_dark_for_now(protection):
    harness, topology = cut_off(protection=protection), network_of(WITHOUT_S_A)
    losses = harness.losses()["x", "e"]
    refitted = harness.refit(topology)
    assert not any(one.needs_force for one in refitted.impacts)
    harness.apply_topology(topology, refitted)
    harness.settle()
    assert (harness.lit("x"), harness.losses()["x", "e"]) == ({"e"}, losses)
    for link in LINKS_OF_D:
        harness.repair(link)
    harness.wait(10)
    info = harness.info("x")
    assert (harness.lit("x"), info.switched) == ({"d", "e"}, False)
    assert info.health is (Health.UNPROTECTED if protection == "none" else Health.PROTECTED)


@pytest.mark.parametrize("partial", [False, True])
def test_cutting_it_off_for_good_needs_force(partial):
    (impact,) = cut_off(partial=partial).refit(network_of("s-b:3 s-c:4 s-e:1 e-c:5 a-d:1")).impacts
    assert (impact.effect, impact.needs_force) == (Effect.DARK, True)
    assert impact.detail.startswith("no light at d")


def test_a_receiver_that_a_forced_change_left_out_is_not_called_protected_on_two_feeds_over_one_link():
    harness = Harness(network_of("s-a a-d a-b b-d s-d"))
    harness.add(Request("s", ("d",), id="x", protection="1+1"))
    topology = network_of("s-a a-d a-b b-d")
    closed = [
        replace(one, unavailable=[topology.grid.band(0, topology.grid.slots)]) for one in topology.links
    ]
    closed = replace(topology, links=closed)
    harness.apply_topology(closed, harness.refit(closed))
    # As when the spectrum was held by sessions that have since left: the stored plan stays empty.
    harness.topology = topology
    harness.plant.change(topology)
    harness.restart()
    harness.wait(10)
    harness.drain("s-a")
    harness.wait(10)
    assert (harness.lit("x"), harness.info("x").health) == ({"d"}, Health.UNPROTECTED)


@pytest.mark.parametrize("messages", range(0, 24, 2))
def test_a_crash_does_not_leave_light_on_spectrum_that_has_gone(messages):
    harness = Harness(network := network_of("s-d s-a:2 a-d:2"), revertive=False)
    harness.add(Request("s", ("d",), id="x"))
    links = [replace(one, unavailable=[network.grid.band(0, 4)]) for one in network.links]
    refitted, harness.crash_in = harness.refit(topology := replace(network, links=links)), messages
    harness.apply_topology(topology, refitted)
    harness.wait(10)
    assert (harness.lit("x"), harness.info("x").health) == ({"d"}, Health.PROTECTED)


@pytest.mark.parametrize("messages", range(4))
def test_a_crash_in_a_reroute_from_two_feeds_to_one_leaves_one(messages):
    harness = Harness(network_of("s-d s-a:2 a-d:2 s-b:3 b-d:3 s-c:4 c-d:4"), revertive=False)
    for link in ("s-d", "s-a"):
        harness.drain(link)
    harness.add(Request("s", ("d",), id="x", protection="1+1"))
    for link in ("s-d", "s-a"):
        harness.drain(link, False)
    harness.settle()
    harness.crash_in = messages
    with suppress(Crash):
        harness.reroute("x", protection="dedicated")
    harness.restart()
    harness.wait(10)
    assert (harness.lit("x"), harness.info("x").health) == ({"d"}, Health.PROTECTED)
    assert len(harness.plant.table("d")) == 1


def shifted_band(network, slots):
    return replace(network, grid=replace(network.grid, start_mhz=network.grid.start_mhz + slots * SLOT_MHZ))


def test_no_session_is_moved_onto_light_that_reaches_into_the_new_band():
    harness = Harness(network := network_of("s-d"))
    for name, priority, gbps in (("x", 1, 20), ("y", 0, None)):
        harness.add(Request("s", ("d",), gbps, id=name, protection="none", priority=priority))
    harness.settle()
    losses, topology = harness.losses(), shifted_band(network, 4)
    harness.apply_topology(topology, harness.refit(topology))
    harness.settle()
    assert (harness.lit(), harness.losses()) == ({("x", "d"), ("y", "d")}, losses)


def test_a_channel_at_the_edge_of_the_new_band_needs_no_guard_band_there_during_the_change():
    network = network_of("s-d s-a:2 a-d:2 s-b:3 b-d:3")
    harness = Harness(network := replace(network, grid=replace(network.grid, guard_slots=1)))
    harness.add(Request("s", ("d",), id="x"))
    harness.settle()
    refitted = harness.refit(shifted_band(network, 8))
    assert len(refitted.stages) == 2
    for stage in refitted.stages:
        assert not verify(stage.network, [one.plan for one, _ in stage.sessions])
