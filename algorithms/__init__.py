"""Routing methods. The names listed here are public."""

from .admission import admit, plan, route
from .method import Method, Options, Problem
from .registry import get_method, method_names

__all__ = ["Method", "Options", "Problem", "admit", "get_method", "method_names", "plan", "route"]
