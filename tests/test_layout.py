import ast

import pytest

from tests.support import ROOT

MAY_IMPORT = {
    "model": set(),
    "proto": {"model"},
    "algorithms": {"model"},
    "emulator": {"model", "proto"},
    "controller": {"model", "proto", "algorithms"},
    "studies": {"model", "proto", "algorithms", "emulator", "controller"},
    "cli": {"model", "proto", "algorithms", "emulator", "controller", "studies"},
}


def imports(path):
    package = ("lightgrove", *path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            yield from (
                [*base, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names
            )


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    paths = list((ROOT / folder).rglob("*.py"))
    assert paths
    for path in paths:
        used = {parts[1] for parts in imports(path) if parts[0] == "lightgrove"}
        assert used <= MAY_IMPORT[folder] | {folder}, path


@pytest.mark.parametrize("module", ["core", "fabric", "links", "policy", "mender", "recovery", "bridging"])
def test_the_core_has_no_sockets_clock_or_threads(module):
    used = {parts[0] for parts in imports(ROOT / "controller" / f"{module}.py")}
    assert used.isdisjoint({"asyncio", "grpc", "socket", "sqlite3", "threading", "time"})
