"""A change of the topology that comes while a receiver is cut off."""

import pytest

from lightgrove.controller import Health
from lightgrove.controller.core.impact import Effect
from lightgrove.model import Request
from tests.controller.core.harness import Harness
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
