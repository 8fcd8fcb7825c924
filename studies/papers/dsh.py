"""The DSH paper's experiment: the heuristic against the paper's program on USNET, with 4 and 8 splitters."""

import math
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from statistics import median
from typing import Any

from lightgrove.algorithms import Options, Problem, route
from lightgrove.algorithms.common.first_fit import realise_in
from lightgrove.algorithms.common.solver import Deadline
from lightgrove.algorithms.common.windows import windows
from lightgrove.algorithms.dsh.heuristic import dsh_subgraph
from lightgrove.algorithms.dsh.ilp import solve_window
from lightgrove.model import Blocked, Book, Fibre, Network, Plan, Request
from lightgrove.model.formats import load_network
from lightgrove.model.generators import random_demands
from lightgrove.model.plan import lightpaths, receivers
from lightgrove.model.verifier import require_verified

from ..plots.charts import Chart, Panel
from ..size import Size
from ..stats import Interval, mean_interval, proportion_interval, ratio_interval
from .report import Comparison, Report, Table
from .study import Study, Task, TaskResults

SPLITTERS = {4: "7.8%", 8: "6.1%"}  # and how far above its program the paper found DSH
DESTINATIONS = (3, 6, 9, 12)
BATCH = 10  # requests a task; the first of them also goes to `exact`
EXACT_SECONDS = 30

Row = dict[str, Any]  # one request; a method's keys are missing where it has no plan


def tasks(size: Size) -> list[Task]:
    count = size.count(40, 500)
    return [
        {
            "splitters": splitters,
            "destinations": destinations,
            "requests": min(BATCH, count - first),
            "seed": size.seed_for(splitters, destinations, first),
        }
        for first in range(0, count, BATCH)
        for splitters in SPLITTERS
        for destinations in DESTINATIONS
    ]


def run(task: Task) -> list[Row]:
    usnet = load_network("usnet")
    network = usnet.with_splitters(usnet.highest_degree(task["splitters"]))
    requests = random_demands(network, task["requests"], task["destinations"], seed=task["seed"])
    return [_measure(network, request, request is requests[0]) for request in requests]


def _measure(network: Network, request: Request, with_exact: bool) -> Row:
    problem = Problem(request, Book(network))
    window = next(windows(problem))
    row: Row = {"source": request.source, "to": " ".join(request.destinations)}

    started = time.thread_time()
    plan, fibres, _ = solve_window(problem, window, math.inf, Deadline(None))
    if plan is not None:
        row |= _measurements("ilp", network, plan, fibres, time.thread_time() - started)

    started = time.thread_time()
    subgraph = dsh_subgraph(problem, window)
    if not isinstance(subgraph, str) and (realised := realise_in(problem, window, subgraph)):
        row |= _measurements("dsh", network, realised.plan, subgraph.fibres, time.thread_time() - started)

    if not isinstance(subgraph := dsh_subgraph(problem, window, per_node=True), str):
        row["per_node"] = sum(fibre.cost for fibre in subgraph.fibres)
    with suppress(Blocked):
        row["opp_sdp"] = route(network, request, "opp-sdp").cost(network)
    if with_exact:
        started = time.thread_time()
        plan = route(network, request, "exact", Options(time_limit=EXACT_SECONDS))
        row |= {"exact": plan.route_cost, "exact_proved": plan.optimal}
        row["exact_seconds"] = time.thread_time() - started
    return row


def _measurements(
    method: str, network: Network, plan: Plan, fibres: Collection[Fibre], seconds: float
) -> Row:
    require_verified(network, [plan])
    before = lightpaths(plan.working)
    unaffected = moved = 0
    for cut, state in plan.cuts.items():
        after, still_lit = lightpaths(state), receivers(plan.working, {cut})
        unaffected += len(still_lit)
        moved += sum(after[name] != before[name] for name in still_lit)
    return {
        method: plan.route_cost,
        f"{method}_extra_hops": len(plan.channels() - {(fibre.link, fibre.tail, 0) for fibre in fibres}),
        f"{method}_unaffected": unaffected,
        f"{method}_moved": moved,
        f"{method}_seconds": seconds,
    }


def _having(rows: Sequence[Row], *keys: str) -> list[Row]:
    return [row for row in rows if all(key in row for key in keys)]


