"""The integer program of the DSH paper."""

from collections.abc import Collection
from dataclasses import replace

from lightgrove.model import Fibre, Kind, Plan

from ..common.best_fit import WindowResult, best_fit, usable_fibres
from ..common.first_fit import Subgraph, realise_in
from ..common.flows import HIGHS_OPTIONS, ByFibre, conserve_flow, net_inflow
from ..common.solver import Deadline, Program, chosen, total
from ..common.windows import Window
from ..method import SOLVER_OPTIONS, Method, Problem
from .heuristic import KINDS, dsh_subgraph


def dsh_ilp(problem: Problem) -> Plan:
    """The cheapest subgraph with two disjoint paths a destination and no net gain of fibres at a dac node.

    `optimal` and `bound` are about this program, which knows nothing of reach, over all free windows;
    `exact` may find a cheaper plan. (2k + 1)m binaries. Constantinou, Manousakis and Ellinas,
    "Survivable Multicasting in Sparse-Splitting Optical Networks", section III.
    """
    return best_fit(problem, solve_window)


def solve_window(problem: Problem, window: Window, cutoff: float, deadline: Deadline) -> WindowResult:
    """The program's solution in one window, realised."""
    found: list[Collection[Fibre]] = []
    bound: float = 0
    if not deadline.passed:
        program, reserved = _program(problem, window, deadline)
        solution = program.solve(deadline.left, cutoff, HIGHS_OPTIONS)
        bound = solution.bound
        if solution.objective is not None:
            found.append([fibre for fibre, variable in reserved.items() if chosen(variable)])
    # What DSH finds satisfies the program, so it stands in when time runs out.
    if deadline.passed and not isinstance(heuristic := dsh_subgraph(problem, window), str):
        found.append(heuristic.fibres)
    for fibres in sorted(found, key=_cost):
        if realised := realise_in(problem, window, Subgraph(fibres)):
            return WindowResult(replace(realised.plan, route_cost=_cost(fibres)), fibres, bound)
    return WindowResult(None, (), bound)


def _cost(fibres: Collection[Fibre]) -> float:
    return sum(fibre.cost for fibre in fibres)


def _program(problem: Problem, window: Window, deadline: Deadline) -> tuple[Program, ByFibre]:
    """Constraints (1) to (10), and the variables T. Without protection there is no B."""
    network, request = problem.network, problem.request
    program = Program(problem.options.solver)
    reserved = {fibre: program.binary() for fibre in usable_fibres(problem, window)}
    program.minimise(total(fibre.cost * variable for fibre, variable in reserved.items()))
    paths: list[ByFibre] = []
    for name in deadline.until_passed(request.destinations):
        primary = {fibre: program.binary() for fibre in reserved if fibre.number in window.free}
        backup = {fibre: program.binary() for fibre in reserved if request.protected}
        for path in (primary, backup) if request.protected else (primary,):
            conserve_flow(program, network, path, request.source, name)  # (1) to (6)
            paths.append(path)
        # (7) and (8) in one: for binaries the same as the paper's big-M, with a far tighter relaxation.
        for fibre, variable in reserved.items():
            program.require(primary.get(fibre, 0) + backup.get(fibre, 0) <= variable)
        # A backup may not share a channel with a session that a cut of its primary affects as well.
        for number, link_number in sorted(window.activations):
            link = network.links[link_number]
            for end in (link.a, link.b):
                if (cut := network.fibre_from.get((link.id, end))) in primary:
                    program.require(primary[cut] + backup[network.fibres[number]] <= 1)
    for fibre, variable in reserved.items():
        program.require(total(path[fibre] for path in paths if fibre in path) >= variable)  # (9)
    for node in network.nodes:
        if node.kind is not Kind.MC and node.name != request.source:
            program.require(net_inflow(network, reserved, node.name) >= 0)  # (10)
    return program, reserved


METHODS = (
    Method("dsh-ilp", "the integer program of the DSH paper", dsh_ilp, kinds=KINDS, options=SOLVER_OPTIONS),
)
