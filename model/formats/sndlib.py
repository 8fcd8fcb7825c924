"""SNDlib networks, native and XML. They give coordinates, never lengths."""

import re

from ..errors import InputError
from . import values
from .draft import Draft, LinkRecord, NodeRecord
from .fields import position
from .geography import Coordinates
from .markup import Element
from .values import at, shown

SIGNATURE = re.compile(r"^[ \t]*(\?SNDlib|(NODES|LINKS)[ \t]*\([ \t]*$)", re.MULTILINE)

_SECTION = re.compile(r"([A-Z_]+)\s*\(\s*(\)?)")
_NODE = re.compile(r"([^\s()]+)\s*(?:\(\s*(?:([^\s()]+)\s+([^\s()]+)\s*)?\))?")
_LINK = re.compile(r"([^\s()]+)\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\).*")


def read_sndlib_native(text: str) -> Draft:
    draft = Draft()
    if title := re.search(r"^# network ([\w.-]{1,100})[ \t]*$", text, re.MULTILINE):
        draft.name = title[1]
    section, opened = "", 0
    for line, content in enumerate(text.split("\n"), 1):
        content = values.tidy(content.partition("#")[0])
        if not content:
            continue
        with at(line):
            if not section:
                start = _SECTION.fullmatch(content)
                if start and start[1] in ("NODES", "LINKS") and not start[2]:
                    section, opened = start[1], line
            elif content == ")":
                section = ""
            elif section == "NODES":
                if not (node := _NODE.fullmatch(content)):
                    raise InputError(f"expected a node as NAME ( LONGITUDE LATITUDE ), not {shown(content)}")
                with at(line, f"node {shown(node[1])}"):
                    draft.add_node(NodeRecord(values.name(node[1]), line, "", position(node[2], node[3])))
            else:
                if not (link := _LINK.fullmatch(content)):
                    raise InputError(f"expected a link as ID ( SOURCE TARGET ) ..., not {shown(content)}")
                name, a, b = map(values.name, link.groups())
                draft.add_link(LinkRecord(a, b, line, id=name))
    if section:
        raise InputError(f"line {opened}: the {section} section is never closed; is the file cut short?")
    return draft


def read_sndlib_xml(root: Element) -> Draft:
    draft = Draft()
    for structure in root.all("networkStructure"):
        for nodes in structure.all("nodes"):
            claims = {"geographical": Coordinates.GEOGRAPHIC, "pixel": Coordinates.DRAWING}
            draft.coordinates = claims.get(nodes.get("coordinatesType"), Coordinates.LIKELY)
        for node in structure.below("node"):
            with at(node.line, f"node {shown(node.get('id'))}"):
                spot = position(node.text_of("x"), node.text_of("y"))
                draft.add_node(NodeRecord(values.name(node.get("id"), "its id"), node.line, position=spot))
        for link in structure.below("link"):
            with at(link.line, f"link {shown(link.get('id'))}"):
                a, b = (values.name(link.text_of(end), f"its {end}") for end in ("source", "target"))
                draft.add_link(LinkRecord(a, b, link.line, id=link.get("id") and values.name(link.get("id"))))
    return draft
