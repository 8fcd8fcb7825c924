"""Several methods on the same Poisson requests: what each blocks, and what its accepted plans spend.

The studies of the papers' open items are built on this. They are ours, and no paper has figures for them.
"""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lightgrove.algorithms import Options, Problem
from lightgrove.algorithms.admission import solve
from lightgrove.algorithms.registry import warmed
from lightgrove.model import Blocked, Book, Network, Plan, Reason, Request, Unverified
from lightgrove.model.generators import IntRange
from lightgrove.model.outage import predict_outages

from ..plots.charts import Chart, Panel
from ..simulation.blocking import MIN_LOAD, Replication, Traffic, batches
from ..simulation.engines import Admissions
from ..size import Size
from ..stats import Interval, rate_interval, ratio_interval
from .report import Comparison, Report, Table
from .study import Result, Task, TaskResults

WARMUP_HOLDING_TIMES = 5  # by then, less than 1% of the empty start is left
ONE_TRANSMITTER = " --transmitters 1"  # ends the name of a method whose requests have this limit
# A column of the tables: its sum in a result, the sum that it is divided by, its words and its unit.
SPENDING = {
    "cost": ("cost", "accepted", "cost a session", ""),
    "slots": ("slot time", "session time", "slots a session, over all fibres", ""),
    "transmitters": ("transmitters", "accepted", "transmitters a session", ""),
    "retunes": ("retunes", "cuts", "receivers retuned a cut", ""),
    "disturbed": ("disturbed", "cuts", "receivers disturbed a cut", ""),
    "cpu_ms": ("ms", "arrivals", "CPU time an arrival", " ms"),
}

Point = Mapping[str, Any]  # a "load", and whatever else a study varies; at load 0 each request is alone
Tally = Counter[str]
Runs = Mapping[int, Tally]  # by the number of the replication
Row = dict[str, Any]


def tasks_at(size: Size, points: Sequence[Point], methods: Sequence[str], arrivals: int) -> list[Task]:
    """A task is one replication. Its seed is the same at every point and for every method."""
    return [
        {"point": dict(point), "method": method, "run": run, "seed": size.seed_for("same traffic", run)}
        | {"arrivals": arrivals * (10 if size.full else 1)}
        for run in range(size.count(2, 20))
        for point in points
        for method in methods
    ]


def measure(
    task: Task, network: Network, destinations: IntRange, gbps: IntRange | None, **fields: object
) -> Result:
    """The sums of one replication after its warm-up, and the plans that failed verification in all of it.

    Every request has these `fields`, such as its protection.
    """
    algorithm, load = task["method"].removesuffix(ONE_TRANSMITTER), task["point"]["load"]
    if algorithm != task["method"]:
        fields["max_transmitters"] = 1
    traffic = Traffic(max(load, MIN_LOAD), destinations=destinations, gbps=gbps, fields=fields)
    options, tally, unverified = Options(task["seed"]), defaultdict[str, float](int), 0

    def serve(request: Request, name: str, book: Book) -> Plan | None:
        nonlocal unverified
        tally["arrivals"] += 1
        started = time.thread_time()
        try:
            plan, uses = solve(Problem(request, book, options), algorithm, advice=False)
        except (Blocked, Unverified) as refusal:
            tally["blocked"] += 1
            tally["over the limit"] += (
                isinstance(refusal, Blocked) and refusal.reason is Reason.TRANSCEIVER_LIMIT
            )
            unverified += isinstance(refusal, Unverified)
            return None
        finally:
            tally["ms"] += 1000 * (time.thread_time() - started)
        book.enter((name, ""), uses)
        for key, value in _spent(network, plan).items():
            tally[key] += value
        return plan

    warmed(algorithm)
    warmup = math.ceil(WARMUP_HOLDING_TIMES * load)
    replication = Replication(network, traffic, algorithm, options, 0, task["arrivals"], warmup)
    for batch in batches(replication, Admissions(network, traffic.load, 0, serve)):
        if batch.counted:
            _, sessions, working, spare = batch.integrals.tolist()
            tally["session time"] += sessions
            tally["slot time"] += working + spare
        else:
            tally.clear()
    return {key: round(value, 3) for key, value in tally.items()} | {"unverified": unverified}


def _spent(network: Network, plan: Plan) -> dict[str, float]:
    return {
        "accepted": 1,
        "cost": plan.cost(network),
        "transmitters": plan.transmitters,
        "cuts": len(plan.cuts),
        "retunes": plan.retunes,
        "disturbed": sum(not outage.hit for outage in predict_outages(network, plan)),
    }


def runs_of(done: TaskResults, method: str, **point: object) -> Runs:
    """A method's sums over the points that have these values. Points share seeds, so a run is one sample."""
    runs: dict[int, Tally] = defaultdict(Tally)
    for task, result in done:
        if task["method"] == method and point.items() <= task["point"].items():
            runs[task["run"]].update(result)
    return dict(runs)


