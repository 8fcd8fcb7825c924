"""The use of spectrum beside APPF: slots for a set of demands, and blocking under dynamic traffic."""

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
from .report import Row, Setting

DESTINATIONS = {"cost239": 4, "usnet-short": 6}
GBPS = 100, 200
ERLANGS = {"cost239": (148, 168), "usnet-short": (50, 61)}  # where appf blocks a few percent


class Packed(NamedTuple):
    slots: int
    bound: float
    appf_slots: int
    cpu_seconds: float


def _pack(task: tuple[Network, list[Request], int, Options]) -> Packed:
    network, requests, orders, options = task
    unsafe = [replace(request, protection=Protection.PAPER) for request in requests]
    safe = [replace(request, protection=Protection.SHARED) for request in requests]
    theirs = plan(network, unsafe, "appf", Options(orders=orders))
    plan(network, safe[:1], "grove", Options(iterations=1))  # loads the compiled code
    started = time.thread_time()
    ours = plan(network, safe, "grove", options)  # which traces the light of all plans together
    if ours.blocked:
        raise next(iter(ours.blocked.values()))
    return Packed(ours.slots_used, ours.bound or 0, theirs.slots_used, time.thread_time() - started)


def slots(setting: Setting) -> Iterator[Row]:
    size = setting.size
    orders, seconds = size.count(100, 4000), (30 if size.full else 2) * min(size.scale, 1)
    for name, k in DESTINATIONS.items():
        network = load_network(name)
        sets = [
            random_demands(network, 50, k, GBPS, size.seed_for("slots", name, n))
            for n in range(size.count(1, 3))
        ]
        options = Options(size.seed, seconds)
        results = list(setting.mapper(_pack, [(network, each, orders, options) for each in sets]))
        ours, bound, theirs, cpu = map(fmean, zip(*results, strict=True))
        saved = ratio_interval([r.appf_slots - r.slots for r in results], [r.appf_slots for r in results])
        optimal = sum(result.slots == result.bound for result in results)
        yield Row(
            f"slots, {name}, 50 demands of {k} destinations, {seconds:g} s, mean of {len(sets)}",
            f"{ours:.1f}, {saved.scaled(100).text('%')} fewer, in {cpu:.1f} CPU-s; "
            f"lower bound {bound:.1f}, {optimal} optimal",
            f"APPF_G_{orders} under the paper's rule: {theirs:.1f}",
            "15% fewer, and safe",
            ours <= 0.85 * theirs,
            {"slots": ours, "bound": bound, "appf_slots": theirs, "optimal": optimal, "cpu_seconds": cpu},
        )


def _percent(result: Simulated) -> float:
    return 100 * result.blocked / result.arrivals


def blocking(setting: Setting) -> Iterator[Row]:
    size = setting.size
    arrivals, replications = max(size.count(500, 3000), 3), 3 if size.full else 1
    for name, loads in ERLANGS.items():
        network = load_network(name)
        for load in loads if size.full else loads[-1:]:
            traffic = Traffic(
                load, destinations=DESTINATIONS[name], gbps=GBPS, fields={"protection": "shared"}
            )
            options = Options(size.seed_for("blocking", name, load), iterations=0, mapper=setting.mapper)
            warmup = min(3 * load, arrivals)
            ours, theirs = (
                simulate(network, traffic, method, options, arrivals, warmup, replications)
                for method in ("grove", "appf")
            )
            ms = 1000 / ours.arrivals_per_second
            yield Row(
                f"blocking, {name}, {load} Erlangs, {arrivals} arrivals",
                f"{ours.blocking.scaled(100).text('%')} in the quick mode, {ms:.1f} ms an arrival",
                f"appf, shared: {theirs.blocking.scaled(100).text('%')}",
                "half or less where appf blocks 1 to 10%",
                2 * ours.blocked <= theirs.blocked if 1 <= _percent(theirs) <= 10 else None,
                {"percent": _percent(ours), "appf_percent": _percent(theirs), "ms": ms},
            )
