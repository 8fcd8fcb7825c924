"""The simulator against queueing theory, and its compiled loop against the controller's admission code."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from lightgrove.algorithms import Options, plan
from lightgrove.model import InputError, Kind, Request, Unsupported
from lightgrove.model.formats import load_network
from lightgrove.model.generators import random_demands
from lightgrove.studies.simulation import blocking as simulation
from lightgrove.studies.simulation.blocking import Replication, Traffic, batches, simulate
from tests.support import network_of, random_network, random_request

ONE = Request("a", ("b",), protection="none")
ENGINES = [("appf", 100_000, 0.006), ("mph", 1500, 0.05)]


def loss_system(weights):
    """The chance that all channels are busy, and the mean number that are."""
    return weights[-1] / sum(weights), sum(n * weight for n, weight in enumerate(weights)) / sum(weights)


def erlang(load, channels):
    return loss_system([load**n / math.factorial(n) for n in range(channels + 1)])


def engset(load, channels, sources):
    return loss_system([math.comb(sources, n) * load**n for n in range(channels + 1)])


@pytest.mark.parametrize(("algorithm", "arrivals", "tolerance"), ENGINES)
@pytest.mark.parametrize(("load", "channels"), [(1, 1), (4, 5), (18, 20)])
def test_poisson_arrivals_on_one_link_follow_erlang_b(load, channels, algorithm, arrivals, tolerance):
    result = simulate(
        network_of("a>b", slots=4 * channels), Traffic(load, [ONE]), algorithm, arrivals=arrivals
    )
    blocking, busy = erlang(load, channels)
    assert result.blocking.value == pytest.approx(blocking, abs=tolerance)
    assert result.utilisation.value == pytest.approx(busy / channels, abs=tolerance)
    assert result.sessions.value == pytest.approx(result.utilisation.value * channels)
    assert result.arrivals == arrivals


@pytest.mark.parametrize(("algorithm", "arrivals", "tolerance"), ENGINES)
@pytest.mark.parametrize(("load", "channels", "sources"), [(1, 2, 3), (0.4, 4, 12)])
def test_finite_sources_on_one_link_follow_engset(load, channels, sources, algorithm, arrivals, tolerance):
    traffic = Traffic(load, [ONE] * sources, finite=True)
    result = simulate(network_of("a>b", slots=4 * channels), traffic, algorithm, arrivals=arrivals)
    # An arrival sees the network of the other sources.
    assert result.blocking.value == pytest.approx(engset(load, channels, sources - 1)[0], abs=tolerance)
    assert result.utilisation.value == pytest.approx(
        engset(load, channels, sources)[1] / channels, abs=tolerance
    )


def test_the_95_percent_intervals_hold_the_truth_about_that_often():
    link, truth = network_of("a>b", slots=20), erlang(4, 5)[0]
    runs = [simulate(link, Traffic(4, [ONE]), "appf", Options(seed), 2000).blocking for seed in range(100)]
    assert sum(low <= truth <= high for _, low, high in runs) >= 88
    assert np.mean([high - low for _, low, high in runs]) < 0.1


def test_bandwidth_blocking_weighs_by_bit_rate_and_spare_is_counted():
    """Every large request is blocked and no small one, whose spare equals its working slots."""
    demands = [Request("a", ("b",), gbps) for gbps in (10, 9990)]
    result = simulate(network_of("a-b a-b", slots=64), Traffic(2, demands), "appf", arrivals=2000)
    share = result.blocking.value
    assert share == pytest.approx(0.5, abs=0.05)
    assert result.bandwidth_blocking.value == pytest.approx(share * 9990 / (share * 9990 + (1 - share) * 10))
    assert result.spare_ratio.value == pytest.approx(1)
    assert result.utilisation.value == pytest.approx(2 * result.sessions.value / (4 * 64))


@pytest.mark.parametrize("finite", [True, False])
@pytest.mark.parametrize("rules", ["shared", "paper", "dedicated", "shared dedicated none"])
def test_the_compiled_loop_decides_as_the_controllers_admission_code(rules, finite, monkeypatch):
    monkeypatch.setattr(simulation, "BATCH", 70)
    rng = random.Random(rules)
    network = random_network(len(rules), kinds=(Kind.MC,), one_way=0.2, slots=70)
    demands = [
        random_request(rng, network, gbps=rng.choice((None, 90, 300)), protection=rng.choice(rules.split()))
        for _ in range(40)
    ]
    run = Replication(network, Traffic(2 if finite else 30, demands, finite), "appf", Options(), 0, 200, 50)
    compiled, general = (list(batches(replace(run, general=general))) for general in (False, True))
    for ours, theirs in zip(compiled, general, strict=True):
        assert ours.decisions.tolist() == theirs.decisions.tolist()
        assert ours.integrals == pytest.approx(theirs.integrals)
    assert 0.05 < np.mean(np.concatenate([batch.decisions[:, 1] < 0 for batch in compiled])) < 0.9


def test_methods_meet_the_same_random_requests():
    traffic = Traffic(20, destinations=(1, 3), gbps=(50, 200))
    run = Replication(load_network("n6s9").with_slots(24), traffic, "appf", Options(3), 0, 30, 10)
    ours, theirs = ([b.requests for b in batches(replace(run, algorithm=name))] for name in ("appf", "dsh"))
    assert ours == theirs and len(set(ours[1])) > 20


def test_a_preplanned_network_never_blocks_where_admission_one_by_one_does():
    network = load_network("n6s9")
    demands = [replace(each, protection="shared") for each in random_demands(network, 12, (1, 5), (100, 200))]
    outcome = plan(network, demands, "appf", Options(orders=200))
    setting = network.with_slots(outcome.slots_used), Traffic(10, demands, finite=True), "appf"
    assert simulate(*setting, arrivals=1000).blocked > 50
    planned = simulate(*setting, arrivals=1000, reservations=outcome.plans)
    assert planned.blocked == 0 and planned.blocking.high > 0
    assert simulate(*setting, arrivals=200, reservations=outcome.plans[1:]).blocked > 0


@pytest.mark.parametrize(
    ("traffic", "options", "words"),
    [
        ({"load": 0}, {}, "the load must be"),
        ({"load": math.nan}, {}, "the load must be"),
        ({"load": 1, "finite": True}, {}, "needs demands"),
        ({"load": 1, "destinations": 2}, {}, "1 to 1 destinations"),
        ({"load": 1, "demands": [Request("a", ("z",))]}, {}, "'z'"),
        ({"load": 1}, {"replications": 0}, "replications must be"),
        ({"load": 1}, {"arrivals": 4}, "at least as many arrivals"),
        ({"load": 1}, {"warmup": -1}, "cannot be negative"),
        ({"load": 1}, {"reservations": []}, "finite-source"),
        ({"load": 1, "fields": {"nodes": True}}, {}, "cannot protect against node failures"),
    ],
)
def test_bad_settings_are_named(traffic, options, words):
    with pytest.raises((InputError, Unsupported), match=words):
        simulate(network_of("a-b"), Traffic(**traffic), "appf", **options)
