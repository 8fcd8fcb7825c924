"""Admission: from requests to verified plans, for the controller, the simulator and offline use alike."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from lightgrove.model import (
    Blocked,
    Book,
    InputError,
    Network,
    Plan,
    Protection,
    Request,
    Unsupported,
    Unverified,
)
from lightgrove.model.book import Footprint, footprint
from lightgrove.model.request_limits import excess
from lightgrove.model.verifier import require_verified

from .advice import impaired, with_advice
from .common.views import in_view, out_of_view, refusal_out_of_view
from .method import Method, Options, Problem
from .registry import DEFAULT, ready

_NOT_TWO_FEEDS = ", as its result is not two disjoint feeds that can be lit together"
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
        capable = "appf" if request.protection is Protection.PAPER else DEFAULT
        raise Unsupported(
            f"{method.name} offers protection {' or '.join(method.protections)}, "
            f"not {request.protection}{_NOT_TWO_FEEDS * request.one_plus_one}; {capable} does"
        )
    for node in network.nodes:
        if node.kind not in method.kinds:
            raise Unsupported(
                f"{method.name} cannot serve {node.kind} nodes such as {node.name}; {DEFAULT} serves any mix"
            )
    for feature, ability in _FEATURES.items():
        if request.protected and getattr(request, feature) and feature not in method.features:
            raise Unsupported(f"{method.name} cannot {ability}; {DEFAULT} can")


def check_demands(
    method: Method, network: Network, requests: Sequence[Request], together: bool = True
) -> None:
    """As `check_support`, naming the demand. If they are on the network `together`, they must also suit each other."""
    for request in requests:
        try:
            check_support(method, network, request)
        except InputError as error:
            if not request.id:
                raise
            raise type(error)(f"demand {request.id!r}: {error}") from None
    first = {request.protection: request.id for request in reversed(requests)}
    if together and Protection.PAPER in first and Protection.SHARED in first:
        raise Unsupported(
            f"demand {first[Protection.SHARED]!r} has shared protection, which the paper's rule of demand "
            f"{first[Protection.PAPER]!r} could take from it in a cut; give them the same protection"
        )


def check_solver(method: Method, options: Options) -> None:
    """A misspelt solver is an error for a method that needs none, too. Any other checks the name itself."""
    if options.solver is not None and method.options is not None and "solver" not in method.options:
        from .common.solver import known_solvers  # PuLP loads slowly

        known_solvers(options.solver)


def solve(problem: Problem, algorithm: str = DEFAULT, advice: bool = True) -> tuple[Plan, Footprint]:
    """A verified plan that fits the book, and the spectrum to reserve for it.

    Raises Blocked, with `advice` on what would help, which takes time to find.
    """
    method = ready(algorithm, problem.options)
    check_support(method, problem.network, problem.request)
    check_solver(method, problem.options)
    try:
        return _checked(problem, algorithm, _routed(problem, method))
    except Blocked as blocked:
        raise with_advice(problem, blocked, algorithm) if advice else blocked from None


def _routed(problem: Problem, method: Method) -> object:
    try:
        return method.route(in_view(problem, method.impairments))
    except Blocked as blocked:
        raise refusal_out_of_view(problem.network, blocked) from None


def _checked(problem: Problem, algorithm: str, plan: object) -> tuple[Plan, Footprint]:
    if not isinstance(plan, Plan):
        raise Unverified(f"{algorithm} returned {type(plan).__name__}, not a Plan")
    if plan.request != problem.request:
        raise Unverified(f"{algorithm} answered another request: {difference(problem.request, plan.request)}")
    plan = out_of_view(problem.network, plan)
    plan = plan if plan.algorithm == algorithm else replace(plan, algorithm=algorithm)
    require_verified(problem.network, [plan], limits=False, impairments=False)
    if problem.avoid and (used := problem.avoid & {link for link, _, _ in plan.channels()}):
        raise Unverified(f"{algorithm} used link {min(used)}, which is out of service")
    uses = footprint(problem.network, plan)
    if clash := problem.book.clash(uses):
        link = problem.network.fibres[clash[0]].link
        raise Unverified(f"{algorithm} took slots that session {clash[1]} holds on link {link}")
    if refusal := refusal_of(problem.network, plan, problem.down):
        raise refusal
    return plan, uses


def refusal_of(network: Network, plan: Plan, down: Iterable[str] = ()) -> Blocked | None:
    """Of a traced plan that passes a limit."""
    whose = f"the plan of {plan.algorithm}"
    return impaired(network, plan, whose) or ((over := excess(network, plan, down)) and over.blocked(whose))


def difference(asked: Request, answered: Request) -> str:
    return "; ".join(
        f"{name} is {getattr(answered, name)}, not {value}"
        for name, value in vars(asked).items()
        if getattr(answered, name) != value
    )


def admit(problem: Problem, algorithm: str = DEFAULT) -> Plan:
    """Route a request around the traffic in the book, verify the plan, and reserve its spectrum.

    Parameters
    ----------
    problem : Problem
        The request and the book. The reservation is entered under the request's id, in place of any
        earlier one with that id, and `book.remove(id)` releases it.
    algorithm : str
        One of `method_names()`.

    Returns
    -------
    Plan

    Raises
    ------
    Blocked
        If the method finds no plan. Its `reason` says why.
    InputError
        If the request or the method's name is wrong or, as Unsupported, the method cannot serve the request.
    Unverified
        If the method's plan fails verification.

    Examples
    --------
    >>> from lightgrove.model import Link
    >>> ring = Network.from_links([Link("a", "b", 100), Link("b", "c", 200), Link("c", "a", 400)])
    >>> book = Book(ring)
    >>> [admit(Problem(Request("a", ["b"], id=name), book), "dsh").working[0].slot for name in "xy"]
    [0, 4]
    """
    plan, uses = solve(problem, algorithm)
    problem.book.enter((plan.request.id, ""), uses)
    return plan


def route(
    network: Network, request: Request, algorithm: str = DEFAULT, options: Options | None = None
) -> Plan:
    """Find and verify a plan for one request on an empty network.

    Parameters
    ----------
    network : Network
        The topology and its grid.
    request : Request
        What to route.
    algorithm : str
        One of `method_names()`.
    options : Options, optional
        How much to search.

    Returns
    -------
    Plan
        The working state, and a protection state for each cut that affects it.

    Raises
    ------
    Blocked
        If the method finds no plan. Its `reason` says why.
    InputError
        If the request or the method's name is wrong or, as Unsupported, the method cannot serve the request.
    Unverified
        If the method's plan fails verification.

    Examples
    --------
    >>> from lightgrove.model import Link
    >>> ring = Network.from_links([Link("a", "b", 100), Link("b", "c", 200), Link("c", "a", 400)])
    >>> found = route(ring, Request("a", ["b"]), "dsh")
    >>> [hop.link for hop in found.working], [hop.link for hop in found.cuts["a-b"]]
    (['a-b'], ['c-a', 'b-c'])
    >>> found.cost(ring)
    700
    """
    return solve(Problem(request, Book(network), options or Options()), algorithm)[0]
