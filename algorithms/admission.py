"""The way from requests to verified plans, for the controller, the simulator and offline use alike."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from lightgrove.model import (
    Blocked,
    Book,
    InputError,
    Network,
    Outcome,
    Plan,
    Protection,
    Request,
    Unsupported,
    Unverified,
    verify,
)
from lightgrove.model.book import Footprint, footprint
from lightgrove.model.grid import MAX_SLOTS
from lightgrove.model.verifier import require_verified

from .method import Method, Options, Problem
from .registry import DEFAULT, warmed

_FEATURES = {
    "risks": "protect against shared-risk groups",
    "nodes": "protect against node failures",
    "hitless": "promise a hitless switchover",
    "partial": "give partial protection",
}


def check_support(method: Method, network: Network, request: Request) -> None:
    """Raise InputError if the request is wrong, or Unsupported naming a method that serves it."""
    request.check(network)
    if request.protection not in method.protections:
        able = "appf" if request.protection is Protection.PAPER else DEFAULT
        raise Unsupported(
            f"{method.name} offers protection {' or '.join(method.protections)}, "
            f"not {request.protection}; {able} does"
        )
    for node in network.nodes:
        if node.kind not in method.kinds:
            raise Unsupported(
                f"{method.name} cannot serve {node.kind} nodes such as {node.name}; {DEFAULT} serves any mix"
            )
    for feature, ability in _FEATURES.items():
        if request.protected and getattr(request, feature) and feature not in method.features:
            raise Unsupported(f"{method.name} cannot {ability}; {DEFAULT} can")


def solve(problem: Problem, algorithm: str = DEFAULT) -> tuple[Plan, Footprint]:
    """A verified plan that fits the book, and what to book for it. Raises Blocked."""
    method = warmed(algorithm)
    check_support(method, problem.network, problem.request)
    plan = replace(method.route(problem), algorithm=algorithm)
    if plan.request != problem.request:
        raise Unverified(f"{algorithm} answered another request than the one that it was given")
    require_verified(problem.network, [plan])
    if problem.avoid and (used := problem.avoid & {link for link, _, _ in plan.channels()}):
        raise Unverified(f"{algorithm} used link {min(used)}, which is out of service")
    uses = footprint(problem.network, plan)
    if clash := problem.book.clash(uses):
        link = problem.network.fibres[clash[0]].link
        raise Unverified(f"{algorithm} took slots that session {clash[1]} holds on link {link}")
    return plan, uses


def admit(problem: Problem, algorithm: str = DEFAULT) -> Plan:
    """Solve and book under the request's id; `book.remove(id)` frees it again."""
    plan, uses = solve(problem, algorithm)
    problem.book.enter((plan.request.id, ""), uses)
    return plan


def route(
    network: Network, request: Request, algorithm: str = DEFAULT, options: Options | None = None
) -> Plan:
    """A verified plan for one request on an empty network. Raises Blocked."""
    return solve(Problem(request, Book(network), options or Options()), algorithm)[0]


def one_by_one(requests: Iterable[Request], algorithm: str, serve: Callable[[Request], Plan]) -> Outcome:
    """Serve requests in turn, and collect what came of each."""
    warmed(algorithm)
    plans: list[Plan] = []
    blocked: dict[str, Blocked] = {}
    seconds = 0.0
    for request in requests:
        started = time.perf_counter()
        try:
            plans.append(serve(request))
        except Blocked as error:
            blocked[request.id] = error
        seconds += time.perf_counter() - started
    return Outcome(algorithm, tuple(plans), blocked, seconds)


def plan(
    network: Network,
    requests: Sequence[Request],
    algorithm: str = DEFAULT,
    options: Options | None = None,
    slots: int | None = None,
) -> Outcome:
    """Verified plans for all requests together in the fewest slots, of `slots` or of a grid without end."""
    method, options = warmed(algorithm), options or Options()
    for name, count in Counter(request.id for request in requests).items():
        if count > 1:
            raise InputError(
                f"requests that are planned together need distinct ids, and {name!r} is repeated"
            )
    for request in requests:
        check_support(method, network, request)
    network = network.with_slots(_ample_slots(network, requests) if slots is None else slots)
    started = time.perf_counter()
    if method.plan is not None and requests:
        outcome = method.plan(network, requests, options)
    else:
        book = Book(network)
        outcome = one_by_one(
            requests, algorithm, lambda request: admit(Problem(request, book, options), algorithm)
        )
    # A planner that compiles on first use reports its time without that.
    seconds = outcome.seconds or time.perf_counter() - started
    order = {request.id: place for place, request in enumerate(requests)}
    plans = sorted(
        (replace(made, algorithm=algorithm) for made in outcome.plans),
        key=lambda made: order[made.request.id],
    )
    # Collisions are the known flaw of the paper's rule, which is there to be measured.
    unsafe = any(request.protection is Protection.PAPER for request in requests)
    if violations := verify(network, plans, separately=unsafe):
        raise Unverified(f"{algorithm} made a wrong plan: {violations[0]}")
    return replace(outcome, algorithm=algorithm, plans=tuple(plans), seconds=seconds, grid_slots=slots)


def _ample_slots(network: Network, requests: Sequence[Request]) -> int:
    """Room for every request on channels of its own, at its widest format."""
    splits_everywhere = all(node.kind.allows(2, 1) for node in network.nodes)
    total = sum(
        request.formats(network)[-1][1] * (1 if splits_everywhere else 2 * len(request.destinations))
        for request in requests
    )
    return min(max(total, network.grid.slots), MAX_SLOTS)
