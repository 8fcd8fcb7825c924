"""Placing demands one by one with the router: before the negotiation, and to finish its work."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from lightgrove.model import Blocked, Book, Network, Plan, Request, verify
from lightgrove.model.book import top_of_unavailable
from lightgrove.model.grid import MAX_SLOTS
from lightgrove.model.plan import shifted

from ...common.diagnosis import ruled_out
from ...method import Options, Problem
from ..any_protection import route
from .descent import keeps_its_starts

REFIT_MOVES = 100  # for each demand that is routed again because the grid is too small

Placed = tuple[list[Plan], dict[str, Blocked]]


def _book(network: Network, plans: Iterable[Plan]) -> Book:
    book = Book(network)
    for each in plans:
        book.add(each)
    return book


def first_plans(
    network: Network, requests: Sequence[Request], seed: int, placed: Sequence[Plan] = ()
) -> Placed:
    """Beside those `placed`, on a grid that grows, so that each demand gets its narrowest format."""
    plans = list(placed)
    blocked: dict[str, Blocked] = {}
    empty, book = Book(network), Book(network.with_slots(1))
    used = max([top_of_unavailable(network), *(each.slots_used for each in plans)])
    for request in requests:
        widest = max(width for _, width in request.formats(network))
        room = min(used + 2 * widest * (len(request.destinations) + 1), MAX_SLOTS)
        if room > book.network.grid.slots:
            book = _book(network.with_slots(min(2 * room, MAX_SLOTS)), plans)
        try:
            if widest > network.grid.slots and (error := ruled_out(Problem(request, empty))):
                raise error
            plans.append(_first_plan(request, book, used, seed))
        except Blocked as error:
            blocked[request.id] = error
        else:
            book.add(plans[-1])
            used = max(used, plans[-1].slots_used)
    return plans, blocked


def _first_plan(request: Request, book: Book, used: int, seed: int) -> Plan:
    """One that the negotiation can reroute, if there is any: for that it may have to lie above all others."""
    # A limit on the outage needs the full search, or the quick mode would block what that can serve.
    options = Options(seed, iterations=0 if request.max_outage_ms is None else None)
    first = route(Problem(request, book, options))
    if not (
        request.one_plus_one
        or keeps_its_starts(first)
        or (request.retune and request.max_transmitters is None)
    ):
        with suppress(Blocked):
            alone = route(Problem(replace(request, retune=False), Book(book.network), options))
            if keeps_its_starts(alone) and used + alone.slots_used <= book.network.grid.slots:
                above = replace(shifted(alone, used), request=request)
                return first if verify(book.network, [above], limits=False) else above
    return first


def with_fewest_transmitters(network: Network, plans: Sequence[Plan], seed: int) -> list[Plan]:
    """Take back the transmitters and the retuning that the plans can do without, within the same slots."""
    result, book = list(plans), _book(network, plans)
    for place, each in enumerate(plans):
        if not each.request.retune and each.transmitters > 1:
            book.remove(each.request.id)
            with suppress(Blocked):
                other = route(Problem(each.request, book, Options(seed, iterations=0)))
                if (other.retunes > 0, other.transmitters) < (each.retunes > 0, each.transmitters):
                    result[place] = other
            book.add(result[place])
    return result


def as_many_as_fit(network: Network, plans: Sequence[Plan], seed: int) -> Placed:
    """Keep the plans that lie within the grid, or none, and add the others, the smallest first."""
    results: list[Placed] = []
    for kept in ([each for each in plans if each.slots_used <= network.grid.slots], []):
        book, blocked = _book(network, kept), {}
        for each in sorted(plans, key=lambda each: each.width * len(each.channels())):
            if (each.request.id, "") not in book.entries:
                try:
                    kept.append(route(Problem(each.request, book, Options(seed, iterations=REFIT_MOVES))))
                    book.add(kept[-1])
                except Blocked as error:
                    blocked[each.request.id] = error
        results.append((kept, blocked))
    return min(results, key=lambda placed: len(placed[1]))
