"""`lightgrove simulate`, run as a user would."""

import pytest

from tests.cli.in_process import lightgrove, lightgrove_json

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
