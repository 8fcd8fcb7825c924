"""Reading and writing NetworkX node-link JSON, and reading Flex Net Sim JSON, which has other keys."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...errors import InputError, did_you_mean
from .. import parse
from ..messages import at_line, line_of
from ..parse import mapping, sequence
from .builder import NetworkBuilder
from .graphs import Graph, GraphEdge, GraphNode, read_graph
from .native import json_text
from .records import Direction

END_KEYS = (("source", "target"), ("src", "dst"), ("from", "to"))


def read_node_link(top: Mapping[str, Any]) -> NetworkBuilder:
    with at_line(line_of(top)):
        key = "edges" if top.get("edges") or "links" not in top else "links"
        nodes, links = sequence(top.get("nodes", []), "nodes"), sequence(top.get(key, []), key)
        attributes = top["graph"] if isinstance(top.get("graph"), Mapping) else {}
        graph = Graph({**{key: value for key, value in top.items() if isinstance(value, str)}, **attributes})
        graph.directed = parse.boolean(top.get("directed"), "directed")
        graph.multigraph = parse.boolean(top.get("multigraph"), "multigraph")
    for index, node in enumerate(nodes):
        item = node if isinstance(node, Mapping) else {"id": node}
        graph.nodes.append(GraphNode(item.get("id", item.get("name", index)), item, line_of(item)))
    ends = [_ends(link, index) for index, link in enumerate(links, 1)]
    # NetworkX before 2.0, and D3, refer to nodes by their index.
    known = {str(node.key) for node in graph.nodes}
    all_ends = [end for pair in ends for end in pair]
    are_indices = all(type(end) is int and 0 <= end < len(nodes) for end in all_ends)
    if are_indices and known.isdisjoint(map(str, all_ends)):
        ends = [(graph.nodes[a].key, graph.nodes[b].key) for a, b in ends]
    flex_net_sim = any("src" in link for link in links) and "directed" not in top
    graph.directed |= flex_net_sim
    direction = None if graph.directed or graph.multigraph else Direction.UNSTATED
    for (a, b), link in zip(ends, links, strict=True):
        graph.edges.append(GraphEdge(a, b, link, line_of(link), direction))
    builder = read_graph(graph)
    if flex_net_sim:
        _read_slots(builder, graph.edges)
    return builder


def _ends(link: object, index: int) -> tuple[Any, Any]:
    with at_line(line_of(link), f"link number {index}"):
        item = mapping(link, "a link")
        keys = next((pair for pair in END_KEYS if pair[0] in item or pair[1] in item), END_KEYS[0])
        for key in keys:
            if key not in item:
                hint = did_you_mean(key, item.keys() - keys).replace("did you mean", "is it")
                raise InputError(f"no key {key!r}{hint}")
    return item[keys[0]], item[keys[1]]


def _read_slots(builder: NetworkBuilder, edges: list[GraphEdge]) -> None:
    counts = set()
    for edge in edges:
        if (slots := edge.attributes.get("slots")) is not None:
            with at_line(edge.line):
                counts.add(parse.integer(slots, "a link's number of slots"))
    if counts and counts != {builder.grid.slots}:
        builder.grid = replace(builder.grid, slots=min(counts))
        builder.notes.append(f"the grid has {min(counts)} slots, the fewest that any link states")


def node_link_text(graph: Graph) -> str:
    ends = [edge[:2] if graph.directed else frozenset(edge[:2]) for edge in graph.edges]
    multigraph = len(set(ends)) < len(ends)
    edges = []
    for edge in graph.edges:
        key = {"key": edge.attributes["id"]} if multigraph else {}
        edges.append({"source": edge.source, "target": edge.target, **key, **edge.attributes})
    return json_text(
        {
            "directed": graph.directed,
            "multigraph": multigraph,
            "graph": graph.attributes,
            "nodes": [{"id": node.key, **node.attributes} for node in graph.nodes],
            "edges": edges,
        }
    )
