"""Other packages' methods are trusted with nothing."""

import json

import pytest

from tests.cli.in_process import lightgrove, lightgrove_json

pytestmark = pytest.mark.usefixtures("plug_ins", "ring")
PLAN = "plan", "ring.csv", "--demands", "demands.csv", "--algorithm"


@pytest.mark.parametrize(
    ("name", "protection", "complaint"),
    [
        ("weak", "dedicated", "weak changed demand 'd1': protection is none, not dedicated"),
        ("astray", "dedicated", "changed demand 'd1': destinations"),
        ("lazy", "dedicated", "neither planned nor blocked demand 'd2'"),
        ("twice", "dedicated", "answered demand 'd1' 2 times"),
        ("undecided", "dedicated", "answered demand 'd2' 2 times"),
        ("inventive", "dedicated", "demand 'd9', which it was not given"),
        ("terse", "dedicated", "a Plan or a Blocked for each demand"),
        ("silent", "dedicated", "did not return an Outcome"),
        ("careless", "dedicated", "collide on link A-B"),
        ("careless", "paper", "d1 and d2 collide on link A-B"),
        ("empty", "dedicated", "returned NoneType, not a Plan"),
        ("unprotected", "shared", "another request: protection is none, not shared"),
    ],
)
def test_a_wrong_answer_is_unverified(name, protection, complaint):
    done = lightgrove(*PLAN, name, "--protection", protection, status=1)
    assert complaint in done.stderr and not done.stdout


def test_a_planner_may_block_demands_and_what_it_prints_stays_out_of_the_result():
    result = lightgrove_json(*PLAN, "honest", status=1)
    assert [[each["id"] for each in result[key]] for key in ("sessions", "blocked")] == [["d2", "d3"], ["d1"]]
    assert lightgrove_json("route", *PLAN[1:], "honest")["algorithm"] == "honest"
    simulated = lightgrove_json("simulate", *PLAN[1:], "honest", "--load", 1, "--arrivals", 5, "--workers", 1)
    assert simulated["algorithm"] == "honest"


def test_those_that_do_not_load_are_named_and_the_rest_are_listed():
    done = lightgrove("algorithms", "--json")
    result = json.loads(done.stdout)
    assert {"grove", "honest", "declared"} <= {each["name"] for each in result["algorithms"]}
    assert list(result["failed"]) == ["broken", "exiting", "wrong"]
    assert "note: algorithm 'broken' (missing:X) failed to load: No module named 'missing'" in done.stderr
    assert "declared" in lightgrove("algorithms").stdout
    assert "failed to load" in lightgrove(*PLAN, "broken", status=2).stderr


def test_only_a_method_that_declares_its_options_gets_notes_on_them():
    flags = ("--seed", 1, "--iterations", 5)
    assert (
        "--iterations has no effect: here mine uses only --seed"
        in lightgrove(*PLAN, "declared", *flags).stderr
    )
    for command in ("plan", "route"):
        done = lightgrove(
            command, *PLAN[1:], "honest", *flags, "--solver", "its-own", status=int(command == "plan")
        )
        assert "no effect" not in done.stderr
