"""Fault scenarios, read from disk."""

import re

import pytest

from lightgrove.model import InputError
from lightgrove.model.formats import load_network
from lightgrove.testbed.scenario import Fault, load_scenario
from tests.model.formats.damage import count_refusals
from tests.support import ROOT

NETWORK = load_network("n6s9")
SCENARIO_TEXT = "version: 1\nfaults:\n  - {at: 2, reboot: 4}\n  - {at: 0.5, flap: 1-2, from: 1, count: 3}\n"


def faults(path, text):
    path.write_text(text, encoding="utf-8")
    return load_scenario(path, NETWORK)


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


def test_damage_gives_a_message_or_a_scenario(tmp_path, rounds=300):
    def read(path):
        return load_scenario(path, NETWORK)

    assert rounds // 4 < count_refusals(tmp_path / "file", SCENARIO_TEXT.encode(), read, rounds) < rounds


def test_the_documented_example_opens(tmp_path):
    manual = (ROOT / "docs/formats.md").read_text(encoding="utf-8")
    example = re.search(r"## Scenarios\n.*?```\w+\n(.*?)```", manual, re.DOTALL)[1]
    kinds = [fault.kind for fault in faults(tmp_path / "faults.yaml", example)]
    assert kinds == ["cut", "flap", "reboot", "repair"]
