"""SNDlib networks, native and XML. They give coordinates, never lengths."""

import re
from collections.abc import Collection, Iterator

from ...errors import InputError
from .. import parse
from ..messages import at_line, quoted
from ..reader_log import ReaderLog
from ..xml_tree import Element
from .builder import NetworkBuilder
from .geography import Coordinates
from .records import LinkRecord, NodeRecord

SIGNATURE = re.compile(r"^[ \t]*(\?SNDlib|(NODES|LINKS)[ \t]*\([ \t]*$)", re.MULTILINE)

_COORDINATES = {"geographical": Coordinates.GEOGRAPHIC, "pixel": Coordinates.SCHEMATIC}
_SECTION = re.compile(r"([A-Z_]+)\s*\(\s*(\)?)")
_NODE = re.compile(r"([^\s()]+)\s*(?:\(\s*(?:([^\s()]+)\s+([^\s()]+)\s*)?\))?")
RECORD = re.compile(r"([^\s()]+)\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\)(.*)")
_XML_NETWORK = frozenset(
    (
        *("network@version", "networkStructure", "nodes", "nodes@coordinatesType", "node", "node@id"),
        *("coordinates", "x", "y", "links", "link", "link@id", "source", "target"),
    )
)


def section_lines(text: str, wanted: Collection[str], log: ReaderLog) -> Iterator[tuple[str, int, str]]:
    """The section, number and content of each line in the `wanted` sections."""
    section, start_line, depth = "", 0, 0
    for line, content in enumerate(text.split("\n"), 1):
        if not (content := parse.normalised(content.partition("#")[0])):
            continue
        start = _SECTION.fullmatch(content)
        if section in wanted and content != ")":
            yield section, line, content
        elif start and (depth <= 0 or start[1] in wanted):
            section, start_line, depth = ("", line, 0) if start[2] else (start[1], line, 1)
        elif (depth := depth + content.count("(") - content.count(")")) <= 0:
            section, depth = "", 0
        elif section:
            log.skip("section", [section])
    if section in wanted:
        raise InputError(f"line {start_line}: the {section} section is never closed; is the file truncated?")


def read_sndlib_native(text: str) -> NetworkBuilder:
    builder = NetworkBuilder()
    if title := re.search(r"^# network ([\w.-]{1,100})[ \t]*$", text, re.MULTILINE):
        builder.name = title[1]
    for section, line, content in section_lines(text, ("NODES", "LINKS"), builder):
        with at_line(line):
            if section == "NODES":
                if not (node := _NODE.fullmatch(content)):
                    raise InputError(f"expected a node as NAME ( LONGITUDE LATITUDE ), not {quoted(content)}")
                with at_line(line, f"node {quoted(node[1])}"):
                    key = parse.name(node[1])
                    builder.add_node(NodeRecord(key, line, position=parse.position(node[2], node[3])))
            else:
                if not (link := RECORD.fullmatch(content)):
                    raise InputError(f"expected a link as ID ( SOURCE TARGET ) ..., not {quoted(content)}")
                name, a, b = map(parse.name, link.groups()[:3])
                builder.add_link(LinkRecord(a, b, line, id=name))
                builder.skip("link field", ("capacities", "costs") if re.search("[1-9]", link[4]) else ())
    return builder


def read_sndlib_xml(root: Element) -> NetworkBuilder:
    builder = NetworkBuilder()
    builder.skip("XML name", root.unread(_XML_NETWORK))
    for structure in root.find_all("networkStructure"):
        for nodes in structure.find_all("nodes"):
            builder.coordinates = _COORDINATES.get(nodes.get("coordinatesType"), Coordinates.MAYBE_GEOGRAPHIC)
        for node in structure.descendants("node"):
            with at_line(node.line, f"node {quoted(node.get('id'))}"):
                position = parse.position(node.text_of("x"), node.text_of("y"))
                key = parse.name(node.get("id"), "its id")
                builder.add_node(NodeRecord(key, node.line, position=position))
        for link in structure.descendants("link"):
            with at_line(link.line, f"link {quoted(link.get('id'))}"):
                a, b = (parse.name(link.text_of(end), f"its {end}") for end in ("source", "target"))
                name = link.get("id") and parse.name(link.get("id"))
                builder.add_link(LinkRecord(a, b, link.line, id=name))
    return builder
