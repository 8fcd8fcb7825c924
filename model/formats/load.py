"""Open a topology, choosing the reader by what the file holds."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, NotFound, did_you_mean
from ..network import Network
from . import catalogue
from .delimited import split_text
from .documents import parse_document
from .encoding import decode
from .files import PathLike, read_bytes, read_text, sibling_files
from .headers import Choices, qualified
from .limits import check_network_size
from .messages import counted, first_few, in_file, line_of
from .parse import title
from .schemas import LINKS, NODES
from .sheets import Row, Sheet
from .topology import edge_list, flexgridsim, gml, gnpy, ietf, onos, sndlib, steiner
from .topology.builder import NetworkBuilder
from .topology.graphml import parse_graphml
from .topology.graphs import read_graph
from .topology.native import read_native
from .topology.net2plan import read_net2plan
from .topology.nodelink import is_node_link, parse_node_link
from .topology.tabular import read_node_sheets, read_topology_tables
from .unsupported import refuse_known_format
from .workbook import is_workbook, read_sheets, read_workbook
from .xml_tree import parse_xml

# JSON, or YAML with a list under one of our keys. A title such as "links:" above a table is neither.
_DOCUMENT = re.compile(
    r"""\A\s*+(//.*+\s*+)*+(\{|\[\s*+[]["{\d])"""
    r"""|^[ \t]*+["']?(links|edges|nodes|elements)["']?[ \t]*+:(\s|#.*+)*+[-[&]""",
    re.MULTILINE,
)


def load_network(
    path: PathLike,
    node_table: PathLike | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
) -> Network:
    r"""Read a topology. The file's content chooses the reader, whatever its extension.

    Parameters
    ----------
    path : str or path-like
        A file in any format of docs/formats.md, a name in `BUNDLED`, or a TopoHub name such as
        ``sndlib/germany50``.
    node_table : str or path-like, optional
        A table of nodes, to go with a file that lists only links.
    columns : mapping of str to str or list of str, optional
        The header or attribute to read for a field, as in ``{"km": "Total length", "risks": ["Duct", "Bridge"]}``.
        An empty one leaves the field unread.

    Returns
    -------
    Network
        Its `notes` say what the reader dropped, assumed or estimated, and its `columns` what it read.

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
    name, choices = str(path), qualified(columns, [LINKS, NODES])
    file = _find(name)
    data = read_bytes(file)
    with in_file(name):
        builder = _read(data, file.suffix.lower(), choices)
    if name.lower().startswith("sndlib/") and file != Path(name):
        catalogue.drop_pixel_lengths(builder)
    if node_table is not None:
        _add_node_table(builder, node_table, choices)
    with in_file(name):
        builder.check_choices(choices, [LINKS, NODES])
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


def _read(data: bytes, suffix: str, choices: Choices) -> NetworkBuilder:
    if is_workbook(data):
        return read_topology_tables(read_workbook(data), choices)
    notes: list[str] = []
    builder = _read_text(decode(data, notes), suffix, choices)
    builder.notes[:0] = notes
    return builder


def _read_text(text: str, suffix: str, choices: Choices) -> NetworkBuilder:
    refuse_known_format(text)
    if re.match(r"\s*<[?!\w]", text):
        return _read_xml(text, choices)
    if _DOCUMENT.search(text):
        return _read_document(parse_document(text), choices)
    if gml.SIGNATURE.search(text):
        return read_graph(gml.parse_gml(text), choices)
    if sndlib.SIGNATURE.search(text):
        return sndlib.read_sndlib_native(text)
    if steiner.SIGNATURE.search(text):
        builder, terminals = steiner.read_steiner(text)
        builder.skip("section", ["Terminals"] if terminals else [])
        return builder
    if edge_list.NETWORKX_SIGNATURE.match(text):
        return read_graph(edge_list.parse_networkx_list(text), choices)
    schemas = [LINKS.choosing(choices), NODES.choosing(choices)]
    if edge_list.SIGNATURE.match(text):
        return read_topology_tables([edge_list.split_words(text)], choices)
    sheet = split_text(text, schemas)
    # Only when the content says nothing does the extension choose whose error to show.
    if suffix in (".yaml", ".yml", ".json") and sheet.header_index(schemas[0]) is None:
        return _read_document(parse_document(text), choices)
    return read_topology_tables([sheet], choices)


def _read_xml(text: str, choices: Choices) -> NetworkBuilder:
    root = parse_xml(text)
    if root.tag == "graphml":
        return read_graph(parse_graphml(root), choices)
    if root.tag == flexgridsim.TOPOLOGY or root.find_all(flexgridsim.TOPOLOGY):
        return read_graph(flexgridsim.parse_flexgridsim(root), choices)
    if root.tag != "network":
        raise InputError(
            f"line {root.line}: <{root.tag[:40]}> does not start GraphML, SNDlib, Net2Plan or FlexGridSim"
        )
    return sndlib.read_sndlib_xml(root) if root.find_all("networkStructure") else read_net2plan(root)


def _read_document(document: object, choices: Choices) -> NetworkBuilder:
    if isinstance(document, list) and document and all(isinstance(row, list) and row for row in document):
        # A matrix or a list of links, as nested lists.
        rows = (
            Row(number, ["-" if cell is None else str(cell) for cell in row])
            for number, row in enumerate(document, 1)
        )
        return read_topology_tables([Sheet([row for row in rows if any(row.cells)])], choices)
    if not isinstance(document, Mapping):
        return read_native(document)  # which says what was expected
    if "links" not in document and (topology := gnpy.find_topology(document)):
        return gnpy.read_gnpy(topology)
    if "links" not in document and (networks := ietf.find_networks(document)):
        return read_graph(ietf.parse_ietf(networks), choices)
    links = document.get("links") or document.get("edges")
    check_network_size(links=len(links) if isinstance(links, list | Mapping) else 0)
    if onos.is_onos(document):
        return onos.read_onos(document, choices)
    first = links[0] if isinstance(links, list) and links and isinstance(links[0], Mapping) else {}
    if is_node_link(document, first, choices):
        return read_graph(parse_node_link(document, choices), choices)
    if "edges" in document and "links" not in document:
        raise InputError(f"line {line_of(document)}: unknown key 'edges'; did you mean 'links'?")
    if document and not document.keys() & {"version", "nodes", "links"}:
        hint = did_you_mean("links", document).replace("did you mean", "is it")
        keys = first_few(list(document))
        raise InputError(f"no 'links', 'edges' or 'elements' among its keys ({keys}){hint}")
    return read_native(document)


def _add_node_table(builder: NetworkBuilder, path: PathLike, choices: Choices) -> None:
    data = read_bytes(path)
    with in_file(path):
        if builder.nodes:
            raise InputError("a table of nodes goes with a list of links; this topology lists its own nodes")
        read_node_sheets(builder, read_sheets(data, NODES.choosing(choices), builder.link_ends()), choices)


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
