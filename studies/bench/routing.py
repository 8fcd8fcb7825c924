"""The cost of single requests, compared with the DSH paper's program, NADT, and optimal Steiner trees."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

import networkx as nx

from lightgrove.algorithms import Options, route
from lightgrove.algorithms.grove import feeds
from lightgrove.algorithms.method import QUICK
from lightgrove.algorithms.registry import warmed
from lightgrove.model import Blocked, InputError, Network, Protection, Reason, Request
from lightgrove.model.formats import load_network, load_steiner
from lightgrove.model.formats.delimited import split_text
from lightgrove.model.formats.files import read_text
from lightgrove.model.formats.headers import Field, Schema
from lightgrove.model.formats.messages import at_line, in_file
from lightgrove.model.formats.parse import number
from lightgrove.model.formats.reader_log import ReaderLog
from lightgrove.model.formats.sheets import no_header_error
from lightgrove.model.formats.tables import read_table
from lightgrove.model.generators import random_demands

from ..papers.nadt import LINKS, SIZES, paper_network
from ..size import Size
from ..stats import Interval, ratio_interval
from .interface import BenchmarkConfig, Row

_QUICK_GROVE, _HITLESS_GROVE = "grove, quick", "grove, hitless"
COST_SIZES = 3, 6, 9, 12  # destinations
TARGET_ILP_RATIO, TARGET_MS = 0.99, 50
TARGET_NADT_RATIO = 0.9
TARGET_DEDICATED_RATIO, TARGET_OPTIMUM_RATIO, EXACT_SECONDS = 1.006, 1.02, 60
TARGET_STEINER_PERCENT = 0.5
_OPTIMA = Schema(
    "optima", ("file", "optimum"), {"file": Field("file filename instance"), "optimum": Field("optimum opt")}
)


class Trial(NamedTuple):
    """One method on one request. The cost is None if it is blocked. The time includes verification."""

    cost: float | None
    ms: float


Trials = dict[str, Trial]


def _compare(task: tuple[Network, Request, Sequence[str]]) -> Trials:
    network, request, methods = task
    trials = {}
    for method in methods:
        algorithm, options = method.partition(",")[0], QUICK if method == _QUICK_GROVE else Options()
        warmed(algorithm)
        started = time.thread_time()
        try:
            plan = route(network, replace(request, hitless=method == _HITLESS_GROVE), algorithm, options)
            # The ILP is measured by its own objective, whatever its realisation adds or leaves out.
            cost = plan.route_cost if method == "dsh-ilp" else plan.cost(network)
        except Blocked:
            cost = None
        trials[method] = Trial(cost, 1000 * (time.thread_time() - started))
    return trials


def _cost_ratio(results: Sequence[Trials], method: str, base: str) -> Interval:
    """Of the mean costs, over the requests that both serve."""
    pairs = [(a, b) for trials in results if (a := trials[method].cost) and (b := trials[base].cost)]
    return ratio_interval([a for a, _ in pairs], [b for _, b in pairs])


def _count_blocked(results: Sequence[Trials], method: str) -> int:
    return sum(trials[method].cost is None for trials in results)


def _median_ms(results: Sequence[Trials], method: str) -> float:
    return median(trials[method].ms for trials in results)


def _usnet_cases(size: Size, label: str, count: int) -> Iterator[tuple[int, Network, list[Request]]]:
    """For each number of splitters, USNET and `count` requests of each size."""
    usnet = load_network("usnet")
    for splitters in (4, 8):
        network = usnet.with_splitters(usnet.highest_degree(splitters))
        requests = [
            request
            for k in COST_SIZES
            for request in random_demands(network, count, k, seed=size.seed_for(label, splitters, k))
        ]
        yield splitters, network, requests


def cost(config: BenchmarkConfig) -> Iterator[Row]:
    for splitters, network, requests in _usnet_cases(config.size, "cost", config.size.count(2, 15)):
        tasks = [(network, request, ("grove", _QUICK_GROVE, "dsh", "dsh-ilp")) for request in requests]
        results = list(config.mapper(_compare, tasks))
        ours, quick, dsh = (_cost_ratio(results, one, "dsh-ilp") for one in ("grove", _QUICK_GROVE, "dsh"))
        ms, quick_ms = _median_ms(results, "grove"), _median_ms(results, _QUICK_GROVE)
        blocked = _count_blocked(results, "grove")
        yield Row(
            f"cost over the DSH paper's ILP, USNET, {splitters} splitters, {len(tasks)} requests",
            f"{ours.text(decimals=3)} in {ms:.0f} ms; quick mode {quick.value:.3f} in {quick_ms:.1f} ms",
            f"dsh {dsh.value or 0:.3f}; the ILP takes {_median_ms(results, 'dsh-ilp'):.0f} ms",
            f"{TARGET_ILP_RATIO} or less in {TARGET_MS} ms or less",
            not blocked and ours.value is not None and ours.value <= TARGET_ILP_RATIO and ms <= TARGET_MS,
            {"ratio": ours.value, "ms": ms, "blocked": blocked, "dsh_ratio": dsh.value}
            | {"quick_ratio": quick.value, "quick_ms": quick_ms},
        )


def _against_optimum(task: tuple[Network, Request]) -> tuple[Trials, bool]:
    """Where the time runs out, the bound stands in for the optimum. Says whether it was proved."""
    network, request = task
    if request.one_plus_one:
        feeds.warm()
    trials = _compare((network, request, ("grove", _QUICK_GROVE)))
    try:
        best = route(network, request, "exact", Options(time_limit=EXACT_SECONDS))
    except Blocked as blocked:
        return trials | {"exact": Trial(None, 0)}, blocked.reason is not Reason.TIME_LIMIT
    return trials | {"exact": Trial(best.bound, 0)}, bool(best.optimal)


def optimum(config: BenchmarkConfig) -> Iterator[Row]:
    cases = _usnet_cases(config.size, "optimum", config.size.count(1, 8))
    tasks = [(network, request) for _, network, requests in cases for request in requests]
    results, proofs = zip(*config.mapper(_against_optimum, tasks), strict=True)
    proved = [trials for trials, is_proved in zip(results, proofs, strict=True) if is_proved]
    ours, ms = _cost_ratio(proved, "grove", "exact"), _median_ms(results, "grove")
    yield Row(
        f"dedicated cost over the optimum, USNET, 4 and 8 splitters, {len(proved)} requests",
        f"{ours.text(decimals=3)} in {ms:.0f} ms",
        f"exact proved {len(proved)} of {len(tasks)} within {EXACT_SECONDS} s each",
        f"{TARGET_DEDICATED_RATIO} or less",
        None if ours.value is None else ours.value <= TARGET_DEDICATED_RATIO,
        {"ratio": ours.value, "ms": ms, "proved": len(proved)},
    )


def one_plus_one(config: BenchmarkConfig) -> Iterator[Row]:
    for splitters, network, requests in _usnet_cases(config.size, "1+1", config.size.count(1, 8)):
        tasks = [(network, replace(request, protection=Protection.ONE_PLUS_ONE)) for request in requests]
        results, proofs = zip(*config.mapper(_against_optimum, tasks), strict=True)
        ours, quick = (_cost_ratio(results, one, "exact") for one in ("grove", _QUICK_GROVE))
        ms, quick_ms = _median_ms(results, "grove"), _median_ms(results, _QUICK_GROVE)
        blocked, unserved = _count_blocked(results, "grove"), _count_blocked(results, "exact")
        yield Row(
            f"1+1 cost over the optimum, USNET, {splitters} splitters, {len(tasks)} requests",
            f"{ours.text(decimals=3)} in {ms:.0f} ms; "
            f"quick mode {quick.value:.3f} in {quick_ms:.1f} ms; {blocked} blocked",
            f"exact proved {sum(proofs)} within {EXACT_SECONDS} s each, and has no plan for {unserved}",
            f"{TARGET_OPTIMUM_RATIO} in {TARGET_MS} ms, none blocked",
            not blocked and ours.value is not None and ours.value <= TARGET_OPTIMUM_RATIO and ms <= TARGET_MS,
            {
                "ratio": ours.value,
                "ms": ms,
                "quick_ratio": quick.value,
                "blocked": blocked,
                "proved": sum(proofs),
            },
        )


def nadt(config: BenchmarkConfig) -> Iterator[Row]:
    size = config.size
    for nodes in LINKS:
        tasks = []
        for draw in range(size.count(1, 5)):
            network = paper_network(nodes, size.seed_for("nadt", nodes, draw))
            for k in SIZES:
                (request,) = random_demands(network, 1, k, seed=size.seed_for("nadt", nodes, draw, k))
                tasks.append((network, request, (_HITLESS_GROVE, "grove", "msth-nadt")))
        results = list(config.mapper(_compare, tasks))
        # NADT moves no receiver that a cut leaves lit, so only the hitless plans compare like with like.
        ratio, moving = (_cost_ratio(results, method, "msth-nadt") for method in (_HITLESS_GROVE, "grove"))
        blocked, ms = _count_blocked(results, _HITLESS_GROVE), _median_ms(results, _HITLESS_GROVE)
        yield Row(
            f"cost over msth-nadt, hitless, the NADT paper's networks of {nodes} nodes, {len(tasks)} requests",
            f"{ratio.text()} in {ms:.0f} ms, {blocked} blocked; {moving.text()} if other receivers may move",
            f"msth-nadt: {_median_ms(results, 'msth-nadt'):.0f} ms, {_count_blocked(results, 'msth-nadt')} blocked",
            f"{TARGET_NADT_RATIO} or less, none blocked",
            not blocked and ratio.value is not None and ratio.value <= TARGET_NADT_RATIO,
            {"ratio": ratio.value, "ms": ms, "blocked": blocked, "moving_ratio": moving.value},
        )


@cache
def steiner_optima(folder: Path) -> list[tuple[Network, Request, float]]:
    """The instances that the folder's optima.csv lists, each with its optimum."""
    path, instances = folder / "optima.csv", []
    text = read_text(path)
    with in_file(path):
        sheet = split_text(text, [_OPTIMA])
        if (start := sheet.header_index(_OPTIMA)) is None:
            raise no_header_error([sheet], _OPTIMA, "file,optimum")
        table = read_table(sheet, _OPTIMA, start)
        table.read_numbers(["optimum"], ReaderLog())
        for item in table.items:
            with at_line(item.line):
                if (optimum := number(item["optimum"], "the optimum")) <= 0:
                    raise InputError("the optimum must be above 0")
                network, terminals = load_steiner(folder / item["file"])
                if len(terminals) < 2:
                    raise InputError(f"{item['file']} has fewer than two terminals")
            request = Request(terminals[0], tuple(terminals[1:]), protection=Protection.NONE)
            instances.append((replace(network, name=item["file"]), request, optimum))
        if not instances:
            raise InputError("there are no instances below the header")
    return instances


