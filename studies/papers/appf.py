"""Section VI of the APPF paper: slots against the MILP, the gain of random orders, and dynamic blocking.

It adds what the paper does not ask: how often its sharing rule collides, and what the safe rule costs.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from statistics import fmean

from lightgrove.algorithms import Options, plan
from lightgrove.model import Network, Outcome, Protection, Request, verify
from lightgrove.model.formats import load_network
from lightgrove.model.generators import IntRange, random_demands

from ..plots.charts import Chart, Panel
from ..simulation.blocking import Traffic, simulate
from ..size import Size
from ..stats import Interval, mean_interval, rate_interval
from .report import Comparison, Report, Table
from .study import Result, Study, Task, TaskResults

GBPS = 100, 200
SMALL, USNET = "n6s9", "usnet-short"
DEMANDS = {SMALL: 10, "cost239": 50, USNET: 50}
# Destinations a demand. The paper gives its own only in figures; its text names broadcast, and 18 on USNET.
SIZES = {SMALL: (1, 2, 3, 4, 5), "cost239": (2, 6, 10), USNET: (2, 10, 18)}
FULL_SIZES = SIZES | {"cost239": (2, 4, 6, 8, 10), USNET: (2, 6, 10, 14, 18)}
ORDERS = {SMALL: (1, 100, 1000), "cost239": (100, 4000), USNET: (100, 4000)}
FULL_ORDERS = ORDERS | {"cost239": (100, 4000, 10_000)}
RULE_ORDERS = 100  # at which the three rules are compared
LOADS, FULL_LOADS = (1, 2, 5, 10), (1, 2, 3, 5, 10, 20)
PAPER_SAVING = {"cost239": "about 9%", USNET: "4.3%"}
PAPER_BLOCKING = {1: "1.154e-05", 10: "about 0.39"}
# Activating a plan goes through the spectrum book in Python, so that run gets this many times fewer arrivals.
PREPLANNED_DIVISOR = 100
ADMISSIONS = ONE_BY_ONE, PREPLANNED = "one by one", "pre-planned"

Line = list[tuple[float | str, Interval]]


def tasks(size: Size) -> list[Task]:
    sizes, orders = (FULL_SIZES, FULL_ORDERS) if size.full else (SIZES, ORDERS)
    static: list[Task] = [
        {"network": name, "size": k, "set": number, "seed": size.seed_for(name, k, number)}
        | {"orders": list(orders[name])}
        | ({"seconds": 600 if size.full else 10} if name == SMALL else {})
        for number in range(size.count(1, 10))
        for name in sizes
        for k in sizes[name]
    ]
    dynamic: list[Task] = [
        {"load": load, "run": number, "seed": size.seed_for("run", load, number)}
        | {"demands": size.seed_for("dynamic"), "orders": 4000, "arrivals": 10**6 if size.full else 10_000}
        for number in range(size.count(2, 11))
        for load in (FULL_LOADS if size.full else LOADS)
    ]
    return dynamic + static


def _demands(
    network: Network, count: int, destinations: IntRange, seed: int, rule: Protection
) -> list[Request]:
    return [
        replace(each, protection=rule) for each in random_demands(network, count, destinations, GBPS, seed)
    ]


def _orders(count: int) -> str:
    return "1 order" if count == 1 else f"{count} orders"


def run(task: Task) -> Result:
    return _dynamic(task) if "load" in task else _static(task)


def _static(task: Task) -> Result:
    network, seed = load_network(task["network"]), task["seed"]

    def planned(
        orders: int | None, rule: Protection = Protection.PAPER, seconds: float | None = None
    ) -> Outcome:
        requests = _demands(network, DEMANDS[task["network"]], task["size"], seed, rule)
        return plan(
            network, requests, "appf-milp" if seconds else "appf", Options(seed, seconds, orders=orders)
        )

    outcomes = {"decreasing": planned(None)} | {_orders(n): planned(n) for n in task["orders"]}
    best = outcomes[_orders(max(task["orders"]))]
    for rule in (Protection.SHARED, Protection.DEDICATED):
        outcomes[str(rule)] = planned(RULE_ORDERS, rule)
    result = {
        "slots": {name: outcome.slots_used for name, outcome in outcomes.items()},
        "blocked": max(len(outcome.blocked) for outcome in outcomes.values()),
        "cuts": len({cut for each in best.plans for cut in each.cuts}),
        "colliding": len(
            {violation.cut for violation in verify(network.with_slots(best.slots_used), best.plans)}
        ),
    }
    if "seconds" in task:
        exact = planned(None, seconds=task["seconds"])
        # The program starts from random orders, which the decreasing one may beat.
        known = min(each.slots_used for each in (exact, best, outcomes["decreasing"]))
        result |= {"milp": known, "bound": min(exact.bound or 1, known)}
    return result


@lru_cache(maxsize=1)
def _preplanned(seed: int, orders: int) -> tuple[Network, list[Request], Outcome]:
    """Section VI-B: 50 demands, and the network that has just the slots of their plan."""
    network = load_network(USNET)
    requests = _demands(network, DEMANDS[USNET], (1, len(network.nodes) - 1), seed, Protection.PAPER)
    outcome = plan(network, requests, "appf", Options(seed, orders=orders))
    return network.with_slots(outcome.slots_used), requests, outcome


def _dynamic(task: Task) -> Result:
    network, requests, outcome = _preplanned(task["demands"], task["orders"])
    traffic, options = Traffic(task["load"], requests, finite=True), Options(task["seed"])
    arrivals = task["arrivals"]
    routed = simulate(network, traffic, "appf", options, arrivals, replications=1)
    fewer = max(1, arrivals // PREPLANNED_DIVISOR)
    reserved = simulate(network, traffic, "appf", options, fewer, fewer, 1, reservations=outcome.plans)
    return {
        "slots": network.grid.slots,
        ONE_BY_ONE: [routed.blocked, routed.arrivals],
        PREPLANNED: [reserved.blocked, reserved.arrivals],
    }


def _rounds(done: TaskResults) -> list[list[Result]]:
    """A round is one set of each size, so rounds are alike and independent."""
    rounds: dict[int, list[Result]] = defaultdict(list)
    for task, result in done:
        rounds[task["set"]].append(result)
    return list(rounds.values())


def _over_sets(done: TaskResults, measure: Callable[[Result], float]) -> Interval:
    """The mean over sizes, with a sample for each round."""
    return mean_interval(fmean(map(measure, results)) for results in _rounds(done))


def _above(done: TaskResults, one: str, other: str) -> Interval:
    """By how many percent one figure of a set's slots is above another."""

    def ratio(result: Result) -> float:
        slots = result | result["slots"]
        return float(slots[one] / slots[other])

    return _over_sets(done, ratio).scaled(100, -100)


