"""grove for one request."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from lightgrove.model import Blocked, Plan, Unsupported
from lightgrove.model.impairments import impairment_faults
from lightgrove.model.request_limits import transceiver_excess

from ...admission import check_support
from ...common.views import in_view
from ...method import Problem
from ...registry import get_method
from ..topology import CutDistances
from .attempts import Attempts
from .search import Search

_TREES = ("msth", "msh", "mus")
_PROTECTED = ("dsh", "appf", "opp-sdp", *(f"{tree}-{how}" for how in ("nadt", "adt") for tree in _TREES))
_UNPROTECTED = ("dsh", "appf", "mph", *_TREES)


def route(problem: Problem, found: CutDistances) -> Plan:
    """The cheapest plan that ruin and recreate finds, with the fewest transmitters and then the narrowest format."""
    attempts, request = Attempts(problem), problem.request
    if plan := attempts.first_plan(partial(Search, problem, found, *each) for each in found.formats):
        return plan
    may_retune = request.retune or request.max_outage_ms is None
    for plan in () if attempts.hopeless or found.regenerates else _plans_of_the_papers(problem):
        within = not (transceiver_excess(plan) or any(impairment_faults(problem.network, plan)))
        if within and (may_retune or not plan.retunes) and attempts.accepts(plan):
            return replace(plan, route_cost=plan.cost(problem.network))
    raise attempts.refusal()


def _plans_of_the_papers(problem: Problem) -> Iterator[Plan]:
    """So that grove admits whatever one of their heuristics does."""
    for name in _PROTECTED if problem.request.protected else _UNPROTECTED:
        with suppress(Blocked, Unsupported):
            method = get_method(name)
            check_support(method, problem.network, problem.request)
            yield method.route(in_view(problem, method.impairments))
