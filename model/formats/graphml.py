"""GraphML, in and out."""

import json
from collections.abc import Mapping
from typing import Any

from ..errors import InputError, unknown
from . import values
from .draft import Way
from .graphs import Edge, Graph, Vertex, way_of
from .markup import Element
from .values import at


def parse_graphml(root: Element) -> Graph:
    if not root.all("graph"):
        raise InputError(f"line {root.line}: <graphml> holds no <graph>")
    body = root.all("graph")[0]
    for hyperedge in body.below("hyperedge"):
        raise InputError(f"line {hyperedge.line}: a <hyperedge> is not a fibre link; use a node and edges")
    names = {key.get("id"): key.get("attr.name") or key.get("id") for key in root.all("key")}
    defaults = {
        tag: {
            names[key.get("id")]: key.text_of("default")
            for key in root.all("key")
            if key.all("default") and key.get("for") in (tag, "all", "")
        }
        for tag in ("graph", "node", "edge")
    }

    def attributes(element: Element) -> dict[str, Any]:
        found = dict(defaults[element.tag])
        for data in element.all("data"):
            found[names.get(data.get("key"), data.get("key"))] = data.text
            # yEd keeps a node's label and place in its own elements.
            for label in data.below("NodeLabel"):
                found.setdefault("label", label.text)
            for box in data.below("Geometry"):
                found = {axis: box.get(axis) for axis in "xy"} | found
        return found

    graph = Graph(attributes(body))
    graph.vertices = [Vertex(n.attributes.get("id"), attributes(n), n.line) for n in body.below("node")]
    edges = list(body.below("edge"))
    ends = [(edge.attributes.get("source"), edge.attributes.get("target")) for edge in edges]
    default = body.get("edgedefault") or "undirected"
    if default not in ("directed", "undirected"):
        with at(body.line):
            raise unknown("edgedefault", default, ("directed", "undirected"))
    usual = way_of(default == "directed", False, ends)
    for edge, (source, target) in zip(edges, ends, strict=True):
        way = usual
        if edge.get("directed"):
            with at(edge.line):
                way = Way.ARC if values.flag(edge.get("directed"), "directed") else Way.BOTH
        graph.edges.append(Edge(source, target, attributes(edge), way, edge.line))
    return graph


def graphml_text(graph: Graph) -> str:
    from xml.etree import ElementTree

    root = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    body = ElementTree.Element("graph", edgedefault="directed" if graph.directed else "undirected")
    declared: set[str] = set()

    def describe(element: ElementTree.Element, attributes: Mapping[str, Any]) -> None:
        for name, value in attributes.items():
            kind = "boolean" if isinstance(value, bool) else "string"
            # A datapath id does not fit in a double, nor always in a signed long.
            if type(value) in (int, float) and name != "dpid":
                kind = "double"
            key = f"{element.tag}_{name}"
            if key not in declared:
                declared.add(key)
                declaration = {"id": key, "for": element.tag, "attr.name": name, "attr.type": kind}
                ElementTree.SubElement(root, "key", declaration)
            text = value if isinstance(value, str) else json.dumps(value)
            ElementTree.SubElement(element, "data", key=key).text = text

    describe(body, graph.attributes)
    for vertex in graph.vertices:
        describe(ElementTree.SubElement(body, "node", id=str(vertex.key)), vertex.attributes)
    for edge in graph.edges:
        element = ElementTree.SubElement(body, "edge", source=str(edge.source), target=str(edge.target))
        describe(element, edge.attributes)
    root.append(body)
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"
