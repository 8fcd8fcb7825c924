"""`lightgrove simulate`, run as a user would."""

import csv

import pytest

from lightgrove.cli.common.loads import parse_loads
from tests.cli.in_process import lightgrove, lightgrove_json
from tests.studies.plots.reading import markers, texts

RANDOM = "simulate", "n6s9", "--algorithm", "dsh", "--slots", 16, "--arrivals", 60, "--replications", 3


@pytest.fixture
def demands(tmp_path):
    path = tmp_path / "demands.csv"
    path.write_text("id,source,destinations\nx,1,4 6\ny,2,5\nz,6,1 3\n")
    return path


def test_results_depend_on_the_seed_and_not_on_the_workers():
    def results(*flags):
        rows = lightgrove_json(*RANDOM, "--load", "1,6", "--warmup", 10, *flags)["results"]
        return [{key: value for key, value in row.items() if "second" not in key} for row in rows]

    light, heavy = one = results("--workers", 1)
    assert light["blocking"]["value"] < heavy["blocking"]["value"] < heavy["blocking"]["high"]
    assert one == results("--workers", 2) != results("--workers", 1, "--seed", 1)


def test_a_preplanned_network_with_just_the_slots_of_its_plan(demands):
    flags = "--demands", demands, "--algorithm", "dsh"
    slots = lightgrove_json("plan", "n6s9", *flags)["slots_used"]
    text = lightgrove(
        "simulate", "n6s9", *flags, "--load", 10, "--fit", "--preplanned", "--workers", 1
    ).stdout
    assert f"{slots} slots, finite model" in text and " 0 (0 to 0.00368)" in text


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--load 1,x", "neither a number nor a list"),
        ("--load 1 --fit", "need --demands"),
        ("--load 1 --demands F --model poisson --preplanned", "needs --model finite"),
        ("--load 1 --demands F --gbps 100", "leave out --demands"),
    ],
)
def test_flags_that_do_not_fit_are_named(flags, words, demands):
    flags = [demands if word == "F" else word for word in flags.split()]
    assert words in lightgrove(*RANDOM, *flags, status=2).stderr


def untimed(value):
    return value | {
        "results": [{k: v for k, v in row.items() if "second" not in k} for row in value["results"]]
    }


def test_one_command_gives_a_curve_and_a_row_for_each_algorithm_and_load(tmp_path):
    flags = *RANDOM, "--load", "0.1,4:8:4", "--warmup", 10, "--workers", 1
    done = lightgrove(*flags, "--algorithm", "dsh,opp-sdp", "--plot", "b.svg", "--csv", "b.csv", cwd=tmp_path)
    rows = list(csv.DictReader((tmp_path / "b.csv").read_text().splitlines()))
    expected = [(name, load) for name in ("dsh", "opp-sdp") for load in (0.1, 4, 8)]
    assert [(row["algorithm"], float(row["load"])) for row in rows] == expected
    assert [line.split()[:2] for line in done.stdout.splitlines()[2:8]] == [[a, str(x)] for a, x in expected]

    alone = [untimed(lightgrove_json(*flags, "--algorithm", name)) for name in ("dsh", "opp-sdp")]
    assert list(alone[0]) == ["algorithm", "protection", "model", "slots", "seed", "results"]
    assert list(map(untimed, lightgrove_json(*flags, "--algorithm", "dsh,opp-sdp")["algorithms"])) == alone
    assert [[float(row[f"blocking{end}"]) for end in ("", "_low", "_high")] for row in rows] == [
        list(result["blocking"].values()) for one in alone for result in one["results"]
    ]
    conditions = {"topology": "n6s9", "slots": "16", "protection": "dedicated", "options": "warmup=10"}
    assert rows[0].items() >= conditions.items()

    svg = (tmp_path / "b.svg").read_bytes()
    assert "n6s9, 16 slots, protection dedicated. Poisson arrivals: 2 to 5 destinations" in " ".join(
        texts(svg)
    )
    assert [len(markers(svg, f"{kind}-1-{line}")) for line in (1, 2) for kind in ("zeros", "line")] == [
        1,
        2,
        1,
        2,
    ]