def _saving(method: str, result: Result) -> float:
    return float(1 - result["slots"][method] / result["slots"]["decreasing"])


def _static_comparisons(name: str, done: TaskResults) -> Iterator[Comparison]:
    def compared(what: str, ours: Interval, paper: str = "") -> Comparison:
        return Comparison(f"{name}: {what}", ours, "%", paper)

    if name == SMALL:
        proven = all(result["milp"] == result["bound"] for _, result in done)
        for method, paper in (
            ("decreasing", "11.8%"),
            ("100 orders", "4.4%"),
            ("1000 orders", "a little less"),
        ):
            target = "the optimum" if proven else "the best plan known"
            yield compared(f"{method}, above {target}", _above(done, method, "milp"), paper)
            if not proven:
                yield compared(f"{method}, above the MILP's bound", _above(done, method, "bound"))
    else:
        for orders in done[0][0]["orders"]:
            saved = _over_sets(done, partial(_saving, _orders(orders)))
            paper = {4000: PAPER_SAVING[name], 10_000: "marginally more"}.get(orders, "")
            yield compared(f"{orders} orders save, against decreasing", saved.scaled(100), paper)
    colliding, cuts = ([sum(r[key] for r in each) for each in _rounds(done)] for key in ("colliding", "cuts"))
    yield compared("cuts with a collision under the paper's rule", rate_interval(colliding, cuts).scaled(100))
    for rule in ("shared", "dedicated"):
        yield compared(f"slots, {rule} above the paper's rule", _above(done, rule, _orders(RULE_ORDERS)))


