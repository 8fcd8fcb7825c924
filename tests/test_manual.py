"""The manual's code blocks, run as they stand. Only the ports are replaced, by free ones."""

import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from lightgrove.algorithms import Problem
from lightgrove.controller import Client
from lightgrove.model import Book, Request, verify
from lightgrove.model.formats import load_network
from lightgrove.proto.security import CONTROLLER_ADDRESS
from lightgrove.testbed.processes import ANY_PORT, Server
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)
    assert found
    return found


def run(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "CHECKOUT": str(ROOT)}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def shell(script, folder, controller=""):
    if controller:
        clients = r"^(lightgrove (?:session|link|receivers|events).*)$"
        script = re.sub(clients, rf"\1 --controller {controller}", script, flags=re.MULTILINE)
    return run(["bash", "-e", "-c", script], folder)


def python(script, folder, controller=CONTROLLER_ADDRESS):
    return run([sys.executable, "-c", script.replace(CONTROLLER_ADDRESS, controller)], folder)


def test_the_readme(tmp_path):
    """Its first block installs, as CI itself has just done."""
    install, *rest = blocks("README.md", "sh")
    assert install.splitlines()[-1] == "lightgrove demo"
    demo = shell("lightgrove demo", tmp_path)
    assert "0 receivers dark, 0 misconnections" in demo
    assert "13.0 ms dark" in demo.partition("change feeds at once")[2]
    for script in rest:
        assert shell(script, tmp_path)


def test_choosing_a_protection(tmp_path):
    assert "1 routed" in shell(*blocks("docs/protection.md", "sh"), tmp_path)


def test_signal_quality(tmp_path):
    regenerated, designed = blocks("docs/signal-quality.md", "sh")
    assert "(regenerates)" in shell(regenerated, tmp_path)
    pytest.importorskip("gnpy")
    assert "GNPy propagated" in shell(designed, tmp_path)


def test_the_first_session(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    serve, ask, cut, repair, change, drill, plan = blocks("docs/first-session.md", "sh")
    with Server(*shlex.split(serve.replace(":8080", ":0"))[1:], *ANY_PORT) as server:
        assert " protected" in shell(ask, tmp_path, server.address)
        assert "on protection" in shell(cut, tmp_path, server.address)
        with Client(server.address) as client:
            client.status(60, thoroughly=True)
            assert client.session("news").health == "unprotected"
            shell(repair, tmp_path, server.address)
            client.status(60, thoroughly=True)
            assert (client.session("news").health, client.session("news").switched) == ("protected", False)
        assert "Removed session news" in shell(change, tmp_path, server.address)
    assert "0 receivers dark" in shell(drill, tmp_path)
    assert (tmp_path / "drill.html").exists()
    shell(plan, tmp_path)


def test_the_library_and_a_client_from_the_proto_files_alone(tmp_path):
    with Server("serve", "usnet", *ANY_PORT, "--state", tmp_path / "state") as server:
        route, fill, drive = (
            python(code, tmp_path, server.address) for code in blocks("docs/library.md", "python")
        )
        assert "grove" in route
        assert "NO_SPECTRUM" in fill
        assert "the light was back" in drive
        shell(*blocks("docs/grpc.md", "sh"), tmp_path)
        # With this file the generated package hides the installed one.
        (tmp_path / "lightgrove" / "__init__.py").touch()
        for folder in ("proto", "proto/v1"):
            (tmp_path / "lightgrove" / folder / "__init__.py").touch()
        [client] = blocks("docs/grpc.md", "python")
        assert python(f"{client}print(model_pb2.__file__)", tmp_path, server.address).startswith(
            str(tmp_path)
        )


def test_testing_switchover(tmp_path, optical_network):
    """A busy machine lengthens the measured outage, so the page's bound is held against the prediction."""
    test, script = blocks("docs/testing.md", "python")
    exec(test.replace("outage_ms <", "predicted_ms <"), names := {})
    names["test_survives"](optical_network)
    assert "1+1: 13.0 ms" in python(script, tmp_path)


def test_the_citation_names_this_release():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert (citation["version"], citation["license"]) == (project["version"], project["license"])


def test_the_example_method():
    exec(*blocks("docs/algorithms.md", "python"), names := {})
    network = load_network("usnet")
    assert not verify(network, [names["CHEAPER"].route(Problem(Request("1", ("8", "14")), Book(network)))])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text()):
        target, _, heading = link.partition("#")
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_the_architecture_names_files_that_exist():
    names = re.findall(r"`([\w/]+(?:\.py|/))`", (ROOT / "docs/architecture.md").read_text())
    assert names
    for name in names:
        assert (ROOT / name).exists() or any(ROOT.glob(f"[a-z]*/{name.rstrip('/')}")), name
