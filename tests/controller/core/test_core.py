"""Protection switching, judged by the emulator's receivers, with time under the test's control."""

import pytest

from lightgrove.algorithms import Options
from lightgrove.controller import EventKind, Health
from lightgrove.controller.core.prepared import prepare
from lightgrove.model import Blocked, Hop, LightgroveError, Link, Network, Plan, Refused, Request
from lightgrove.model.device import CrossConnect
from tests.controller.core.harness import Harness
from tests.support import network_of

THREE_WAYS = "s-d:1 s-a:2 a-d:2 s-b:5 b-d:5"
# x and y can only be protected over m-n, and each has a far longer third way.
BOTTLENECK = "a-b c-d a-m n-b c-m n-d m-n"


def harness_with(links=THREE_WAYS, protection="dedicated", **configuration):
    harness = Harness(network_of(links), **configuration)
    harness.add(Request("s", ("d",), id="x", protection=protection), options=Options())
    harness.settle()
    return harness


def route_of(harness, name="x"):
    return "".join(hop.head for hop in harness.info(name).active)


def switchovers(harness):
    return sum(event.kind is EventKind.SWITCHOVER for event in harness.events)


def test_a_cut_is_answered_without_a_worker_and_the_repair_without_a_hit():
    harness = harness_with()
    harness.cut("s-d")
    harness.settle(workers=False)
    assert (harness.lit("x"), route_of(harness)) == ({"d"}, "ad")
    harness.repair("s-d")
    harness.settle()
    assert (route_of(harness), harness.losses()) == ("d", {("x", "d"): 1})


def test_protection_is_renewed_after_a_switchover_without_a_hit():
    harness = harness_with()
    harness.cut("s-d")
    harness.settle(workers=False)
    assert harness.info("x").health is Health.UNPROTECTED
    harness.settle()
    assert (harness.info("x").health, harness.losses()) == (Health.PROTECTED, {("x", "d"): 1})
    harness.cut("a-d")
    harness.settle(workers=False)
    assert (harness.lit("x"), route_of(harness)) == ({"d"}, "bd")
    harness.settle()
    assert harness.info("x").health is Health.UNPROTECTED
    assert "no route avoids" in harness.info("x").detail


def test_a_cut_on_spare_fibre_is_reported_and_the_session_re_protected():
    harness = harness_with()
    harness.cut("s-a")
    harness.settle(workers=False)
    assert "spare uses link s-a" in harness.info("x").detail
    harness.settle()
    assert (harness.info("x").health, harness.losses()) == (Health.PROTECTED, {("x", "d"): 0})


def test_two_cuts_at_once_are_restored_on_the_fly_as_far_as_can_be():
    harness = Harness(network_of(f"{THREE_WAYS} s-e e-d:50"))
    harness.add(Request("s", ("d", "e"), id="x"), options=Options())
    for link in ("s-d", "s-a", "s-e", "e-d"):
        harness.cut(link)
    harness.settle()
    info = harness.info("x")
    assert (harness.lit("x"), info.health) == ({"d"}, Health.DEGRADED)
    assert info.receivers == {"d": Health.UNPROTECTED, "e": Health.DOWN}


@pytest.mark.parametrize("favourite", ["x", "y"])
def test_the_higher_priority_is_restored_first(favourite):
    harness = Harness(network_of("s-d s-d s-a:2 a-d:2 s-a:2 a-d:2 s-b:50 b-d:50", slots=4))
    for name in "xy":
        harness.add(Request("s", ("d",), id=name, priority=name == favourite), options=Options())
    for link in ("s-d", "s-d#2", "s-a", "s-a#2"):
        harness.cut(link)
    harness.settle()
    assert harness.lit() == {(favourite, "d")}


def test_shared_spare_in_use_is_not_pre_empted_and_is_handed_over_cleanly():
    harness = Harness(network_of(BOTTLENECK, slots=4), wait_to_restore=100)
    harness.add(Request("a", ("b",), id="x", protection="shared"), options=Options())
    harness.add(Request("c", ("d",), id="y", protection="shared", priority=9), options=Options())
    harness.cut("a-b")
    harness.settle()
    assert "in use by session x" in harness.info("y").detail
    harness.cut("c-d")
    harness.settle()
    assert (harness.lit(), harness.info("y").health) == ({("x", "b")}, Health.DOWN)
    harness.repair("a-b")
    harness.wait(101)
    assert harness.lit() == {("x", "b"), ("y", "d")}
    assert harness.plant.loss_log.misconnections == 0


