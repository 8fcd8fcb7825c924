"""grove for 1+1 protection: two feeds for each receiver, all lit at once. See docs/grove.md."""

import math
import time
from collections.abc import Iterator, Sequence

import numpy as np

from lightgrove.model import Book, Link, Network, Plan, Protection, Request
from lightgrove.model.feeds import Feeds, exposing_cuts, plan_from_feeds
from lightgrove.model.outage import selection_ms

from ...common.compiled.compilation import waiting_for_compiler
from ...common.reachability import Format
from ...method import QUICK, Problem
from ..refusals import no_plan
from ..router.search import CONGESTION_PRICE, TOP_SLOT_PENALTY
from ..router.tuning import Tuning, tunings
from ..tables import UNLIMITED
from ..topology import CutDistances, topology_of
from .layers import EMPTIEST, Layers
from .search import FeedSearch
from .tables import MISSING_PRICE

MOVES, STEPS, QUICK_MOVES = 600, 400_000, 40  # when no limit is given, whichever of the first two ends first
TRIAL_MOVES = 30  # for each start that is compared, to repair its first plan and again to improve it
REPAIR_MOVES, QUICK_REPAIR_MOVES = 3000, 300  # before a choice of layers is given up
COMPARED, QUICK_COMPARED = 6, 2  # starts with a plan, of which the cheapest is taken
MOST_LAYERS = 32


@waiting_for_compiler()
def warm() -> None:
    """Compile the search, or read it from disk."""
    network = Network.from_links([Link("a", "b"), Link("b", "a")])
    request = Request("a", ("b",), protection=Protection.ONE_PLUS_ONE)
    route(Problem(request, Book(network), QUICK), topology_of(network).cut_distances(request))


def route(problem: Problem, found: CutDistances) -> Plan:
    """The cheapest feeds that the search finds, with the fewest transmitters and then the narrowest format."""
    attempts = _Attempts(problem, found, {})
    if search := attempts.first_faultless(found.formats):
        return attempts.plan(search)
    raise no_plan(problem, attempts.unserved)


def extend(problem: Problem, format: Format, feeds: Feeds, best_effort: bool = False) -> Plan:
    """Complete a session's feeds in its format. The working ones stay, and if possible the protection feeds too.

    With `best_effort`, receivers are left exposed where no second feed is found.
    """
    found = topology_of(problem.network).cut_distances(
        problem.request, problem.avoid, format, regenerates=True
    )
    working = {name: paths[:1] for name, paths in feeds.items()}
    sound = {
        name: paths[:1] if exposing_cuts(problem.network, problem.request, name, paths) else paths
        for name, paths in feeds.items()
    }
    choices = [
        _Attempts(problem, found, pinned) for pinned in ([sound, working] if sound != working else [sound])
    ]
    for tuning in _tunings(problem):
        for attempts in choices:
            if search := attempts.faultless(format, tuning):
                return attempts.plan(search)
    attempts = min(choices, key=lambda attempts: attempts.least_faults)
    if best_effort and attempts.least_faulty is not None and attempts.least_faulty.price < MISSING_PRICE:
        return attempts.plan(attempts.least_faulty)
    raise no_plan(problem, attempts.unserved)


def _tunings(problem: Problem) -> list[Tuning]:
    """As for other protections, but a retune that would pass the limit on the outage is out."""
    request, allowed = problem.request, tunings(problem.network, problem.request)
    in_time = sum(selection_ms(problem.network.timing, retunes=True)) <= (request.max_outage_ms or math.inf)
    fixed = [Tuning.ONE] + [Tuning.SEVERAL] * (request.max_transmitters != 1)
    return fixed + [Tuning.FREE] * (Tuning.FREE in allowed and in_time)


