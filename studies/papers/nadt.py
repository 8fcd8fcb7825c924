"""Section 7 of the NADT paper: cost, blocking and CPU time of ADT and NADT with MUS, MSH and MSTH.

It adds what the paper does not ask: whether a pair of arc-disjoint trees survives a cut of both fibres.
"""

import random
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache

from lightgrove.algorithms import Problem
from lightgrove.algorithms.nadt.capacitated import CapacitatedGraph
from lightgrove.algorithms.nadt.heuristics import HEURISTICS
from lightgrove.algorithms.nadt.protection import SCHEMES
from lightgrove.algorithms.nadt.provisioning import Forests, cheapest, realise_forests, route_cost
from lightgrove.model import Book, Kind, Network, Request
from lightgrove.model.generators import doar_leslie
from lightgrove.model.grid import WAVELENGTH_SLOTS
from lightgrove.model.verifier import require_verified

from ..plots.charts import Chart, Panel
from ..size import Size
from ..stats import Interval, rate_interval, ratio_interval
from .report import Comparison, Report, Table
from .study import Result, Study, Task, TaskResults

LINKS = {40: 217, 50: 177}
SIZES = range(2, 21)
TREES = ("mus", "msh", "msth")
METHODS = tuple(f"{tree}-{scheme}" for scheme in ("adt", "nadt") for tree in TREES)
RUN = 20_000  # requests of one size in one run: 40 sources x 500, or 50 x 400
RUNS = 10

Tally = Counter[str]  # sums over a batch of requests, as "requests" and as "METHOD WHAT"


@lru_cache(maxsize=4)
def paper_network(nodes: int, seed: int = 0) -> Network:
    """A network as in section 7.1, of 40 or 50 nodes: five converting splitters among `doc` nodes."""
    network = doar_leslie(nodes, LINKS[nodes], 50, seed)
    return network.with_splitters(network.highest_degree(5), Kind.DOC).with_converters()


def tasks(size: Size) -> list[Task]:
    count, batch = size.count(60, RUNS * RUN), 500 if size.full else 10
    return [
        {"nodes": nodes, "seed": size.seed, "size": k, "first": first, "count": min(batch, count - first)}
        for first in range(0, count, batch)
        for k in SIZES
        for nodes in LINKS
    ]


def requests(task: Task) -> Iterator[Request]:
    """Every node is the source in turn, and within a run it never has the same destinations twice."""
    names = list(paper_network(task["nodes"], task["seed"]).node_number)
    streams: dict[tuple[int, str], tuple[random.Random, dict[frozenset[str], list[str]]]] = {}
    for index in range(task["first"], task["first"] + task["count"]):
        run, turn, source = index // RUN, index % RUN // len(names), names[index % len(names)]
        if (run, source) not in streams:
            label = f"nadt {task['seed']} {task['nodes']} {task['size']} {run} {source}"
            streams[run, source] = random.Random(label), {}
        (rng, groups), others = streams[run, source], [name for name in names if name != source]
        while len(groups) <= turn:
            group = rng.sample(others, task["size"])
            groups.setdefault(frozenset(group), group)
        yield Request(source, tuple(next(reversed(groups.values()))))


def one_cut_hits_both(forests: Forests) -> bool:
    """Whether the cut of one link takes some destination's light from both trees."""
    primary, secondary = forests
    return any(
        not {primary.graph.opposite[primary.fibres[hop]] for hop in primary.hops_to(node)}.isdisjoint(
            secondary.fibres[hop] for hop in secondary.hops_to(node)
        )
        for node in primary.drops
    )


def run(task: Task) -> Result:
    network = paper_network(task["nodes"], task["seed"])
    book, tally = Book(network), defaultdict[str, float](int)
    for request in requests(task):
        tally["requests"] += 1
        capacitated = CapacitatedGraph(Problem(request, book), None, WAVELENGTH_SLOTS)
        for method in METHODS:
            tree, scheme = method.split("-")
            started = time.thread_time()
            found = cheapest(capacitated.uncapacitated(), HEURISTICS[tree], SCHEMES[scheme])
            tally[f"{method} ms"] += 1000 * (time.thread_time() - started)
            if isinstance(found, int):
                tally[f"{method} blocked"] += 1
                continue
            tally[f"{method} pairs"] += 1
            tally[f"{method} cost"] += route_cost(found)
            if scheme == "nadt" and one_cut_hits_both(found):
                realised = realise_forests(capacitated, found)
                tally[f"{method} crossing"] += 1
                tally[f"{method} extra"] += realised is None or bool(realised.extended)
                tally[f"{method} unrealised"] += realised is None
                if realised is not None:
                    require_verified(network, [realised.plan])
    return {key: round(value, 3) for key, value in tally.items() if value}


def _ratio(batches: Sequence[Tally], above: str, below: str) -> Interval:
    return ratio_interval([batch[above] for batch in batches], [batch[below] for batch in batches])


def _percent(batches: Sequence[Tally], events: str, trials: str) -> Interval:
    return rate_interval([batch[events] for batch in batches], [batch[trials] for batch in batches]).scaled(
        100
    )


