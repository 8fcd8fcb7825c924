"""grove for one request."""

import math
import time
from contextlib import suppress
from dataclasses import replace

from lightgrove.model import Blocked, Modulation, Plan, Unsupported

from ..admission import check_support
from ..common.arrays import arrays_of
from ..common.diagnosis import explain
from ..method import Options, Problem
from ..registry import get_method
from .layout import Outlook, layout_of
from .search import Search

BUILDS, QUICK_BUILDS, TRIES = 12, 2, 12
MOVES, WORK = 500, 2_000_000  # when no limit is given, whichever ends first
TILT = 0.3  # how much dearer the highest slot is than the lowest

_TREES = ("msth", "msh", "mus")
_PROTECTED = ("dsh", "appf", "opp-sdp", *(f"{tree}-{how}" for how in ("nadt", "adt") for tree in _TREES))
_UNPROTECTED = ("dsh", "appf", "mph", *_TREES)


def route(problem: Problem) -> Plan:
    """The cheapest plan that ruin and rebuild finds, in the narrowest format that has one."""
    deadline = deadline_of(problem.options)
    layout = layout_of(problem.network)
    outlook = layout.outlook(problem.request, problem.avoid)
    stuck, hopeless = None, True
    for modulation, width in layout.formats(problem.request, outlook):
        search = search_for(problem, outlook, modulation, width)
        if run(search, problem.options, deadline):
            return search.plan()
        stuck, hopeless = search.stuck, hopeless and search.hopeless
    if not hopeless and (plan := _from_the_papers(problem)):
        return plan
    raise explain(problem, stuck)


def deadline_of(options: Options) -> float:
    return math.inf if options.time_limit is None else time.monotonic() + options.time_limit


def search_for(
    problem: Problem, outlook: Outlook, modulation: Modulation | None, width: int, lit: int = 0
) -> Search:
    """A search on the book. `lit` is one more than the highest slot that the session has already."""
    book, request = problem.book, problem.request
    used = max(lit, max(map(int.bit_length, book.working + book.dedicated + book.shared), default=0))
    # Above all traffic, a channel for each receiver and as many to spare are all that a plan can use.
    slots = min(problem.network.grid.slots, used + 2 * width * (len(request.destinations) + 1))
    layout, spectrum = layout_of(problem.network), arrays_of(book)[1]
    search = Search(layout, request, outlook, modulation, width, spectrum, slots, problem.options.seed)
    now = search.now
    now["words"] = min(now["words"], (used + width) // 64 + 1)
    now["tilt"] = TILT / problem.network.grid.slots if used else 1e-6
    now["toll"] *= (slots / problem.network.grid.slots) ** 2
    return search


def run(search: Search, options: Options, deadline: float) -> bool:
    """Search as hard as the options ask, and say whether there is a plan."""
    quick = options.iterations == 0
    if not search.build(QUICK_BUILDS if quick else BUILDS, TRIES, deadline):
        return False
    if options.iterations:
        search.improve(options.iterations, math.inf, deadline)
    elif not quick and options.time_limit is not None:
        search.improve(math.inf, math.inf, deadline)
    elif not quick:
        search.improve(MOVES if search.request.protected else 3 * MOVES, WORK)  # a tree alone is quick
    search.polish(1 if quick else 12)
    return True


def _from_the_papers(problem: Problem) -> Plan | None:
    """The last resort, so that grove admits whatever one of the papers' heuristics does."""
    for name in _PROTECTED if problem.request.protected else _UNPROTECTED:
        with suppress(Blocked, Unsupported):
            method = get_method(name)
            check_support(method, problem.network, problem.request)
            plan = method.route(problem)
            return replace(plan, route_cost=plan.cost(problem.network))
    return None
