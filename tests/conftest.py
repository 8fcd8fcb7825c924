import os
import subprocess
import sys

import pytest


def pytest_sessionstart(session):
    """Compile once, side by side, so that the tests' many processes only load the result."""
    if not hasattr(session.config, "workerinput") and session.config.getoption("numprocesses", None):
        scripts = [
            "from lightgrove.algorithms.registry import warmed; warmed('grove');"
            "from lightgrove.algorithms.grove import planner; planner.warm()",
            "from lightgrove.algorithms.registry import warmed; warmed('appf');"
            "from lightgrove.algorithms.grove import feeds; feeds.warm()",
        ]
        for process in [subprocess.Popen([sys.executable, "-P", "-c", script]) for script in scripts]:
            process.wait()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs all that the tests need, so there a skip is a failure, unless the reference data is absent."""
    report = yield
    if report.skipped and os.environ.get("LIGHTGROVE_NO_SKIPS") and "../shared" not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"skipped, which CI does not allow: {report.longrepr}"
    return report


@pytest.fixture(autouse=True, scope="session")
def _private_home(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        patch.delenv("LIGHTGROVE_TOKEN", raising=False)
        patch.delenv("LIGHTGROVE_CONTROLLER", raising=False)
        yield
