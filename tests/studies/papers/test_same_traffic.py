"""The studies of the papers' open items: equal traffic, what counts as accepted, and the report's arithmetic."""

import csv
import json
from dataclasses import replace

import pytest

from lightgrove.algorithms import Options, admission, get_method
from lightgrove.model import Kind
from lightgrove.model.formats import load_network
from lightgrove.studies.papers import dsh_dynamic, nadt_capacity, same_traffic
from lightgrove.studies.papers.study import get_study
from lightgrove.studies.simulation.blocking import Traffic, simulate
from lightgrove.studies.size import Size

NAMES = ("dsh-dynamic", "nadt-capacity", "appf-sparse")
SMALL = load_network("n6s9").with_slots(8)


def measure(method="dsh", load=3, arrivals=40, network=SMALL, destinations=2):
    task = {"point": {"load": load}, "method": method, "seed": 5, "arrivals": arrivals}
    return same_traffic.measure(task, network, destinations, None, protection="dedicated")


@pytest.fixture
def asked(monkeypatch):
    """The problem of each arrival."""
    problems = []

    def solve(problem, algorithm, advice):
        problems.append(problem)
        return admission.solve(problem, algorithm, advice)

    monkeypatch.setattr(same_traffic, "solve", solve)
    return problems


@pytest.mark.parametrize("name", NAMES)
def test_a_run_has_one_seed_and_a_larger_scale_keeps_its_tasks(name):
    study = get_study(name)
    tasks, more = study.tasks(Size()), study.tasks(Size(scale=2))
    assert study.name == name and json.loads(json.dumps(tasks)) == tasks == more[: len(tasks)]
    assert len({(task["run"], task["seed"]) for task in more}) == len({task["seed"] for task in more}) == 4


def test_the_figures_are_the_simulators():
    sums = measure()
    simulated = simulate(SMALL, Traffic(3, destinations=2), "dsh", Options(5), 40, 15, 1)
    assert sums["arrivals"] == sums["accepted"] + sums["blocked"] == 40
    assert 0 < sums["blocked"] == simulated.blocked
    held = simulated.utilisation.value * 8 * len(SMALL.fibres) / simulated.sessions.value
    assert sums["slot time"] / sums["session time"] == pytest.approx(held, rel=1e-3)


def test_methods_that_decide_differently_get_the_same_requests(asked):
    blocked = [measure(method)["blocked"] for method in ("dsh", "mus-adt")]
    requests = [problem.request for problem in asked]
    assert blocked[0] != blocked[1] and requests[:55] == requests[55:]


def test_a_plan_that_leaves_a_receiver_dark_is_blocked_and_reported(monkeypatch):
    dsh = get_method("dsh")
    unprotected = replace(dsh, route=lambda problem: replace(dsh.route(problem), cuts={}))
    monkeypatch.setattr(admission, "ready", lambda name, options: unprotected)
    sums = measure(load=1, arrivals=6)
    assert (sums["blocked"], sums["unverified"]) == (6, 6 + 5) and "accepted" not in sums
    task = {"point": {"splitters": 4, "load": 1}, "method": "dsh", "run": 0}
    assert "count as blocked: 11 with dsh." in " ".join(dsh_dynamic.report([(task, sums)]).notes)


def test_a_limit_of_one_transmitter_blocks_the_plans_that_need_more():
    network = load_network("n6s9").with_splitters([], Kind.DOC)
    free, limited = (measure(m, 0, 5, network, 5) for m in ("mus-nadt", "mus-nadt --transmitters 1"))
    assert free["transmitters"] > free["accepted"] == 5
    assert limited["over the limit"] == limited["blocked"] == 5


@pytest.mark.parametrize(
    ("name", "method", "point", "kinds", "protection", "transmitters"),
    [
        ("dsh-dynamic", "dsh", {"splitters": 8, "load": 1}, (8, 16, 0), "dedicated", 1),
        ("nadt-capacity", "msh-nadt", {"kind": "dac", "load": 1}, (5, 45, 0), "dedicated", None),
        ("nadt-capacity", "msh-nadt", {"kind": "doc", "load": 0}, (5, 0, 45), "dedicated", None),
        ("appf-sparse", "dsh", {"splitters": 4, "load": 1}, (4, 20, 0), "shared", None),
    ],
)
def test_each_study_runs_its_setting(name, method, point, kinds, protection, transmitters, asked):
    study = get_study(name)
    task = study.tasks(Size())[0] | {"method": method, "point": point, "arrivals": 3}
    report = study.report([(task, json.loads(json.dumps(study.run(task))))])
    request, nodes = asked[-1].request, asked[-1].network.nodes
    assert tuple(sum(node.kind == kind for node in nodes) for kind in ("mc", "dac", "doc")) == kinds
    assert sum(node.converter for node in nodes) == 5 * (name == "nadt-capacity")
    assert (request.protection, request.max_transmitters) == (protection, transmitters)
    assert (request.gbps is not None) == (name == "appf-sparse")
    (row,) = report.tables[0].flat()
    assert row["arrivals"] == 3 and row["cost"] > 0 == row["unverified"]
    assert "beyond the paper" in report.notes[0]


def test_the_report_compares_run_for_run(tmp_path):
    def finished(method, kind, run, blocked, cost):
        sums = {"arrivals": 100, "blocked": blocked, "accepted": 100 - blocked, "cuts": 50, "retunes": 25}
        task = {"point": {"kind": kind, "load": 0}, "method": method, "run": run}
        return task, sums | {"cost": cost * (100 - blocked)}

    done = [
        *(finished("msh-nadt", "doc", run, blocked, 10) for run, blocked in enumerate((10, 30, 80))),
        *(finished("msh-nadt", "dac", run, blocked, 8) for run, blocked in enumerate((5, 25))),
        *(finished("grove", "doc", run, blocked, 9) for run, blocked in enumerate((8, 28))),
    ]
    report = nadt_capacity.report(done)
    ours = {row.what: row.ours for row in report.comparisons}
    assert ours["doc nodes, load 0: blocked, msh-nadt"].value == pytest.approx(40)
    # The third run has no partner, and the two others differ alike.
    assert ours["doc nodes, load 0: blocked, grove minus msh-nadt"] == pytest.approx((-2, -2, -2))
    assert ours["load 0: blocked, msh-nadt, dac minus doc"].value == pytest.approx(-5)
    assert ours["load 0: cost, msh-nadt, dac above doc"].value == pytest.approx(-20)
    assert ours["receivers retuned a cut, grove"].value == 0.5
    assert {"methods.csv", "blocking.png"} <= {file.name for file in report.save(tmp_path)}
    rows = list(csv.DictReader((tmp_path / "points.csv").read_text().splitlines()))
    assert [(row["kind"], row["method"], float(row["cost"])) for row in rows] == [
        ("doc", "msh-nadt", 10),
        ("doc", "grove", 9),
        ("dac", "msh-nadt", 8),
    ]
