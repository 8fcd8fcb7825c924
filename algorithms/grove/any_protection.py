"""One request, by the search that its protection needs: without regenerators if it can be, or else with the fewest."""

from collections.abc import Sequence
from dataclasses import replace

from lightgrove.model import Blocked, Plan, Reason
from lightgrove.model.request import has_reach

from ..common.reachability import Format, formats_reaching
from ..method import Problem
from . import feeds, router
from .refusals import despite_splitting
from .topology import topology_of


def route(problem: Problem) -> Plan:
    formats = formats_reaching(problem.network, problem.request, 0)
    try:
        return _fewest_regenerators(problem, formats)
    except Blocked as blocked:
        return despite_splitting(problem, blocked, lambda easier: _search(easier, formats[-1]))


def _search(problem: Problem, format: Format | None = None) -> Plan:
    """In any format without regenerators, or in one with them."""
    found = topology_of(problem.network).cut_distances(
        problem.request, problem.avoid, format, format is not None
    )
    return (feeds.route if problem.request.one_plus_one else router.route)(problem, found)


def _fewest_regenerators(problem: Problem, formats: Sequence[Format]) -> Plan:
    """The format of longest reach needs fewest. A narrower one is taken for as long as it needs no more."""
    if not (problem.network.regenerators and formats and has_reach(problem.network, problem.request)):
        return _search(problem)
    if (seconds := problem.options.time_limit) is not None:
        problem = replace(
            problem, options=replace(problem.options, time_limit=seconds / min(len(formats), 2))
        )
    best: Plan | None = None
    refusals: list[Blocked] = []
    for format in (None, *reversed(formats)):
        try:
            plan = _search(problem, format)
        except Blocked as blocked:
            refusals.append(blocked)
            if best is not None:
                break
            continue
        if best is not None and _rank(plan) >= _rank(best):
            break
        if _rank(best := plan)[:2] == (0, 0):
            break
    if best is None:
        raise next((one for one in refusals[1:] if one.reason is Reason.TOO_SLOW), refusals[1])
    return best


def _rank(plan: Plan) -> tuple[int, int, bool, int, int]:
    tuning = (False, 0) if plan.request.retune else (plan.retunes > 0, plan.transmitters)
    return sum(map(len, plan.exposed.values())), plan.regenerators, *tuning, plan.width
