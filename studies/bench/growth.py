"""How grove's time and memory grow at ten times the nodes, destinations, sessions or demands."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from lightgrove.algorithms import Options, Problem, admit, plan
from lightgrove.algorithms.grove import planner
from lightgrove.algorithms.method import QUICK
from lightgrove.model import Book, Protection
from lightgrove.model.generators import doar_leslie, random_demands

from .interface import BenchmarkConfig, Row

MOVES_PER_DEMAND = 30  # the planner's search budget


class Case(NamedTuple):
    """A network with twice as many links as nodes that carries `sessions`, and what to do on it.

    That is to plan `demands` together or, if there are none, to admit one more session.
    """

    nodes: int = 50
    destinations: int = 4
    sessions: int = 0
    demands: int = 0
    seed: int = 0
    samples: int = 1


# What grows, and from which case: in a quick run, and in a full one.
BASE_CASES = {
    "nodes": (Case(nodes=10), Case(nodes=50)),
    "destinations": (Case(), Case(nodes=100)),
    "sessions": (Case(sessions=20), Case(sessions=100)),
    "demands": (Case(nodes=20, demands=10), Case(demands=50)),
}


class Usage(NamedTuple):
    ms: float
    megabytes: float


def _peak_megabytes(action: Callable[[], object]) -> float:
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def _cpu_ms(action: Callable[[], object]) -> float:
    started = time.thread_time()
    action()
    return 1000 * (time.thread_time() - started)


def _measure(case: Case) -> tuple[Usage, Usage]:
    """In the quick mode and by default. A plan has no quick mode, and counts for both."""
    network = doar_leslie(case.nodes, 2 * case.nodes, seed=case.seed)
    network = network.with_slots(max(network.grid.slots, 2 * case.sessions))
    drawn = random_demands(
        network, case.sessions + case.demands + case.samples, case.destinations, seed=case.seed
    )
    requests = [replace(request, protection=Protection.SHARED) for request in drawn]
    if case.demands:

        def plan_demands() -> None:
            options = Options(iterations=MOVES_PER_DEMAND * case.demands, orders=1)
            plan(network, requests[: case.demands], options=options)

        planner.warm()
        usage = Usage(_cpu_ms(plan_demands), _peak_megabytes(plan_demands))
        return usage, usage
    book = Book(network)
    for request in requests[: case.sessions]:
        admit(Problem(request, book, QUICK))

    def measure_admission(options: Options) -> Usage:
        arrivals = iter([requests[-1], *requests[case.sessions :], requests[-1]])

        def admit_and_remove() -> None:
            book.remove(admit(Problem(next(arrivals), book, options)).request.id)

        admit_and_remove()  # fills the caches that last from one request to the next
        ms = median(_cpu_ms(admit_and_remove) for _ in range(case.samples))
        return Usage(ms, _peak_megabytes(admit_and_remove))

    return measure_admission(QUICK), measure_admission(Options())


def growth(config: BenchmarkConfig) -> Iterator[Row]:
    size = config.size
    seed, samples, pairs = size.seed_for("growth"), size.count(3, 15), {}
    for what, (quick_case, full_case) in BASE_CASES.items():
        case = (full_case if size.full else quick_case)._replace(seed=seed, samples=samples)
        pairs[what] = case, case._replace(**{what: 10 * getattr(case, what)})
    results = iter(config.mapper(_measure, [case for pair in pairs.values() for case in pair]))
    for what, cases in pairs.items():
        (quick, small), (quick_large, large) = next(results), next(results)
        counts = " to ".join(str(getattr(case, what)) for case in cases)
        time_ratio, memory_ratio = large.ms / small.ms, large.megabytes / small.megabytes
        yield Row(
            f"growth of {'a plan' if what == 'demands' else 'one admission'}, {counts} {what}",
            f"time x{time_ratio:.1f} ({small.ms:.0f} to {large.ms:.0f} ms), "
            f"memory x{memory_ratio:.1f} ({small.megabytes:.1f} to {large.megabytes:.1f} MB)",
            "" if what == "demands" else f"quick mode: {quick.ms:.1f} to {quick_large.ms:.1f} ms",
            figures={"time": time_ratio, "memory": memory_ratio, "quick_time": quick_large.ms / quick.ms},
        )
