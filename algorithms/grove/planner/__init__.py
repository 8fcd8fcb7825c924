"""grove for a set of demands: all of them together in the fewest slots."""

import math
import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from lightgrove.model import Blocked, Book, Link, Network, Outcome, Plan, Reason, Request

from ...common.compiled.compilation import waiting_for_compiler
from ...method import PARALLEL_OPTIONS, Options, Problem
from .. import feeds
from ..any_protection import route
from ..feeds.packing import packed
from ..router.tuning import Tuning
from .bound import lower_bound
from .descent import Descent, fits_in_memory
from .placement import as_many_as_fit, first_plans, with_fewest_transmitters

RESTARTS = 2  # unless the time alone is limited; then there is one for each worker
STEPS = 50_000  # for each demand, when no limit is given
DESCENT_SHARE = 0.97  # of a restart's time; the rest is for shortening the plans
FEWEST_TRANSMITTERS_SHARE = 0.5  # of it, after which plans may take those stated, or more to fit the grid


class Restart(NamedTuple):
    """A task that holds all that its result depends on."""

    network: Network
    plans: Sequence[Plan]
    seed: tuple[int, int]
    bound: int
    moves: float
    steps: float
    seconds: float
    due: float  # when all restarts are to be done, by the wall clock


def plan(network: Network, requests: Sequence[Request], options: Options) -> Outcome:
    """Place the demands one by one, then let them negotiate under an ever lower slot limit.

    `options.iterations` counts the moves of each of `options.orders` restarts. The 1+1 demands are packed first,
    and then only shift.
    """
    fed_twice = [request for request in requests if request.one_plus_one]
    others = [request for request in requests if not request.one_plus_one]
    seconds = math.inf if options.iterations == 0 else options.time_limit or math.inf
    if seconds < math.inf and others:
        warm()
    if seconds < math.inf and fed_twice:
        feeds.warm()
    started, slots = time.monotonic(), network.grid.slots
    plans, blocked = first_plans(network, fed_twice, options.seed)
    if plans and options.iterations != 0:
        bound, share = lower_bound(network, [each.request for each in plans]), len(fed_twice) / len(requests)
        plans = packed(network, plans, bound, options, share * seconds - (time.monotonic() - started))
    plans, left_out = first_plans(network, others, options.seed, plans)
    blocked, bound = blocked | left_out, lower_bound(network, [each.request for each in plans])
    negotiates = any(not each.request.one_plus_one for each in plans)
    if negotiates and options.iterations != 0 and fits_in_memory(network, plans):
        plans = _best_restart(network, plans, bound, options, seconds - (time.monotonic() - started))
    if (needed := _slots(plans)) <= slots:
        plans = with_fewest_transmitters(network.with_slots(max(needed, 1)), plans, options.seed)
        needed = _slots(plans)
        return Outcome("grove", tuple(plans), blocked, time.monotonic() - started, needed == bound, bound)
    plans, left_out = as_many_as_fit(network, plans, options.seed)
    for name, error in left_out.items():
        advice = f"; all the demands need at least {bound} slots, and fit in {needed}"
        blocked[name] = Blocked(Reason.NO_SPECTRUM, error.detail + advice)
    bound = lower_bound(network, [each.request for each in plans])
    return Outcome("grove", tuple(plans), blocked, time.monotonic() - started, None, bound)


def plan_options(options: Options) -> set[str]:
    """The options that `plan` reads. The quick mode has no restarts to limit or to share out."""
    return {
        "seed",
        "iterations",
        *(() if options.iterations == 0 else ("time_limit", "orders", *PARALLEL_OPTIONS)),
    }


def _slots(plans: Iterable[Plan]) -> int:
    return max((each.slots_used for each in plans), default=0)


@waiting_for_compiler()
def warm() -> None:
    """Compile the search, or read it from disk, before any clock starts."""
    network = Network.from_links([Link("a", "b"), Link("b", "a")])
    Descent(network, [route(Problem(Request("a", ("b",)), Book(network), Options(iterations=0)))], (0, 0))


def _best_restart(
    network: Network, plans: list[Plan], bound: int, options: Options, seconds: float
) -> list[Plan]:
    """The first of the best, so the number of workers cannot change the result."""
    workers = getattr(options.mapper, "workers", options.workers)
    timed = options.time_limit is not None and options.iterations is None
    count = options.orders or (workers if timed else RESTARTS)
    moves = math.inf if options.iterations is None else options.iterations
    steps = STEPS * len(plans) if options.iterations is None and not timed else math.inf
    due, best = time.time() + seconds, ((math.inf, 0, False, 0), plans)
    seconds /= -(-count // workers)
    tasks = (
        Restart(network, plans, (options.seed, n), bound, moves, steps, seconds, due) for n in range(count)
    )
    for done, (found, forced) in enumerate(options.mapper(restart, tasks), 1):
        rank = max(_slots(found) - network.grid.slots, 0), _retunes(found), forced, _slots(found)
        if rank < best[0]:
            best = rank, found
        if (_slots(best[1]) <= bound and not best[0][2]) or (done % workers == 0 and time.time() > due):
            break
    return best[1]


def restart(task: Restart) -> tuple[list[Plan], bool]:
    """The plans, and whether they took more transmitters or retuning to fit the grid."""
    if task.seconds < math.inf:
        warm()
    # A worker that was slow to start has less time, but keeps half in case its clock is merely ahead.
    started, seconds = time.monotonic(), min(task.seconds, max(task.due - time.time(), task.seconds / 2))
    descent = Descent(task.network, task.plans, task.seed)
    grid, end = task.network.grid.slots, started + DESCENT_SHARE * seconds
    must_fit = task.bound <= grid < _slots(task.plans) and any(not each.request.retune for each in task.plans)
    stated = any((each.request.max_transmitters or 0) > each.transmitters for each in task.plans)
    if must_fit or stated:
        descent.descend(task.bound, task.moves, task.steps, started + FEWEST_TRANSMITTERS_SHARE * seconds)
    if must_fit and descent.slots * descent.unit > grid:
        # Adding the demands that stick out one by one takes the fewest liberties, so at each stage it comes first.
        one_by_one, left_out = as_many_as_fit(task.network, descent.result(), task.seed[0])
        for stages_left, tuning in ((2, Tuning.SEVERAL), (1, Tuning.FREE)):
            if not left_out and (tuning is Tuning.FREE or not _retunes(one_by_one)):
                return one_by_one, True
            now = time.monotonic()
            if descent.fit(tuning, grid, task.moves, task.steps, now + (end - now) / stages_left):
                descent.shorten(started + seconds)
                return descent.result(), True
    descent.allow(Tuning.ONE, as_stated=True)
    descent.descend(task.bound, task.moves * (1 + stated), task.steps * (1 + stated), end)
    descent.shorten(started + seconds)
    return descent.result(), False


def _retunes(plans: Iterable[Plan]) -> int:
    """Those that were not asked for."""
    return sum(each.retunes for each in plans if not each.request.retune)
