"""The APPF paper's open item: elastic spectrum with shared protection where few nodes split.

APPF needs every node to split, so it gives the figures to which the other methods are held.
"""

from collections.abc import Iterator

from lightgrove.model.formats import load_network

from ..size import Size
from .appf_blocking import GBPS, USNET
from .report import Comparison, Report
from .same_traffic import ONE_TRANSMITTER, Layout, blocking_above, compare, measure, runs_of, tasks_at
from .study import Result, Study, Task, TaskResults

SPLITTERS = (0, 4, 8, 24)  # the last is every node
SLOTS, LOAD, DESTINATIONS = 160, 30, (2, 6)
METHODS = ("dsh", "grove", "grove" + ONE_TRANSMITTER)  # APPF never takes a second transmitter
LAYOUT = Layout("dsh", "{splitters} splitters", USNET + ", {load} Erlangs", "splitters", "nodes that split")


def tasks(size: Size) -> list[Task]:
    """APPF where every node splits, and the other methods at each number of splitters."""
    points = [{"splitters": splitters, "load": LOAD} for splitters in SPLITTERS]
    both = tasks_at(size, points, METHODS, 200) + tasks_at(size, points[-1:], ["appf"], 200)
    return sorted(both, key=lambda task: task["run"])


def run(task: Task) -> Result:
    """One replication."""
    usnet = load_network(USNET).with_slots(SLOTS)
    network = usnet.with_splitters(usnet.highest_degree(task["point"]["splitters"]))
    return measure(task, network, DESTINATIONS, GBPS, protection="shared")


def _against_appf(done: TaskResults) -> Iterator[Comparison]:
    method, appf = METHODS[-1], runs_of(done, "appf")
    for count in SPLITTERS:
        above = blocking_above(runs_of(done, method, splitters=count), appf)
        yield Comparison(f"{count} splitters: blocked, {method} minus appf with all", above, " points")


def report(done: TaskResults) -> Report:
    """Each method against DSH, and `grove` with one transmitter against APPF."""
    setting = (
        f"{USNET} has {SLOTS} slots and a load of {LOAD} Erlangs. A request has {DESTINATIONS[0]} to "
        f"{DESTINATIONS[1]} destinations, {GBPS[0]} to {GBPS[1]} Gb/s and shared protection."
    )
    return compare(done, LAYOUT, setting, list(_against_appf(done)))


STUDY = Study("appf-sparse", "Beyond the APPF paper: sparse splitting", tasks, run, report)
