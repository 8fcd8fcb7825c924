"""Section V-C of the paper: serve demands one by one, adding slots only when one does not fit."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lightgrove.model import Blocked, Book, Network, Outcome, Plan, Request
from lightgrove.model.book import unavailable_masks
from lightgrove.model.grid import slot_mask

from ..common.compiled.arrays import Graph, Spectrum, arrays_of, empty_spectrum, graph_of
from ..common.compiled.compilation import entry_point
from ..common.compiled.records import NONE, Table, table, zeros
from ..common.compiled.slot_masks import bit
from ..common.diagnosis import explain
from ..common.slot_masks import first_of_runs
from ..method import PARALLEL_OPTIONS, Options, Problem
from .provision import first_fit, initialise, provision, reserve, take_candidate
from .tables import INFEASIBLE, UNKNOWN, Demands, Reservation, Workspace, demands_of, plan_of, workspace_for

CHUNK = 250  # random orders that come from one seed, and make one task
FIRST_SLOTS = 256  # of the grid that a planner holds at first

Score = tuple[int, int]  # (demands blocked, slots)
_WORST: Score = (2**62, 0)


class Candidates(NamedTuple):
    """Demand r's candidate subgraph has `reservations[first[r] : first[r + 1]]`, if that is not empty."""

    first: Table[int]
    reservations: Table[Reservation]


@entry_point
def serve(
    graph: Graph,
    spectrum: Spectrum,
    work: Workspace,
    demands: Demands,
    stored: Candidates,
    order: Table[int],
    limit: int,
    slots: int,
    to_beat: Score,
    obstructed: bool,
) -> tuple[int, int, int, int]:
    """Book demands in order, raising `limit` up to `slots`; stop once the score cannot beat `to_beat`.

    Returns the score, then the format and slot of the last demand, whose states are in `work`
    unless it took a candidate from `stored`. On a network that is `obstructed` by unavailable spectrum, added
    slots need not be free, so they are added one by one for as long as it takes.
    """
    blocked, choice, slot = 0, 0, NONE
    for demand in order:
        if demands.candidate[demand].format == UNKNOWN:
            initialise(graph, spectrum.activated, work, demands, demand)
        highest, protection, slot = demands.candidate[demand].format, demands.protection[demand], NONE
        reservations, from_store = stored.reservations[stored.first[demand] : stored.first[demand + 1]], False
        if highest != INFEASIBLE:
            fewest = demands.width[demand, highest]
            for top in range(limit, slots + 1 if obstructed else min(limit + fewest, slots + 1)):
                above = 0 if top == limit else top - 1
                choice, slot = provision(graph, spectrum, work, demands, demand, above, top)
                if slot >= 0:
                    break
            if slot < 0 and limit + fewest <= slots and not obstructed:
                choice, slot, from_store = highest, limit, len(reservations) > 0
                if not from_store:
                    take_candidate(graph, spectrum.activated, work, demands, demand)
            elif slot < 0 and not demands.candidate[demand].routable:
                take_candidate(graph, spectrum.activated, work, demands, demand)
                choice, slot = highest, first_fit(spectrum, work, protection, fewest, slots)
        if slot < 0:
            blocked += 1
        else:
            width = demands.width[demand, choice]
            if not from_store:
                reservations = work.states.reservations[: work.states.used.reservations]
            reserve(spectrum, reservations, protection, slot, width)
            work.starts[(slot + width) >> 6] |= bit(slot + width)
            limit = max(limit, slot + width)
        if (blocked, limit) >= to_beat:
            break
    return blocked, limit, choice, slot


