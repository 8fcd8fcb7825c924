"""Section V-C of the paper: serve demands one by one, adding slots only when one does not fit."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lightgrove.model import Blocked, Book, Network, Outcome, Plan, Request

from ..common.arrays import Graph, Ints, Spectrum, empty_spectrum, graph_of
from ..common.diagnosis import explain
from ..method import Options, Problem
from .provision import first_fit, hold, initialise, provision, take_candidate
from .tables import FORMAT, HOPELESS, ROUTABLE, UNKNOWN, Demands, Work, demands_of, entry, plan_of, work_for

CHUNK = 250  # random orders that come from one seed, and make one task

Score = tuple[int, int]  # (demands blocked, slots)
_UNBEATEN: Score = (2**62, 0)


class Candidates(NamedTuple):
    """Demand r's candidate subgraph makes `claims[first[r] : first[r + 1]]`, if that is not empty."""

    first: Ints
    claims: Ints


@entry
def serve(
    graph: Graph,
    spectrum: Spectrum,
    work: Work,
    demands: Demands,
    kept: Candidates,
    order: Ints,
    ceiling: int,
    slots: int,
    rival: Score,
) -> tuple[int, int, int, int]:
    """Book demands in order, raising `ceiling` up to `slots`; stop once the score cannot beat `rival`.

    Returns the score, then the format and slot of the last demand, whose states are in `work`
    unless it took a candidate from `kept`.
    """
    blocked, choice, slot = 0, 0, -1
    for demand in order:
        if demands.candidate[demand, FORMAT] == UNKNOWN:
            initialise(graph, spectrum.called, work, demands, demand)
        highest, protection, slot = demands.candidate[demand, FORMAT], demands.protection[demand], -1
        claims, recalled = kept.claims[kept.first[demand] : kept.first[demand + 1]], False
        if highest != HOPELESS:
            fewest = demands.width[demand, highest]
            for top in range(ceiling, min(ceiling + fewest, slots + 1)):
                above = 0 if top == ceiling else top - 1
                choice, slot = provision(graph, spectrum, work, demands, demand, above, top)
                if slot >= 0:
                    break
            if slot < 0 and ceiling + fewest <= slots:
                choice, slot, recalled = highest, ceiling, len(claims) > 0
                if not recalled:
                    take_candidate(graph, spectrum.called, work, demands, demand)
            elif slot < 0 and not demands.candidate[demand, ROUTABLE]:
                take_candidate(graph, spectrum.called, work, demands, demand)
                choice, slot = highest, first_fit(spectrum, work, protection, fewest, slots)
        if slot < 0:
            blocked += 1
        else:
            width = demands.width[demand, choice]
            if not recalled:
                claims = work.states.claims[: work.states.used[1]]
            hold(spectrum, claims, protection, slot, width)
            work.starts[(slot + width) >> 6] |= np.uint64(1) << np.uint64((slot + width) & 63)
            ceiling = max(ceiling, slot + width)
        if (blocked, ceiling) >= rival:
            break
    return blocked, ceiling, choice, slot


