"""Plan files and fault scenarios, read from disk."""

import json
import random
import re

import pytest

from lightgrove.model import Blocked, Hop, InputError, Outcome, Plan, Reason, Request, verify
from lightgrove.model.formats import load_network
from lightgrove.model.formats.plans import load_plans, outcome_to_json
from lightgrove.testbed.scenario import Fault, load_scenario
from tests.model.formats.test_errors import damaged
from tests.support import ROOT

NETWORK = load_network("n6s9")
DETOUR = (Hop("1-3", "1", "3", 0, None, False), Hop("2-3", "3", "2", 0, 0, True))
PLAN = Plan(
    Request("1", ["2"], id="d0", hitless=True),
    4,
    None,
    (Hop("1-2", "1", "2", 0, None, True),),
    {"1-2": DETOUR},
    algorithm="by hand",
)
OUTCOME = Outcome("by hand", (PLAN,), {"d1": Blocked(Reason.NO_PATH, "why")})
PLAN_TEXT = json.dumps(outcome_to_json(OUTCOME, NETWORK), indent=1)
SCENARIO_TEXT = "version: 1\nfaults:\n  - {at: 2, reboot: 4}\n  - {at: 0.5, flap: 1-2, from: 1, count: 3}\n"


def plans(path, text):
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_plans(path).plans


def faults(path, text):
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_scenario(path, NETWORK)


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(PLAN_TEXT, id="as written"),
        pytest.param(PLAN_TEXT.encode("utf-16"), id="redirected by PowerShell"),
        pytest.param(json.dumps(json.loads(PLAN_TEXT, parse_int=float)), id="every number with a point"),
        pytest.param(PLAN_TEXT.replace('"width"', '"remark": "ours", "width"'), id="another key"),
    ],
)
def test_a_saved_plan_comes_back_and_verifies(tmp_path, text):
    found = plans(tmp_path / "plan.json", text)
    assert found == (PLAN,) and not verify(NETWORK, found)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "plan format 2, and this release reads up to 1"),
        ('"sessions"', '"links"', "not a plan file"),
        ('"hitless"', '"hitles"', "line 9: session 1: unknown key 'hitles'; did you mean 'hitless'"),
        ('"slot": 0', '"slot": 0.5', "line 9: session 1: state 'working', hop 0: 'slot' must be a whole"),
        ('"width": 4', '"width": true', "'width' must be a whole number"),
        ("NO_PATH", "NO_PAHT", "did you mean 'NO_PATH'"),
    ],
)
def test_a_bad_plan_file_says_where(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        plans(tmp_path / "plan.json", PLAN_TEXT.replace(old, new))


@pytest.mark.parametrize(("old", "new"), [("", ""), ("0.5", "500 ms"), ("reboot: 4", "reboot: 4.0")])
def test_a_scenario_is_read_in_order_of_time(tmp_path, old, new):
    assert faults(tmp_path / "faults.yaml", SCENARIO_TEXT.replace(old, new)) == [
        Fault(0.5, "flap", "1-2", "1", 0.1, 3),
        Fault(2, "reboot", "4", seconds=1),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1", "version: 2", "scenario format 2, and this release reads up to 1"),
        ("flap", "cut", "line 4: fault 2: cut takes no 'count'"),
        ("reboot", "rebot", "line 3: fault 1: unknown key 'rebot'; did you mean 'reboot'"),
        ("from: 1", "from: 5", "no fibre of 1-2 leaves '5'"),
        ("at: 2", "at: -2", "must not be negative"),
    ],
)
def test_a_bad_scenario_says_where(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        faults(tmp_path / "faults.yaml", SCENARIO_TEXT.replace(old, new))


@pytest.mark.parametrize(
    ("read", "text"), [(plans, PLAN_TEXT), (faults, SCENARIO_TEXT)], ids=["plan", "faults"]
)
def test_damage_gives_a_message_or_a_result(tmp_path, read, text, rounds=300):
    refused = 0
    for seed in range(rounds):
        try:
            found = read(tmp_path / "file", damaged(text.encode(), random.Random(seed)))
        except InputError as error:
            assert str(error).startswith(str(tmp_path)) and str(error).isprintable(), seed
            refused += 1
        else:
            verify(NETWORK, found if read is plans else ())
    assert rounds // 4 < refused < rounds


def test_the_manual_s_examples_open(tmp_path):
    manual = (ROOT / "docs/formats.md").read_text(encoding="utf-8")
    plan, scenario = (
        re.search(rf"## {heading}\n.*?```\w+\n(.*?)```", manual, re.DOTALL)[1]
        for heading in ("Plans", "Scenarios")
    )
    found = plans(tmp_path / "plan.json", plan)
    assert found[0].cuts == PLAN.cuts and not verify(NETWORK, found)
    assert [fault.kind for fault in faults(tmp_path / "faults.yaml", scenario)] == [
        "cut",
        "flap",
        "reboot",
        "repair",
    ]
