"""Changes to a session that is in service. Its plan may come from any method."""

from dataclasses import replace
from functools import partial

from lightgrove.model import Blocked, Modulation, Plan, Protection, Reason, State
from lightgrove.model.book import state_masks
from lightgrove.model.feeds import Feeds, LitTogether, feeds_of, links_of
from lightgrove.model.grid import slot_mask
from lightgrove.model.plan import Lightpath, lightpaths, prune, receiver_slots, receivers, transmitter_slots
from lightgrove.model.request_limits import excess

from ..advice import site_advice
from ..common.diagnosis import out_of_reach, ruled_out
from ..common.views import in_view, into_view, out_of_view, refusal_out_of_view
from ..common.windows import free_starts, reachable_starts
from ..method import Problem
from .feeds import extend
from .refusals import despite_splitting
from .router.attempts import Attempts, TooSlow
from .router.search import Search
from .tables import UNLIMITED
from .topology import CutDistances, format_of, topology_of

# Restoration searches only briefly, since receivers are dark meanwhile.
RESTORE_CONSTRUCTIONS, RESTORE_ATTEMPTS = 4, 8
RESTORE_MOVES, RESTORE_STEPS = 60, 200_000


def reprotect(problem: Problem, base: Plan) -> Plan:
    """Find new protection states for the state that a session is in.

    Parameters
    ----------
    problem : Problem
        The session's request. Its book holds only the other sessions, and `avoid` the links that are down.
    base : Plan
        Gives the format and the state that is lit.

    Returns
    -------
    Plan
        One whose working state is exactly `base.working`.

    Raises
    ------
    Blocked
        If a destination is dark, or a cut cannot be protected against within the request's limits.

    Examples
    --------
    >>> from lightgrove.algorithms import route
    >>> from lightgrove.model import Book, Link, Network, Request
    >>> network = Network.from_links([Link("a", "b", km, id=f"{km} km") for km in (10, 20, 30)])
    >>> plan = route(network, Request("a", ("b",)))
    >>> again = reprotect(Problem(plan.request, Book(network), avoid=frozenset({"20 km"})), plan)
    >>> again.cuts["10 km"][0].link
    '30 km'
    """
    if dark := [name for name in problem.request.destinations if name not in receivers(base.working)]:
        raise Blocked(Reason.NO_PATH, f"destination {dark[0]} is dark, so it cannot be protected")
    return replace(join(problem, base), working=base.working)


def join(problem: Problem, base: Plan) -> Plan:
    """Add destinations to a session without moving a working lightpath.

    Parameters
    ----------
    problem : Problem
        The request with all its destinations. Otherwise as for `reprotect`.
    base : Plan
        Gives the format, the state that is lit, and protection states to try first.

    Returns
    -------
    Plan
        One in the same format that keeps every lightpath of `base.working`.

    Raises
    ------
    Blocked
        If the lit state uses a link that is down, or no plan is found in its format and within the request's limits.

    Examples
    --------
    >>> from lightgrove.algorithms import route
    >>> from lightgrove.model import Book, Link, Network, Request
    >>> ring = Network.from_links([Link("a", "b"), Link("b", "c"), Link("c", "a")])
    >>> plan = route(ring, Request("a", ("b",)))
    >>> sorted(receivers(join(Problem(Request("a", ("b", "c")), Book(ring)), plan).working))
    ['b', 'c']
    """
    if down := sorted(problem.avoid & {hop.link for hop in base.working}):
        raise Blocked(Reason.NO_PATH, f"the session uses link {down[0]}, which is out of service")
    network, view, widened = problem.network, in_view(problem), into_view(problem.network, base)
    try:
        try:
            return out_of_view(network, _joined(view, widened))
        except Blocked as blocked:
            return out_of_view(
                network, despite_splitting(view, blocked, lambda easier: _joined(easier, widened))
            )
    except TooSlow as too_slow:
        too_slow.plan = out_of_view(network, too_slow.plan)
        raise
    except Blocked as blocked:
        raise refusal_out_of_view(network, blocked) from None


def _joined(problem: Problem, base: Plan) -> Plan:
    modulation, found = _distances(problem, base)
    if found.longest > found.horizon:
        raise _out_of_reach(problem, modulation)
    if problem.request.one_plus_one:
        extended = extend(problem, (modulation, base.width), _feeds_to_keep(problem, base))
        if over := excess(problem.network, extended):
            raise over.blocked("the best plan found")
        return extended
    search = Search(problem, found, modulation, base.width, base.slots_used)
    keep, attempts, unused = problem.request.destinations, Attempts(problem), [search]
    working, cuts = prune(base.working, keep), {cut: prune(state, keep) for cut, state in base.cuts.items()}
    usable = {cut: state for cut, state in cuts.items() if _fits(problem, base, cut, state)}

    def next_search() -> Search:
        search = unused.pop() if unused else _search(problem, base)
        search.start_from(working, usable)
        return search

    if plan := attempts.first_plan([next_search], new_receivers=len(receivers(working)) < len(keep)):
        return plan
    raise attempts.refusal()


def more_feeds(problem: Problem, base: Plan, feeds: Feeds) -> Feeds:
    """The feeds of a 1+1 session in the format of `base`, with a second one for as many receivers as can have it."""
    format = format_of(problem.network, into_view(problem.network, base))
    return feeds_of(extend(in_view(problem), format, feeds, best_effort=True))


