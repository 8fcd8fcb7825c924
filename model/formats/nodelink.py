"""NetworkX node-link JSON, in and out, and Flex Net Sim JSON, which differs only in its keys."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..errors import InputError, did_you_mean
from . import values
from .draft import Draft, Way
from .graphs import Edge, Graph, Vertex, read_graph, way_of
from .native import json_text
from .values import at, line_of, mapping, sequence

ENDS = (("source", "target"), ("src", "dst"), ("from", "to"))


def read_node_link(top: Mapping[str, Any]) -> Draft:
    with at(line_of(top)):
        key = "edges" if top.get("edges") or "links" not in top else "links"
        nodes, links = sequence(top.get("nodes", []), "nodes"), sequence(top.get(key, []), key)
        attributes = top["graph"] if isinstance(top.get("graph"), Mapping) else {}
        graph = Graph({**{key: value for key, value in top.items() if isinstance(value, str)}, **attributes})
        directed, parallel = (values.flag(top.get(key), key) for key in ("directed", "multigraph"))
    for place, node in enumerate(nodes):
        item = node if isinstance(node, Mapping) else {"id": node}
        graph.vertices.append(Vertex(item.get("id", item.get("name", place)), item, line_of(item)))
    ends = [_ends(link, place) for place, link in enumerate(links, 1)]
    # NetworkX before 2.0, and D3, refer to nodes by their place.
    known = {str(vertex.key) for vertex in graph.vertices}
    flat = [end for pair in ends for end in pair]
    if all(type(end) is int and 0 <= end < len(nodes) for end in flat) and not known & set(map(str, flat)):
        ends = [(graph.vertices[a].key, graph.vertices[b].key) for a, b in ends]
    flex_net_sim = any("src" in link for link in links) and "directed" not in top
    way = way_of(directed or flex_net_sim, parallel, ends)
    if way is Way.BOTH and not parallel:
        way = Way.UNSTATED
    graph.edges = [Edge(a, b, link, way, line_of(link)) for (a, b), link in zip(ends, links, strict=True)]
    draft = read_graph(graph)
    if flex_net_sim:
        _read_slots(draft, graph.edges)
    return draft


def _ends(link: object, place: int) -> tuple[Any, Any]:
    with at(line_of(link), f"link number {place}"):
        item = mapping(link, "a link")
        keys = next((pair for pair in ENDS if pair[0] in item or pair[1] in item), ENDS[0])
        for key in keys:
            if key not in item:
                hint = did_you_mean(key, item.keys() - keys).replace("did you mean", "is it")
                raise InputError(f"no key {key!r}{hint}")
    return item[keys[0]], item[keys[1]]


def _read_slots(draft: Draft, edges: list[Edge]) -> None:
    counts = set()
    for edge in edges:
        if (slots := edge.attributes.get("slots")) is not None:
            with at(edge.line):
                counts.add(values.whole(slots, "a link's number of slots"))
    if counts and counts != {draft.grid.slots}:
        draft.grid = replace(draft.grid, slots=min(counts))
        draft.notes.append(f"the grid has {min(counts)} slots, the fewest that any link states")


def node_link_text(graph: Graph) -> str:
    ends = [(e.source, e.target) if graph.directed else frozenset((e.source, e.target)) for e in graph.edges]
    parallel = len(set(ends)) < len(ends)
    edges = []
    for edge in graph.edges:
        key = {"key": edge.attributes["id"]} if parallel else {}
        edges.append({"source": edge.source, "target": edge.target, **key, **edge.attributes})
    return json_text(
        {
            "directed": graph.directed,
            "multigraph": parallel,
            "graph": graph.attributes,
            "nodes": [{"id": vertex.key, **vertex.attributes} for vertex in graph.vertices],
            "edges": edges,
        }
    )
