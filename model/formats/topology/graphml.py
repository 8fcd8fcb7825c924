"""Reading and writing GraphML."""

import json
from collections.abc import Mapping
from typing import Any

from ...errors import InputError, unknown
from .. import parse
from ..messages import at_line
from ..xml_tree import Element
from .graph import Graph, GraphEdge, GraphNode
from .records import Direction


def parse_graphml(root: Element) -> Graph:
    if not (graphs := root.find_all("graph")):
        raise InputError(f"line {root.line}: <graphml> holds no <graph>")
    body = graphs[0]
    for hyperedge in body.descendants("hyperedge"):
        raise InputError(f"line {hyperedge.line}: a <hyperedge> is not a fibre link; use a node and edges")
    names = {key.get("id"): key.get("attr.name") or key.get("id") for key in root.find_all("key")}
    defaults = {
        tag: {
            names[key.get("id")]: key.text_of("default")
            for key in root.find_all("key")
            if key.find_all("default") and key.get("for") in (tag, "all", "")
        }
        for tag in ("graph", "node", "edge")
    }

    def attributes(element: Element) -> dict[str, Any]:
        result = dict(defaults[element.tag])
        for data in element.find_all("data"):
            result[names.get(data.get("key"), data.get("key"))] = data.text
            # yEd keeps labels and positions in its own elements.
            for label in (*data.descendants("NodeLabel"), *data.descendants("EdgeLabel")):
                result.setdefault("label", label.text)
            for box in data.descendants("Geometry"):
                result = {axis: box.get(axis) for axis in "xy"} | result
        return result

    default = body.get("edgedefault") or "undirected"
    if default not in ("directed", "undirected"):
        with at_line(body.line):
            raise unknown("edgedefault", default, ("directed", "undirected"))
    graph = Graph(attributes(body), directed=default == "directed")
    graph.skip("graph number", range(2, len(graphs) + 1))
    graph.skip(
        "graph attribute",
        (names.get(data.get("key"), data.get("key")) for data in root.find_all("data") if data.text),
    )
    for node in body.descendants("node"):
        graph.nodes.append(GraphNode(node.attributes.get("id"), attributes(node), node.line))
    for edge in body.descendants("edge"):
        direction = None
        if stated := edge.get("directed"):
            with at_line(edge.line):
                direction = Direction.FIBRE if parse.boolean(stated, "directed") else Direction.TWO_WAY
        source, target = map(edge.attributes.get, ("source", "target"))
        graph.edges.append(GraphEdge(source, target, attributes(edge), edge.line, direction))
    return graph


def graphml_text(graph: Graph) -> str:
    from xml.etree import ElementTree

    root = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    body = ElementTree.Element("graph", edgedefault="directed" if graph.directed else "undirected")
    declared: set[str] = set()

    def add_data(element: ElementTree.Element, attributes: Mapping[str, Any]) -> None:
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

    add_data(body, graph.attributes)
    for node in graph.nodes:
        add_data(ElementTree.SubElement(body, "node", id=str(node.key)), node.attributes)
    for edge in graph.edges:
        element = ElementTree.SubElement(body, "edge", source=str(edge.source), target=str(edge.target))
        add_data(element, edge.attributes)
    root.append(body)
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"
