"""Runs a program for one channel over all windows, and says truly how far from optimal the result may be."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

from lightgrove.model import Blocked, Fibre, Plan, Reason

from ..method import Problem
from .diagnosis import explain
from .first_fit import Subgraph, place
from .paths import disjoint_pair, shortest_path
from .solver import Deadline, solver_name
from .windows import Window, windows

TOLERANCE = 1e-9


class Attempt(NamedTuple):
    """The best plan below the cutoff in one window, its fibres, and a cost that none there undercuts."""

    plan: Plan | None
    fibres: Collection[Fibre]
    bound: float


# (problem, window, cutoff, deadline). With the deadline passed it still returns what a heuristic finds.
WindowSolver = Callable[[Problem, Window, float, Deadline], Attempt]


def best_fit(problem: Problem, solve: WindowSolver) -> Plan:
    """The plan of least `route_cost` in any window, moved to the narrowest and lowest in which it works.

    Windows that another one covers are not solved. The bound is the least of all windows' bounds.
    """
    solver_name(problem.options.solver)
    deadline = Deadline(problem.options.time_limit)
    every = list(windows(problem, thorough=True))
    best: Plan | None = None
    fibres: Collection[Fibre] = ()
    bound, cost, home = math.inf, math.inf, 0
    for window in _uncovered(every):
        floor = _floor(problem, window)
        if floor < cost and not (deadline.passed and best):
            attempt = solve(problem, window, cost, deadline)
            floor = max(floor, attempt.bound)
            if attempt.plan is not None and attempt.plan.route_cost < cost:
                best, fibres, cost, home = (
                    attempt.plan,
                    attempt.fibres,
                    attempt.plan.route_cost,
                    every.index(window),
                )
        bound = min(bound, floor)
    if best is None:
        raise _blocked(problem, bound, deadline, bool(every))
    numbers = {fibre.number for fibre in fibres}
    for window in every[:home]:
        if numbers <= window.fibres | window.spare and (moved := place(problem, window, Subgraph(fibres), 0)):
            best = replace(moved.plan, route_cost=cost)
            break
    if all(isinstance(link.cost, int) for link in problem.network.links):
        bound = math.ceil(min(bound, cost) - 1e-4)
    optimal = reaches(bound, cost)
    return replace(best, optimal=optimal, bound=cost if optimal else bound)


def reaches(bound: float, cost: float) -> bool:
    """Whether a bound proves a cost optimal, rounding errors aside."""
    return bound >= cost * (1 - TOLERANCE)


def usable_fibres(problem: Problem, window: Window) -> list[Fibre]:
    return [problem.network.fibres[number] for number in sorted(window.fibres | window.spare)]


def _uncovered(every: list[Window]) -> list[Window]:
    """The windows that no other equals or betters in every respect, the most open first."""

    def reach(window: Window) -> float:
        return window.modulation.reach_km if window.modulation else math.inf

    def covers(one: Window, other: Window) -> bool:
        return (
            reach(one) >= reach(other)
            and one.fibres >= other.fibres
            and other.spare - one.fibres <= one.spare
            and all(fibre not in other.spare for fibre, _ in one.calls - other.calls)
        )

    kept: list[Window] = []
    for window in sorted(every, key=lambda w: (-len(w.fibres), -len(w.spare), len(w.calls), -reach(w))):
        if not any(covers(other, window) for other in kept):
            kept.append(window)
    return kept


def _floor(problem: Problem, window: Window) -> float:
    """What the dearest destination would cost alone."""
    network, request, usable = problem.network, problem.request, window.fibres | window.spare

    def weight(fibre: Fibre) -> float | None:
        return fibre.cost if fibre.number in usable else None

    floor: float = 0
    for name in request.destinations:
        if request.protected:
            pair = disjoint_pair(network, request.source, name, weight)
            path = pair and pair[0] + pair[1]
        else:
            path = shortest_path(network, request.source, name, weight)
        if path is None:
            return math.inf
        floor = max(floor, sum(fibre.cost for fibre in path))
    return floor


def _blocked(problem: Problem, bound: float, deadline: Deadline, had_windows: bool) -> Blocked:
    request = problem.request
    names = ", ".join(request.destinations[:5]) + (", ..." if len(request.destinations) > 5 else "")
    if deadline.passed and bound < math.inf:
        return Blocked(
            Reason.TIME_LIMIT,
            f"no plan from {request.source} to {names} was found within {problem.options.time_limit:g} s; "
            "allow more time, or use a heuristic",
        )
    limits = "the nodes' splitting limits" + (" and the reach" if request.gbps is not None else "")
    detail = f"no single channel serves all of {names} within {limits}; grove may succeed on several"
    return explain(problem, proven=detail if had_windows and bound == math.inf else None)
