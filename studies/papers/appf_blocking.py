"""Section VI-B of the APPF paper: blocking of 50 finite sources, in just the slots that their plan needs.

The paper has one set of demands. Blocking depends much on the set, so this measures up to ten.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from statistics import median
from typing import Any

from lightgrove.algorithms import Options, plan
from lightgrove.model import Network, Outcome, Protection, Request
from lightgrove.model.formats import load_network
from lightgrove.model.generators import IntRange, random_demands

from ..plots.charts import Chart, Panel
from ..simulation.blocking import Traffic, simulate
from ..size import Size
from ..stats import Interval, rate_interval
from .report import Comparison, Report, Table
from .study import Result, Task, TaskResults

USNET, GBPS = "usnet-short", (100, 200)
SOURCES, SETS = 50, 10
LOADS, FULL_LOADS = (1, 2, 5, 10), (1, 2, 3, 5, 10, 20)  # of the first set
PAPER_BLOCKING = {1: "1.154e-05", 10: "about 0.39"}  # every set is measured at these loads
# Activating a plan goes through the spectrum book in Python, so that run gets this many times fewer arrivals.
PREPLANNED_DIVISOR = 100
ADMISSIONS = ONE_BY_ONE, PREPLANNED = "one by one", "pre-planned"
# Load 1 runs again on a larger grid, which changes the headroom and nothing else.
MORE_PERCENT = 10
MORE_SLOTS = f"{MORE_PERCENT}% more slots"
# The columns of demand-sets.csv that hold blocking, each with its load and its key in a result.
COLUMNS = {"load_1": (1, ONE_BY_ONE), "load_10": (10, ONE_BY_ONE), "load_1_more_slots": (1, MORE_SLOTS)}

Row = dict[str, Any]


def tasks(size: Size) -> list[Task]:
    """Set by set, so that a worker plans each set once."""
    found: list[Task] = []
    for number in range(min(SETS, size.count(2, SETS))):
        label = (number,) if number else ()
        found += [
            {"set": number, "load": load, "run": run, "seed": size.seed_for("run", load, run, *label)}
            | {"demands": size.seed_for("dynamic", *label), "orders": 4000}
            | {"arrivals": 10**6 if size.full else 10_000}
            for run in range(size.count(2, 11))
            for load in (PAPER_BLOCKING if number else FULL_LOADS if size.full else LOADS)
        ]
    return found


def demands(
    network: Network, count: int, destinations: IntRange, seed: int, rule: Protection
) -> list[Request]:
    """Random demands at the paper's bit rates, under one sharing rule."""
    return [
        replace(each, protection=rule) for each in random_demands(network, count, destinations, GBPS, seed)
    ]


@lru_cache(maxsize=1)
def _preplanned(seed: int, orders: int) -> tuple[Network, list[Request], Outcome]:
    """A set of demands, and the network that has just the slots of their plan."""
    network = load_network(USNET)
    requests = demands(network, SOURCES, (1, len(network.nodes) - 1), seed, Protection.PAPER)
    outcome = plan(network, requests, "appf", Options(seed, orders=orders))
    return network.with_slots(outcome.slots_used), requests, outcome


