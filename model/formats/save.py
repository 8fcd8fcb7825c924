"""Write a topology."""

from collections.abc import Callable, Mapping
from pathlib import Path

from ..errors import InputError, unknown
from ..network import Network
from .delimited import csv_text
from .files import PathLike, write_file
from .topology.conversion import graph_of
from .topology.graphml import graphml_text
from .topology.native import native_json, native_yaml
from .topology.nodelink import node_link_text
from .topology.table_writer import link_rows, node_rows
from .workbook import workbook_bytes


def _csv(network: Network) -> str:
    header, *rows = link_rows(network)
    return csv_text(header, rows)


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
    """Write a topology. A failure leaves any earlier file as it was.

    Parameters
    ----------
    network : Network
    path : str or path-like
    format : {"yaml", "json", "graphml", "node-link", "xlsx", "csv"}, optional
        By default, the one that the extension names. `yaml` and `json` are our own format. `xlsx` keeps only
        links and nodes, `csv` only links, and the others everything.

    Raises
    ------
    InputError
        If the format is unknown, or the file cannot be written.

    Examples
    --------
    >>> from lightgrove.model.formats import load_network
    >>> network = load_network("n6s9")
    >>> save_network(network, "n6s9.graphml")
    >>> load_network("n6s9.graphml") == network
    True
    """
    format = format or format_of(path)
    if format not in WRITERS:
        raise unknown("format", format, WRITERS)
    write_file(path, WRITERS[format](network))
