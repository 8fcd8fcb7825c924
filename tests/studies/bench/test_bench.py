"""The benchmarks at their smallest: that they measure the right things, not how fast the machine is."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from lightgrove.algorithms import Options, route
from lightgrove.model import Hop, InputError, Outcome, Plan
from lightgrove.studies.bench import BENCHMARKS, get_benchmark, growth, routing, spectrum
from lightgrove.studies.bench.interface import BenchmarkConfig
from lightgrove.studies.simulation.blocking import simulate
from lightgrove.studies.size import Size
from lightgrove.studies.stats import Interval
from tests.cli.in_process import lightgrove, lightgrove_json

TINY = BenchmarkConfig(Size(scale=0.05))
# Through the hub the tree costs 9. NetworkX takes two direct edges, which cost 10.
STAR = """SECTION Graph
Nodes 4
Edges 6
E 1 4 3
E 2 4 3
E 3 4 3
E 1 2 5
E 2 3 5
E 1 3 5
END
SECTION Terminals
Terminals 3
T 1
T 2
T 3
END
EOF
"""


def instances(folder, optima):
    (folder / "star.gr").write_text(STAR)
    (folder / "optima.csv").write_bytes(optima.encode())
    return folder


def test_every_name_has_a_benchmark_and_is_in_the_help():
    words = lightgrove("bench", "--help").stdout.replace("-\n", "-").split()
    for name in BENCHMARKS:
        assert callable(get_benchmark(name))
        assert name.split("-")[-1] in " ".join(words)


def test_cost_is_compared_with_the_program_and_dsh(monkeypatch):
    monkeypatch.setattr(routing, "COST_SIZES", (3, 4))
    rows = list(routing.cost(TINY))
    assert len(rows) == 2
    for row in rows:
        assert 0.8 < row.figures["ratio"] <= row.figures["quick_ratio"]
        assert row.figures["dsh_ratio"] >= 1


def test_one_plus_one_is_compared_with_the_proven_optimum(monkeypatch):
    monkeypatch.setattr(routing, "COST_SIZES", (2, 3))
    for row in routing.one_plus_one(TINY):
        assert row.figures["proved"] == 2
        assert 1 - 1e-9 <= row.figures["ratio"] <= row.figures["quick_ratio"]


def test_dedicated_protection_is_compared_with_the_proven_optimum(monkeypatch):
    monkeypatch.setattr(routing, "COST_SIZES", (2,))
    (row,) = routing.optimum(TINY)
    assert row.figures["proved"] == 2 and 1 - 1e-9 <= row.figures["ratio"] < 1.1


def test_the_simulator_is_timed_beside_its_baselines():
    unicast, multicast = get_benchmark("simulation")(TINY)
    assert (unicast.met is None) == (unicast.figures["flexnetsim_per_second"] is None)
    assert all(multicast.figures.values())


def test_a_costlier_method_misses_the_target(monkeypatch):
    # With a request of every size, as the benchmark has it: the ratio of a few varies by more than the margin.
    assert [row.met for row in routing.nadt(TINY)] == [True, True]
    monkeypatch.setattr(routing, "SIZES", (8, 12))

    def nadt_for_all(network, request, *_):
        return route(network, replace(request, hitless=False), "msth-nadt", Options())

    monkeypatch.setattr(routing, "route", nadt_for_all)
    assert [(row.met, row.figures["ratio"]) for row in routing.nadt(TINY)] == [(False, 1), (False, 1)]


def test_slots_lie_above_their_bound():
    rows = list(spectrum.slots(TINY))
    assert len(rows) == 2
    assert all(0 < row.figures["bound"] <= row.figures["slots"] for row in rows)


@pytest.mark.parametrize(("slots", "met"), [(100, False), (83, False), (82, True)])
def test_the_slots_target_is_18_fewer_in_100(monkeypatch, slots, met):
    def planner(network, requests, algorithm, options):
        width = 100 if algorithm == "appf" else slots
        return Outcome(algorithm, (Plan(requests[0], width, None, (Hop("a-b", "a", "b", 0, None, True),)),))

    monkeypatch.setattr(spectrum, "plan", planner)
    verdicts = [(row.figures["appf_slots"], row.figures["slots"], row.met) for row in spectrum.slots(TINY)]
    assert verdicts == [(100, slots, met)] * 2


@pytest.mark.parametrize(("slots", "met"), [(320, False), (3200, True)])
def test_appf_misses_the_blocking_target_against_itself_and_meets_it_on_more_spectrum(
    monkeypatch, slots, met
):
    """The same method blocks the same arrivals on the same grid, and none on one that they cannot fill."""

    def appf_for_both(network, traffic, method, *rest):
        return simulate(network.with_slots(slots) if method == "grove" else network, traffic, "appf", *rest)

    monkeypatch.setattr(spectrum, "simulate", appf_for_both)
    monkeypatch.setattr(spectrum, "ERLANGS", {"usnet-short": (55,)})
    (row,) = spectrum.blocking(BenchmarkConfig())
    assert row.figures["appf_percent"] > 0
    assert (row.met, row.figures["percent"]) == (met, 0 if met else row.figures["appf_percent"])


@pytest.mark.parametrize(
    ("grove", "appf", "met"),
    [(20, 40, True), (21, 40, False), (0, 10, True), (51, 100, False), (0, 9, None), (0, 101, None)],
)
def test_the_blocking_target_at_its_limits(monkeypatch, grove, appf, met):
    def blocked_of_1000(network, traffic, method, *_):
        blocked = grove if method == "grove" else appf
        return SimpleNamespace(
            arrivals=1000, blocked=blocked, blocking=Interval(blocked / 1000), arrivals_per_second=1
        )

    monkeypatch.setattr(spectrum, "simulate", blocked_of_1000)
    assert [row.met for row in spectrum.blocking(TINY)] == [met] * 2


def test_blocking_is_judged_only_where_appf_blocks_some():
    assert [(row.met, row.figures["appf_percent"]) for row in spectrum.blocking(TINY)] == [(None, 0)] * 2


def test_growth_sees_the_memory_of_a_larger_case(monkeypatch):
    monkeypatch.setattr(
        growth, "BASE_CASES", {what: growth.BASE_CASES[what] for what in ("nodes", "demands")}
    )
    rows = list(growth.growth(TINY))
    assert [row.what.split(", ")[1] for row in rows] == ["10 to 100 nodes", "10 to 100 demands"]
    assert all(row.figures["memory"] > 1 for row in rows)


@pytest.mark.parametrize(("optimum", "percent", "met"), [(9, 0, True), (8, 12.5, False)])
def test_steiner_trees_are_compared_with_the_listed_optimum(tmp_path, optimum, percent, met):
    folder = instances(tmp_path, f"\ufeffFile; Optimum\r\nstar.gr; {optimum}\r\n")
    (row,) = lightgrove_json("bench", "steiner", "--steiner", folder, "--workers", 1)["rows"]
    assert (row["benchmark"], row["figures"]["percent"], row["met"]) == ("steiner", percent, met)
    assert row["figures"]["networkx_percent"] == pytest.approx(100 * (10 / optimum - 1))


@pytest.mark.parametrize(
    ("optima", "complaint"),
    [
        ("file,optimum\n", "no instances"),
        ("file,optimum\nstar.gr,many\n", "line 2"),
        ("file,optimum\nstar.gr,0\n", "line 2"),
        ("file,optimum\nlost.gr,1\n", "lost.gr"),
        ("file,best\nstar.gr,9\n", "optimum"),
    ],
)
def test_a_wrong_list_of_optima_is_named(tmp_path, optima, complaint):
    with pytest.raises(InputError, match=complaint):
        routing.steiner_optima(instances(tmp_path, optima))


def test_wrong_arguments_are_named():
    assert "did you mean 'slots'" in lightgrove("bench", "slot", status=2).stderr
    assert "--steiner DIR" in lightgrove("bench", "steiner", status=2).stderr