def run(task: Task) -> Result:
    """One replication: (blocked, arrivals) for each way of admission."""
    network, requests, outcome = _preplanned(task["demands"], task["orders"])
    traffic, options = Traffic(task["load"], requests, finite=True), Options(task["seed"])
    arrivals, slots = task["arrivals"], network.grid.slots
    fewer = max(1, arrivals // PREPLANNED_DIVISOR)
    runs = {
        ONE_BY_ONE: simulate(network, traffic, "appf", options, arrivals, replications=1),
        PREPLANNED: simulate(network, traffic, "appf", options, fewer, fewer, 1, reservations=outcome.plans),
    }
    if task["load"] == 1:
        larger = network.with_slots(slots + slots * MORE_PERCENT // 100)
        runs[MORE_SLOTS] = simulate(larger, traffic, "appf", options, arrivals, replications=1)
    counts = {name: [each.blocked, each.arrivals] for name, each in runs.items()}
    return {"slots": slots, "widths": sum(each.width for each in outcome.plans), **counts}


def _blocking(done: TaskResults, load: int, key: str) -> Interval:
    counts = [result[key] for task, result in done if task["load"] == load]
    return rate_interval([blocked for blocked, _ in counts], [arrivals for _, arrivals in counts])


def _set_row(done: TaskResults) -> Row:
    """Headroom is the slots above half of the demands' widths, since half of them are active at load 1."""
    task, result = done[0]
    row = {"set": task["set"], "seed": task["demands"], "slots": result["slots"], "widths": result["widths"]}
    row["headroom_percent"] = 100 * (2 * result["slots"] / result["widths"] - 1)
    return row | {column: _blocking(done, *source) for column, source in COLUMNS.items()}


def _spread(rows: Sequence[Row]) -> Iterator[Comparison]:
    for column, (load, key) in COLUMNS.items():
        if values := [row[column].value for row in rows if row[column].value is not None]:
            what, paper = (f", {key}", "") if key == MORE_SLOTS else ("", PAPER_BLOCKING[load])
            for name, pick in (("least", min), ("median", median), ("most", max)):
                label = f"blocking at load {load}{what}, {name} of the sets"
                yield Comparison(label, Interval(pick(values)), "", paper if pick is median else "")
    for row in rows:
        about = f"{row['slots']} slots, {row['headroom_percent']:.0f}% headroom"
        yield Comparison(f"set {row['set']} ({about}): blocking at load 1", row["load_1"])


def _headroom_panels(rows: Sequence[Row]) -> Iterator[Panel]:
    rows = sorted(rows, key=lambda row: row["headroom_percent"])
    for load in PAPER_BLOCKING:
        lines = {
            key: [(row["headroom_percent"], row[column]) for row in rows]
            for column, (at, key) in COLUMNS.items()
            if at == load
        }
        yield Panel(f"load {load}", "headroom of a demand set (%)", "blocking", lines)


def report(done: TaskResults) -> Report:
    """The first set at every load, as in the paper, and then the spread over the sets."""
    sets = [[pair for pair in done if pair[0]["set"] == n] for n in sorted({task["set"] for task, _ in done})]
    first, rows = sets[0] if sets else [], [_set_row(each) for each in sets]
    loads = sorted({task["load"] for task, _ in first})
    lines = {name: [(load, _blocking(first, load, name)) for load in loads] for name in ADMISSIONS}
    points = [(name, load, ours) for name, line in lines.items() for load, ours in line]
    tables = [
        Table("blocking", [{"admission": name, "load": x, "blocking": y} for name, x, y in points]),
        Table("demand-sets", rows),
    ]
    if not done:
        return Report([], tables)
    comparisons = [
        Comparison(
            f"blocking at load {x}, {name}", y, "", "0" if name == PREPLANNED else PAPER_BLOCKING.get(x, "")
        )
        for name, x, y in points
    ]
    charts = [
        Chart("blocking", [Panel(USNET, "load of an idle source", "blocking", lines)]),
        Chart("headroom", list(_headroom_panels(rows))),
    ]
    routed, reserved = (sum(result[name][1] for _, result in first) for name in ADMISSIONS)
    refused, offered = (sum(result[PREPLANNED][n] for _, result in done) for n in range(2))
    notes = [
        f"Dynamic traffic: the first set of demands, in {rows[0]['slots']} slots, had {routed:,} arrivals one "
        f"by one and {reserved:,} pre-planned, over all loads. The paper has one set, and 11,000,000 a load.",
        f"The spread is over {len(sets)} of {SETS} sets, in which {refused} of {offered:,} pre-planned arrivals "
        "were blocked. A set's headroom is its slots above half the sum of its demands' widths.",
    ]
    return Report([*comparisons, *_spread(rows)], tables, charts, notes)
