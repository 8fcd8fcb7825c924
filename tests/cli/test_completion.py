"""Completion as bash does it, with the code that the command prints."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ASK = """
eval "$(lightgrove completion bash)"
compopt() { :; }
COMP_LINE=$1 COMP_POINT=${#1} COMP_TYPE=9
$(complete -p lightgrove | sed -E 's/.*-F (\\S+).*/\\1/') lightgrove
printf '%s\\n' "${COMPREPLY[@]}"
"""


@pytest.mark.parametrize(
    ("line", "offers"),
    [
        ("s", "serve status session simulate study"),
        ("session re", "remove reroute"),
        ("route us", "usnet usnet-short usual/ usual.csv"),
        ("verify usnet usual/", "usual/plan.json"),
        ("route usnet --splitter", "--splitters --splitter-count"),
        ("route usnet --protection d", "dedicated"),
        ("simulate usnet --algorithm grove,app", "grove,appf grove,appf-milp"),
        ("route usnet --slots ", ""),
        ("bench outage-", "outage-large"),
        ("study nadt-", "nadt-capacity"),
    ],
)
def test_bash_is_offered_what_fits(tmp_path, line, offers):
    (tmp_path / "usual").mkdir()
    for name in ("usual.csv", "usual/plan.json"):
        (tmp_path / name).touch()
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["bash", "-c", ASK, "bash", f"lightgrove {line}"]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert (sorted(done.stdout.split()), done.stderr) == (sorted(offers.split()), "")
