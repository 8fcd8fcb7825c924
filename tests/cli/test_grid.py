"""`plan`, `verify` and `simulate` on a topology that states its grid, and on one that does not."""

import json

import pytest

from tests.cli.in_process import lightgrove, lightgrove_json

RING = "links: [{a: A, b: B, km: 100}, {a: B, b: C, km: 100}, {a: C, b: A, km: 100}]"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, grid in {"8": "grid: {slots: 8}\n", "320": "grid: {slots: 320}\n", "none": ""}.items():
        (tmp_path / f"{name}.yaml").write_text(grid + RING)
    for count in (3, 81):
        rows = "".join(f"d{n},A,B\n" for n in range(count))
        (tmp_path / f"{count}.csv").write_text("id,source,destinations\n" + rows)
    return tmp_path


@pytest.mark.parametrize(
    ("slots", "count", "algorithm"), [(8, 3, "grove"), (8, 3, "appf"), (8, 3, "dsh"), (320, 81, "dsh")]
)
def test_a_plan_keeps_to_a_stated_grid(folder, slots, count, algorithm):
    flags = ("--demands", f"{count}.csv", "--algorithm", algorithm, "--protection", "dedicated")
    result = lightgrove_json("plan", f"{slots}.yaml", *flags, "--iterations", 0, status=1)
    assert (result["slots_used"], result["grid_slots"]) == (slots, slots)
    assert [each["reason"] for each in result["blocked"]] == ["NO_SPECTRUM"]
    (folder / "plan.json").write_text(json.dumps(result))
    lightgrove("verify", f"{slots}.yaml", "plan.json")


def test_slots_overrides_the_file():
    flags = ("--demands", "3.csv", "--iterations", 0, "--slots", 100)
    assert lightgrove_json("plan", "8.yaml", *flags)["slots_used"] == 12


def test_a_plan_without_a_limit_fails_on_a_stated_grid_that_is_too_small(folder):
    done = lightgrove("plan", "none.yaml", "--demands", "81.csv", "--algorithm", "dsh", "--json")
    assert json.loads(done.stdout)["grid_slots"] is None
    assert "plan with --slots 320, or serve with --slots 324" in done.stderr
    (folder / "plan.json").write_text(done.stdout)
    assert "needs 324 slots of 320" in lightgrove("verify", "none.yaml", "plan.json").stderr
    for name in ("8.yaml", "320.yaml"):
        done = lightgrove("verify", name, "plan.json", status=1)
        assert "off the grid" in done.stdout and "needs 324 slots" in done.stderr
    lightgrove("verify", "8.yaml", "plan.json", "--slots", 324)


def test_fit_says_when_it_passes_a_stated_grid():
    flags = ("--demands", "3.csv", "--algorithm", "dsh", "--load", 1, "--arrivals", 5, "--workers", 1)
    assert "12 slots, more than the topology's 8" in lightgrove("simulate", "8.yaml", *flags, "--fit").stderr
