"""Switches that go silent, forget, or hold other people's light. The emulator's receivers are the judge."""

import pytest

from lightgrove.algorithms import Options
from lightgrove.controller import EventKind, Health
from lightgrove.controller.core import timers
from lightgrove.controller.core.prepared import prepare
from lightgrove.model import AlreadyExists, Hop, Plan, Request
from lightgrove.model.device import CrossConnect
from lightgrove.model.formats import load_network
from tests.controller.core.harness import Crash, Harness
from tests.controller.core.test_core import BOTTLENECK, THREE_WAYS, harness_with, route_of, switchovers
from tests.support import network_of

USNET = load_network("usnet")
USNET = USNET.with_splitters(USNET.highest_degree(8))


def on_usnet(source, *destinations, **options):
    harness = Harness(USNET, **options)
    harness.add(Request(source, destinations, id="x"), options=Options())
    harness.settle()
    return harness


def tables(harness):
    return {node: set(harness.plant.table(node)) for node in harness.network.node_number}


def forget_the_state(harness):
    harness.disk, harness.journal = {}, {}
    harness.restart()
    harness.settle()


@pytest.mark.parametrize("monitored", [True, False])
def test_a_switchover_that_a_stalled_switch_holds_up_is_restored_around_it_within_two_seconds(monitored):
    harness = on_usnet("7", "16", monitored=monitored)
    assert "6" in {hop.head for hop in harness.info("x").next["7-9"]}
    harness.stalled.add("6")
    harness.cut("7-9")
    harness.wait(1.5)
    assert (harness.lit("x"), switchovers(harness)) == ({"16"}, 0)
    harness.wait(100)
    assert "no route avoids 8-10" in harness.info("x").detail
    harness.stalled.clear()
    harness.wait(1)
    assert (harness.losses(), harness.plant.loss_log.misconnections) == ({("x", "16"): 1}, 0)
    assert harness.plant.table("6") == []


@pytest.mark.parametrize("monitored", [True, False])
def test_a_cut_into_a_disconnected_switch_is_known_from_its_other_end(monitored):
    harness = on_usnet("1", "14", monitored=monitored)
    assert "6-9" in {hop.link for hop in harness.info("x").active}
    harness.disconnect("9")
    harness.cut("6-9")
    harness.settle()
    assert (harness.lit("x"), harness.info("x").health) == ({"14"}, Health.PROTECTED)


@pytest.mark.parametrize("monitored", [True, False])
def test_a_receiver_behind_a_cut_and_a_lost_switch_is_not_called_lit(monitored):
    harness = harness_with(protection="none", monitored=monitored)
    harness.disconnect("d")
    harness.cut("s-d")
    harness.settle()
    assert (harness.lit(), harness.info("x").health) == (set(), Health.DOWN)


@pytest.mark.parametrize("monitored", [True, False])
def test_a_lost_switch_that_has_only_to_remove_something_darkens_nobody(monitored):
    harness = harness_with("s-m m-d s-a:2 a-d:2 s-b:5 b-d:5", monitored=monitored)
    harness.disconnect("m")
    harness.cut("m-d")
    harness.settle(workers=False)
    assert (harness.lit("x"), harness.info("x").receivers) == ({"d"}, {"d": Health.UNPROTECTED})
    harness.settle()
    assert harness.info("x").health is Health.PROTECTED
    assert "switch m has not confirmed" in harness.info("x").detail


def test_slots_at_a_stalled_switch_are_not_handed_over_before_it_wakes():
    harness = Harness(network_of(f"{BOTTLENECK} a-z:50 z-b:50", slots=4))
    harness.add(Request("a", ("b",), id="x", protection="shared"), options=Options())
    harness.stalled.add("m")
    harness.cut("a-b")
    harness.wait(2)
    taken = harness.core.book.working
    assert harness.lit("x") == {"b"} and taken[harness.network.fibre_from["m-n", "m"].number]
    assert not taken[harness.network.fibre_from["n-b", "n"].number]
    harness.stalled.clear()
    harness.settle()
    assert not taken[harness.network.fibre_from["m-n", "m"].number]


