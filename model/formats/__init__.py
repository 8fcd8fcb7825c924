"""Reading and writing topologies, demands and plans. See docs/formats.md."""

from .catalogue import BUNDLED
from .demands import DemandFile, demands_csv, load_demands, read_demands
from .load import load_network, load_steiner
from .names import split_names
from .plans import load_plans, outcome_to_json
from .save import save_network
from .topology.conversion import from_networkx, to_networkx
from .topology.native import network_from_json, network_to_json
from .transceivers import Transceivers, load_transceivers

__all__ = [
    "BUNDLED",
    "DemandFile",
    "Transceivers",
    "demands_csv",
    "from_networkx",
    "load_demands",
    "load_network",
    "load_plans",
    "load_steiner",
    "load_transceivers",
    "network_from_json",
    "network_to_json",
    "outcome_to_json",
    "read_demands",
    "save_network",
    "split_names",
    "to_networkx",
]