def _slots_panel(name: str, done: TaskResults) -> Panel:
    samples: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for task, result in done:
        exact = {"best known": result["milp"], "MILP bound": result["bound"]} if "milp" in result else {}
        for method, slots in (result["slots"] | exact).items():
            safe = method in ("shared", "dedicated")
            samples[f"{method}, {RULE_ORDERS} orders" if safe else method][task["size"]].append(slots)
    lines: dict[str, Line] = {
        label: [(k, mean_interval(by_size[k])) for k in sorted(by_size)] for label, by_size in samples.items()
    }
    return Panel(f"{name}, {DEMANDS[name]} demands", "destinations", "slots", lines)


def _blocking(done: TaskResults, admission: str) -> Iterator[tuple[float | str, Interval]]:
    for load in sorted({task["load"] for task, _ in done}):
        counts = (result[admission] for task, result in done if task["load"] == load)
        yield load, rate_interval(*zip(*counts, strict=True))


def _notes(static: Mapping[str, TaskResults], dynamic: TaskResults) -> Iterator[str]:
    for name, done in static.items():
        sizes = ", ".join(map(str, sorted({task["size"] for task, _ in done})))
        unsafe = sum(result["colliding"] > 0 for _, result in done)
        yield (
            f"{name}: {len(done)} sets of {DEMANDS[name]} demands, with {sizes} destinations (the paper has "
            f"10 sets a size); the paper's rule collides in {unsafe} of them."
        )
        if blocked := sum(result["blocked"] > 0 for _, result in done):
            yield f"{name}: in {blocked} sets, APPF found no route for some demand."
    if small := static.get(SMALL):
        proven = sum(result["milp"] == result["bound"] for _, result in small)
        yield (
            f"The MILP proved an optimum for {proven} of {len(small)} sets, in {small[0][0]['seconds']} s each."
            + " The true gap lies between those to the best plan and to the bound." * (proven < len(small))
        )
    if dynamic:
        routed, reserved = (sum(result[admission][1] for _, result in dynamic) for admission in ADMISSIONS)
        yield (
            f"Dynamic traffic: one set of demands in {dynamic[0][1]['slots']} slots; {routed:,} arrivals one by "
            f"one and {reserved:,} pre-planned, over all loads. The paper has 11,000,000 a load."
        )
    yield "Our demands and our n6s9 and USNET lengths are not the paper's. Blocking depends on the set: try --seed."


def report(done: TaskResults) -> Report:
    dynamic = [pair for pair in done if "load" in pair[0]]
    static = {name: sets for name in DEMANDS if (sets := [p for p in done if p[0].get("network") == name])}
    comparisons = [row for name, results in static.items() for row in _static_comparisons(name, results)]
    blocking = {admission: list(_blocking(dynamic, admission)) for admission in ADMISSIONS}
    for admission, line in blocking.items():
        for load, ours in line:
            paper = "0" if admission == PREPLANNED else PAPER_BLOCKING.get(int(load), "")
            comparisons.append(Comparison(f"blocking at load {load}, {admission}", ours, "", paper))
    rows = [
        {"network": name, "destinations": task["size"], "set": task["set"], "seed": task["seed"]}
        | result["slots"]
        | {key: value for key, value in result.items() if key != "slots"}
        for name, results in static.items()
        for task, result in results
    ]
    loads = [{"admission": name, "load": x, "blocking": y} for name in ADMISSIONS for x, y in blocking[name]]
    charts = [
        Chart("slots", [_slots_panel(name, results) for name, results in static.items()], columns=3),
        Chart("blocking", [Panel(USNET, "load of an idle source", "blocking", blocking)] if dynamic else []),
    ]
    tables = [Table("sets", rows), Table("blocking", loads)]
    return Report(comparisons, tables, charts, list(_notes(static, dynamic)))


STUDY = Study(
    "appf",
    'Cai, Guo, Lin, Shen and Zukerman, "Multicast Routing and Distance-Adaptive Spectrum Allocation in '
    'Elastic Optical Networks With Shared Protection"',
    tasks,
    run,
    report,
)
