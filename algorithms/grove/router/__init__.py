"""grove for one request."""

import math
import time
from contextlib import suppress
from dataclasses import replace

from lightgrove.model import Blocked, Plan, Unsupported

from ...admission import check_support
from ...common.diagnosis import explain
from ...method import Options, Problem
from ...registry import get_method
from ..topology import topology_of
from .search import Search

CONSTRUCTIONS, QUICK_CONSTRUCTIONS, ATTEMPTS = 12, 2, 12  # see Search.construct
MOVES, UNPROTECTED_MOVES, STEPS = 500, 1500, 2_000_000  # when no limit is given, whichever ends first
REBUILDS, QUICK_REBUILDS = 12, 1  # of each protection state, to reduce its disruption

_TREES = ("msth", "msh", "mus")
_PROTECTED = ("dsh", "appf", "opp-sdp", *(f"{tree}-{how}" for how in ("nadt", "adt") for tree in _TREES))
_UNPROTECTED = ("dsh", "appf", "mph", *_TREES)


def route(problem: Problem) -> Plan:
    """The cheapest plan that ruin and recreate finds, in the narrowest format that has one."""
    deadline = deadline_of(problem.options)
    cut_distances = topology_of(problem.network).cut_distances(problem.request, problem.avoid)
    unserved, infeasible = None, True
    for modulation, width in cut_distances.formats:
        search = Search(problem, cut_distances, modulation, width)
        if run(search, problem.options, deadline):
            return search.plan()
        unserved, infeasible = search.unserved, infeasible and search.tables.failure.proven
    if not infeasible and (plan := _fall_back(problem)):
        return plan
    raise explain(problem, unserved)


def deadline_of(options: Options) -> float:
    return time.monotonic() + (options.time_limit or math.inf)


def run(search: Search, options: Options, deadline: float) -> bool:
    """Search as hard as the options ask, and say whether there is a plan."""
    quick = options.iterations == 0
    if not search.construct(QUICK_CONSTRUCTIONS if quick else CONSTRUCTIONS, ATTEMPTS, deadline):
        return False
    if options.iterations is None and options.time_limit is None:
        search.improve(MOVES if search.request.protected else UNPROTECTED_MOVES, STEPS)
    elif not quick:
        search.improve(options.iterations or math.inf, math.inf, deadline)
    search.reduce_disruption(QUICK_REBUILDS if quick else REBUILDS)
    return True


def _fall_back(problem: Problem) -> Plan | None:
    """Try the papers' heuristics, so that grove admits whatever one of them does."""
    for name in _PROTECTED if problem.request.protected else _UNPROTECTED:
        with suppress(Blocked, Unsupported):
            method = get_method(name)
            check_support(method, problem.network, problem.request)
            plan = method.route(problem)
            return replace(plan, route_cost=plan.cost(problem.network))
    return None
