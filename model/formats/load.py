"""Open a topology, choosing the reader by what the file holds."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, NotFound, did_you_mean
from ..network import Network
from . import catalogue
from .documents import parse_document
from .encoding import decode
from .files import PathLike, read_bytes, read_text, sibling_files
from .limits import check_network_size
from .messages import counted, first_few, in_file, line_of
from .parse import title
from .tables import split_text
from .topology import gml, gnpy, gym, sndlib, steiner
from .topology.builder import NetworkBuilder
from .topology.graphml import parse_graphml
from .topology.graphs import read_graph
from .topology.native import read_native
from .topology.net2plan import read_net2plan
from .topology.nodelink import END_KEYS, read_node_link
from .topology.tabular import LINKS, NODES, read_node_table, read_topology_tables
from .workbook import is_workbook, read_sheets, read_workbook
from .xml_tree import parse_xml

# JSON, or YAML with a list under one of our keys. A title such as "links:" above a table is neither.
_DOCUMENT = re.compile(
    r"""\A\s*+(//.*+\s*+)*+(\{|\[\s*+[]["{\d])"""
    r"""|^[ \t]*+["']?(links|edges|nodes|elements)["']?[ \t]*+:(\s|#.*+)*+[-[&]""",
    re.MULTILINE,
)


def load_network(path: PathLike, node_table: PathLike | None = None) -> Network:
    r"""Read a topology. The file's content chooses the reader, whatever its extension.

    Parameters
    ----------
    path : str or path-like
        A file in any format of docs/formats.md, a name in `BUNDLED`, or a TopoHub name such as
        ``sndlib/germany50``.
    node_table : str or path-like, optional
        A table of nodes, to go with a file that lists only links.

    Returns
    -------
    Network
        Its `notes` say what the reader dropped, assumed or estimated.

    Raises
    ------
    NotFound
        If there is no such file or name.
    InputError
        If the file cannot be read, is wrong or has no links. The text names the line.

    Examples
    --------
    >>> len(load_network("usnet").links)
    43
    >>> _ = Path("links.csv").write_text("From;To;Length (m)\nOslo;Hamar;128500\n")
    >>> load_network("links.csv").link("Oslo-Hamar").km
    128.5
    """
    name = str(path)
    file = _find(name)
    data = read_bytes(file)
    with in_file(name):
        builder = _read(data, file.suffix.lower())
    if name.lower().startswith("sndlib/") and file != Path(name):
        catalogue.drop_pixel_lengths(builder)
    if node_table is not None:
        _add_node_table(builder, node_table)
    with in_file(name):
        network = builder.build()
        if not network.links:
            nodes = f"{counted(len(network.nodes), 'node')} but " if network.nodes else ""
            raise InputError(f"it has {nodes}no links, so there is nothing to route on")
    return replace(network, name=network.name or title(file.stem))


def _find(name: str) -> Path:
    if os.path.exists(name) and not os.path.isdir(name):
        return Path(name)
    file = catalogue.bundled_file(name) or catalogue.topohub_file(name)
    if file is None and not os.path.isdir(name):
        hint = did_you_mean(Path(name).name, (*sibling_files(name), *catalogue.BUNDLED))
        others = "" if hint else f" (those are {', '.join(catalogue.BUNDLED)})"
        raise NotFound(f"{name}: no such file or bundled network{hint}{others}")
    return file or Path(name)


def _read(data: bytes, suffix: str) -> NetworkBuilder:
    if is_workbook(data):
        return read_topology_tables(read_workbook(data))
    notes: list[str] = []
    builder = _read_text(decode(data, notes), suffix)
    builder.notes[:0] = notes
    return builder


def _read_text(text: str, suffix: str) -> NetworkBuilder:
    if re.match(r"\s*<[?!\w]", text):
        return _read_xml(text)
    if _DOCUMENT.search(text):
        return _read_document(parse_document(text))
    if gml.SIGNATURE.search(text):
        return read_graph(gml.parse_gml(text))
    if sndlib.SIGNATURE.search(text):
        return sndlib.read_sndlib_native(text)
    if steiner.SIGNATURE.search(text):
        return steiner.read_steiner(text)[0]
    if gym.SIGNATURE.match(text):
        return gym.read_gym(text)
    sheet = split_text(text, [LINKS, NODES])
    # Only when the content says nothing does the extension choose whose error to show.
    if suffix in (".yaml", ".yml", ".json") and LINKS.header_index(sheet) is None:
        return _read_document(parse_document(text))
    return read_topology_tables([sheet])


def _read_xml(text: str) -> NetworkBuilder:
    root = parse_xml(text)
    if root.tag == "graphml":
        return read_graph(parse_graphml(root))
    if root.tag != "network":
        raise InputError(f"line {root.line}: <{root.tag[:40]}> does not start GraphML, SNDlib or Net2Plan")
    return sndlib.read_sndlib_xml(root) if root.find_all("networkStructure") else read_net2plan(root)


def _read_document(document: object) -> NetworkBuilder:
    if not isinstance(document, Mapping):
        return read_native(document)  # which says what was expected
    if "links" not in document and (topology := gnpy.find_topology(document)):
        return gnpy.read_gnpy(topology)
    links = document.get("links") or document.get("edges")
    check_network_size(links=len(links) if isinstance(links, list) else 0)
    first = links[0] if isinstance(links, list) and links and isinstance(links[0], Mapping) else {}
    if "multigraph" in document or any(end in first for pair in END_KEYS for end in pair):
        return read_node_link(document)
    if "edges" in document and "links" not in document:
        raise InputError(f"line {line_of(document)}: unknown key 'edges'; did you mean 'links'?")
    if document and not document.keys() & {"version", "nodes", "links"}:
        hint = did_you_mean("links", document).replace("did you mean", "is it")
        keys = first_few(list(document))
        raise InputError(f"no 'links', 'edges' or 'elements' among its keys ({keys}){hint}")
    return read_native(document)


def _add_node_table(builder: NetworkBuilder, path: PathLike) -> None:
    data = read_bytes(path)
    with in_file(path):
        if builder.nodes:
            raise InputError("a table of nodes goes with a list of links; this topology lists its own nodes")
        sheets = read_sheets(data, NODES, builder.link_ends())
        with_header = (sheet for sheet in sheets if NODES.header_index(sheet) is not None)
        read_node_table(builder, next(with_header, sheets[0]))


def load_steiner(path: PathLike) -> tuple[Network, list[str]]:
    r"""Read a Steiner tree instance in the format of SteinLib or PACE.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    network : Network
        The edge weights are its links' costs. They have no lengths.
    terminals : list of str
        The nodes to connect, the root first if there is one.

    Raises
    ------
    InputError
        If the file cannot be read, or is not such an instance.

    Examples
    --------
    >>> lines = ["SECTION Graph", "Nodes 2", "E 1 2 7", "END", "SECTION Terminals", "T 1", "T 2", "END"]
    >>> _ = Path("pair.stp").write_text("\n".join(lines))
    >>> network, terminals = load_steiner("pair.stp")
    >>> network.links[0].cost, terminals
    (7, ['1', '2'])
    """
    text = read_text(path)
    with in_file(path):
        if not steiner.SIGNATURE.search(text):
            raise InputError("it has no SECTION Graph, so it is not a SteinLib or PACE instance")
        builder, terminals = steiner.read_steiner(text)
        return builder.build(), terminals