def _ratio(rows: Sequence[Row], above: str, below: str) -> Interval:
    rows = _having(rows, above, below)
    return ratio_interval((row[above] for row in rows), (row[below] for row in rows))


def _above_ilp(rows: Sequence[Row], method: str) -> Interval:
    return _ratio(rows, method, "ilp").scaled(100, -100)


def _percent(rows: Sequence[Row], test: Callable[[Row], object]) -> Interval:
    return proportion_interval(sum(bool(test(row)) for row in rows), len(rows)).scaled(100)


def _routed(rows: Sequence[Row], method: str) -> Interval:
    return _percent(rows, lambda row: method in row)


def _comparisons(rows: Sequence[Row]) -> list[Comparison]:
    groups = {count: [row for row in rows if row["splitters"] == count] for count in SPLITTERS}

    def above(method: str, label: str) -> list[Comparison]:
        return [
            Comparison(
                f"{label} above the ILP, {count} splitters",
                _above_ilp(group, method),
                "%",
                SPLITTERS[count] if method == "dsh" else "",
            )
            for count, group in groups.items()
        ]

    def realised(method: str, label: str) -> list[Comparison]:
        planned = _having(rows, method)
        extended = _percent(planned, lambda row: row[f"{method}_extra_hops"])
        moved = _ratio(planned, f"{method}_moved", f"{method}_unaffected").scaled(100)
        return [
            Comparison(f"{label} subgraphs that needed extra hops", extended, "%"),
            Comparison(f"{label} plans: unaffected receivers moved by a cut", moved, "%"),
        ]

    def milliseconds(method: str, label: str) -> Comparison:
        times = [1000 * row[f"{method}_seconds"] for row in _having(rows, method)]
        return Comparison(f"median CPU time, {label}", Interval(median(times) if times else None), " ms")

    return [
        *above("dsh", "DSH"),
        Comparison("routed by DSH", _routed(rows, "dsh"), "%", "99.9%"),
        Comparison("routed by the ILP", _routed(rows, "ilp"), "%", "100%"),
        *above("per_node", "DSH with outdegree per node"),
        Comparison("routed by DSH with outdegree per node", _routed(rows, "per_node"), "%"),
        *above("opp_sdp", "opp-sdp with its extra hops"),
        Comparison("routed by opp-sdp", _routed(rows, "opp_sdp"), "%"),
        *above("exact", "exact"),
        *realised("dsh", "DSH"),
        *realised("ilp", "ILP"),
        milliseconds("dsh", "DSH"),
        milliseconds("ilp", "ILP"),
        milliseconds("exact", "exact"),
    ]


def report(done: TaskResults) -> Report:
    rows = [
        {"splitters": task["splitters"], "destinations": task["destinations"], **row}
        for task, result in done
        for row in result
    ]
    cells: list[Row] = []
    for key in sorted({(row["splitters"], row["destinations"]) for row in rows}):
        group = [row for row in rows if (row["splitters"], row["destinations"]) == key]
        # As in the paper, costs are averaged over the requests that DSH routed.
        both = _having(group, "dsh", "ilp")
        cells.append(
            {"splitters": key[0], "destinations": key[1], "requests": len(group), "routed": len(both)}
            | {method: mean_interval(row[method] for row in both) for method in ("ilp", "dsh")}
            | {"percent_above": _above_ilp(both, "dsh")}
        )
    panels = [
        Panel(
            f"{count} splitters",
            "destinations",
            "mean cost (km)",
            {
                method.upper(): [(c["destinations"], c[method]) for c in cells if c["splitters"] == count]
                for method in ("dsh", "ilp")
            },
        )
        for count in sorted({cell["splitters"] for cell in cells})
    ]
    solved = _having(rows, "exact")
    notes = [
        f"{len(rows)} requests on usnet (the paper: 4000), of which DSH routed {len(_having(rows, 'dsh'))}.",
        f"exact ran on {len(solved)} of them, and proved {sum(row['exact_proved'] for row in solved)} "
        f"optimal within {EXACT_SECONDS} s each; the others count with their best plan.",
    ]
    tables = [Table("costs", cells), Table("requests", rows)]
    return Report(_comparisons(rows), tables, [Chart("costs", panels)], notes)


STUDY = Study("dsh", "DSH against the paper's program on USNET", tasks, run, report)