def _feeds_to_keep(problem: Problem, base: Plan) -> Feeds:
    """The working feeds of the destinations, and their protection feeds that are still free to use."""
    network, book, working = problem.network, problem.book, lightpaths(base.working)
    own = {hop for path in working.values() for hop in path}

    def is_free(path: Lightpath) -> bool:
        return problem.avoid.isdisjoint(links_of(path)) and not any(
            book.taken(network.fibre_from[link, tail].number) & slot_mask(slot, base.width)
            for link, tail, slot, _ in set(path) - own
        )

    together, feeds = LitTogether(network, base.width, base.modulation, working.values()), feeds_of(base)
    return {
        name: (path, *(other for other in feeds[name][1:2] if is_free(other) and together.add(other)))
        for name, path in working.items()
        if name in problem.request.destinations
    }


def restore(problem: Problem, base: Plan, tuned_as: State | None = None) -> State:
    """Serve as many dark destinations as possible, unprotected, without moving one that has light.

    Parameters
    ----------
    problem : Problem
        As for `reprotect`.
    base : Plan
        Gives the format and the state that was lit when the links failed.
    tuned_as : State, optional
        A state that shows the slots of the transmitters and of the dark receivers, by default `base.working`.
        They leave those only where no other way is found, and the request does not forbid it.

    Returns
    -------
    State
        It uses no link that is down, and may be empty.

    Examples
    --------
    >>> from lightgrove.algorithms import route
    >>> from lightgrove.model import Book, Link, Network, Request
    >>> ring = Network.from_links([Link("a", "b"), Link("b", "c"), Link("c", "a")])
    >>> plan = route(ring, Request("a", ("b",), protection="none"))
    >>> [hop.head for hop in restore(Problem(plan.request, Book(ring), avoid=frozenset({"a-b"})), plan)]
    ['c', 'b']
    """
    request = replace(
        problem.request, protection=Protection.NONE, risks=False, nodes=False, max_outage_ms=None
    )
    working = prune(base.working, receivers(base.working, problem.avoid) & set(request.destinations))
    base, tuned_as = into_view(problem.network, base), base.working if tuned_as is None else tuned_as
    problem = in_view(replace(problem, request=request))
    for fixed in {None: (True, False), False: (True,), True: (False,)}[request.retune]:
        if len(receivers(working)) < len(request.destinations):
            working = _restored(problem, base, working, tuned_as if fixed else None)
    return working


def _restored(problem: Problem, base: Plan, working: State, tuned_as: State | None) -> State:
    """With no `tuned_as`, transmitters and receivers may take any slots."""
    search_for = partial(_restoring_search, problem, base, tuned_as)
    search = search_for(problem.request.destinations, working)
    search.tables.mode.best_effort, search.tables.scope.words = True, len(search.tables.starts)
    if search.construct(RESTORE_CONSTRUCTIONS, RESTORE_ATTEMPTS):
        search.improve(RESTORE_MOVES, RESTORE_STEPS)
        working = search.plan().working
    # A best-effort search gives a receiver up where its cheapest path is too long. Here each gets every retry.
    missing = [name for name in problem.request.destinations if name not in receivers(working)]
    reached = reachable_starts(problem, free_starts(problem, base.width), convert=True) if missing else {}
    for name in filter(reached.get, missing):
        search = search_for((*sorted(receivers(working)), name), working)
        if search.cut_distances.longest <= search.cut_distances.horizon and search.construct(1, 1):
            working = search.plan().working
    return working


def _restoring_search(
    problem: Problem, base: Plan, tuned_as: State | None, destinations: tuple[str, ...], working: State
) -> Search:
    request = replace(problem.request, destinations=destinations)
    in_use = max((hop.slot + base.width for hop in (*working, *(tuned_as or ()))), default=0)
    search = _search(replace(problem, request=request), base, in_use)
    search.start_from(working, {}, tuned_as or ())
    most = (request.max_transmitters or UNLIMITED) if tuned_as is None else max(1, len(search.lit_starts))
    search.limit_transceivers(tuned_as is not None, most)
    return search


def _distances(problem: Problem, base: Plan) -> tuple[Modulation | None, CutDistances]:
    format, topology = format_of(problem.network, base), topology_of(problem.network)
    return format[0], topology.cut_distances(problem.request, problem.avoid, format, regenerates=True)


def _search(problem: Problem, base: Plan, in_use: int = 0) -> Search:
    modulation, found = _distances(problem, base)
    return Search(problem, found, modulation, base.width, max(in_use, base.slots_used))


def _fits(problem: Problem, base: Plan, cut: str, state: State) -> bool:
    """Whether the state for a cut is still free for this session to use."""
    book, network, request = problem.book, problem.network, problem.request
    if request.hitless or any(hop.link in problem.avoid for hop in state):
        return False
    same_receivers = receiver_slots(state).items() <= receiver_slots(base.working).items()
    if not (
        request.retune or (same_receivers and transmitter_slots(state) <= transmitter_slots(base.working))
    ):
        return False
    own = {(hop.link, hop.tail, hop.slot) for hop in base.working}
    spare = tuple(hop for hop in state if (hop.link, hop.tail, hop.slot) not in own)
    return not any(
        mask & (book.taken_for_spare(fibre, cut) if request.shares else book.taken(fibre))
        for fibre, mask in state_masks(network, spare, base.width).items()
    )


def _out_of_reach(problem: Problem, modulation: Modulation | None) -> Blocked:
    blocked = ruled_out(problem)
    if blocked is None:
        detail = out_of_reach(problem, modulation).detail
        blocked = Blocked(
            Reason.OUT_OF_REACH, f"{detail}, and a session cannot change its format while it is in service"
        )
    advice = site_advice(problem, modulation) if blocked.reason is Reason.OUT_OF_REACH else ""
    return Blocked(blocked.reason, blocked.detail + advice)
