"""grove: one method for the whole model, built around a switch state for each cut. See docs/grove.md."""

from lightgrove.model import Book, Link, Network, Request

from ..common.compiled.compilation import waiting_for_compiler
from ..method import WITH_ONE_PLUS_ONE, Method, Options, Problem
from .any_protection import route
from .live import join, reprotect, restore
from .planner import plan, plan_options

__all__ = ["METHODS", "join", "load", "reprotect", "restore"]


def load() -> None:
    """Read the compiled router from disk, or have it compiled in the background."""
    network = Network.from_links([Link("a", "b"), Link("b", "c"), Link("c", "a")])
    route(Problem(Request("a", ("b",)), Book(network), Options(iterations=1)))


METHODS = (
    Method(
        "grove",
        "ours: a switch state for each cut, improved by ruin and recreate; any nodes, any request",
        route,
        plan,
        protections=WITH_ONE_PLUS_ONE,
        features=frozenset({"risks", "nodes", "hitless", "partial"}),
        warm=waiting_for_compiler()(load),
        options=frozenset({"seed", "time_limit", "iterations"}),
        plan_options=plan_options,
        impairments=True,
    ),
)
