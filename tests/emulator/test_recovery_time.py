"""The prediction and the emulator were written apart, and must agree on every outage."""

import random
from contextlib import suppress
from dataclasses import replace

import pytest

from lightgrove.algorithms import Options, Problem, admit, route
from lightgrove.model import Blocked, Book, Kind, Outage, Request, Timing, Unsupported, predict_outages
from tests.emulator.clocked import Clocked
from tests.support import network_of, random_network, random_request, with_impairments

TRIANGLE = network_of("A-B:400 B-C:600 C-A:800")


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        # In km of light: B is dark at 200, C hears at 800, A at 1,600, and B is lit at 3,000.
        ({}, Outage("A-B", "B", 13.72, 2.94, 3.92, 0, 6.86, True)),
        ({"detect_ms": 3, "switching_ms": 10}, Outage("A-B", "B", 26.72, 5.94, 3.92, 10, 6.86, True)),
        ({"hold_off_ms": 20, "retune_ms": 5000}, Outage("A-B", "B", 33.72, 22.94, 3.92, 0, 6.86, True)),
        ({"us_per_km": 0, "switching_ms": 10}, Outage("A-B", "B", 10, 0, 0, 10, 0, True)),
    ],
)
def test_the_worked_example(times, expected):
    network = replace(TRIANGLE, timing=Timing(controller_at="C", **times))
    plan = route(network, Request("A", ["B"], id="x"))
    assert predict_outages(network, plan) == [expected]
    clocked = Clocked(network)
    clocked.install(plan)
    assert clocked.outages("A-B") == {("x", "B"): expected.ms}


def sessions_on_a_random_network(seed, impaired=False):
    rng = random.Random(seed)
    kinds = rng.choice([(Kind.MC,), (Kind.MC, Kind.DAC), tuple(Kind)])
    network = random_network(
        seed, rng.randint(5, 10), rng.randint(1, 8), kinds, rng.choice([0, 0.3]), 0.2, 2, 40
    )
    timing = Timing(
        rng.choice([4.9, 4.9, 20]),
        rng.choice([None, rng.choice(network.nodes).name]),
        detect_ms=rng.choice([0, 3]),
        switching_ms=rng.choice([0, 0, 0.5, 10]),
        retune_ms=rng.choice([0, 4, 60]),
        hold_off_ms=rng.choice([0, 0, 0, 2]),
    )
    network, plans = replace(network, timing=timing), []
    network = with_impairments(rng, network) if impaired else network
    book, flags = Book(network), {flag: rng.random() < 0.3 for flag in ("risks", "nodes")}
    for number in range(4):
        fields = {flag: rng.random() < 0.25 for flag in ("hitless", "partial")} | flags
        fields |= {"protection": rng.choice(["dedicated", "shared"]), "retune": rng.choice([None, True])}
        request = random_request(rng, network, 5, id=f"s{number}", gbps=rng.choice([None, 60]), **fields)
        with suppress(Blocked, Unsupported):
            method = rng.choice(["grove", "grove", "dsh", "msh-nadt", "appf"])
            plans.append(admit(Problem(request, book, Options(iterations=5)), method))
    return network, plans


def compare(seed, impaired=False):
    """Returns how many outages agreed."""
    network, plans = sessions_on_a_random_network(seed, impaired)
    clocked, agreed = Clocked(network), 0
    for plan in plans:
        clocked.install(plan)
    predicted = [(plan.request.id, outage) for plan in plans for outage in predict_outages(network, plan)]
    for cut in dict.fromkeys(cut for plan in plans for cut in plan.cuts):
        promised = {
            (plan.request.id, name)
            for plan in plans
            if cut in plan.cuts
            for name in plan.request.survivors(cut)
        }
        promised -= {(plan.request.id, name) for plan in plans for name in plan.exposed.get(cut, ())}
        measured = {key: ms for key, ms in clocked.outages(cut).items() if key in promised}
        expected = {(name, one.receiver): one.ms for name, one in predicted if one.cut == cut}
        assert measured == pytest.approx(expected, abs=1e-5), f"seed {seed}, cut {cut}"
        losses = clocked.repair(cut)
        assert (losses.dark, losses.misconnections) == (0, 0)
        agreed += len(expected)
    for _, outage in predicted:
        parts = outage.alarm_ms, outage.command_ms, outage.switching_ms, outage.flight_ms
        assert min(parts) >= 0
        assert sum(parts) == pytest.approx(outage.ms)
    return agreed


@pytest.mark.parametrize("first", range(0, 60, 10))
def test_on_a_controlled_clock_the_emulator_measures_what_was_predicted_for_every_cut(first):
    assert sum(map(compare, range(first, first + 10))) > 100


def test_so_it_does_with_regenerators_and_noise():
    assert sum(compare(seed, impaired=True) for seed in range(15)) > 50
