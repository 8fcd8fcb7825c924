"""Protection switching, judged by the emulator's receivers, with time under the test's control."""

import pytest

from lightgrove.algorithms import Options
from lightgrove.controller import EventKind, Health
from lightgrove.model import Blocked, LightgroveError, Link, Network, Refused, Request
from lightgrove.model.device import CrossConnect
from tests.controller.core.world import World
from tests.support import network_of

THREE_WAYS = "s-d:1 s-a:2 a-d:2 s-b:5 b-d:5"
# x and y can only be protected over m-n, and each has a far longer third way.
BOTTLENECK = "a-b c-d a-m n-b c-m n-d m-n"


def world_with(links=THREE_WAYS, protection="dedicated", **configuration):
    world = World(network_of(links), **configuration)
    world.add(Request("s", ("d",), id="x", protection=protection), options=Options())
    world.settle()
    return world


def route_of(world, name="x"):
    return "".join(hop.head for hop in world.info(name).active)


def switchovers(world):
    return sum(event.kind is EventKind.SWITCHOVER for event in world.events)


def test_a_cut_is_answered_without_a_worker_and_the_repair_without_a_hit():
    world = world_with()
    world.cut("s-d")
    world.settle(workers=False)
    assert (world.lit("x"), route_of(world)) == ({"d"}, "ad")
    world.repair("s-d")
    world.settle()
    assert (route_of(world), world.losses()) == ("d", {("x", "d"): 1})


def test_protection_is_renewed_after_a_switchover_without_a_hit():
    world = world_with()
    world.cut("s-d")
    world.settle(workers=False)
    assert world.info("x").health is Health.UNPROTECTED
    world.settle()
    assert (world.info("x").health, world.losses()) == (Health.PROTECTED, {("x", "d"): 1})
    world.cut("a-d")
    world.settle(workers=False)
    assert (world.lit("x"), route_of(world)) == ({"d"}, "bd")
    world.settle()
    assert world.info("x").health is Health.UNPROTECTED
    assert "no route avoids" in world.info("x").detail


def test_a_cut_on_spare_fibre_is_reported_and_mended():
    world = world_with()
    world.cut("s-a")
    world.settle(workers=False)
    assert "spare uses link s-a" in world.info("x").detail
    world.settle()
    assert (world.info("x").health, world.losses()) == (Health.PROTECTED, {("x", "d"): 0})


def test_two_cuts_at_once_are_restored_on_the_fly_as_far_as_can_be():
    world = World(network_of(f"{THREE_WAYS} s-e e-d:50"))
    world.add(Request("s", ("d", "e"), id="x"), options=Options())
    for link in ("s-d", "s-a", "s-e", "e-d"):
        world.cut(link)
    world.settle()
    info = world.info("x")
    assert (world.lit("x"), info.health) == ({"d"}, Health.DEGRADED)
    assert info.receivers == {"d": Health.UNPROTECTED, "e": Health.DOWN}


@pytest.mark.parametrize("favourite", ["x", "y"])
def test_the_higher_priority_is_restored_first(favourite):
    world = World(network_of("s-d s-d s-a:2 a-d:2 s-a:2 a-d:2 s-b:50 b-d:50", slots=4))
    for name in "xy":
        world.add(Request("s", ("d",), id=name, priority=name == favourite), options=Options())
    for link in ("s-d", "s-d#2", "s-a", "s-a#2"):
        world.cut(link)
    world.settle()
    assert world.lit() == {(favourite, "d")}


def test_shared_spare_in_use_is_never_robbed_and_is_handed_over_cleanly():
    world = World(network_of(BOTTLENECK, slots=4), wait_to_restore=100)
    world.add(Request("a", ("b",), id="x", protection="shared"), options=Options())
    world.add(Request("c", ("d",), id="y", protection="shared", priority=9), options=Options())
    world.cut("a-b")
    world.settle()
    assert "in use by session x" in world.info("y").detail
    world.cut("c-d")
    world.settle()
    assert (world.lit(), world.info("y").health) == ({("x", "b")}, Health.DOWN)
    world.repair("a-b")
    world.wait(101)
    assert world.lit() == {("x", "b"), ("y", "d")}
    assert world.plant.loss_log.misconnections == 0


def test_a_new_cut_cancels_wait_to_restore():
    world = World(network_of(BOTTLENECK, slots=4), wait_to_restore=100)
    world.add(Request("a", ("b",), id="x", protection="shared"), options=Options())
    world.add(Request("c", ("d",), id="y", protection="shared"), options=Options())
    world.cut("a-b")
    world.settle()
    world.repair("a-b")
    world.wait(10)
    assert world.info("x").switched
    world.cut("c-d")
    world.settle()
    assert not world.info("x").switched
    assert (world.lit(), world.plant.loss_log.misconnections) == ({("x", "b"), ("y", "d")}, 0)


def test_a_flapping_link_causes_one_switch():
    world = world_with(wait_to_restore=5)
    for _ in range(5):
        world.cut("s-d")
        world.wait(1)
        world.repair("s-d")
        world.wait(4)
    assert (switchovers(world), route_of(world)) == (1, "ad")
    world.wait(1.5)
    assert (route_of(world), world.losses()) == ("d", {("x", "d"): 1})


