import csv

import pytest

from lightgrove.studies.papers import dsh
from lightgrove.studies.size import Size
from tests.cli.in_process import lightgrove_json


def test_the_full_size_is_the_papers():
    tasks = dsh.tasks(Size(full=True))
    assert sum(task["requests"] for task in tasks) == 4000
    assert len({task["seed"] for task in tasks}) == len(tasks)


def test_the_study_reports_what_its_requests_cost(tmp_path):
    found = lightgrove_json("study", "dsh", "--scale", 0.025, "--workers", 1, "--out", tmp_path)
    with (tmp_path / "requests.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [len(row["to"].split()) for row in rows] == [3, 6, 9, 12] * 2
    assert all(float(row["exact"]) <= float(row["ilp"]) <= float(row["dsh"]) for row in rows)
    heuristic, program = (sum(float(row[key]) for row in rows[:4]) for key in ("dsh", "ilp"))
    first = found["summary"][0]
    assert (first["ours"], first["paper"]) == (pytest.approx(100 * (heuristic / program - 1)), "7.8%")
    assert (tmp_path / "costs.png").read_bytes().startswith(b"\x89PNG")


def test_a_request_that_dsh_fails_counts_as_unrouted_and_is_left_out_of_the_costs():
    def measurements(method, cost):
        return {method: cost} | {
            f"{method}_{key}": 1 for key in ("extra_hops", "unaffected", "moved", "seconds")
        }

    rows = [measurements("ilp", 100) | measurements("dsh", 110), measurements("ilp", 900)]
    report = dsh.report([({"splitters": 4, "destinations": 3}, rows)])
    figures = {row.what: row.ours.value for row in report.comparisons}
    assert figures["DSH above the ILP, 4 splitters"] == pytest.approx(10)
    assert (figures["routed by DSH"], figures["routed by the ILP"]) == (50, 100)
    assert report.tables[0].flat()[0]["ilp"] == 100
