"""The DSH paper's open item: requests that arrive and leave, on the paper's network."""

from lightgrove.model.formats import load_network
from lightgrove.model.grid import WAVELENGTH_SLOTS

from ..size import Size
from .report import Report
from .same_traffic import Layout, compare, measure, tasks_at
from .study import Result, Study, Task, TaskResults

SPLITTERS, DESTINATIONS = (4, 8), (3, 12)
WAVELENGTHS, LOADS = 16, (10, 15, 20)
METHODS = ("dsh", "opp-sdp", "grove")
LAYOUT = Layout(
    "dsh", "{splitters} splitters, load {load}", "{splitters} splitters", "load", "load (Erlangs)"
)


def tasks(size: Size) -> list[Task]:
    """Every method at each load and number of splitters."""
    points = [{"splitters": splitters, "load": load} for splitters in SPLITTERS for load in LOADS]
    return tasks_at(size, points, METHODS, 200)


def run(task: Task) -> Result:
    """One replication."""
    usnet = load_network("usnet").with_slots(WAVELENGTHS * WAVELENGTH_SLOTS)
    network = usnet.with_splitters(usnet.highest_degree(task["point"]["splitters"]))
    # The paper keeps a session on one wavelength, so no method may take a second.
    return measure(task, network, DESTINATIONS, None, protection="dedicated", max_transmitters=1)


def report(done: TaskResults) -> Report:
    """Each method against DSH."""
    setting = (
        f"usnet has {WAVELENGTHS} wavelengths, and a request has {DESTINATIONS[0]} to {DESTINATIONS[1]} "
        "destinations, dedicated protection and one transmitter."
    )
    return compare(done, LAYOUT, setting)


STUDY = Study("dsh-dynamic", "Beyond the DSH paper: dynamic traffic", tasks, run, report)
