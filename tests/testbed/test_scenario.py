"""Timed faults, through `lightgrove drill`."""

from tests.cli.demand_files import write_demands
from tests.support import lightgrove, lightgrove_json


def test_a_scenario_and_random_faults(tmp_path):
    drill = (
        "drill",
        "cost239",
        "--demands",
        write_demands(tmp_path / "d.csv", "cost239", 8),
        "--protection",
        "shared",
    )
    (scenario := tmp_path / "faults.yaml").write_text(
        "faults:\n"
        "  - {at: 0, cut: 3-5, from: 3}\n"
        "  - {at: 0.2, flap: 5-6, seconds: 0.02, count: 3}\n"
        "  - {at: 0.4, reboot: 6, seconds: 0.1}\n"
        "  - {at: 0.6, forget: 5, count: 99}\n"
    )
    report = lightgrove_json(*drill, "--scenario", scenario)
    assert [cut["fault"] for cut in report["cuts"]] == ["cut", "flap", "reboot", "forget"]
    assert report["cuts"][-1]["receivers_disturbed"] > 0 == report["cuts"][-1]["receivers_dark"]
    report = lightgrove_json(*drill, "--random-faults", 12, "--seed", 3)
    assert (report["misconnections"], report["cuts"][-1]["receivers_dark"]) == (0, 0)
    scenario.write_text("faults:\n  - {at: 0, cut: 3-5}\n  - {at: 1, reboot: 66}\n")
    assert "line 3: fault 2: unknown node '66'" in lightgrove(*drill, "--scenario", scenario, status=2).stderr