def test_a_switch_that_reboots_and_stays_away_is_found_by_the_receivers_alarm():
    harness = harness_with("s-m m-d s-a:2 a-d:2")
    harness.reboot("m")
    harness.wait(0.5)
    assert (harness.lit("x"), route_of(harness)) == ({"d"}, "ad")
    harness.connect("m")
    harness.settle()
    assert (route_of(harness), harness.losses()) == ("md", {("x", "d"): 1})


def test_a_restoration_that_began_before_a_receivers_alarm_is_tried_again():
    harness = Harness(network_of("s-m m-d d-z z-e s-a:5 a-d:5"))
    working = Hop("s-m", "s", "m", 0, None, False), Hop("m-d", "m", "d", 0, 0, True)
    working += Hop("d-z", "d", "z", 0, 1, False), Hop("z-e", "z", "e", 0, 2, True)
    plan = Plan(Request("s", ("d", "e"), id="x"), 4, None, working)
    harness.disconnect("a")  # so that no spare is found yet
    harness.install(prepare(harness.network, plan))
    harness.disconnect("z")
    harness.settle()
    harness.connect("a")
    harness.settle(workers=False)
    harness.monitored = False  # holds the receiver's alarm back
    harness.cut("m-d")
    harness.settle(workers=False)
    assert harness.work()
    harness.monitored = True
    harness.settle()
    assert "d" in harness.lit("x")


def test_light_through_a_silent_switch_is_left_on_and_not_called_protected():
    harness = harness_with("s-m m-d s-a:2 a-d:2")
    harness.stalled.add("m")
    harness.wait(3)
    info = harness.info("x")
    assert (info.health, route_of(harness), harness.losses()) == (Health.UNPROTECTED, "md", {("x", "d"): 0})
    assert "switch m does not answer" in info.detail


@pytest.mark.parametrize("stalled", ["m", "d"])
def test_a_reversion_that_meets_a_stalled_switch_interrupts_nobody(stalled):
    harness = harness_with("s-m m-d s-a:2 a-d:2")
    harness.cut("s-m")
    harness.settle()
    harness.repair("s-m")
    while not harness.down[stalled]:
        assert harness.deliver() or harness.tick()
        harness.flush()
    harness.stalled.add(stalled)
    harness.wait(30)
    assert harness.lit("x") == {"d"} and harness.info("x").health is Health.UNPROTECTED
    harness.stalled.clear()
    harness.wait(1)
    assert (route_of(harness), harness.losses()) == ("md", {("x", "d"): 1})


def test_a_controller_that_was_itself_held_up_blames_no_switch():
    harness = harness_with()
    harness.now += 60
    timers.tick(harness.core, harness.now)
    assert not harness.core.devices.lost


@pytest.mark.parametrize("node", ["7", "9", "16"])
def test_a_forgotten_cross_connect_is_made_again_without_the_audit(node):
    harness = on_usnet("7", "16")
    harness.plant.wipe(node)
    harness.wait(0.5)
    assert (harness.lit("x"), harness.info("x").health) == ({"16"}, Health.PROTECTED)
    assert any("no light at 16" in event.text for event in harness.events)


def test_a_switchover_that_lights_nobody_is_not_announced():
    harness = on_usnet("1", "8", "14", "19")
    first, second = sorted(("1-2", "1-6"), key=lambda link: link not in harness.info("x").plan.cuts)
    harness.cut(first)
    harness.settle()
    assert switchovers(harness) == 1
    harness.cut(second)
    harness.settle()
    info = harness.info("x")
    assert (harness.lit(), info.health, info.switched, switchovers(harness)) == (set(), Health.DOWN, False, 1)