class Planner:
    """Runs orders of one set of demands. It holds only as much of the grid as they turn out to need."""

    def __init__(self, network: Network, requests: Sequence[Request]) -> None:
        self.network, self.requests = network, requests
        self.graph, self.work = graph_of(network), workspace_for(network)
        self.demands = demands_of(network, requests)
        self._widest = int(self.demands.width.max())
        self._unavailable = arrays_of(Book(network))[1] if any(unavailable_masks(network)) else None
        self._resize(max(FIRST_SLOTS, 2 * self._widest) if self._unavailable is None else network.grid.slots)
        ends = first_of_runs(~mask for mask in unavailable_masks(network)) & slot_mask(0, network.grid.slots)
        self._starts = np.frombuffer(ends.to_bytes(8 * len(self.work.starts), "little"), np.int64)
        self._none_stored = Candidates(zeros(int, len(requests) + 1), zeros(Reservation, 0))
        self._stored = self._initialise()

    def _initialise(self) -> Candidates:
        """The first demand of an order finds no slots yet, so it takes its candidate subgraph."""
        states, reservations = self.work.states, []
        self._clear()
        for demand in range(len(self.requests)):
            *_, slot = self._serve(self._none_stored, table(int, [demand]), 0, _WORST)
            reservations.append(states.reservations[: states.used.reservations if slot >= 0 else 0].copy())
        return Candidates(
            table(int, np.cumsum([0, *map(len, reservations)])),
            table(Reservation, np.concatenate(reservations)),
        )

    def _resize(self, slots: int) -> None:
        self._slots = min(slots, self.network.grid.slots)
        self._spectrum = empty_spectrum(self.network.with_slots(self._slots))

    def _clear(self) -> None:
        for masks in (*self._spectrum, self.work.starts):
            masks.fill(0)
        self.work.starts[0] = 1
        if self._unavailable is not None:
            self._spectrum.working[:] = self._unavailable.working
            self.work.starts[:] = self._starts

    def _serve(
        self, stored: Candidates, order: Table[int], limit: int, to_beat: Score
    ) -> tuple[int, int, int, int]:
        fixed = self.graph, self._spectrum, self.work, self.demands
        return serve(*fixed, stored, order, limit, self._slots, to_beat, self._unavailable is not None)

    def score(self, order: Table[int], to_beat: Score = _WORST) -> Score:
        """Exact if it beats `to_beat`."""
        while True:
            self._clear()
            blocked, limit, _, _ = self._serve(self._stored, order, 0, to_beat)
            if limit + self._widest <= self._slots or self._slots == self.network.grid.slots:
                return blocked, limit
            self._resize(2 * self._slots)

    def decreasing(self) -> Table[int]:
        """By the slots that each demand needs in its highest feasible format; ties stay in order."""
        fewest = self.demands.width[np.arange(len(self.requests)), self.demands.candidate["format"]]
        return table(int, np.argsort(-fewest, kind="stable"))

    def outcome(self, order: Table[int]) -> Outcome:
        any_blocked, _ = self.score(order)
        self._clear()
        plans: list[Plan] = []
        blocked: dict[str, Blocked] = {}
        book, limit = Book(self.network), 0
        for place, demand in enumerate(order):
            request = self.requests[demand]
            _, limit, choice, slot = self._serve(self._none_stored, order[place : place + 1], limit, _WORST)
            if slot < 0:
                blocked[request.id] = explain(Problem(request, book))
                continue
            plans.append(plan_of(self.network, request, self.work.states, choice, slot))
            if any_blocked:
                book.add(plans[-1])
        return Outcome("appf", tuple(plans), blocked)


class Chunk(NamedTuple):
    """The first `orders` random orders of chunk `number`, to be tried for at most `seconds`."""

    network: Network
    requests: Sequence[Request]
    seed: int
    number: int
    orders: int
    to_beat: Score
    seconds: float


def best_of(chunk: Chunk) -> tuple[Score, Table[int]] | None:
    """The first order with the best score, if that beats the chunk's `to_beat`. One order is always tried."""
    deadline = time.monotonic() + chunk.seconds
    planner, rng = Planner(chunk.network, chunk.requests), np.random.default_rng([chunk.seed, chunk.number])
    best, to_beat = None, chunk.to_beat
    for _ in range(chunk.orders):
        order = table(int, rng.permutation(len(chunk.requests)))
        if (score := planner.score(order, to_beat)) < to_beat:
            best, to_beat = (score, order), score
        if time.monotonic() > deadline:
            break
    return best


def plan(network: Network, requests: Sequence[Request], options: Options) -> Outcome:
    """APPF_G_DO, or APPF_G_N for `options.orders` = N: the order that blocks fewest, in the fewest slots.

    Ties go to the earliest order, so the early stop and the number of workers never change the result.
    O(N r) runs of Algorithm 2 for r demands. Reference: Cai et al., section V-C.

    Parameters
    ----------
    network : Network
        Its grid limits the slots.
    requests : sequence of Request
        The demands.
    options : Options
        `orders`, `seed`, `time_limit`, and the workers that try the orders.

    Returns
    -------
    Outcome
        The plans, not yet verified, and the reason for each demand that is blocked.

    Examples
    --------
    >>> from lightgrove.model import Link
    >>> ring = Network.from_links([Link("a", "b", 400), Link("b", "c", 400), Link("c", "a", 400)])
    >>> requests = [Request("a", ("b",), 75, "x", "shared"), Request("c", ("b",), 75, "y", "shared")]
    >>> plan(ring, requests, Options(orders=10)).slots_used
    4
    """
    deadline = time.monotonic() + (options.time_limit or math.inf)
    planner = Planner(network, requests)
    if options.orders is None:
        return planner.outcome(planner.decreasing())
    found: list[tuple[Score, Table[int]]] = []
    chunks = range(-(-options.orders // CHUNK))
    for wave in chunks[:: options.workers]:
        seconds = deadline - time.monotonic()
        if found and seconds <= 0:
            break
        to_beat = found[0][0] if found else _WORST
        tasks = [
            Chunk(
                network, requests, options.seed, n, min(CHUNK, options.orders - n * CHUNK), to_beat, seconds
            )
            for n in chunks[wave : wave + options.workers]
        ]
        found += filter(None, options.mapper(best_of, tasks))
        found = [min(found, key=lambda pair: pair[0])]
    return planner.outcome(found[0][1])


def plan_options(options: Options) -> set[str]:
    """The options that `plan` reads. All others concern the random orders."""
    return {"orders", *(() if options.orders is None else ("seed", "time_limit", *PARALLEL_OPTIONS))}
