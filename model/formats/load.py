"""Open a topology, choosing the reader by what the file holds."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, NotFound, did_you_mean
from ..network import Network
from . import catalogue, gml, gnpy, gym, sndlib, steiner
from .draft import Draft, check_size
from .encoding import decode
from .graphml import parse_graphml
from .graphs import read_graph
from .lists import LINKS, NODES, read_lists, read_nodes
from .markup import parse_xml
from .native import read_native
from .net2plan import read_net2plan
from .nodelink import ENDS, read_node_link
from .tables import split_text
from .text import PathLike, neighbours, parse_document, read_bytes, read_text
from .values import counted, in_file, line_of, some, title
from .workbook import is_workbook, read_workbook

# JSON, or YAML with a list under one of our keys. A title such as "links:" above a table is neither.
_DOCUMENT = re.compile(
    r"""\A\s*+(//.*+\s*+)*+(\{|\[\s*+[]["{\d])"""
    r"""|^[ \t]*+["']?(links|edges|nodes|elements)["']?[ \t]*+:(\s|#.*+)*+[-[&]""",
    re.MULTILINE,
)


def load_network(path: PathLike, node_table: PathLike | None = None) -> Network:
    """A topology file in any format of docs/formats.md, a bundled network, or a topohub name.

    `node_table` is a table of nodes to go with a list of links. What the reader had to drop,
    assume or estimate is in the result's `notes`.
    """
    name = str(path)
    file = _find(name)
    data = read_bytes(file)
    with in_file(name):
        draft = _read(data, file.suffix.lower())
    if name.lower().startswith("sndlib/") and file != Path(name):
        catalogue.forget_pixel_lengths(draft)
    if node_table is not None:
        _add_node_table(draft, node_table)
    with in_file(name):
        network = draft.finish()
        if not network.links:
            nodes = f"{counted(len(network.nodes), 'node')} but " if network.nodes else ""
            raise InputError(f"it has {nodes}no links, so there is nothing to route on")
    return replace(network, name=network.name or title(file.stem))


def _find(name: str) -> Path:
    if os.path.exists(name) and not os.path.isdir(name):
        return Path(name)
    file = catalogue.bundled_file(name) or catalogue.topohub_file(name)
    if file is None and not os.path.isdir(name):
        hint = did_you_mean(Path(name).name, (*neighbours(name), *catalogue.BUNDLED))
        others = "" if hint else f" (those are {', '.join(catalogue.BUNDLED)})"
        raise NotFound(f"{name}: no such file or bundled network{hint}{others}")
    return file or Path(name)


def _read(data: bytes, suffix: str) -> Draft:
    if is_workbook(data):
        return read_lists(read_workbook(data))
    notes: list[str] = []
    draft = _read_text(decode(data, notes), suffix)
    draft.notes[:0] = notes
    return draft


def _read_text(text: str, suffix: str) -> Draft:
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
    if suffix in (".yaml", ".yml", ".json") and LINKS.header(sheet) is None:
        return _read_document(parse_document(text))
    return read_lists([sheet])


def _read_xml(text: str) -> Draft:
    root = parse_xml(text)
    if root.tag == "graphml":
        return read_graph(parse_graphml(root))
    if root.tag != "network":
        raise InputError(f"line {root.line}: <{root.tag[:40]}> does not start GraphML, SNDlib or Net2Plan")
    return sndlib.read_sndlib_xml(root) if root.all("networkStructure") else read_net2plan(root)


def _read_document(document: object) -> Draft:
    if not isinstance(document, Mapping):
        return read_native(document)
    if "links" not in document and (topology := gnpy.find_topology(document)):
        return gnpy.read_gnpy(topology)
    links = document.get("links") or document.get("edges")
    check_size(0, len(links) if isinstance(links, list) else 0)
    first = links[0] if isinstance(links, list) and links and isinstance(links[0], Mapping) else {}
    foreign = any(end in first for pair in ENDS for end in pair)
    if foreign or "multigraph" in document:
        return read_node_link(document)
    if "edges" in document and "links" not in document:
        raise InputError(f"line {line_of(document)}: unknown key 'edges'; did you mean 'links'?")
    if document and not document.keys() & {"version", "nodes", "links"}:
        hint = did_you_mean("links", document).replace("did you mean", "is it")
        raise InputError(f"no 'links', 'edges' or 'elements' among its keys ({some(list(document))}){hint}")
    return read_native(document)


def _add_node_table(draft: Draft, path: PathLike) -> None:
    data = read_bytes(path)
    with in_file(path):
        if draft.nodes:
            raise InputError("a table of nodes goes with a list of links; this topology lists its own nodes")
        known = {end for link in draft.links for end in (link.a, link.b)}
        sheets = (
            read_workbook(data) if is_workbook(data) else [split_text(decode(data, None, known), [NODES])]
        )
        read_nodes(draft, next((sheet for sheet in sheets if NODES.header(sheet) is not None), sheets[0]))


def load_steiner(path: PathLike) -> tuple[Network, list[str]]:
    """A SteinLib or PACE instance and its terminals."""
    text = read_text(path)
    with in_file(path):
        if not steiner.SIGNATURE.search(text):
            raise InputError("it has no SECTION Graph, so it is not a SteinLib or PACE instance")
        draft, terminals = steiner.read_steiner(text)
        return draft.finish(), terminals
