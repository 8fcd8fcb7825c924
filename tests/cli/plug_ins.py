"""Methods as another package would offer them, most of them faulty, and a way to install them for a test."""

import sys
from dataclasses import replace

import pytest

from lightgrove.algorithms import Method, Problem, admit, get_method
from lightgrove.algorithms.registry import warmed
from lightgrove.model import Blocked, Book, Outcome, Reason

FULL = Blocked(Reason.NO_SPECTRUM, "it is full")


def _route(problem):
    print("thinking")
    return get_method("dsh").route(problem)


def _planner(change=lambda requests: requests, blocked=None, apart=False):
    def plan(network, requests, options):
        print("thinking")
        book = Book(network)
        plans = [admit(Problem(each, Book(network) if apart else book), "appf") for each in change(requests)]
        return Outcome("mine", tuple(plans), blocked or {})

    return plan


def _each(**fields):
    return lambda requests: [replace(each, **fields) for each in requests]


PLANNERS = {
    "honest": _planner(lambda requests: requests[1:], {"d1": FULL}),
    "weak": _planner(_each(protection="none")),
    "astray": _planner(_each(destinations=("C",))),
    "lazy": _planner(lambda requests: requests[:1]),
    "twice": _planner(lambda requests: [*requests, requests[0]]),
    "undecided": _planner(blocked={"d2": FULL}),
    "inventive": _planner(lambda requests: [*requests, replace(requests[0], id="d9")]),
    "terse": _planner(lambda requests: requests[1:], {"d1": "full"}),
    "silent": lambda *_: None,
    "careless": _planner(apart=True),
}
METHODS = {
    name: Method("mine", "a test", _route, plan, get_method("appf").protections)
    for name, plan in PLANNERS.items()
}
METHODS["empty"] = Method("mine", "a test", lambda _: None)
METHODS["unprotected"] = Method(
    "mine",
    "a test",
    lambda problem: _route(replace(problem, request=replace(problem.request, protection="none"))),
)
METHODS["declared"] = Method("mine", "a test", _route, options=frozenset({"seed"}))
globals().update(METHODS)


@pytest.fixture
def plug_ins(tmp_path, monkeypatch):
    """Installs each of METHODS under its key, and three entry points that give no method."""
    points = {name: f"{__name__}:{name}" for name in METHODS}
    points = {"broken": "missing:X", "exiting": "exits_on_import:X", "wrong": f"{__name__}:FULL", **points}
    (info := tmp_path / "site" / "mine-1.dist-info").mkdir(parents=True)
    (info.parent / "exits_on_import.py").write_text("print('no licence'); raise SystemExit(3)")
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    lines = "".join(f"{name} = {value}\n" for name, value in points.items())
    (info / "entry_points.txt").write_text("[lightgrove.algorithms]\n" + lines)
    monkeypatch.setattr(sys, "path", [*sys.path, str(info.parent)])
    yield
    get_method.cache_clear()
    warmed.cache_clear()
