"""Two of the NADT paper's open items: `dac` nodes in place of `doc`, and fibres with few wavelengths."""

from collections.abc import Iterator

from lightgrove.model import Kind
from lightgrove.model.grid import WAVELENGTH_SLOTS

from ..size import Size
from .nadt import SIZES, paper_network
from .report import Comparison, Report
from .same_traffic import Layout, blocking_above, compare, cost_above, measure, runs_of, tasks_at
from .study import Result, Study, Task, TaskResults

NODES = 50  # the paper's network on which ADT blocks most
WAVELENGTHS, LOADS = 8, (0, 5, 10)
METHODS = ("msh-adt", "msh-nadt", "grove")  # MSH is the heuristic that the paper recommends
LAYOUT = Layout("msh-nadt", "{kind} nodes, load {load}", "{kind} nodes", "load", "load (Erlangs)")


def tasks(size: Size) -> list[Task]:
    """Every method at each load and with each kind of node that cannot split."""
    points = [{"kind": kind, "load": load} for kind in ("doc", "dac") for load in LOADS]
    return [{**task, "network": size.seed} for task in tasks_at(size, points, METHODS, 100)]


def run(task: Task) -> Result:
    """One replication."""
    network = paper_network(NODES, task["network"]).with_slots(WAVELENGTHS * WAVELENGTH_SLOTS)
    splitters = [node.name for node in network.nodes if node.kind is Kind.MC]
    network = network.with_splitters(splitters, Kind(task["point"]["kind"]))
    return measure(task, network, (SIZES[0], SIZES[-1]), None, protection="dedicated")


def _dac_against_doc(done: TaskResults) -> Iterator[Comparison]:
    for method in METHODS:
        for load in LOADS:
            dac, doc = (runs_of(done, method, kind=kind, load=load) for kind in ("dac", "doc"))
            yield Comparison(
                f"load {load}: blocked, {method}, dac minus doc", blocking_above(dac, doc), " points"
            )
            if not load and method != "msh-adt":  # ADT accepts other requests with each kind
                yield Comparison(f"load 0: cost, {method}, dac above doc", cost_above(dac, doc), "%")


def report(done: TaskResults) -> Report:
    """Each method against NADT, and each with `dac` nodes against itself with `doc` nodes."""
    setting = (
        f"The network of {NODES} nodes has {WAVELENGTHS} wavelengths, and a request has {SIZES[0]} to "
        f"{SIZES[-1]} destinations and dedicated protection. At load 0, each request is alone in the network."
    )
    return compare(done, LAYOUT, setting, list(_dac_against_doc(done)))


STUDY = Study("nadt-capacity", "Beyond the NADT paper: dac nodes and limited capacity", tasks, run, report)
