"""A flag that has no effect gets a note, and one that has an effect gets none."""

from contextlib import nullcontext
from dataclasses import replace

import pytest

from lightgrove.cli.common.demand_options import demands_from
from lightgrove.studies.papers.report import Comparison, Report
from lightgrove.studies.papers.study import Study
from lightgrove.studies.stats import Interval
from lightgrove.studies.tasks import Pool
from lightgrove.testbed.report import DrillReport
from tests.cli.in_process import lightgrove, lightgrove_json

pytestmark = pytest.mark.usefixtures("ring")
COMMANDS = {
    "route": "route ring.csv --source A --to B",
    "plan": "plan ring.csv --demands demands.csv",
    "simulate": "simulate ring.csv --demands demands.csv --load 1 --arrivals 5 --warmup 0",
    "drill": "drill ring.csv --demands demands.csv",
    "bench": "bench",
}
CLUSTER = "--scheduler tcp://127.0.0.1:8786"


@pytest.fixture(autouse=True)
def _no_child_processes(monkeypatch):
    """The notes come before the work, which other tests cover."""
    monkeypatch.setattr("lightgrove.studies.tasks.task_pool", lambda *_: nullcontext(Pool()))
    monkeypatch.setattr("lightgrove.studies.bench.get_benchmark", lambda _: lambda _: [])
    monkeypatch.setattr("lightgrove.studies.bench.routing.steiner_optima", lambda _: [])
    for name in ("_on_emulator", "_timed_faults"):
        monkeypatch.setattr(f"lightgrove.cli.drill.{name}", lambda *_: DrillReport())


def run(line, status=0):
    command, _, flags = line.partition(" ")
    return lightgrove(*COMMANDS[command].split(), *flags.split(), status=status)


@pytest.mark.parametrize(
    ("line", "idle"),
    [
        ("route --algorithm mph --hitless", "--hitless has"),
        ("route --protection none --partial --hitless", "--hitless and --partial have"),
        ("route --algorithm dsh --iterations 5 --orders 3", "--iterations and --orders have"),
        ("route --algorithm opp-sdp --seed 1 --time-limit 1", "--seed and --time-limit have"),
        ("route --orders 2 --solver cbc --workers 2", "--orders, --solver and --workers have"),
        ("route --algorithm appf --converters", "the converters have"),
        ("plan --algorithm appf --seed 1 --workers 2", "--seed and --workers have"),
        ("plan --iterations 0 --orders 2 --time-limit 1", "--time-limit and --orders have"),
        (f"plan --algorithm dsh {CLUSTER}", "--scheduler has"),
        (f"plan --algorithm appf --orders 2 --workers 2 {CLUSTER}", "--workers has"),
        ("simulate --algorithm appf --orders 2", "--orders has"),
        ("simulate --algorithm dsh --general", "--general has"),
        ("simulate --algorithm appf --general --preplanned", "--general has"),
        ("simulate --iterations 0 --time-limit 1 --preplanned", "--time-limit has"),
        (f"simulate --algorithm dsh --workers 2 {CLUSTER}", "--workers has"),
        ("drill --orders 2 --workers 1", "--orders and --workers have"),
        ("drill --algorithm dsh --seed 1", "--seed has"),
        ("bench cost --steiner folder", "--steiner has"),
        ("bench steiner --steiner folder --full --seed 1 --scale 2", "--full, --seed and --scale have"),
        ("bench outage sessions --workers 2", "--workers has"),
        (f"bench cost --workers 2 {CLUSTER}", "--workers has"),
    ],
)
def test_a_flag_without_effect_gets_one_note(line, idle):
    [note] = run(line).stderr.splitlines()
    assert note.startswith(f"note: {idle} no effect: ")


@pytest.mark.parametrize(
    "line",
    [
        "route --seed 1 --iterations 5 --time-limit 9 --hitless --partial --nodes --converters",
        "route --algorithm exact --time-limit 9 --solver highs",
        f"plan --algorithm appf --orders 2 --seed 1 --time-limit 9 {CLUSTER}",
        "simulate --algorithm dsh --seed 1 --workers 2",
        "simulate --algorithm appf --orders 2 --fit --general",
        "drill --algorithm dsh --seed 1 --random-faults 2",
        "bench steiner cost outage --steiner folder --seed 1 --workers 2",
    ],
)
def test_flags_with_an_effect_get_none(line):
    assert not run(line).stderr


@pytest.mark.parametrize("command", ["route", "plan", "simulate", "drill"])
def test_an_unknown_solver_is_refused_by_a_method_that_needs_none(command):
    for algorithm in ("grove", "appf"):
        assert (
            "unknown solver 'nosuch'" in run(f"{command} --algorithm {algorithm} --solver nosuch", 2).stderr
        )


@pytest.mark.parametrize("command", ["route", "plan", "simulate", "drill"])
def test_risks_without_groups_is_a_warning(command, ring):
    assert run(f"{command} --risks --iterations 0").stderr.startswith("warning: --risks has no effect")
    (ring / "ring.csv").write_text("a,b,km,risks\nA,B,100,duct\nB,C,100,\nC,A,100,\n")
    assert not run(f"{command} --risks --iterations 0").stderr


@pytest.mark.parametrize("command", ["route", "plan", "simulate", "drill"])
def test_links_of_unknown_length_are_named(command, ring):
    (ring / "ring.csv").write_text("a,b,km\nA,B,100\nB,C,100\nC,A,100\nA,D,\nD,B,\n")
    (ring / "demands.csv").write_text("id,source,destinations,gbps\nd1,A,B,100\n")
    errors = run(f"{command} --iterations 0" + " --gbps 100" * (command == "route")).stderr
    assert "elastic requests keep off the links of unknown length, 2 of 5: 'A-D' and 1 more" in errors


def test_a_study_notes_workers_that_it_does_not_use(monkeypatch):
    toy = Study(
        "toy", "", lambda _: [{"n": 1}], lambda _: 1, lambda _: Report([Comparison("one", Interval(1))])
    )
    monkeypatch.setattr("lightgrove.studies.papers.study.get_study", lambda _: toy)
    flags = ("study", "toy", "--workers", 1)
    assert not lightgrove(*flags).stderr
    assert "--workers has no effect: --so-far runs nothing" in lightgrove(*flags, "--so-far").stderr
    assert "--workers has no effect: the cluster" in lightgrove(*flags, *CLUSTER.split()).stderr


def test_demands_that_differ_in_protection_and_priority(monkeypatch):
    def mixed(args, network):
        kinds = enumerate(("none", "shared", "dedicated"))
        demands = zip(demands_from(args, network), kinds, strict=True)
        return [replace(each, protection=kind, priority=rank) for each, (rank, kind) in demands]

    for command in ("route", "plan", "simulate", "drill"):
        monkeypatch.setattr(f"lightgrove.cli.{command}.demands_from", mixed)
        arguments = COMMANDS[command].replace("--source A --to B", "--demands demands.csv").split()
        errors = lightgrove(*arguments, "--iterations", 0, "--hitless").stderr
        assert "--hitless has no effect: the protection is none for 'd1'" in errors
        assert ("priority has no effect" in errors) == (command != "drill")
        errors = lightgrove(*arguments, "--algorithm", "mph", status=2).stderr
        assert "demand 'd2': mph offers protection none, not shared" in errors
    assert lightgrove_json(*COMMANDS["simulate"].split(), "--iterations", 0)["protection"] == "mixed"
