import os
import subprocess
import sys

import pytest


def pytest_sessionstart(session):
    """Compile once, side by side, so that the tests' many processes only load the result."""
    if not hasattr(session.config, "workerinput") and session.config.getoption("numprocesses", None):
        script = "import sys; from lightgrove.algorithms.registry import warmed; warmed(sys.argv[1])"
        for process in [
            subprocess.Popen([sys.executable, "-P", "-c", script, name]) for name in ("grove", "appf")
        ]:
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
        yield