class _Attempts:
    def __init__(self, problem: Problem, found: CutDistances, pinned: Feeds) -> None:
        self._problem, self._found, self._pinned = problem, found, pinned
        self._quick = problem.options.iterations == 0
        self._deadline = time.monotonic() + (problem.options.time_limit or math.inf)
        self._layers: dict[int, Layers] = {}
        self.least_faulty: FeedSearch | None = None
        book, fibres = problem.book, found.fibres
        load = (
            np.array([book.taken(fibre).bit_count() for fibre in range(len(fibres))])
            / book.network.grid.slots
        )
        fibres["price"] = fibres["cost"] + CONGESTION_PRICE * load**2

    @property
    def least_faults(self) -> float:
        return math.inf if self.least_faulty is None else self.least_faulty.exposure

    @property
    def unserved(self) -> str | None:
        return None if self.least_faulty is None else self.least_faulty.unserved

    def first_faultless(self, formats: Sequence[Format]) -> FeedSearch | None:
        """With `retune`, a narrower format or a cheaper route is worth more transmitters."""
        allowed = _tunings(self._problem)
        if self._problem.request.retune:
            for format in formats:
                both = [self.faultless(format, tuning) for tuning in dict.fromkeys((allowed[0], allowed[-1]))]
                if found := [self._improved(search) for search in both if search]:
                    return min(found, key=lambda search: search.price)
            return None
        searches = (self.faultless(format, tuning) for tuning in allowed for format in formats)
        return next(filter(None, searches), None)

    def faultless(self, format: Format, tuning: Tuning) -> FeedSearch | None:
        if format[1] not in self._layers:
            self._layers[format[1]] = Layers(self._problem, format[1], self._pinned)
        layers, request = self._layers[format[1]], self._problem.request
        if tuning is Tuning.ONE and not layers.pinned and (search := self._on_one_start(format, layers)):
            return search
        lasers = len({path[0][2] for paths in self._pinned.values() for path in paths})
        most = max(lasers, 1 if tuning is Tuning.ONE else request.max_transmitters or UNLIMITED)
        for starts in self._choices(layers, tuning):
            search = self._search(format, layers, starts, tuning is not Tuning.FREE, most)
            if self._repair(search, QUICK_REPAIR_MOVES if self._quick else REPAIR_MOVES):
                return search
        return None

    def _choices(self, layers: Layers, tuning: Tuning) -> Iterator[list[int]]:
        if tuning is Tuning.ONE and layers.pinned:
            yield layers.pinned
        converts = any(node.converter for node in self._problem.network.nodes)
        # Without converters, other layers are of no use to fixed receivers that are lit already.
        fixed = tuning is Tuning.ONE or (
            tuning is Tuning.SEVERAL and len(self._pinned) == len(self._problem.request.destinations)
        )
        if converts or not fixed:
            yield from layers.several(min(2 * len(self._problem.request.destinations), MOST_LAYERS))

    def _on_one_start(self, format: Format, layers: Layers) -> FeedSearch | None:
        """Compare the lowest starts that easily give a plan. If none does, try harder on the emptiest."""
        starts, searches, found = layers.single(), {}, []
        for start in starts:
            searches[start] = search = self._search(format, layers, [start], True, 1)
            if self._repair(search, TRIAL_MOVES):
                found.append(search)
            if len(found) == (QUICK_COMPARED if self._quick else COMPARED):
                break
        for search in found if len(found) > 1 else ():
            search.improve(TRIAL_MOVES, math.inf)
        if found:
            penalty = TOP_SLOT_PENALTY / self._problem.network.grid.slots
            return min(found, key=lambda search: search.route_price * (1 + penalty * search.starts[0]))
        moves = QUICK_REPAIR_MOVES if self._quick else REPAIR_MOVES
        harder = (searches[start] for start in layers.emptiest(starts)[:EMPTIEST])
        return next((one for place, one in enumerate(harder, 1) if self._repair(one, moves // place)), None)

    def _search(
        self, format: Format, layers: Layers, starts: list[int], fixed: bool, most: int
    ) -> FeedSearch:
        search = FeedSearch(self._problem, self._found, format, starts, layers.free(starts), self._pinned)
        search.limit_transceivers(fixed, most)
        return search

    def _repair(self, search: FeedSearch, moves: int) -> bool:
        if not search.repair(moves, STEPS) and search.exposure < self.least_faults:
            self.least_faulty = search
        return search.faultless

    def _improved(self, search: FeedSearch) -> FeedSearch:
        """Search as hard as the options ask, once."""
        options = self._problem.options
        if search.improved:
            return search
        if options.iterations is None and options.time_limit is None:
            search.improve(MOVES, STEPS)
        elif self._quick:
            search.improve(QUICK_MOVES, STEPS)
        else:
            search.improve(options.iterations or math.inf, math.inf, self._deadline)
        search.improved = True
        return search

    def plan(self, search: FeedSearch) -> Plan:
        network, request, (modulation, width) = self._problem.network, self._problem.request, search.format
        return plan_from_feeds(
            network, request, width, modulation.name if modulation else None, self._improved(search).feeds()
        )
