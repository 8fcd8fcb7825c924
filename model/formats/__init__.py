"""Reading and writing topologies and demands. See docs/formats.md."""

from .demands import demands_csv, load_demands, split_names
from .graphs import from_networkx, to_networkx
from .load import BUNDLED, load_network, load_steiner, save_network
from .native import network_from_json, network_to_json

__all__ = [
    "BUNDLED",
    "demands_csv",
    "from_networkx",
    "load_demands",
    "load_network",
    "load_steiner",
    "network_from_json",
    "network_to_json",
    "save_network",
    "split_names",
    "to_networkx",
]
