"""`study appf`: its sizes, its tasks run small, and the arithmetic of its report."""

import json
from collections import Counter

import pytest

from lightgrove.studies.papers import appf
from lightgrove.studies.papers.study import get_study
from lightgrove.studies.size import Size


def test_the_full_size_is_the_papers():
    sets, arrivals = Counter(), Counter()
    for task in get_study("appf").tasks(Size(full=True)):
        if "load" in task:
            arrivals[task["load"]] += task["arrivals"]
        else:
            sets[task["network"], task["size"]] += 1
    assert set(sets.values()) == {10} and {("n6s9", 5), ("cost239", 10), ("usnet-short", 18)} <= set(sets)
    assert arrivals[1] == arrivals[10] == 11_000_000


def test_a_larger_scale_keeps_the_tasks_of_a_smaller_one():
    more = appf.tasks(Size(scale=3))
    assert all(task in more for task in appf.tasks(Size()))
    assert len({task["seed"] for task in more}) == len(more)


def test_small_tasks_run_and_are_reported(tmp_path):
    tasks = [
        {"network": "n6s9", "size": 5, "set": 0, "seed": 1, "orders": [1, 100, 1000], "seconds": 0.01},
        {"network": "usnet-short", "size": 2, "set": 0, "seed": 1, "orders": [100]},
        {"load": 10, "run": 0, "seed": 1, "demands": 1, "orders": 20, "arrivals": 2000},
    ]
    done = [(task, json.loads(json.dumps(appf.run(task)))) for task in tasks]
    small, large, dynamic = (result for _, result in done)
    assert small["milp"] / 2 < small["bound"] <= small["milp"] <= small["slots"]["100 orders"]
    assert 0 < large["colliding"] < large["cuts"] <= 43
    assert large["slots"]["shared"] < large["slots"]["dedicated"]
    assert dynamic["one by one"][0] > 0 == dynamic["pre-planned"][0]
    files = {file.name for file in appf.report(done).save(tmp_path)}
    assert {"sets.csv", "blocking.csv", "slots.png", "blocking.png"} <= files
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
