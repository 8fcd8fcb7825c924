"""Section VI of the APPF paper: slots against the MILP, the gain of random orders, and dynamic blocking.

It adds what the paper does not ask: how often its sharing rule collides, and what the safe rule costs.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from statistics import fmean

from lightgrove.algorithms import Options, plan
from lightgrove.model import Outcome, Protection, verify
from lightgrove.model.formats import load_network

from ..plots.charts import Chart, Panel
from ..size import Size
from ..stats import Interval, mean_interval, rate_interval
from . import appf_blocking
from .appf_blocking import USNET, demands
from .report import Comparison, Report, Table
from .study import Result, Study, Task, TaskResults

SMALL = "n6s9"
DEMANDS = {SMALL: 10, "cost239": 50, USNET: 50}
# Destinations a demand. The paper gives its own only in figures; its text names broadcast, and 18 on USNET.
SIZES = {SMALL: (1, 2, 3, 4, 5), "cost239": (2, 6, 10), USNET: (2, 10, 18)}
FULL_SIZES = SIZES | {"cost239": (2, 4, 6, 8, 10), USNET: (2, 6, 10, 14, 18)}
ORDERS = {SMALL: (1, 100, 1000), "cost239": (100, 4000), USNET: (100, 4000)}
FULL_ORDERS = ORDERS | {"cost239": (100, 4000, 10_000)}
RULE_ORDERS = 100  # at which the three rules are compared
PAPER_SAVING = {"cost239": "about 9%", USNET: "4.3%"}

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
    return appf_blocking.tasks(size) + static


def _orders(count: int) -> str:
    return "1 order" if count == 1 else f"{count} orders"


def run(task: Task) -> Result:
    return appf_blocking.run(task) if "load" in task else _static(task)


def _static(task: Task) -> Result:
    network, seed = load_network(task["network"]), task["seed"]

    def planned(
        orders: int | None, rule: Protection = Protection.PAPER, seconds: float | None = None
    ) -> Outcome:
        requests = demands(network, DEMANDS[task["network"]], task["size"], seed, rule)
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


def _notes(static: Mapping[str, TaskResults]) -> Iterator[str]:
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


def report(done: TaskResults) -> Report:
    dynamic = appf_blocking.report([pair for pair in done if "load" in pair[0]])
    static = {name: sets for name in DEMANDS if (sets := [p for p in done if p[0].get("network") == name])}
    comparisons = [row for name, results in static.items() for row in _static_comparisons(name, results)]
    rows = [
        {"network": name, "destinations": task["size"], "set": task["set"], "seed": task["seed"]}
        | result["slots"]
        | {key: value for key, value in result.items() if key != "slots"}
        for name, results in static.items()
        for task, result in results
    ]
    slots = Chart("slots", [_slots_panel(name, results) for name, results in static.items()], columns=3)
    ours = "Our demands and our n6s9 and USNET lengths are not the paper's."
    return Report(
        [*comparisons, *dynamic.comparisons],
        [Table("sets", rows), *dynamic.tables],
        [slots, *dynamic.charts],
        [*_notes(static), *dynamic.notes, ours],
    )


STUDY = Study(
    "appf",
    'Cai, Guo, Lin, Shen and Zukerman, "Multicast Routing and Distance-Adaptive Spectrum Allocation in '
    'Elastic Optical Networks With Shared Protection"',
    tasks,
    run,
    report,
)
