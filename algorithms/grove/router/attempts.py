"""From searches to a plan: each tuning in turn, each format in turn, until a plan keeps the request's limits."""

import math
import time
from collections.abc import Callable, Iterable
from itertools import islice

from lightgrove.model import Blocked, Outage, Plan, predict_outages
from lightgrove.model.request_limits import is_too_slow, outage_excess, slowest

from ...method import Problem
from ..refusals import no_plan
from .search import Search
from .tuning import Tuning, constructions, tunings

CONSTRUCTIONS, QUICK_CONSTRUCTIONS = 12, 2  # see Search.construct
# When no limit is given, the moves or the steps end the search. Few receivers leave little to find.
MOVES_A_RECEIVER, FEWEST_MOVES, MOST_MOVES, UNPROTECTED_MOVES, STEPS = 55, 150, 650, 1500, 2_000_000
REBUILDS, QUICK_REBUILDS = 12, 1  # of each protection state, to reduce its outage and its disruption
MOVES_IF_SLOW, QUICK_MOVES_IF_SLOW = 1350, 200  # further ones, for as long as a plan is too slow
PROMOTIONS = 3  # of the shortest state to the working one, since rebuilding may give a shorter one still
SLOW_PLANS = 2  # that one search may give, on other slots each time
CORRECTIONS = 3  # of the search's estimates, by the true prediction


class TooSlow(Blocked):
    """`plan` is the fastest that was found."""

    plan: Plan


class Attempts:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._quick = problem, problem.options.iterations == 0
        self._deadline = time.monotonic() + (problem.options.time_limit or math.inf)
        self._fastest: tuple[Outage, Plan] | None = None
        self._unserved: str | None = None
        self.hopeless = True  # no method could find a plan that the request allows

    def first_plan(self, searches: Iterable[Callable[[], Search]], new_receivers: bool = True) -> Plan | None:
        """`searches` has one maker for each format, narrowest first."""
        makers, allowed = list(searches), tunings(self._problem.network, self._problem.request)
        widest = Tuning.FREE if Tuning.FREE in allowed else allowed[-1]
        for tuning in allowed:
            for make in makers[:] if new_receivers or tuning is not Tuning.SEVERAL else ():
                if plan := self._search(search := make(), tuning):
                    return plan
                failure, self._unserved = search.tables.failure, search.unserved
                if failure.proven:
                    makers.remove(make)
                elif tuning is widest and not failure.no_start:
                    self.hopeless = False
        return None

    def _search(self, search: Search, tuning: Tuning) -> Plan | None:
        plans = QUICK_CONSTRUCTIONS if self._quick else CONSTRUCTIONS
        for _ in islice(constructions(search, tuning, plans, self._deadline), SLOW_PLANS):
            for _ in range(CORRECTIONS):
                if self.accepts(plan := self._finish(search)):
                    return plan
                outages = predict_outages(self._problem.network, plan, self._problem.down)
                if not (search.correct(outages) and search.construct(plans, plans, self._deadline)):
                    break
            if not search.more_slots_may_help:
                break
        return None

    def _finish(self, search: Search) -> Plan:
        """Search as hard as the options ask."""
        options, request = self._problem.options, search.request
        if options.iterations is None and options.time_limit is None:
            moves = min(max(MOVES_A_RECEIVER * len(request.destinations), FEWEST_MOVES), MOST_MOVES)
            search.improve(moves if request.protected else UNPROTECTED_MOVES, STEPS)
        elif not self._quick:
            search.improve(options.iterations or math.inf, math.inf, self._deadline)
        if search.too_slow:
            search.improve(QUICK_MOVES_IF_SLOW if self._quick else MOVES_IF_SLOW, STEPS, while_slow=True)
        rebuilds = QUICK_REBUILDS if self._quick else REBUILDS
        for turn in range(PROMOTIONS):
            promoted = not search.too_slow and search.promote_shortest_state()
            if turn and not promoted:
                break
            search.reduce_disruption(rebuilds)
            if promoted and request.max_outage_ms is not None and not self.accepts(search.plan()):
                search.undo_promotion()
                search.reduce_disruption(rebuilds)
                break
        return search.plan()

    def accepts(self, plan: Plan) -> bool:
        """Whether a plan is fast enough. The fastest of the others is kept."""
        network = self._problem.network
        outage = None if plan.request.max_outage_ms is None else slowest(network, plan, self._problem.down)
        if outage is None or not is_too_slow(network, plan, outage):
            return True
        if self._fastest is None or outage.ms < self._fastest[0].ms:
            self._fastest = outage, plan
        return False

    def refusal(self) -> Blocked:
        problem = self._problem
        if self._fastest is not None:
            outage, plan = self._fastest
            over = outage_excess(problem.network, plan, outage)
            assert over is not None
            too_slow = TooSlow(over.reason, f"the best plan found {over.detail}")
            too_slow.plan = plan
            return too_slow
        return no_plan(problem, self._unserved)