class Planner:
    """Runs orders of one set of demands. It holds only as much of the grid as they turn out to need."""

    def __init__(self, network: Network, requests: Sequence[Request]) -> None:
        self.network, self.requests = network, requests
        self.graph, self.work, self.demands = (
            graph_of(network),
            work_for(network),
            demands_of(network, requests),
        )
        self._widest = int(self.demands.width.max())
        self._resize(max(256, 2 * self._widest))
        self._afresh = Candidates(np.zeros(len(requests) + 1, np.int64), np.zeros((0, 2), np.int64))
        self._kept = self._initialise()

    def _initialise(self) -> Candidates:
        """The first demand of an order finds no slots yet, so it takes its candidate subgraph."""
        states, claims = self.work.states, []
        self._clear()
        for demand in range(len(self.requests)):
            *_, slot = self._serve(self._afresh, np.array([demand], np.int64), 0, _UNBEATEN)
            claims.append(states.claims[: states.used[1] if slot >= 0 else 0].copy())
        return Candidates(np.cumsum([0, *map(len, claims)], dtype=np.int64), np.concatenate(claims))

    def _resize(self, slots: int) -> None:
        self._slots = min(slots, self.network.grid.slots)
        self._spectrum = empty_spectrum(self.network.with_slots(self._slots))

    def _clear(self) -> None:
        for masks in (*self._spectrum, self.work.starts):
            masks.fill(0)
        self.work.starts[0] = 1

    def _serve(self, kept: Candidates, order: Ints, ceiling: int, rival: Score) -> tuple[int, int, int, int]:
        fixed = self.graph, self._spectrum, self.work, self.demands
        return serve(*fixed, kept, order, ceiling, self._slots, rival)

    def score(self, order: Ints, rival: Score = _UNBEATEN) -> Score:
        """Exact if it beats `rival`."""
        while True:
            self._clear()
            blocked, ceiling, _, _ = self._serve(self._kept, order, 0, rival)
            if ceiling + self._widest <= self._slots or self._slots == self.network.grid.slots:
                return blocked, ceiling
            self._resize(2 * self._slots)

    def decreasing(self) -> Ints:
        """By the slots that each demand needs in its highest feasible format; ties stay in order."""
        numbers = np.arange(len(self.requests), dtype=np.int64)
        fewest = self.demands.width[numbers, self.demands.candidate[:, FORMAT]]
        return numbers[np.argsort(-fewest, kind="stable")]

    def outcome(self, order: Ints) -> Outcome:
        anyone_blocked, _ = self.score(order)
        self._clear()
        plans: list[Plan] = []
        blocked: dict[str, Blocked] = {}
        book, ceiling = Book(self.network), 0
        for place, demand in enumerate(order):
            request = self.requests[demand]
            _, ceiling, choice, slot = self._serve(self._afresh, order[place : place + 1], ceiling, _UNBEATEN)
            if slot < 0:
                blocked[request.id] = explain(Problem(request, book))
                continue
            plans.append(plan_of(self.network, request, self.work.states, choice, slot))
            if anyone_blocked:
                book.add(plans[-1])
        return Outcome("appf", tuple(plans), blocked)


class Chunk(NamedTuple):
    """The first `orders` random orders of chunk `number`, to be tried for at most `seconds`."""

    network: Network
    requests: Sequence[Request]
    seed: int
    number: int
    orders: int
    rival: Score
    seconds: float


def best_of(chunk: Chunk) -> tuple[Score, Ints] | None:
    """The first order with the best score, if that beats the chunk's rival. One order is always tried."""
    deadline = time.monotonic() + chunk.seconds
    planner, rng = Planner(chunk.network, chunk.requests), np.random.default_rng([chunk.seed, chunk.number])
    best, rival = None, chunk.rival
    for _ in range(chunk.orders):
        order = rng.permutation(len(chunk.requests)).astype(np.int64)
        if (score := planner.score(order, rival)) < rival:
            best, rival = (score, order), score
        if time.monotonic() > deadline:
            break
    return best


def plan(network: Network, requests: Sequence[Request], options: Options) -> Outcome:
    """APPF_G_DO, or APPF_G_N for `options.orders` = N: the order that blocks fewest, in the fewest slots.

    Ties go to the earliest order, so the early stop and the number of workers never change the result.
    O(N r) runs of Algorithm 2 for r demands. Reference: Cai et al., section V-C.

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
    found: list[tuple[Score, Ints]] = []
    chunks = range(-(-options.orders // CHUNK))
    for wave in chunks[:: options.workers]:
        seconds = deadline - time.monotonic()
        if found and seconds <= 0:
            break
        rival = found[0][0] if found else _UNBEATEN
        tasks = [
            Chunk(network, requests, options.seed, n, min(CHUNK, options.orders - n * CHUNK), rival, seconds)
            for n in chunks[wave : wave + options.workers]
        ]
        found += filter(None, options.mapper(best_of, tasks))
        found = [min(found, key=lambda pair: pair[0])]
    return planner.outcome(found[0][1])
