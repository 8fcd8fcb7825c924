"""The mixed integer program of Cai et al., section IV.

Each big-M sum over destinations is written as one row a destination, which has the same integer
solutions and a tighter relaxation. A set of demands gets `DEFAULT_SECONDS` unless a limit is given.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from lightgrove.model import Blocked, Book, Kind, Network, Outcome, Plan, Reason, Request, Unsupported
from lightgrove.model.book import top_of_unavailable

from ... import appf
from ...common.solver import Deadline, solver_name
from ...method import PARALLEL_OPTIONS, SOLVER_OPTIONS, Method, Options, Problem
from .all_demands import fewest_slots
from .one_demand import lowest_slots

DEFAULT_SECONDS = 60.0
HEURISTIC_ORDERS = 1000  # for the plan of APPF that the program must beat
MAX_ROWS = 1_000_000  # PuLP needs about a kilobyte for each


def plan(network: Network, requests: Sequence[Request], options: Options) -> Outcome:
    """All demands in the fewest slots. The program is asked to beat APPF's plan, which stands otherwise.

    NP-hard; O(r^2 m) rows for r demands, and O(r^2 m^2) under `shared`. Ten demands on six nodes
    are already hard to prove optimal.
    """
    solver_name(options.solver)
    paths = sum(len(request.destinations) for request in requests)
    if (rows := (len(requests) ** 2 + 3 * paths) * len(network.fibres)) > MAX_ROWS:
        raise Unsupported(
            f"appf-milp would need about {rows:,} constraints for {len(requests)} demands, "
            f"and takes at most {MAX_ROWS:,}; appf and grove serve large cases"
        )
    seconds = options.time_limit or DEFAULT_SECONDS
    deadline = Deadline(seconds)
    heuristic_options = replace(options, orders=options.orders or HEURISTIC_ORDERS, time_limit=seconds / 2)
    best = appf.plan(network, requests, heuristic_options)
    blocked: dict[str, Blocked] = {}
    limit = best.slots_used - 1
    for request in requests:
        if request.id in best.blocked:
            try:
                alone = lowest_slots(Problem(request, Book(network), options), deadline)
                limit = max(limit, best.slots_used, top_of_unavailable(network)) + alone.width
            except Blocked as error:
                blocked[request.id] = error
    routable = [request for request in requests if request.id not in blocked]
    if not routable:
        return replace(best, blocked=blocked)
    plans, bound = fewest_slots(network, routable, min(limit, network.grid.slots), deadline, options.solver)
    if plans is not None:
        best = Outcome("appf-milp", tuple(plans))
    elif len(best.plans) < len(routable):
        return replace(best, plans=_with_route_cost(best.plans), optimal=False)
    used = best.slots_used
    proven = bound >= used and all(error.reason is not Reason.TIME_LIMIT for error in blocked.values())
    return Outcome("appf-milp", _with_route_cost(best.plans), blocked, optimal=proven, bound=min(bound, used))


def _with_route_cost(plans: Iterable[Plan]) -> tuple[Plan, ...]:
    """With the program's objective, in slots, as their route cost."""
    return tuple(replace(each, route_cost=each.slots_used) for each in plans)


def route(problem: Problem) -> Plan:
    """The program for one demand among those in the book."""
    return lowest_slots(problem, Deadline(problem.options.time_limit))


METHODS = (
    Method(
        "appf-milp",
        "the APPF paper's integer program: fewest slots, with a bound (Cai et al.)",
        route,
        plan,
        protections=appf.PROTECTIONS,
        kinds=frozenset({Kind.MC}),
        warm=appf.METHODS[0].warm,
        options=SOLVER_OPTIONS,
        plan_options=lambda _: {"seed", "orders", *SOLVER_OPTIONS, *PARALLEL_OPTIONS},
        converters=False,
    ),
)
