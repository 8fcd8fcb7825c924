import itertools
import math

import pytest

from lightgrove.emulator.plant import Plant
from lightgrove.model import Refused
from lightgrove.model.device import CrossConnect, idle_receiver
from tests.support import network_of

N = -316  # slots 0 to 3


def connect(in_port, out_port, n=N, m=4, out_n=None, modulation=""):
    ports = [port if "/" in port else f"line/{port}" for port in (in_port, out_port)]
    return CrossConnect(ports[0], n, ports[1], n if out_n is None else out_n, m, modulation)


def star(**options):
    """Light of x arrives at a, from s."""
    plant = Plant(network_of("s-a:900 a-b:600 a-c:50", **options), itertools.count().__next__)
    plant.apply("s", [], [connect("add/x", "s-a", modulation="8QAM")])
    return plant


@pytest.mark.parametrize(
    ("kinds", "second", "complaint"),
    [
        ({"dac": "a"}, connect("s-a", "a-c"), "dac node a cannot split"),
        ({"doc": "a"}, connect("s-a", "drop/x"), "doc node a cannot drop and continue"),
        ({}, connect("a-c", "a-b", n=N + 6), "overlaps another on output"),
        ({}, connect("s-a", "a-c", n=N + 6), "overlaps another on input"),
        ({}, connect("a-c", "s-a", n=N + 1), "off the grid"),
        ({}, connect("a-c", "s-a", n=N - 2), "off the grid"),
        ({}, connect("a-c", "s-a", out_n=N + 8), "no converter"),
        ({}, connect("a-c", "b-c"), "no output port"),
        ({}, connect("add/y", "a-c", modulation="64QAM"), "no transmitter"),
    ],
)
def test_the_hardware_refuses_the_whole_batch(kinds, second, complaint):
    plant = star(**kinds)
    old = connect("a-b", "drop/old", n=N + 80)
    plant.apply("a", [], [old])
    with pytest.raises(Refused, match=complaint):
        plant.apply("a", [old], [connect("s-a", "a-b"), second])
    assert plant.table("a") == [old]


def test_receivers_report_distance_splitting_loss_and_reach():
    plant = star()
    plant.apply("a", [], [connect("s-a", "a-b"), connect("s-a", "a-c"), connect("s-a", "drop/x")])
    for node in "bc":
        plant.apply(node, [], [connect(f"a-{node}", "drop/x")])
    seen = {one.node: (one.sees, one.km, one.within_reach, one.lit) for one in plant.readings()}
    assert seen == {"a": ("x", 900, True, True), "b": ("x", 1500, False, False), "c": ("x", 950, True, True)}
    assert plant.readings()[-1].splitting_loss_db == pytest.approx(10 * math.log10(3))


def test_a_loss_is_timed_from_the_cut_to_the_return():
    plant = star()
    plant.apply("a", [], [connect("s-a", "drop/x")])
    assert {fibre.head for fibre in plant.cut("s-a")} == {"s", "a"}
    assert plant.losses()[:3] == (1, 0, 1)
    plant = star()
    plant.apply("a", [], [connect("s-a", "drop/x")])
    plant.cut("s-a")
    plant.repair("s-a")
    assert plant.losses()[:4] == (1, 0, 0, 1000)  # the clock moves one second a reading


def test_one_fibre_of_a_pair_can_break():
    plant = star()
    plant.apply("a", [], [connect("s-a", "drop/x")])
    plant.cut("s-a", tail="a")
    assert plant.readings()[0].lit
    assert (plant.dark_links("s"), plant.dark_links("a")) == (["s-a"], [])


@pytest.mark.parametrize("n", [N, N + 6])
def test_any_part_of_a_foreign_signal_is_a_misconnection_however_brief(n):
    plant = star()
    listening = connect("s-a", "drop/y", n=n)
    plant.apply("a", [], [listening])
    plant.apply("a", [listening], [idle_receiver("drop/y")])
    assert plant.losses().misconnections == 1
    assert plant.readings()[0].sees == ""


def test_light_does_not_keep_itself_alive_in_a_loop():
    plant = star()
    plant.apply("a", [], [connect("s-a", "a-c")])
    plant.apply("c", [], [connect("a-c", "a-c"), connect("a-c", "drop/x")])
    assert plant.readings()[0].lit
    plant.apply("a", [connect("s-a", "a-c")], [connect("a-c", "a-c")])
    assert not plant.readings()[0].lit


def test_a_slow_switch_is_dark_until_it_has_finished():
    plant = star()
    plant.apply("a", [], [connect("s-a", "drop/x")], delay=True)
    assert not plant.readings()[0].lit
    plant.finish("a")
    assert plant.readings()[0].lit
