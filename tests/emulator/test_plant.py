import math
from dataclasses import replace

import pytest

from lightgrove.emulator.plant import Plant
from lightgrove.emulator.timeline import Timeline
from lightgrove.model import Grid, Refused, Timing
from lightgrove.model.device import CrossConnect, idle_receiver
from tests.support import network_of, noisy

N = -316  # slots 0 to 3


def connect(in_port, out_port, n=N, m=4, out_n=None, modulation=""):
    ports = [port if "/" in port else f"line/{port}" for port in (in_port, out_port)]
    return CrossConnect(ports[0], n, ports[1], n if out_n is None else out_n, m, modulation)


class ClockedPlant(Plant):
    def __init__(self, network):
        self.ms, self.alarms = 0, []
        super().__init__(network, Timeline(lambda: round(self.ms * 1e6)))
        self.on_alarm = lambda fibre, lost: self.alarms.append((self.timeline.now / 1e6, fibre.head, lost))

    def wait(self, ms):
        self.ms += ms
        self.timeline.advance()


def star(timing=(), **options):
    """Light of x arrives at a, from s. It takes no time unless `timing` says so, and then the clock is at 100 ms."""
    network = network_of("s-a:900 a-b:600 a-c:50", **options)
    plant = ClockedPlant(replace(network, timing=Timing(**{"us_per_km": 0, **dict(timing)})))
    plant.apply("s", [], [connect("add/x", "s-a", modulation="8QAM")])
    plant.wait(100)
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
    plant.cut("s-a")
    assert {node for _, node, _ in plant.alarms} == {"s", "a"}
    assert plant.losses()[:3] == (1, 0, 1)
    plant.wait(1000)
    plant.repair("s-a")
    assert plant.losses()[:4] == (1, 0, 0, 1000)


def test_a_receiver_keeps_the_light_in_flight_and_the_alarm_waits_for_detection():
    plant = star({"us_per_km": 10, "detect_ms": 3})
    plant.apply("a", [], [connect("s-a", "a-b")])
    plant.apply("b", [], [connect("a-b", "drop/x")])
    plant.wait(5.9)
    assert not plant.readings()[0].sees
    plant.wait(94.1)
    plant.cut("s-a")
    plant.wait(10.4)
    assert plant.readings()[0].sees == "x"
    assert plant.losses().in_flight
    plant.wait(0.2)
    assert not plant.readings()[0].sees
    assert sorted(plant.alarms) == [(207.5, "a", True), (207.5, "s", True)]


def test_darkness_that_is_over_within_the_detection_time_raises_no_alarm():
    plant = star({"us_per_km": 10, "detect_ms": 3})
    plant.apply("a", [], [connect("s-a", "drop/x")])
    plant.cut("s-a")
    plant.wait(2)
    plant.repair("s-a")
    plant.wait(50)
    assert (plant.alarms, plant.losses()[:4]) == ([], (1, 0, 0, 2))


@pytest.mark.parametrize(("ms", "misconnections"), [(8.9, 1), (9, 0)])
def test_light_that_is_still_in_the_fibre_is_a_misconnection(ms, misconnections):
    plant = star({"us_per_km": 10})
    plant.apply("s", [connect("add/x", "s-a", modulation="8QAM")], [])
    plant.wait(ms)
    plant.apply("a", [], [connect("s-a", "drop/y")])
    assert plant.losses().misconnections == misconnections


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
    plant = star({"switching_ms": 10})
    plant.apply("a", [], [connect("s-a", "drop/x")])
    plant.wait(9.9)
    assert not plant.readings()[0].lit
    plant.wait(0.1)
    assert plant.readings()[0].lit


@pytest.mark.parametrize(("second_laser", "outage"), [(True, 2000), (False, 2500)])
def test_a_receiver_and_a_laser_each_take_their_time_to_retune(second_laser, outage):
    plant = star({"retune_ms": 2000})
    plant.apply("a", [], [connect("s-a", "drop/x")])
    if second_laser:
        plant.apply("s", [], [connect("add/x", "s-a", n=N + 8)])
        plant.wait(2000)
    plant.apply("a", [connect("s-a", "drop/x")], [connect("s-a", "drop/x", n=N + 8)])
    plant.wait(500)
    if not second_laser:
        plant.apply("s", [], [connect("add/x", "s-a", n=N + 8)])
    plant.wait(5000)
    losses = plant.losses()
    assert (losses.disturbed, losses.dark, losses.outage_ms, losses.retunes) == (1, 0, outage, 1)


def test_a_switch_enforces_guard_bands_unavailable_spectrum_and_who_regenerates():
    network = network_of("s-a a-b").with_regenerators("a")
    links = [network.links[0], replace(network.links[1], unavailable=[Grid().band(20, 2)])]
    plant = Plant(replace(network, links=links, grid=Grid(guard_slots=1)))
    plant.apply("s", [], [connect("add/x", "s-a")])
    for node, wrong, why in [
        ("s", connect("add/y", "s-a", N + 8), "leave no guard band of 1"),
        ("a", connect("s-a", "a-b", N + 32), r"slots 16-19 \(191.3-191.35 THz\) are unavailable"),
        ("b", connect("a-b", "drop/y", N + 44), "are unavailable"),
        ("b", connect("a-b", "a-b", modulation="QPSK"), "no regenerator"),
        ("a", connect("s-a", "drop/x", modulation="QPSK"), "only from line to line"),
    ]:
        with pytest.raises(Refused, match=why):
            plant.apply(node, [], [wrong])
    plant.apply("s", [], [connect("add/y", "s-a", N + 10)])
    plant.apply("a", [], [connect("s-a", "a-b", N + 30, modulation="QPSK"), connect("s-a", "a-b", N + 46)])
    assert (len(plant.table("s")), len(plant.table("a"))) == (2, 2)


def test_a_new_split_darkens_a_receiver_that_has_no_margin_and_removing_it_relights_it():
    plant = Plant(replace(noisy(network_of("s-a a-b a-c"), 40, s_a=12.1), timing=Timing(us_per_km=0)))
    plant.apply("s", [], [connect("add/x", "s-a", modulation="100G-QPSK")])
    plant.apply("a", [], [connect("s-a", "a-b")])
    plant.apply("b", [], [connect("a-b", "drop/x")])
    split = [connect("s-a", "a-c"), connect("s-a", "drop/x")]
    for remove, add, lit in (([], [], True), ([], split, False), (split, [], True)):
        plant.apply("a", remove, add)
        (reading,) = (one for one in plant.readings() if one.node == "b")
        assert reading.lit == (reading.margin_db >= 0) == lit