def test_spare_that_a_session_will_need_after_the_hold_off_is_not_given_to_another():
    harness = Harness(network_of(BOTTLENECK, slots=4), hold_off=10)
    harness.add(Request("a", ("b",), id="x", protection="shared"), options=Options())
    harness.add(Request("c", ("d",), id="y", protection="shared"), options=Options())
    for link in ("c-d", "c-m"):
        harness.cut(link)
    harness.wait(11)
    assert harness.info("x").health is Health.PROTECTED
    harness.cut("a-b")
    harness.wait(1)
    harness.repair("c-m")
    harness.wait(10)
    assert harness.lit() == {("x", "b")}


def test_a_new_cut_cancels_wait_to_restore():
    harness = Harness(network_of(BOTTLENECK, slots=4), wait_to_restore=100)
    harness.add(Request("a", ("b",), id="x", protection="shared"), options=Options())
    harness.add(Request("c", ("d",), id="y", protection="shared"), options=Options())
    harness.cut("a-b")
    harness.settle()
    harness.repair("a-b")
    harness.wait(10)
    assert harness.info("x").switched
    harness.cut("c-d")
    harness.settle()
    assert not harness.info("x").switched
    assert (harness.lit(), harness.plant.loss_log.misconnections) == ({("x", "b"), ("y", "d")}, 0)


def test_a_flapping_link_causes_one_switch():
    harness = harness_with(wait_to_restore=5)
    for _ in range(5):
        harness.cut("s-d")
        harness.wait(1)
        harness.repair("s-d")
        harness.wait(4)
    assert (switchovers(harness), route_of(harness)) == (1, "ad")
    harness.wait(1.5)
    assert (route_of(harness), harness.losses()) == ("d", {("x", "d"): 1})


def test_hold_off_lets_a_short_cut_pass():
    harness = harness_with(hold_off=2)
    harness.cut("s-d")
    harness.wait(1)
    assert (harness.lit(), harness.info("x").health) == (set(), Health.DOWN)
    harness.repair("s-d")
    harness.wait(5)
    assert switchovers(harness) == 0
    harness.cut("s-d")
    harness.wait(2.5)
    assert (harness.lit("x"), switchovers(harness)) == ({"d"}, 1)
    assert [event.link.down for event in harness.events if event.kind is EventKind.LINK] == [
        True,
        False,
        True,
    ]


def test_non_revertive_stays_on_the_spare_and_is_protected_there():
    harness = harness_with(revertive=False)
    harness.cut("s-d")
    harness.settle()
    harness.repair("s-d")
    harness.wait(100)
    assert (route_of(harness), harness.info("x").health) == ("ad", Health.PROTECTED)


def test_lockout_forbids_the_switch_until_it_is_lifted():
    harness = harness_with()
    harness.control("x", locked_out=True)
    assert harness.info("x").health is Health.UNPROTECTED
    harness.cut("s-d")
    harness.settle()
    assert not harness.lit()
    harness.control("x", locked_out=False)
    harness.settle()
    assert harness.lit("x") == {"d"}


@pytest.mark.parametrize("protection", ["dedicated", "none"])
def test_draining_moves_light_without_a_hit_and_keeps_new_light_off(protection):
    harness = harness_with(protection=protection)
    harness.drain("s-d")
    harness.settle()
    assert route_of(harness) == "ad"
    harness.add(Request("s", ("d",), id="y"))
    assert all(link != "s-d" for link, _, _ in harness.info("y").plan.channels())
    harness.drain("s-d", False)
    harness.settle()
    assert (route_of(harness), harness.losses()["x", "d"]) == ("d", 0)


def test_an_unprotected_session_is_not_restored():
    harness = harness_with(protection="none")
    harness.cut("s-d")
    harness.settle()
    assert (harness.lit(), harness.info("x").health) == (set(), Health.DOWN)


def test_a_restart_finds_the_light_where_it_is_and_writes_nothing():
    harness = harness_with()
    harness.cut("s-d")
    harness.settle()
    batches = harness.batches
    harness.restart()
    harness.settle()
    assert (harness.batches, route_of(harness), harness.info("x").health) == (batches, "ad", Health.PROTECTED)


def test_a_cut_while_the_controller_was_away_is_handled_on_its_return():
    harness = harness_with()
    harness.plant.cut("s-d")
    harness.restart()
    harness.settle(workers=False)
    assert harness.lit("x") == {"d"}


