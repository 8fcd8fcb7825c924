"""The program for one demand among the sessions in the book."""

import math
from collections.abc import Sequence
from dataclasses import replace

from lightgrove.model import Blocked, Fibre, Plan, Protection, Reason

from ... import appf
from ...common.diagnosis import explain
from ...common.slot_masks import bits, first_of_runs
from ...common.solver import BOUND_TOLERANCE, Deadline, Program, Term, chosen, total
from ...common.windows import free_starts, spare_starts
from ...method import Problem
from .demand import DemandVariables


def lowest_slots(problem: Problem, deadline: Deadline) -> Plan:
    """The plan with the lowest top slot, then the fewest fibres. Its `route_cost` is in slots."""
    program = Program(problem.options.solver)
    demand = DemandVariables(program, problem)
    windows = [
        (slot, width, variable)
        for (_, width), in_format in demand.formats.items()
        for slot, variable in _windows(problem, demand, width, in_format).items()
    ]
    if not windows:
        raise explain(problem)
    _keep_to_free_slots(problem, demand, windows)
    scale = len(demand.fibres) + 1
    top = total((slot + width) * variable for slot, width, variable in windows)
    program.minimise(scale * top + total(demand.used.values()))
    solution = program.solve(deadline.left)
    found: list[Plan] = []
    if solution.objective is not None:
        found.append(demand.plan(next(slot for slot, _, variable in windows if chosen(variable))))
    # With no time left, or where sharing by state beats sharing by path, the heuristic may do better.
    try:
        found.append(appf.route(problem))
    except Blocked:
        if not found and not solution.finished:
            source = problem.request.source
            raise Blocked(Reason.TIME_LIMIT, f"the solver found no plan from {source} in time") from None
        if not found:
            raise
    best = min(found, key=lambda each: each.slots_used)
    lowest_top = min(slot + width for slot, width, _ in windows)
    bound = math.floor(min(max(lowest_top, (solution.bound + BOUND_TOLERANCE) / scale), best.slots_used))
    return replace(best, route_cost=best.slots_used, optimal=bound == best.slots_used, bound=bound)


def _starts_by_cut(problem: Problem, width: int) -> dict[str | None, list[int]]:
    """By cut, None being the working state, and then by fibre: the starts that the book leaves."""
    cuts = problem.network.link_number if problem.request.protection is Protection.SHARED else ()
    return {cut: free_starts(problem, width, cut) for cut in (None, *cuts)}


def _windows(problem: Problem, demand: DemandVariables, width: int, in_format: Term) -> dict[int, Term]:
    """A variable for each start at which something becomes free. Any other start could move down."""
    by_state = *_starts_by_cut(problem, width).values(), spare_starts(problem, width)
    starts = first_of_runs(mask for masks in by_state for mask in masks)
    windows = {slot: demand.program.binary() for slot in bits(starts)}
    demand.program.require(total(windows.values()) == in_format)
    return windows


def _keep_to_free_slots(
    problem: Problem, demand: DemandVariables, windows: Sequence[tuple[int, int, Term]]
) -> None:
    program, widths = demand.program, {width for _, width, _ in windows}
    masks = {width: _starts_by_cut(problem, width) for width in widths}
    free = {width: masks[width][None] for width in widths}
    spare = {width: spare_starts(problem, width) for width in widths} if problem.request.shares else free

    def free_in(starts: dict[int, list[int]], fibre: Fibre) -> Term:
        return total(variable for slot, width, variable in windows if starts[width][fibre.number] >> slot & 1)

    for fibre in demand.fibres:
        program.require(demand.primary[fibre] <= free_in(free, fibre))
        program.require(demand.used[fibre] <= free_in(spare, fibre))
        if problem.request.protection is Protection.SHARED:
            for number in problem.book.activated[fibre.number]:
                cut = problem.network.links[number].id
                allowed = free_in({width: masks[width][cut] for width in widths}, fibre)
                program.require(demand.activates(cut, fibre) <= allowed)