def _paired(runs: Runs, base: Runs) -> list[tuple[Tally, Tally]]:
    """Only finished runs pair up, as a study may be reported on before its end."""
    return [(runs[n], base[n]) for n in runs if n in base and runs[n]["arrivals"] == base[n]["arrivals"]]


def blocking_above(runs: Runs, base: Runs) -> Interval:
    """By how many percentage points more is blocked, run for run."""
    pairs = _paired(runs, base)
    more = [one["blocked"] - other["blocked"] for one, other in pairs]
    found = ratio_interval(more, [one["arrivals"] for one, _ in pairs]).scaled(100)
    # Runs that all show no difference have no spread, which is not certainty.
    return found if any(more) else Interval(found.value)


def cost_above(runs: Runs, base: Runs) -> Interval:
    """By how many percent the mean cost of an accepted session is higher, run for run."""
    pairs = [pair for pair in _paired(runs, base) if all(tally["accepted"] for tally in pair)]
    above, below = ([pair[n]["cost"] / pair[n]["accepted"] for pair in pairs] for n in range(2))
    return ratio_interval(above, below).scaled(100, -100)


def _row(runs: Runs) -> Row:
    def each(key: str) -> list[int]:
        return [tally[key] for tally in runs.values()]

    row: Row = {key.replace(" ", "_"): sum(each(key)) for key in ("arrivals", "over the limit", "unverified")}
    row["blocked_percent"] = rate_interval(each("blocked"), each("arrivals")).scaled(100)
    for column, (total, count, _, _) in SPENDING.items():
        mean = ratio_interval(each(total), each(count))
        row[column] = mean._replace(low=mean.low and max(0.0, mean.low))
    return row


@dataclass(frozen=True)
class Layout:
    """How a study shows its points. `label` and `panel` are formats of a point, and `x` is one of its keys."""

    baseline: str
    label: str
    panel: str
    x: str
    x_label: str


def _chart(name: str, rows: Sequence[Row], layout: Layout, column: str, y_label: str) -> Chart:
    panels: dict[str, dict[str, list[tuple[float | str, Interval]]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        panels[layout.panel.format_map(row)][row["method"]].append((row[layout.x], row[column]))
    return Chart(name, [Panel(title, layout.x_label, y_label, lines) for title, lines in panels.items()])


def _blocking(rows: Sequence[Row], layout: Layout) -> Iterator[Comparison]:
    for row in rows:
        what = f"{layout.label.format_map(row)}: blocked, {row['method']}"
        yield Comparison(what, row["blocked_percent"], "%")
        if "above_baseline" in row:
            yield Comparison(f"{what} minus {layout.baseline}", row["above_baseline"], " points")


def compare(done: TaskResults, layout: Layout, setting: str, more: Sequence[Comparison] = ()) -> Report:
    """Blocking at each point, a study's own `more`, and what each method spends over all of its points."""
    rows: list[Row] = []
    points = list(dict.fromkeys(tuple(task["point"].items()) for task, _ in done))
    methods = list(dict.fromkeys(task["method"] for task, _ in done))
    for point in map(dict, points):
        base = runs_of(done, layout.baseline, **point)
        for method in methods:
            if runs := runs_of(done, method, **point):
                rows.append(point | {"method": method} | _row(runs))
                if method != layout.baseline:
                    rows[-1]["above_baseline"] = blocking_above(runs, base)
    totals = [{"method": method} | _row(runs_of(done, method)) for method in methods]
    spending = [
        Comparison(f"{words}, {total['method']}", total[column], unit)
        for column, (_, _, words, unit) in SPENDING.items()
        for total in totals
    ]

    most, replications = max((row["arrivals"] for row in rows), default=0), {task["run"] for task, _ in done}

    def counts(column: str) -> str:
        return ", ".join(f"{t[column]} with {t['method']}" for t in totals if t[column]) or "none"

    notes = [
        f"These results are ours, beyond the paper. {setting}",
        f"At each point, all methods get the same requests in the same order: {most:,} arrivals, from "
        f"{len(replications)} replication{'s' * (len(replications) != 1)}.",
        f"Plans that failed verification, and count as blocked: {counts('unverified')}.",
        f"Arrivals blocked by a limit of one transmitter: {counts('over_the_limit')}.",
        "What a method spends is a mean over its own points and accepted sessions; points.csv has each point.",
    ]
    charts = [
        _chart("blocking", rows, layout, "blocked_percent", "blocked (%)"),
        _chart("slots", rows, layout, "slots", "slots a session"),
    ]
    tables = [Table("points", rows), Table("methods", totals)]
    return Report([*_blocking(rows, layout), *more, *spending], tables, charts, notes)