def test_a_switchover_that_lights_some_says_how_many_stay_dark():
    harness = Harness(network_of("s>c c>b s>b:9"))
    working = Hop("s-c", "s", "c", 0, None, True), Hop("c-b", "c", "b", 0, 0, True)
    direct = Hop("s-b", "s", "b", 0, None, True)
    cuts = {"s-c": (direct,), "c-b": (working[0], direct)}
    request = Request("s", ("b", "c"), id="x", partial=True)
    harness.install(prepare(harness.network, Plan(request, 4, None, working, cuts, exposed={"s-c": ("c",)})))
    harness.cut("s-c")
    harness.settle()
    [announced] = [event.text for event in harness.events if event.kind is EventKind.SWITCHOVER]
    assert harness.lit("x") == {"b"} and announced.endswith("with 1 receiver still dark")


def test_a_partial_session_that_was_admitted_during_a_cut_is_protected_after_the_repair():
    harness = Harness(network_of("A-B B-C C-A"))
    harness.cut("C-A")
    harness.settle()
    harness.add(Request("A", ("B",), id="x", partial=True))
    harness.settle()
    assert harness.info("x").health is Health.UNPROTECTED
    harness.repair("C-A")
    harness.settle()
    assert harness.info("x").health is Health.PROTECTED
    harness.cut("A-B")
    harness.settle(workers=False)
    assert harness.lit("x") == {"B"}


def test_a_session_that_is_switched_off_says_where_that_is_not_confirmed():
    harness = harness_with()
    for node in "sd":
        harness.disconnect(node)
    harness.control("x", on=False)
    harness.settle()
    assert harness.lit("x") == {"d"} and "switch d, s has not confirmed" in harness.info("x").detail


def test_another_states_light_is_left_on_and_its_slots_and_name_are_taken():
    harness = harness_with()
    before = tables(harness)
    forget_the_state(harness)
    assert tables(harness) == before
    with pytest.raises(AlreadyExists, match="did not make"):
        harness.add(Request("s", ("a",), id="x"))
    harness.add(Request("s", ("d",), id="y"), options=Options())
    harness.settle()
    assert (harness.lit(), harness.losses()["x", "d"]) == ({("x", "d"), ("y", "d")}, 0)


def test_another_states_light_on_our_idle_spare_survives_our_return():
    harness = harness_with()
    ours = harness.disk
    forget_the_state(harness)
    slot = ours["x"][0].plan.cuts["s-d"][0].slot
    n = harness.network.grid.channel(slot, 4).n
    for node, into, out in (
        ("s", "add/y", "line/s-a"),
        ("a", "line/s-a", "line/a-d"),
        ("d", "line/a-d", "drop/y"),
    ):
        harness.plant.apply(node, [], [CrossConnect(into, n, out, n, 4)])
    harness.disk = ours
    harness.restart()
    harness.settle()
    harness.cut("s-d")
    harness.settle()
    assert (harness.lit(), harness.losses()["y", "d"]) == ({("x", "d"), ("y", "d")}, 0)


def test_a_stray_in_the_place_of_our_cross_connect_is_left_and_routed_around():
    harness = harness_with(f"s-m m-d m-z {THREE_WAYS.replace('s-d:1', '')}")
    [ours] = harness.plant.table("m")
    harness.plant.apply("m", [ours], [stray := ours._replace(in_port="line/m-z")])
    harness.wait(0.5)
    assert (harness.lit("x"), harness.plant.table("m")) == ({"d"}, [stray])


@pytest.mark.parametrize("messages", range(0, 8, 2))
def test_the_leftovers_of_a_request_that_a_crash_cut_short_are_cleared(messages):
    harness = Harness(network_of("s-a a-b b-c c-d s-d:50"), seed=messages)
    harness.crash_in = messages + 1
    with pytest.raises(Crash):
        harness.add(Request("s", ("d",), id="x"))
    assert any(tables(harness).values())
    harness.restart()
    harness.settle()
    assert not any(tables(harness).values())
