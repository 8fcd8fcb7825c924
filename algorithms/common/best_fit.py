"""Runs a program for one channel over all windows, and bounds how far from optimal the result may be."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

from lightgrove.model import Blocked, Fibre, Plan, Reason, verify
from lightgrove.model.paths import digraph_of
from lightgrove.model.plan import shifted
from lightgrove.model.request import has_reach

from ..method import Problem
from .diagnosis import explain
from .first_fit import Subgraph, realise_in
from .paths import disjoint_pair, restricted, shortest_path
from .reachability import reach_km
from .solver import BOUND_TOLERANCE, Deadline, solver_name
from .windows import Window, windows

_RELATIVE_GAP = 1e-9
_NAMES_SHOWN = 5


class WindowResult(NamedTuple):
    """The best plan below the cutoff in one window, its fibres, and a lower bound on any plan's cost there."""

    plan: Plan | None
    fibres: Collection[Fibre]
    bound: float


# (problem, window, cutoff, deadline). With the deadline passed it still returns what a heuristic finds.
WindowSolver = Callable[[Problem, Window, float, Deadline], WindowResult]


def best_fit(problem: Problem, solve: WindowSolver) -> Plan:
    """The plan of least `route_cost` in any window, moved to the narrowest and lowest in which it works.

    Windows that another one dominates are not solved. The bound is the least of all windows' bounds.
    """
    solver_name(problem.options.solver)
    deadline = Deadline(problem.options.time_limit)
    candidates = list(windows(problem, exhaustive=True))
    best: Plan | None = None
    fibres: Collection[Fibre] = ()
    bound, cost, best_index = math.inf, math.inf, 0
    for window in _undominated(candidates):
        window_bound = _lower_bound(problem, window)
        if window_bound < cost and not (deadline.passed and best):
            plan, used, proven = solve(problem, window, cost, deadline)
            window_bound = max(window_bound, proven)
            if plan is not None and plan.route_cost < cost:
                best, fibres, cost, best_index = plan, used, plan.route_cost, candidates.index(window)
        bound = min(bound, window_bound)
    if best is None:
        raise _blocked(problem, bound, deadline, bool(candidates))
    numbers = {fibre.number for fibre in fibres}
    for window in candidates[:best_index]:
        if numbers <= window.usable and (moved := _moved(problem, best, fibres, window)):
            best = replace(moved, route_cost=cost)
            break
    if all(isinstance(link.cost, int) for link in problem.network.links):
        bound = math.ceil(min(bound, cost) - BOUND_TOLERANCE)
    optimal = proves_optimal(bound, cost)
    return replace(best, optimal=optimal, bound=cost if optimal else bound)


def _moved(problem: Problem, plan: Plan, fibres: Collection[Fibre], window: Window) -> Plan | None:
    """The plan on the same fibres in another window, if it works there."""
    if not plan.request.one_plus_one:
        return (realised := realise_in(problem, window, Subgraph(fibres), 0)) and realised.plan
    modulation = window.modulation.name if window.modulation else None
    moved = replace(
        shifted(plan, window.slot - plan.working[0].slot), width=window.width, modulation=modulation
    )
    return None if verify(problem.network, [moved], limits=False) else moved


def proves_optimal(bound: float, cost: float) -> bool:
    """Whether a bound meets a cost, rounding errors aside."""
    return bound >= cost * (1 - _RELATIVE_GAP)


def usable_fibres(problem: Problem, window: Window) -> list[Fibre]:
    return [problem.network.fibres[number] for number in sorted(window.usable)]


def _undominated(candidates: list[Window]) -> list[Window]:
    """The windows that no other equals or betters in every respect, the least loaded first."""

    def dominates(one: Window, other: Window) -> bool:
        return (
            reach_km(one.modulation) >= reach_km(other.modulation)
            and one.free >= other.free
            and other.shareable - one.free <= one.shareable
            and all(fibre not in other.shareable for fibre, _ in one.activations - other.activations)
        )

    def load(window: Window) -> tuple[float, ...]:
        return (
            -len(window.free),
            -len(window.shareable),
            len(window.activations),
            -reach_km(window.modulation),
        )

    kept: list[Window] = []
    for window in sorted(candidates, key=load):
        if not any(dominates(other, window) for other in kept):
            kept.append(window)
    return kept


def _lower_bound(problem: Problem, window: Window) -> float:
    """What the costliest destination would cost alone."""
    network, request = problem.network, problem.request
    costs = restricted(digraph_of(network).cost, window.usable)
    bound: float = 0
    for name in request.destinations:
        if request.protected:
            pair = disjoint_pair(network, request.source, name, costs)
            fibres = pair and pair[0] + pair[1]
        else:
            fibres = shortest_path(network, request.source, name, costs)
        if fibres is None:
            return math.inf
        bound = max(bound, sum(fibre.cost for fibre in fibres))
    return bound


def _blocked(problem: Problem, bound: float, deadline: Deadline, had_windows: bool) -> Blocked:
    request = problem.request
    names = ", ".join(request.destinations[:_NAMES_SHOWN]) + ", ..." * (
        len(request.destinations) > _NAMES_SHOWN
    )
    if deadline.passed and bound < math.inf:
        return Blocked(
            Reason.TIME_LIMIT,
            f"no plan from {request.source} to {names} was found within {problem.options.time_limit:g} s; "
            "allow more time, or use a heuristic",
        )
    limits = "the nodes' splitting limits" + (" and the reach" if has_reach(problem.network, request) else "")
    detail = f"no single channel serves all of {names} within {limits}; grove may succeed on several"
    return explain(problem, proven=detail if had_windows and bound == math.inf else None)
