"""The use of spectrum, compared with APPF: slots for a set of demands, and blocking under dynamic traffic."""

import time
from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from lightgrove.algorithms import Options, plan
from lightgrove.model import Network, Protection, Request
from lightgrove.model.formats import load_network
from lightgrove.model.generators import random_demands

from ..simulation.blocking import Simulated, Traffic, simulate
from ..stats import ratio_interval
from .interface import BenchmarkConfig, Row

DESTINATIONS = {"cost239": 4, "usnet-short": 6}
GBPS = 100, 200
ERLANGS = {"cost239": (148, 168), "usnet-short": (50, 61)}  # where appf blocks a few percent
DEMANDS = 50
TARGET_SLOT_RATIO = 0.85


class SlotComparison(NamedTuple):
    slots: int
    bound: float
    appf_slots: int
    cpu_seconds: float


def _compare_slots(task: tuple[Network, list[Request], int, Options]) -> SlotComparison:
    network, requests, orders, options = task
    paper_rule = [replace(request, protection=Protection.PAPER) for request in requests]
    shared = [replace(request, protection=Protection.SHARED) for request in requests]
    appf = plan(network, paper_rule, "appf", Options(orders=orders))
    plan(network, shared[:1], "grove", Options(iterations=1))  # loads the compiled code
    started = time.thread_time()
    ours = plan(network, shared, "grove", options)  # which verifies all plans together
    if ours.blocked:
        raise next(iter(ours.blocked.values()))
    return SlotComparison(ours.slots_used, ours.bound or 0, appf.slots_used, time.thread_time() - started)


def slots(config: BenchmarkConfig) -> Iterator[Row]:
    size = config.size
    orders, seconds = size.count(100, 4000), (30 if size.full else 2) * min(size.scale, 1)
    for name, k in DESTINATIONS.items():
        network = load_network(name)
        seeds = [size.seed_for("slots", name, n) for n in range(size.count(1, 3))]
        options = Options(size.seed, seconds)
        demand_sets = [random_demands(network, DEMANDS, k, GBPS, seed) for seed in seeds]
        tasks = [(network, demands, orders, options) for demands in demand_sets]
        results = list(config.mapper(_compare_slots, tasks))
        ours, bound, appf, cpu = map(fmean, zip(*results, strict=True))
        savings = [result.appf_slots - result.slots for result in results]
        saved = ratio_interval(savings, [result.appf_slots for result in results])
        optimal = sum(result.slots == result.bound for result in results)
        yield Row(
            f"slots, {name}, {DEMANDS} demands of {k} destinations, {seconds:g} s, mean of {len(tasks)}",
            f"{ours:.1f}, {saved.scaled(100).text('%')} fewer, in {cpu:.1f} CPU-s; "
            f"lower bound {bound:.1f}, {optimal} optimal",
            f"APPF_G_{orders} under the paper's rule: {appf:.1f}",
            f"{1 - TARGET_SLOT_RATIO:.0%} fewer, and safe",
            ours <= TARGET_SLOT_RATIO * appf,
            {"slots": ours, "bound": bound, "appf_slots": appf, "optimal": optimal, "cpu_seconds": cpu},
        )


def _blocked_percent(result: Simulated) -> float:
    return 100 * result.blocked / result.arrivals


def blocking(config: BenchmarkConfig) -> Iterator[Row]:
    size = config.size
    arrivals, replications = max(size.count(500, 3000), 3), 3 if size.full else 1
    for name, loads in ERLANGS.items():
        network = load_network(name)
        for load in loads if size.full else loads[-1:]:
            traffic = Traffic(
                load, destinations=DESTINATIONS[name], gbps=GBPS, fields={"protection": "shared"}
            )
            options = Options(size.seed_for("blocking", name, load), iterations=0, mapper=config.mapper)
            warmup = min(3 * load, arrivals)
            ours, appf = (
                simulate(network, traffic, method, options, arrivals, warmup, replications)
                for method in ("grove", "appf")
            )
            ms = 1000 / ours.arrivals_per_second
            yield Row(
                f"blocking, {name}, {load} Erlangs, {arrivals} arrivals",
                f"{ours.blocking.scaled(100).text('%')} in the quick mode, {ms:.1f} ms an arrival",
                f"appf, shared: {appf.blocking.scaled(100).text('%')}",
                "half or less where appf blocks 1 to 10%",
                2 * ours.blocked <= appf.blocked if 1 <= _blocked_percent(appf) <= 10 else None,
                {"percent": _blocked_percent(ours), "appf_percent": _blocked_percent(appf), "ms": ms},
            )