def _networkx_cost(network: Network, request: Request) -> float:
    graph: nx.Graph[str] = nx.Graph()
    for link in sorted(network.links, key=lambda link: -link.cost):
        graph.add_edge(link.a, link.b, weight=link.cost)
    component = graph.subgraph(nx.node_connected_component(graph, request.source))
    tree = nx.approximation.steiner_tree(component, [request.source, *request.destinations])
    return float(tree.size("weight"))


def steiner(config: BenchmarkConfig) -> Iterator[Row]:
    if config.steiner is None:
        raise InputError("the steiner benchmark needs a folder of instances")
    instances = steiner_optima(config.steiner)
    tasks = [(network, request, ("grove",)) for network, request, _ in instances]
    results = list(config.mapper(_compare, tasks))
    gaps, networkx_gaps = [], []
    for (network, request, optimum), trials in zip(instances, results, strict=True):
        if (found := trials["grove"].cost) is None:
            raise InputError(f"{network.name}: no tree joins its terminals")
        gaps.append(100 * (found / optimum - 1))
        networkx_gaps.append(100 * (_networkx_cost(network, request) / optimum - 1))
    optimal = sum(gap < 1e-9 for gap in gaps)
    yield Row(
        f"unprotected trees above the optimum, {len(gaps)} instances",
        f"{fmean(gaps):.2f}% in {_median_ms(results, 'grove'):.0f} ms; {optimal} optimal, worst {max(gaps):.2f}%",
        f"NetworkX {fmean(networkx_gaps):.2f}%",
        f"{TARGET_STEINER_PERCENT}% or less",
        fmean(gaps) <= TARGET_STEINER_PERCENT,
        {"percent": fmean(gaps), "optimal": optimal, "networkx_percent": fmean(networkx_gaps)},
    )
