import ast
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

from tests.support import ROOT

BELOW_TESTBED = {"model", "proto", "algorithms", "emulator", "controller", "console"}
MAY_IMPORT = {
    "model": set(),
    "proto": {"model"},
    "algorithms": {"model"},
    "emulator": {"model", "proto"},
    "controller": {"model", "proto", "algorithms"},
    "console": {"model", "proto"},
    "testbed": BELOW_TESTBED,
    "studies": BELOW_TESTBED | {"testbed"},
    "cli": BELOW_TESTBED | {"testbed", "studies"},
}
CONTROLLER_MAY_IMPORT = {
    "core": set(),
    "routing": {"core"},
    "storage": {"core"},
    "southbound": {"core"},
    "runtime": {"core", "routing", "southbound"},
    "api": {"core", "routing", "storage", "runtime"},
    "leadership": {"core", "routing", "storage", "southbound", "runtime", "api"},
    "standby": {"storage", "southbound", "leadership"},
    "startup": {"core", "storage", "southbound", "runtime", "api", "leadership", "standby"},
}


def sources(folder):
    paths = sorted((ROOT / folder).rglob("*.py")) or [ROOT / f"{folder}.py"]
    return [path for path in paths if "_pb2" not in path.name]


def module_name(path):
    return ("lightgrove", *path.relative_to(ROOT).with_suffix("").parts)[
        : -1 if path.stem == "__init__" else None
    ]


def imports(path):
    """All that a file imports, inside functions and for type checkers too."""
    package = ("lightgrove", *path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            yield from (
                (*base, *filter(None, (node.module or "").split(".")), alias.name) for alias in node.names
            )


def imported_from(path, *package):
    return {parts[len(package)] for parts in imports(path) if parts[: len(package)] == package}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    for path in sources(folder):
        assert imported_from(path, "lightgrove") <= MAY_IMPORT[folder] | {folder}, path


@pytest.mark.parametrize("part", CONTROLLER_MAY_IMPORT)
def test_imports_run_one_way_inside_the_controller(part):
    for path in sources(f"controller/{part}"):
        assert imported_from(path, "lightgrove", "controller") <= CONTROLLER_MAY_IMPORT[part] | {part}, path


def test_the_emulator_shares_no_code_with_the_verifier_or_the_prediction():
    for path in sources("emulator"):
        judged = {"verifier", "verify", "outage", "predict_outages", "signalling", "request_limits", "plan"}
        judged |= {"impairments", "receiver_gsnr", "reach"}
        assert imported_from(path, "lightgrove", "model").isdisjoint(judged), path


def test_what_the_methods_share_imports_none_of_them():
    for path in sources("algorithms/common"):
        assert imported_from(path, "lightgrove", "algorithms") <= {"common", "method"}, path


@pytest.mark.parametrize(
    ("folder", "modules"),
    [
        ("algorithms", {"admission", "advice", "method", "notes", "planning", "registry"}),
        ("controller", {"leadership", "runtime", "standby", "startup"}),
    ],
)
def test_the_top_of_a_folder_holds_only_its_entry_points(folder, modules):
    assert {path.stem for path in (ROOT / folder).glob("*.py")} == modules | {"__init__"}


def test_no_modules_import_each_other():
    paths = {module_name(path): path for folder in MAY_IMPORT for path in sources(folder)}
    graph = {
        name: {parts if parts in paths else parts[:-1] for parts in imports(path)} - {name}
        for name, path in paths.items()
    }
    assert set(TopologicalSorter(graph).static_order()) >= set(paths)


def test_the_core_has_no_sockets_clock_or_threads():
    for path in sources("controller/core"):
        assert imported_from(path).isdisjoint(
            {"asyncio", "grpc", "socket", "sqlite3", "threading", "time"}
        ), path


def test_serving_needs_no_studies(tmp_path):
    script = (
        "import sys; sys.modules['lightgrove.studies'] = None; from lightgrove.cli.main import main; main()"
    )
    flags = ["--listen", "127.0.0.1:0", "--web", "127.0.0.1:0", "--state", tmp_path, "--child", "--json"]
    done = subprocess.run(
        [sys.executable, "-P", "-c", script, "serve", "n6s9", *flags],
        input="",
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert '"address"' in done.stdout


def test_the_tests_mirror_the_folders():
    for folder in {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}:
        assert folder.name == "contract" or (ROOT / folder).is_dir()
