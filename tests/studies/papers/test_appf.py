"""`study appf`: its sizes, its tasks run small, and the arithmetic of its report."""

import json
from collections import Counter

import pytest

from lightgrove.studies.papers import appf, appf_blocking
from lightgrove.studies.papers.study import get_study
from lightgrove.studies.size import Size


def test_the_full_size_is_the_papers():
    sets, arrivals = Counter(), Counter()
    for task in get_study("appf").tasks(Size(full=True)):
        if "load" in task:
            arrivals[task["set"], task["load"]] += task["arrivals"]
        else:
            sets[task["network"], task["size"]] += 1
    assert set(sets.values()) == {10} and {("n6s9", 5), ("cost239", 10), ("usnet-short", 18)} <= set(sets)
    assert {arrivals[number, load] for number in range(10) for load in (1, 10)} == {11_000_000}


def test_a_larger_scale_keeps_the_tasks_of_a_smaller_one():
    more = appf.tasks(Size(scale=3))
    assert all(task in more for task in appf.tasks(Size()))
    assert len({task["seed"] for task in more}) == len(more)


def test_small_tasks_run_and_are_reported(tmp_path):
    tasks = [
        {"network": "n6s9", "size": 5, "set": 0, "seed": 1, "orders": [1, 100, 1000], "seconds": 0.01},
        {"network": "usnet-short", "size": 2, "set": 0, "seed": 1, "orders": [100]},
        {"set": 0, "load": 10, "run": 0, "seed": 1, "demands": 1, "orders": 20, "arrivals": 2000},
    ]
    done = [(task, json.loads(json.dumps(appf.run(task)))) for task in tasks]
    small, large, dynamic = (result for _, result in done)
    assert small["milp"] / 2 < small["bound"] <= small["milp"] <= small["slots"]["100 orders"]
    assert 0 < large["colliding"] < large["cuts"] <= 43
    assert large["slots"]["shared"] < large["slots"]["dedicated"]
    assert dynamic["one by one"][0] > 0 == dynamic["pre-planned"][0]
    files = {file.name for file in appf.report(done).save(tmp_path)}
    assert {
        "sets.csv",
        "blocking.csv",
        "demand-sets.csv",
        "slots.png",
        "blocking.png",
        "headroom.png",
    } <= files
    assert appf.report(done[2:]).comparisons and appf.report(done[:1]).comparisons


@pytest.mark.parametrize("bound", [50, 40])
def test_the_report_speaks_of_an_optimum_only_where_one_is_proven(bound):
    slots = {"decreasing": 60, "100 orders": 55, "1000 orders": 50, "shared": 66, "dedicated": 110}
    task = {"network": "n6s9", "size": 2, "set": 0, "seed": 0, "seconds": 9}
    result = {"slots": slots, "blocked": 0, "cuts": 8, "colliding": 2, "milp": 50, "bound": bound}
    report = appf.report([(task, result)])
    ours = {row.what.removeprefix("n6s9: "): round(row.ours.value, 6) for row in report.comparisons}
    if bound == 50:
        assert ours["decreasing, above the optimum"] == 20
    else:
        assert ours["decreasing, above the best plan known"] == 20
        assert ours["decreasing, above the MILP's bound"] == 50
        assert not any("optimum" in what for what in ours)
    assert f"proved an optimum for {int(bound == 50)} of 1 sets" in " ".join(report.notes)
    assert ours["slots, shared above the paper's rule"] == 20
    assert ours["cuts with a collision under the paper's rule"] == 25


@pytest.mark.parametrize(("scale", "sets"), [(1, 2), (5, 10), (8, 10)])
def test_blocking_is_measured_on_up_to_ten_sets(scale, sets):
    assert len({task["demands"] for task in appf_blocking.tasks(Size(scale=scale))}) == sets


def test_load_1_runs_again_with_only_the_grid_changed(monkeypatch):
    calls, simulate = [], appf_blocking.simulate
    monkeypatch.setattr(
        appf_blocking, "simulate", lambda *args, **more: calls.append(args) or simulate(*args, **more)
    )
    result = appf.run({"set": 0, "load": 1, "run": 0, "seed": 1, "demands": 1, "orders": 20, "arrivals": 200})
    (network, *same), _, (larger, *again) = calls
    assert network.grid.slots == result["slots"] and larger.grid.slots == int(1.1 * result["slots"])
    assert same == again and result["10% more slots"][1] == 200
    assert result["slots"] < result["widths"] <= 50 * 16


def test_the_spread_is_over_sets_and_the_curve_is_of_the_first():
    def finished(number, slots, blocked):
        counts = {
            "one by one": [blocked, 1000],
            "pre-planned": [0, 10],
            "10% more slots": [blocked // 2, 1000],
        }
        return {"set": number, "load": 1, "demands": number}, {"slots": slots, "widths": 400, **counts}

    report = appf.report(
        [finished(0, 250, 8), finished(0, 250, 12), finished(1, 300, 0), finished(2, 260, 4)]
    )
    ours = {row.what.removeprefix("blocking at load 1, "): row.ours.value for row in report.comparisons}
    assert [ours[f"{name} of the sets"] for name in ("least", "median", "most")] == [0, 0.004, 0.01]
    assert (ours["one by one"], ours["10% more slots, most of the sets"]) == (0.01, 0.005)
    rows = report.to_json()["tables"]["demand-sets"]
    assert [row["headroom_percent"] for row in rows] == pytest.approx([25, 50, 30])
    assert rows[1]["load_1"] == 0 < rows[1]["load_1_high"]
