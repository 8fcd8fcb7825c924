"""Write a topology."""

from collections.abc import Callable, Mapping
from pathlib import Path

from ..errors import InputError, unknown
from ..network import Network
from .graphml import graphml_text
from .graphs import graph_of
from .lists import link_rows, node_rows
from .native import native_json, native_yaml
from .nodelink import node_link_text
from .tables import csv_text
from .text import PathLike, write_file
from .workbook import workbook_bytes


def _csv(network: Network) -> str:
    header, *rows = link_rows(network)
    return csv_text(list(map(str, header)), rows)


WRITERS: Mapping[str, Callable[[Network], str | bytes]] = {
    "yaml": native_yaml,
    "json": native_json,
    "graphml": lambda network: graphml_text(graph_of(network)),
    "node-link": lambda network: node_link_text(graph_of(network)),
    "csv": _csv,
    "xlsx": lambda network: workbook_bytes({"Links": link_rows(network), "Nodes": node_rows(network)}),
}


def format_of(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".").replace("yml", "yaml")
    if suffix not in WRITERS:
        raise InputError(f"{path}: end the name in .yaml, .json, .graphml, .csv or .xlsx, or name a format")
    return suffix


def save_network(network: Network, path: PathLike, format: str | None = None) -> None:
    """Write a network in the format that the extension implies, or in the one named.

    `yaml` and `json` (our format), `graphml` and `node-link` keep everything. `xlsx` keeps links and
    nodes, and `csv` only links.
    """
    format = format or format_of(path)
    if format not in WRITERS:
        raise unknown("format", format, WRITERS)
    write_file(path, WRITERS[format](network))
