"""Routing methods. The names listed here are public."""

from .admission import admit, route
from .method import Method, Options, Problem
from .notes import routing_notes
from .planning import plan
from .registry import get_method, method_names

__all__ = [
    "Method",
    "Options",
    "Problem",
    "admit",
    "get_method",
    "method_names",
    "plan",
    "route",
    "routing_notes",
]
