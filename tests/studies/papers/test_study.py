"""The study framework, and the NADT study on it."""

import csv
import json
import os
import signal
import subprocess
import time
from collections import Counter
from contextlib import suppress
from itertools import islice

import pytest

from lightgrove.algorithms import route
from lightgrove.model import Blocked, Kind
from lightgrove.studies.papers import nadt
from lightgrove.studies.papers.report import Comparison, Report
from lightgrove.studies.papers.study import ResultsFile, Study, run_tasks
from lightgrove.studies.plots.charts import Chart, Panel
from lightgrove.studies.size import Size
from lightgrove.studies.stats import Interval
from tests.cli.in_process import lightgrove, lightgrove_json
from tests.studies import nadt_once
from tests.support import LIGHTGROVE


def test_a_study_resumes_from_its_results_file_after_a_crash(tmp_path):
    ran = []
    study = Study("toy", "", None, lambda task: ran.append(task["n"]) or (task["n"] ** 2,), None)
    tasks = [{"n": n} for n in range(5)]

    def run(count=None, forget=()):
        ran.clear()
        results = ResultsFile(tmp_path, study)
        results.forget(forget)
        list(islice(run_tasks(study, tasks, results), count))
        return [result for _, result in results.done(tasks)], ran

    assert run(3) == ([[0], [1], [4]], [0, 1, 2])
    file = tmp_path / "results.jsonl"
    file.write_bytes(b"[1]\n\xff\n" + file.read_bytes()[:-9])
    assert run() == ([[0], [1], [4], [9], [16]], [2, 3, 4])
    assert run()[1] == []
    assert ResultsFile(tmp_path, Study("other", "", None, None, None)).missing(tasks) == tasks
    assert run(2, forget=tasks[:4])[1] == [0, 1]
    assert run()[1] == [2, 3]


def test_the_full_size_and_the_networks_are_the_papers():
    sizes = Counter()
    for task in nadt.tasks(Size(full=True)):
        sizes[task["nodes"]] += task["count"]
    assert sizes == {40: 10 * 380_000, 50: 10 * 380_000}
    for nodes, links in ((40, 217), (50, 177)):
        network = nadt.paper_network(nodes)
        assert len(network.links) == links and sum(link.directed for link in network.links) == links // 2
        kinds = Counter((node.kind, node.converter) for node in network.nodes)
        assert kinds == {(Kind.MC, True): 5, (Kind.DOC, False): nodes - 5}


def test_no_source_repeats_a_group_within_a_run_however_it_is_batched():
    task = {"nodes": 40, "seed": 0, "size": 2, "first": 0, "count": nadt.RUN}
    requests = list(nadt.requests(task))
    assert len({(request.source, frozenset(request.destinations)) for request in requests}) == 20_000
    assert set(Counter(request.source for request in requests).values()) == {500}
    assert list(nadt.requests(task | {"first": 1234, "count": 10})) == requests[1234:1244]
    assert list(nadt.requests(task | {"first": nadt.RUN, "count": 10})) != requests[:10]


def test_the_study_counts_what_route_gives():
    task = {"nodes": 50, "seed": 0, "size": 14, "first": 0, "count": 12}
    result, counted = nadt.run(task), Counter()
    for request in nadt.requests(task):
        for method in nadt.METHODS:
            try:
                counted[f"{method} cost"] += route(nadt.paper_network(50), request, method).route_cost
            except Blocked:
                counted[f"{method} blocked"] += 1
    assert counted == {key: value for key, value in result.items() if key.endswith(("cost", "blocked"))}
    assert counted["mus-adt blocked"] > counted["mus-nadt blocked"] == 0


def test_a_study_can_be_stopped_and_writes_its_reports(tmp_path, monkeypatch):
    flags, results = ("study", "nadt", "--scale", "0.01", "--out", tmp_path), tmp_path / "results.jsonl"
    # With so many tasks, it cannot finish before the signal.
    process = subprocess.Popen(
        [*LIGHTGROVE, "study", "nadt", "--scale", "10", "--out", tmp_path, "--workers", "2"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        while not (results.exists() and results.read_text().count("\n") >= 3):
            assert process.poll() is None
            time.sleep(0.02)
        process.terminate()
        stderr = process.communicate(timeout=120)[1]
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == 130 and "resumes" in stderr and "Traceback" not in stderr
    partial = lightgrove_json("study", "nadt", "--scale", 10, "--out", tmp_path, "--so-far")
    assert 3 <= partial["done"] == partial["reused"] < partial["tasks"]

    monkeypatch.setattr(nadt, "STUDY", nadt_once.STUDY)
    shown = lightgrove(*flags, "--workers", 1).stdout
    assert "50 nodes: blocked, msh-nadt" in shown and "under 0.001%" in shown and "38 requests" in shown
    rows = list(csv.DictReader((tmp_path / "by-size.csv").read_text().splitlines()))
    assert len(rows) == 2 * 19 * 6 and {"cost_low", "blocked_percent_high", "extra_percent"} <= set(rows[-1])
    assert (tmp_path / "blocking.png").read_bytes().startswith(b"\x89PNG")
    assert len(json.loads((tmp_path / "report.json").read_text())["tables"]["by-size"]) == len(rows)


@pytest.mark.parametrize(("format", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_figures_come_in_the_chosen_format(format, start, tmp_path, monkeypatch):
    chart = Chart("costs", [Panel("", "x", "y", {"line": [(1, Interval(2))]})])
    report = Report([Comparison("one", Interval(1))], charts=[chart])
    toy = Study("toy", "", lambda _: [{}], lambda _: 1, lambda _: report)
    monkeypatch.setattr("lightgrove.studies.papers.study.get_study", lambda _: toy)
    lightgrove("study", "toy", "--workers", 1, "--out", tmp_path, "--plot-format", format)
    (figure,) = tmp_path.glob("costs.*")
    assert figure.suffix == f".{format}" and figure.read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("natd",), "did you mean 'nadt'"),
        (("nadt", "--scale", "nan"), "scale"),
        (("nadt", "--so-far"), "no results"),
        (("nadt", "--out", "taken"), "is a file"),
    ],
)
def test_bad_input_is_named(flags, message, tmp_path):
    (tmp_path / "taken").touch()
    assert message in lightgrove("study", *flags, status=2, cwd=tmp_path).stderr