def test_a_rebooted_switch_is_refilled():
    harness = harness_with()
    harness.reboot("s")
    harness.settle()
    assert not harness.lit()
    assert "switch s does not answer" in harness.info("x").detail
    harness.connect("s")
    harness.settle()
    assert (harness.lit("x"), harness.info("x").health) == ({"d"}, Health.PROTECTED)


@pytest.mark.parametrize("remove_strays", [False, True])
def test_the_audit_refills_what_is_missing_and_removes_strays_only_if_told_to(remove_strays):
    harness = harness_with(monitored=False, audit_interval=40, remove_strays=remove_strays)
    harness.plant.wipe("d")
    harness.plant.apply("b", [], strays := [CrossConnect("line/s-b", 0, "line/b-d", 0, 4)])
    harness.wait(41)
    assert (harness.lit("x"), harness.plant.table("b")) == ({"d"}, [] if remove_strays else strays)


def test_a_refused_switchover_is_tried_again():
    harness = harness_with()
    harness.refusing.add("a")
    harness.cut("s-d")
    harness.settle(workers=False)
    assert harness.lit("x") == {"d"}


def test_a_leave_of_the_branch_that_is_cut_sets_off_no_reversion_that_would_hit_the_others():
    harness = Harness(network_of("s-a s-b a-b", slots=8))
    working = Hop("s-a", "s", "a", 0, None, True), Hop("s-b", "s", "b", 0, None, True)
    # It overlaps the working channel to a, so neither can be lit before the other is dark.
    spare = Hop("s-a", "s", "a", 2, None, True), Hop("a-b", "a", "b", 2, 0, True)
    back = working[1], Hop("a-b", "b", "a", 0, 0, True)
    plan = Plan(Request("s", ("a", "b"), id="x"), 4, None, working, {"s-a": back, "s-b": spare})
    harness.install(prepare(harness.network, plan))
    harness.cut("s-b")
    harness.settle()
    before = harness.losses()["x", "a"]
    harness.leave("x", "b")
    harness.settle()
    assert harness.losses() == {("x", "a"): before}
    harness.repair("s-b")
    harness.settle()
    assert (harness.lit("x"), harness.info("x").switched) == ({"a"}, False)


def test_a_failed_join_rolls_back_and_interrupts_nobody():
    harness = harness_with()
    tables = [set(harness.plant.table(node)) for node in "sdab"]
    harness.refusing.add("b")
    with pytest.raises(LightgroveError, match="rolled back"):
        harness.join("x", "b")
    harness.settle()
    assert [set(harness.plant.table(node)) for node in "sdab"] == tables
    assert (harness.info("x").health, harness.losses()) == (Health.PROTECTED, {("x", "d"): 0})


def test_a_join_waits_while_the_session_is_on_spare_that_others_share():
    harness = Harness(network_of(BOTTLENECK, slots=4))
    harness.add(Request("a", ("b",), id="x", protection="shared"), options=Options())
    harness.add(Request("c", ("d",), id="y", protection="shared"), options=Options())
    harness.cut("a-b")
    harness.settle()
    with pytest.raises(Refused, match="spare slots that others share"):
        harness.join("x", "m")


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(("cut", "flag"), [("risk:duct", "risks"), ("node:a", "nodes")])
def test_groups_and_nodes_are_survived_in_any_order_of_alarms(seed, cut, flag):
    ducted = [Link("s", "a", 1, risks=["duct"]), Link("s", "c", 1, risks=["duct"])]
    rest = [Link(*pair, 1) for pair in ("ad", "ca", "ae", "ed")] + [Link(*pair, 9) for pair in ("sb", "bd")]
    harness = Harness(Network.from_links(ducted + rest), seed)
    harness.add(Request("s", ("d",), id="x", protection="shared", **{flag: True}), options=Options())
    harness.cut(cut)
    harness.settle(workers=False)
    assert harness.lit("x") == {"d"}


def test_partial_protection_is_given_only_on_request_and_names_what_is_exposed():
    harness = Harness(network_of(f"{THREE_WAYS} d-leaf"))
    with pytest.raises(Blocked, match="d-leaf"):
        harness.add(Request("s", ("d", "leaf"), id="x"))
    harness.add(Request("s", ("d", "leaf"), id="x", partial=True))
    info = harness.info("x")
    assert info.receivers == {"d": Health.PROTECTED, "leaf": Health.UNPROTECTED}
    assert (info.health, info.detail) == (Health.UNPROTECTED, "no route avoids d-leaf, which exposes leaf")
