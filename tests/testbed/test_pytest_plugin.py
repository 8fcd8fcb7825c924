"""The plug-in as a user's project meets it: no configuration, and pytest in a process of its own."""

import json
import os
import shutil
import subprocess
import sys

from tests.support import ROOT

FAILING = """
import json, pathlib, psutil

def test_fails(optical_network):
    net = optical_network("n6s9")
    session = net.add("1", ["2"], id="bare", protection="none")
    children = psutil.Process().children(recursive=True)
    pathlib.Path("children").write_text(json.dumps([child.pid for child in children]))
    assert not net.cut(session.active[0].link).dark
"""
UNUSED = """
import sys

def test_nothing_is_loaded():
    ours = {name for name in sys.modules if name.startswith("lightgrove")}
    assert ours == {"lightgrove", "lightgrove.testbed", "lightgrove.testbed.pytest_plugin"}
    assert "grpc" not in sys.modules
"""


def pytest_in(folder, *flags):
    (temporary := folder / "temporary").mkdir()
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    return subprocess.run(
        [sys.executable, "-P", "-m", "pytest", "-W", "error", *flags],
        cwd=folder,
        env=environment | {"TMPDIR": str(temporary)},
        capture_output=True,
        text=True,
    ).stdout


def test_the_example_passes_under_xdist_and_a_failure_shows_its_events_and_leaves_nothing(tmp_path):
    shutil.copy(ROOT / "examples" / "test_switchover.py", tmp_path)
    (tmp_path / "test_failing.py").write_text(FAILING)
    output = pytest_in(tmp_path, "-n", "2", "--import-mode=importlib")
    assert "1 failed, 3 passed in" in output, output
    events = output.partition("Recent optical events")[2]
    assert (
        events.index("-- cut 1-2") < events.index("link 1-2 is down") < events.index("session bare is down")
    )
    assert not list((tmp_path / "temporary").glob("lightgrove-*"))
    children = json.loads((tmp_path / "children").read_text())
    assert len(children) >= 3 and not any(os.path.exists(f"/proc/{pid}") for pid in children)


def test_it_loads_nothing_until_it_is_used(tmp_path):
    (tmp_path / "test_unused.py").write_text(UNUSED)
    assert "1 passed in" in (output := pytest_in(tmp_path)), output