def test_hold_off_lets_a_short_cut_pass():
    world = world_with(hold_off=2)
    world.cut("s-d")
    world.wait(1)
    assert (world.lit(), world.info("x").health) == (set(), Health.DOWN)
    world.repair("s-d")
    world.wait(5)
    assert switchovers(world) == 0
    world.cut("s-d")
    world.wait(2.5)
    assert (world.lit("x"), switchovers(world)) == ({"d"}, 1)
    assert [event.link.down for event in world.events if event.kind is EventKind.LINK] == [True, False, True]


def test_non_revertive_stays_on_the_spare_and_is_protected_there():
    world = world_with(revertive=False)
    world.cut("s-d")
    world.settle()
    world.repair("s-d")
    world.wait(100)
    assert (route_of(world), world.info("x").health) == ("ad", Health.PROTECTED)


def test_lockout_forbids_the_switch_until_it_is_lifted():
    world = world_with()
    world.control("x", locked_out=True)
    assert world.info("x").health is Health.UNPROTECTED
    world.cut("s-d")
    world.settle()
    assert not world.lit()
    world.control("x", locked_out=False)
    world.settle()
    assert world.lit("x") == {"d"}


@pytest.mark.parametrize("protection", ["dedicated", "none"])
def test_draining_moves_light_without_a_hit_and_keeps_new_light_off(protection):
    world = world_with(protection=protection)
    world.drain("s-d")
    world.settle()
    assert route_of(world) == "ad"
    world.add(Request("s", ("d",), id="y"))
    assert all(link != "s-d" for link, _, _ in world.info("y").plan.channels())
    world.drain("s-d", False)
    world.settle()
    assert (route_of(world), world.losses()["x", "d"]) == ("d", 0)


def test_an_unprotected_session_is_not_restored():
    world = world_with(protection="none")
    world.cut("s-d")
    world.settle()
    assert (world.lit(), world.info("x").health) == (set(), Health.DOWN)


def test_a_restart_finds_the_light_where_it_is_and_writes_nothing():
    world = world_with()
    world.cut("s-d")
    world.settle()
    batches = world.batches
    world.restart()
    world.settle()
    assert (world.batches, route_of(world), world.info("x").health) == (batches, "ad", Health.PROTECTED)


def test_a_cut_while_the_controller_was_away_is_handled_on_its_return():
    world = world_with()
    world.plant.cut("s-d")
    world.restart()
    world.settle(workers=False)
    assert world.lit("x") == {"d"}


def test_a_rebooted_switch_is_refilled():
    world = world_with()
    world.reboot("s")
    world.settle()
    assert not world.lit()
    assert "switch s does not answer" in world.info("x").detail
    world.connect("s")
    world.settle()
    assert (world.lit("x"), world.info("x").health) == ({"d"}, Health.PROTECTED)


def test_the_audit_refills_what_is_missing_and_removes_strays():
    world = world_with(audit_interval=40)
    world.plant.wipe("d")
    world.plant.apply("b", [], [CrossConnect("line/s-b", 0, "line/b-d", 0, 4)])
    world.wait(41)
    assert (world.lit("x"), world.plant.table("b")) == ({"d"}, [])


def test_a_refused_switchover_is_tried_again():
    world = world_with()
    world.refusing.add("a")
    world.cut("s-d")
    world.settle(workers=False)
    assert world.lit("x") == {"d"}


def test_a_failed_join_rolls_back_and_interrupts_nobody():
    world = world_with()
    tables = [set(world.plant.table(node)) for node in "sdab"]
    world.refusing.add("b")
    with pytest.raises(LightgroveError, match="rolled back"):
        world.join("x", "b")
    world.settle()
    assert [set(world.plant.table(node)) for node in "sdab"] == tables
    assert (world.info("x").health, world.losses()) == (Health.PROTECTED, {("x", "d"): 0})


def test_a_join_waits_while_the_session_is_on_spare_that_others_share():
    world = World(network_of(BOTTLENECK, slots=4))
    world.add(Request("a", ("b",), id="x", protection="shared"), options=Options())
    world.add(Request("c", ("d",), id="y", protection="shared"), options=Options())
    world.cut("a-b")
    world.settle()
    with pytest.raises(Refused, match="spare slots that others share"):
        world.join("x", "m")


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(("cut", "flag"), [("risk:duct", "risks"), ("node:a", "nodes")])
def test_groups_and_nodes_are_survived_in_any_order_of_alarms(seed, cut, flag):
    ducted = [Link("s", "a", 1, risks=["duct"]), Link("s", "c", 1, risks=["duct"])]
    rest = [Link(*pair, 1) for pair in ("ad", "ca", "ae", "ed")] + [Link(*pair, 9) for pair in ("sb", "bd")]
    world = World(Network.from_links(ducted + rest), seed)
    world.add(Request("s", ("d",), id="x", protection="shared", **{flag: True}), options=Options())
    world.cut(cut)
    world.settle(workers=False)
    assert world.lit("x") == {"d"}


def test_partial_protection_is_given_only_on_request_and_names_what_is_exposed():
    world = World(network_of(f"{THREE_WAYS} d-leaf"))
    with pytest.raises(Blocked, match="d-leaf"):
        world.add(Request("s", ("d", "leaf"), id="x"))
    world.add(Request("s", ("d", "leaf"), id="x", partial=True))
    info = world.info("x")
    assert info.receivers == {"d": Health.PROTECTED, "leaf": Health.UNPROTECTED}
    assert (info.health, info.detail) == (Health.UNPROTECTED, "no route avoids d-leaf, which exposes leaf")
