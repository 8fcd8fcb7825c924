"""The commands, run as a user runs them."""

import json
import os
import subprocess
import sys

import pytest

from lightgrove.cli.main import COMMANDS
from lightgrove.testbed.processes import ANY_PORT, Server
from tests import support
from tests.cli.demand_files import write_demands
from tests.cli.in_process import lightgrove, lightgrove_json
from tests.controller.live import until


def test_help_loads_no_heavy_library():
    script = (
        "import sys, contextlib; from lightgrove.cli.main import COMMANDS, main\n"
        "for name in COMMANDS:\n"
        "    with contextlib.suppress(SystemExit): main([name, '--help'])\n"
        "print(sorted({'numpy', 'numba', 'grpc', 'networkx', 'matplotlib', 'pulp', 'os_ken'} & set(sys.modules)))"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert output.count("usage: lightgrove") == len(COMMANDS)
    assert output.endswith("[]\n")


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("rout usnet", "did you mean 'route'"),
        ("route usnet --source 1 --to 2,244", "did you mean '24'"),
        ("route usnet --source 1", "--source and --to"),
        ("route usnet --source 1 --to 2 --gbps -5", "gbps"),
        ("route usnet --source 1 --to 2 --slots 0", "slots"),
        ("route usnet --source 1 --to 2 --algorithm dhs", "did you mean 'dsh'"),
        ("route usnet --source 1 --to 2 --algorithm appf --splitter-count 4", "grove serves any mix"),
        ("route usnet --source 1 --to 2 --algorithm dsh --hitless", "grove can"),
        ("verify usnet missing.json", "missing.json"),
        ("session list --controller nowhere", "not HOST:PORT"),
        ("serve usnet --hold-off -1", "hold-off"),
    ],
)
def test_bad_input_gets_a_sentence_and_status_2(command, complaint):
    # `serve` sets up the logging of its process.
    done = (support.lightgrove if command.startswith("serve") else lightgrove)(*command.split(), status=2)
    assert complaint in done.stderr
    assert not done.stdout


def test_route_prints_the_contract_and_verify_traces_it(tmp_path):
    result = lightgrove_json("route", "usnet", "--source", "1", "--to", "2", "--algorithm", "dsh")
    [session] = result["sessions"]
    assert (result["algorithm"], result["slots_used"], result["blocked"]) == ("dsh", 4, [])
    assert session.items() >= {"id": "d0", "gbps": None, "modulation": None, "width": 4, "cost": 2750}.items()
    assert session["working"] == [
        {"link": "1-2", "from": "1", "to": "2", "slot": 0, "parent": None, "drop": True}
    ]
    assert [(hop["link"], hop["parent"]) for hop in session["cuts"]["1-2"]] == [("1-6", None), ("2-6", 0)]
    path = tmp_path / "plan.json"
    result["sessions"].append({**session, "id": "twin"})
    path.write_text(json.dumps(result))
    assert lightgrove_json("verify", "usnet", path, "--separately")["verified"]
    assert (
        "d0 and twin, working: they collide on link 1-2"
        in lightgrove("verify", "usnet", path, status=1).stdout
    )
    bare = {key: session[key] for key in ("id", "source", "destinations", "width", "working")}
    path.write_text(json.dumps({"sessions": [bare]}))
    assert "no state for this cut" in lightgrove("verify", "usnet", path, status=1).stdout
    path.write_text(json.dumps({"sessions": [{**bare, "width": "4"}]}))
    assert "session 1: 'width' must be a whole number" in lightgrove("verify", "usnet", path, status=2).stderr


def test_a_blocked_route_has_status_1_and_a_reason():
    result = support.lightgrove_json(
        "route", "usnet", "--source", "1", "--to", "24", "--gbps", "100G", status=1
    )
    assert [(one["reason"], "24" in one["detail"]) for one in result["blocked"]] == [("OUT_OF_REACH", True)]


def test_another_package_can_add_a_method(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from lightgrove.algorithms import Method, get_method\n"
        "MINE = Method('mine', 'a test', get_method('dsh').route)\n"
    )
    (info := tmp_path / "mine-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[lightgrove.algorithms]\nmine = mine:MINE\n")
    command = ("route", "n6s9", "--source", "1", "--to", "6", "--algorithm", "mine")
    assert (
        support.lightgrove_json(*command, env={**os.environ, "PYTHONPATH": str(tmp_path)})["algorithm"]
        == "mine"
    )


def test_sessions_links_and_events_on_a_live_controller(tmp_path):
    demands = write_demands(tmp_path / "demands.csv", "n6s9", 3, gbps=100)
    plan = tmp_path / "plan.json"
    plan.write_text(lightgrove("plan", "n6s9", "--demands", demands, "--iterations", 5, "--json").stdout)
    with Server("serve", "n6s9", *ANY_PORT) as server:

        def call(command, **options):
            return lightgrove_json(*command.split(), "--controller", server.address, **options)

        assert call(f"session load {plan}")["loaded"] == ["d0", "d1", "d2"]
        assert call("session on d1")["state"] == "protected"
        link = call("session add --source 1 --to 4,6 --id tv")["working"][0]["link"]
        assert call("session join tv --to 5")["destinations"] == ["4", "6", "5"]
        call(f"link cut {link}")
        assert [row["id"] for row in call("link list")["links"] if row["cut"]] == [link]
        until(lambda: call("session show tv")["switched"])
        assert {row["node"] for row in call("receivers --session tv")["receivers"] if row["lit"]} == set(
            "456"
        )
        assert call("session add --source 1 --to 4", status=1)["blocked"][0]["reason"] == "NO_DISJOINT_PATH"
        assert f"link {link} is down" in [event["text"] for event in call("events --once")["events"]]
        call("session remove tv")
        assert [one["id"] for one in call("session list")["sessions"]] == ["d0", "d1", "d2"]
    assert "is it running" in lightgrove("session", "list", "--controller", server.address, status=2).stderr