def _row(batches: Sequence[Tally], method: str) -> dict[str, Interval]:
    row = {
        "cost": _ratio(batches, f"{method} cost", f"{method} pairs"),
        "blocked_percent": _percent(batches, f"{method} blocked", "requests"),
        "cpu_ms": _ratio(batches, f"{method} ms", "requests"),
    }
    for what in ("crossing", "extra", "unrealised") if method.endswith("nadt") else ():
        row[f"{what}_percent"] = _percent(batches, f"{method} {what}", f"{method} pairs")
    return row


def _cost_above(rounds: Sequence[Sequence[Tally]], method: str, base: str) -> Interval:
    """By how many percent a method's mean cost is above another's, size for size.

    ADT blocks the large requests most, so the plain means over all sizes would understate its cost.
    """
    above, below = [], []
    for batches in rounds:
        both = [batch for batch in batches if batch[f"{method} pairs"] and batch[f"{base} pairs"]]
        above.append(sum(b[f"{method} cost"] / b[f"{method} pairs"] * b[f"{base} pairs"] for b in both))
        below.append(sum(b[f"{base} cost"] for b in both))
    return ratio_interval(above, below).scaled(100, -100)


def _comparisons(nodes: int, rounds: Sequence[Sequence[Tally]]) -> Iterator[Comparison]:
    """A round is one batch of each size, so rounds are alike and independent."""
    totals = [sum(batches, Tally()) for batches in rounds]
    rows = {method: _row(totals, method) for method in METHODS}

    def compared(what: str, ours: Interval, paper: str = "", unit: str = "%") -> Comparison:
        return Comparison(f"{nodes} nodes: {what}", ours, unit, paper)

    for method in METHODS:
        if method.endswith("-adt"):
            paper = "well below the other two" if method == "msth-adt" else "clearly above NADT"
        else:
            paper = "0" if nodes == 40 or method == "msth-nadt" else "under 0.001%"
        yield compared(f"blocked, {method}", rows[method]["blocked_percent"], paper)
    for tree in TREES:
        above = _cost_above(rounds, f"{tree}-nadt", f"{tree}-adt")
        yield compared(f"cost, {tree}-nadt above {tree}-adt", above, "very similar")
    for method, paper in (("msh-nadt", "slightly above"), ("mus-nadt", "the highest")):
        yield compared(f"cost, {method} above msth-nadt", _cost_above(rounds, method, "msth-nadt"), paper)
    for method in METHODS:
        paper = "less than NADT" if method.endswith("-adt") else "the most" if method == "msth-nadt" else ""
        yield compared(f"CPU time, {method}", rows[method]["cpu_ms"], paper, " ms")
    for what, text in (("crossing", "one cut hits both trees"), ("extra", "needs extra hops")):
        for tree in TREES:
            yield compared(f"{text}, {tree}-nadt", rows[f"{tree}-nadt"][f"{what}_percent"])


def report(done: TaskResults) -> Report:
    rounds: dict[int, dict[int, list[Tally]]] = defaultdict(lambda: defaultdict(list))
    by_size: dict[tuple[int, int], list[Tally]] = defaultdict(list)
    total = Tally()
    for task, result in done:
        rounds[task["nodes"]][task["first"]].append(tally := Tally(result))
        by_size[task["nodes"], task["size"]].append(tally)
        total.update(tally)
    cells = {(*key, method): _row(by_size[key], method) for key in sorted(by_size) for method in METHODS}
    rows = [
        {"nodes": nodes, "destinations": k, "method": method}
        | {"requests": sum(batch["requests"] for batch in by_size[nodes, k]), **row}
        for (nodes, k, method), row in cells.items()
    ]

    def chart(name: str, column: str, label: str, log_y: bool = False) -> Chart:
        lines: dict[int, dict[str, list[tuple[float | str, Interval]]]] = {nodes: {} for nodes in rounds}
        for (nodes, k, method), row in cells.items():
            if column in row:
                lines[nodes].setdefault(method, []).append((k, row[column]))
        return Chart(name, [Panel(f"{n} nodes", "destinations", label, lines[n], log_y) for n in lines])

    charts = [
        chart("cost", "cost", "mean cost of the two trees"),
        chart("blocking", "blocked_percent", "blocked (%)"),
        chart("cpu", "cpu_ms", "CPU time a request (ms)", log_y=True),
        chart("extra-hops", "extra_percent", "pairs that need extra hops (%)"),
    ]
    notes = [
        f"{total['requests']:,} requests of 2 to 20 destinations on two random networks; "
        f"the paper has {len(LINKS) * len(SIZES) * RUNS * RUN:,}.",
        "The paper's networks are not published, and ADT's blocking depends on the network: try --seed.",
        f"Pairs that even extra hops could not protect: {sum(total[f'{t}-nadt unrealised'] for t in TREES)}.",
    ]
    comparisons = [row for nodes in rounds for row in _comparisons(nodes, list(rounds[nodes].values()))]
    return Report(comparisons, [Table("by-size", rows)], charts, notes)


STUDY = Study(
    "nadt",
    'Gomes, Raposo and Ellinas, "Dedicated Protection of Multicast Sessions in Mixed-Graph '
    'Sparse-Splitting Optical Networks"',
    tasks,
    run,
    report,
)
