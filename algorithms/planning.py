"""From a set of demands to verified plans that fit together."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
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
    Unverified,
    verify,
)
from lightgrove.model.book import footprint, top_of_unavailable
from lightgrove.model.grid import MAX_SLOTS

from .admission import admit, check_demands, check_solver, difference, refusal_of
from .advice import with_advice
from .common.diagnosis import ruled_out
from .common.views import (
    outcome_out_of_view,
    view_of,
    with_unknown_out_of_reach,
)
from .method import Method, Options, Problem
from .registry import DEFAULT, get_method, ready


def one_by_one(requests: Iterable[Request], algorithm: str, serve: Callable[[Request], Plan]) -> Outcome:
    """Serve requests in turn, and collect their plans and refusals."""
    ready(algorithm, Options())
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
    """Plan a set of requests together on an empty network, in as few slots as the method can.

    Parameters
    ----------
    network : Network
        The topology. The number of slots in its grid is no limit, unless it is also given as `slots`.
    requests : sequence of Request
        The demands, with distinct ids. Each has its own protection. Their priorities play no part.
    algorithm : str
        One of `method_names()`. A method without a planner routes the requests in the order given.
    options : Options, optional
        How much to search.
    slots : int, optional
        The slots that each fibre has. By default, enough for all requests.

    Returns
    -------
    Outcome
        The verified plans in the order of the requests, and the reason for each request that is blocked.

    Raises
    ------
    InputError
        If an id is repeated, a request or the method's name is wrong or, as Unsupported, the method
        cannot serve a request.
    Unverified
        If the method's plans fail verification, or it changed, left out or added a demand.

    Examples
    --------
    >>> from lightgrove.model import Link
    >>> ring = Network.from_links([Link("a", "b", 100), Link("b", "c", 200), Link("c", "a", 400)])
    >>> requests = [Request("a", ["b"], id="x"), Request("a", ["c"], id="y")]
    >>> plan(ring, requests, "dsh").slots_used
    8
    >>> list(plan(ring, requests, "dsh", slots=4).blocked)
    ['y']
    """
    method = ready(algorithm, options := options or Options())
    for name, count in Counter(request.id for request in requests).items():
        if count > 1:
            raise InputError(
                f"requests that are planned together need distinct ids, and {name!r} is repeated"
            )
    check_demands(method, network, requests)
    check_solver(method, options)
    network = network.with_slots(_ample_slots(network, requests) if slots is None else slots)
    started = time.perf_counter()
    outcome = _planned(network, requests, algorithm, options)
    seconds = outcome.seconds or time.perf_counter() - started  # a planner reports its time without compiling
    order = {request.id: index for index, request in enumerate(requests)}
    plans = sorted(outcome.plans, key=lambda each: order[each.request.id])
    if fault := _first_fault(network, plans):
        raise Unverified(f"{algorithm} made a wrong plan: {fault}")
    return replace(outcome, algorithm=algorithm, plans=tuple(plans), seconds=seconds, grid_slots=slots)


def _planned(network: Network, requests: Sequence[Request], algorithm: str, options: Options) -> Outcome:
    """By the method's planner as far as it can take them, and the rest one by one."""
    method, book = get_method(algorithm), Book(network)
    later = [each for each in requests if method.plan is None or routed_after_planning(method, network, each)]
    together = [each for each in requests if each not in later] if later else requests
    outcome = _by_planner(network, together, algorithm, options) if together else Outcome(algorithm, ())
    for each in outcome.plans if later or outcome.blocked else ():
        book.add(each)
    asked = {request.id: request for request in requests}
    blocked = {
        name: with_advice(Problem(asked[name], book, options), why, algorithm)
        for name, why in outcome.blocked.items()
    }
    if not later:
        return replace(outcome, blocked=blocked)
    rest = one_by_one(later, algorithm, lambda request: admit(Problem(request, book, options), algorithm))
    return Outcome(
        algorithm, outcome.plans + rest.plans, {**blocked, **rest.blocked}, outcome.seconds + rest.seconds
    )


def routed_after_planning(method: Method, network: Network, request: Request) -> bool:
    """Whether a demand must keep off links that the method's planner cannot close to it alone."""
    if method.impairments or not (request.exclude or request.max_latency_ms):
        return False
    return bool(request.exclude or network.unmeasured)


