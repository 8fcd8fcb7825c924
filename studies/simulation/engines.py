"""The Markov chain of arrivals and departures, on the controller's own admission code and book."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from lightgrove.algorithms import Options, Problem
from lightgrove.algorithms.admission import solve
from lightgrove.algorithms.common.compiled.records import Floats, Ints
from lightgrove.model import Blocked, Book, Network, Plan, Request
from lightgrove.model.book import footprint, unavailable_masks

# Books a request under a name and returns its plan, or returns None.
Admit = Callable[[Request, str, Book], Plan | None]


def available_slots(network: Network) -> int:
    """Over all fibres. A guard band counts as part of the channel below it, and the highest has one too."""
    slots = network.grid.slots + network.grid.guard_slots
    return sum(slots - mask.bit_count() for mask in unavailable_masks(network))


class Engine(Protocol):
    """A network that starts empty. Sessions hold for a mean time of 1."""

    @property
    def active(self) -> int: ...

    def run(self, requests: Sequence[Request], picks: Ints, uniforms: Floats, decisions: Ints) -> Floats:
        """Advance until each row of `decisions` holds an arrival's (request, slot or -1, width).

        Poisson arrivals ask for `requests[pick]` in turn; without `picks`, each request is a finite source.
        An event takes one of `uniforms`. Returns the time that passed, and its integrals of sessions,
        working slots and spare slots. Each state counts for its mean duration, which only lowers variance.
        """


class Admissions:
    """The engine for any method. The first `active` of `_ids` name the sessions in the book."""

    def __init__(self, network: Network, load: float, sources: int, serve: Admit) -> None:
        self.book, self.active = Book(network), 0
        self._load, self._serve = load, serve
        self._ids = list(range(sources))

    def run(self, requests: Sequence[Request], picks: Ints, uniforms: Floats, decisions: Ints) -> Floats:
        book, ids, load = self.book, self._ids, self._load
        states, arrivals, draws = [], 0, iter(uniforms.tolist())
        unavailable = sum(map(int.bit_count, book.unavailable))
        while arrivals < len(decisions):
            active = self.active
            rate = active + (load if len(picks) else load * (len(ids) - active))
            working = sum(map(int.bit_count, book.working)) - unavailable
            spare = sum(map(int.bit_count, book.dedicated + book.shared))
            states.append((1 / rate, active / rate, working / rate, spare / rate))
            draw = next(draws) * rate
            if draw < active:
                place = int(draw)
                book.remove(str(ids[place]))
                ids[place], ids[active - 1] = ids[active - 1], ids[place]
                self.active -= 1
                continue
            if len(picks):
                place, demand = active, int(picks[arrivals])
                if place == len(ids):
                    ids.append(place)
            else:
                place = min(active + int((draw - active) / load), len(ids) - 1)
                demand = ids[place]
            plan = self._serve(requests[demand], str(ids[place]), book)
            decisions[arrivals] = (demand, plan.working[0].slot, plan.width) if plan else (demand, -1, 0)
            arrivals += 1
            if plan:
                ids[place], ids[active] = ids[active], ids[place]
                self.active += 1
        integrals: Floats = np.sum(states, axis=0)
        return integrals


def on_arrival(algorithm: str, options: Options) -> Admit:
    """Route, verify and book each arrival, as the controller does."""

    def serve(request: Request, name: str, book: Book) -> Plan | None:
        try:
            plan, uses = solve(Problem(request, book, options), algorithm, advice=False)
        except Blocked:
            return None
        book.enter((name, ""), uses)
        return plan

    return serve


def from_reservations(network: Network, demands: Sequence[Request], plans: Sequence[Plan]) -> Admit:
    """Switch a finite source's own plan on, if it has one and the book has room for it."""
    ids = {request.id: str(number) for number, request in enumerate(demands)}
    planned = {ids[plan.request.id]: (plan, footprint(network, plan)) for plan in plans}

    def serve(request: Request, name: str, book: Book) -> Plan | None:
        plan, uses = planned.get(name, (None, {}))
        if plan is None or book.clash(uses):
            return None
        book.enter((name, ""), uses)
        return plan

    return serve