def test_algorithms_with_other_defaults_meet_the_same_traffic(ring):
    flags = "--algorithm", "appf,grove", "--iterations", 0, "--load", 2, "--arrivals", 20, "--workers", 1
    done = lightgrove("simulate", "ring.csv", *flags, "--csv", "b.csv", "--plot", "b.svg")
    appf, grove = csv.DictReader((ring / "b.csv").read_text().splitlines())
    assert appf["protection"] == grove["protection"] == "shared"
    # Nothing is blocked, so the same arrivals and departures give the same number of sessions.
    assert float(appf["sessions"]) == pytest.approx(float(grove["sessions"]))
    for words in (
        "all take that of appf, shared",
        "for appf, --iterations has no effect",
        "appf, grove blocked nothing",
    ):
        assert words in done.stderr


def test_a_plug_in_runs_beside_ours_on_workers(ring, plug_ins):
    flags = "--algorithm", "dsh,declared", "--slots", 8, "--load", 3, "--arrivals", 20, "--workers", 2
    ours, theirs = map(untimed, lightgrove_json("simulate", "ring.csv", *flags)["algorithms"])
    assert theirs == ours | {"algorithm": "declared"} and ours["results"][0]["blocked"] > 0


def test_fit_gives_all_algorithms_one_grid_and_each_its_own_plans(ring):
    flags = (
        "ring.csv",
        "--demands",
        "demands.csv",
        "--protection",
        "shared",
        "--iterations",
        0,
        "--workers",
        1,
    )
    needs = [lightgrove_json("plan", *flags, "--algorithm", name)["slots_used"] for name in ("grove", "dsh")]
    run = "--algorithm", "grove,dsh", "--fit", "--preplanned", "--load", 9, "--arrivals", 50
    both = lightgrove_json("simulate", *flags, *run)["algorithms"]
    assert [(one["slots"], one["results"][0]["blocked"]) for one in both] == [(max(needs), 0)] * 2


def test_a_name_stays_text_in_a_spreadsheet(ring):
    (ring / "ring.csv").rename("=1+1.csv")
    lightgrove("simulate", "=1+1.csv", *RANDOM[2:], "--load", 1, "--workers", 1, "--csv", "b.csv")
    (row,) = csv.DictReader((ring / "b.csv").read_text().splitlines())
    assert row["topology"] == "'=1+1"


@pytest.mark.parametrize(
    ("text", "loads"),
    [
        ("0.1:0.7:0.1", [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]),
        ("5,1e2:250:100", [5, 100, 200, 250]),
        ("1:2:1,2:6:2,3:3:1", [1, 2, 4, 6, 3]),
        ("2,1,1", [2, 1, 1]),
    ],
)
def test_a_range_includes_its_end(text, loads):
    assert parse_loads(text) == loads


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--load 1:3:0", "must be above 0"),
        ("--load 1:3:-1", "must be above 0"),
        ("--load 3:1:1", "ends below its start"),
        ("--load 1:3", "needs three numbers"),
        ("--load 1:inf:1", "needs three numbers"),
        ("--load 1:1e300:1e-300", "more than 1000 loads"),
        ("--load 0:2:1", "the load must be from"),
        ("--algorithm dsh,grove,dsh", "names 'dsh' more than once"),
        ("--algorithm dsh,", "an empty name"),
        ("--algorithm dsh,grov", "did you mean 'grove'"),
        ("--algorithm grove,dsh --hitless", "dsh cannot"),
        ("--algorithm grove,mph --protection shared", "mph offers protection none, not shared"),
        ("--csv absent/b.csv", "no folder"),
        ("--csv folder.csv", "cannot be written"),
        ("--plot dangling.pdf", "cannot be written"),
        ("--csv b.xlsx", "must end in .csv"),
        ("--csv ring.csv", "would overwrite ring.csv"),
        ("--demands demands.csv --csv ./demands.csv", "would overwrite demands.csv"),
    ],
)
def test_a_bad_curve_is_refused_before_the_run(flags, words, ring, monkeypatch):
    monkeypatch.setattr("lightgrove.studies.tasks.task_pool", lambda *_: pytest.fail("the run began"))
    (ring / "folder.csv").mkdir()
    (ring / "dangling.pdf").symlink_to("absent/b.pdf")
    assert words in lightgrove("simulate", "ring.csv", "--load", 1, *flags.split(), status=2).stderr