def _by_planner(network: Network, requests: Sequence[Request], algorithm: str, options: Options) -> Outcome:
    method = get_method(algorithm)
    assert method.plan is not None
    view = view_of(network, method.impairments)
    closed = view if method.impairments else with_unknown_out_of_reach(view, requests)
    started = time.perf_counter()
    outcome = method.plan(closed, list(requests), options)  # its own list, which it may change
    _check_answers(algorithm, requests, outcome)
    if closed is not view:
        outcome = replace(outcome, blocked=_with_true_reasons(view, requests, outcome.blocked))
    outcome = outcome_out_of_view(network, outcome)
    plans = tuple(replace(each, algorithm=algorithm) for each in outcome.plans)
    seconds = outcome.seconds or time.perf_counter() - started
    if violations := verify(network, plans, separately=True, limits=False, impairments=False):
        raise Unverified(f"{algorithm} made a wrong plan: {violations[0]}")
    return _within_limits(network, replace(outcome, algorithm=algorithm, plans=plans, seconds=seconds))


def _within_limits(network: Network, outcome: Outcome) -> Outcome:
    """Block the demands whose plans pass their requests' limits. A proof was then for another set."""
    over = {each.request.id: found for each in outcome.plans if (found := refusal_of(network, each))}
    kept = tuple(each for each in outcome.plans if each.request.id not in over)
    return (
        replace(outcome, plans=kept, blocked={**outcome.blocked, **over}, optimal=None, bound=None)
        if over
        else outcome
    )


def _check_answers(algorithm: str, requests: Sequence[Request], outcome: object) -> None:
    """Each demand needs one answer, to what it asked: `verify` judges a plan only by the request that it holds."""
    if not isinstance(outcome, Outcome) or not (
        all(isinstance(each, Plan) for each in outcome.plans)
        and all(isinstance(each, Blocked) for each in outcome.blocked.values())
    ):
        raise Unverified(f"{algorithm} did not return an Outcome with a Plan or a Blocked for each demand")
    asked = {request.id: request for request in requests}
    answers = Counter([*(each.request.id for each in outcome.plans), *outcome.blocked])
    for name in {**asked, **answers}:
        if name not in asked:
            raise Unverified(f"{algorithm} answered demand {name!r}, which it was not given")
        if answers[name] == 0:
            raise Unverified(f"{algorithm} neither planned nor blocked demand {name!r}")
        if answers[name] > 1:
            raise Unverified(f"{algorithm} answered demand {name!r} {answers[name]} times")
    for each in outcome.plans:
        if each.request != (request := asked[each.request.id]):
            raise Unverified(
                f"{algorithm} changed demand {request.id!r}: {difference(request, each.request)}"
            )


def _with_true_reasons(
    network: Network, requests: Sequence[Request], blocked: Mapping[str, Blocked]
) -> dict[str, Blocked]:
    """A planner's reasons may quote the lengths that stood in for unknown ones."""
    empty, asked = Book(network), {request.id: request for request in requests}
    return {name: ruled_out(Problem(asked[name], empty)) or error for name, error in blocked.items()}


def _first_fault(network: Network, plans: Sequence[Plan]) -> str | None:
    unsafe = any(each.request.protection is Protection.PAPER for each in plans)
    if violations := verify(network, plans, separately=unsafe, limits=False):
        return str(violations[0])
    # Spare that collides is the known flaw of the paper's rule, which is there to be measured.
    # The book allows that, and no other collision.
    book = Book(network)
    for each in plans if unsafe else ():
        if clash := book.clash(uses := footprint(network, each)):
            return f"{clash[1]} and {each.request.id} collide on link {network.fibres[clash[0]].link}"
        book.enter((each.request.id, ""), uses)
    return None


def _ample_slots(network: Network, requests: Sequence[Request]) -> int:
    """Enough slots for every request on channels of its own, at its widest format."""
    splits_everywhere = all(node.kind.allows(2, 1) for node in network.nodes)
    total = sum(
        (request.formats(network)[-1][1] + network.grid.guard_slots)
        * (1 if splits_everywhere else 2 * len(request.destinations))
        for request in requests
    )
    return min(max(total + top_of_unavailable(network), network.grid.slots), MAX_SLOTS)
