"""Reading and writing NetworkX node-link JSON, and reading its adjacency JSON and Flex Net Sim JSON."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NoReturn

from ...errors import InputError, did_you_mean
from .. import parse
from ..headers import Choices, Schema
from ..messages import at_line, line_of, quoted
from ..parse import mapping, sequence
from ..schemas import LINKS
from .graph import Graph, GraphEdge, GraphNode, without
from .native import json_text
from .records import Direction

_END_KEYS = (("source", "target"), ("src", "dst"), ("from", "to"))


def is_node_link(top: Mapping[str, Any], first_link: Mapping[str, Any], choices: Choices) -> bool:
    if (
        "multigraph" in top
        or "adjacency" in top
        or any(end in first_link for pair in _END_KEYS for end in pair)
    ):
        return True
    # Our own format calls the ends a and b.
    return not first_link.keys() & {"a", "b"} and bool(_end_keys(tuple(first_link), LINKS.choosing(choices)))


def parse_node_link(top: Mapping[str, Any], choices: Choices) -> Graph:
    with at_line(line_of(top)):
        key = (
            "adjacency"
            if "adjacency" in top
            else "edges"
            if top.get("edges") or "links" not in top
            else "links"
        )
        nodes, links = sequence(top.get("nodes", []), "nodes"), sequence(top.get(key, []), key)
        attributes = top.get("graph")
        if isinstance(attributes, list) and all(
            isinstance(one, list) and len(one) == 2 for one in attributes
        ):
            attributes = {str(name): value for name, value in attributes}  # as in adjacency JSON
        graph = Graph(without(top, "nodes", key, "directed", "multigraph"))
        if isinstance(attributes, Mapping):
            graph.attributes = {**without(graph.attributes, "graph"), **attributes}
        graph.directed = parse.boolean(top.get("directed"), "directed")
        graph.multigraph = parse.boolean(top.get("multigraph"), "multigraph")
    for index, node in enumerate(nodes):
        item = node if isinstance(node, Mapping) else {"id": node}
        graph.nodes.append(
            GraphNode(item.get("id", item.get("name", index)), without(item, "id"), line_of(item))
        )
    if key == "adjacency":
        _add_adjacency(graph, links)
    else:
        graph.states_slots = (
            any(isinstance(link, Mapping) and "src" in link for link in links) and "directed" not in top
        )
        graph.directed |= graph.states_slots  # as Flex Net Sim's are
        _add_links(graph, links, LINKS.choosing(choices))
    return graph


def _add_links(graph: Graph, links: Sequence[Any], schema: Schema) -> None:
    direction = None if graph.directed or graph.multigraph else Direction.UNSTATED
    for index, link in enumerate(links, 1):
        with at_line(line_of(link), f"link number {index}"):
            a, b = _end_keys(tuple(mapping(link, "a link")), schema) or _refuse_ends(link)
        graph.took(schema.name, "a", a)
        graph.took(schema.name, "b", b)
        attributes = without(link, a, b, *["key"] * graph.multigraph)
        graph.edges.append(GraphEdge(link[a], link[b], attributes, line_of(link), direction))
    # NetworkX before 2.0, and D3, refer to nodes by their index.
    known = {str(node.key) for node in graph.nodes}
    ends: list[Any] = [end for edge in graph.edges for end in edge[:2]]
    if all(type(end) is int and 0 <= end < len(graph.nodes) for end in ends) and known.isdisjoint(
        map(str, ends)
    ):
        keys = (graph.nodes[end].key for end in ends)
        graph.edges = [edge._replace(source=next(keys), target=next(keys)) for edge in graph.edges]


@lru_cache(maxsize=64)
def _end_keys(keys: tuple[str, ...], schema: Schema) -> tuple[str, str] | None:
    usual = next((pair for pair in _END_KEYS if set(pair) <= set(keys)), None)
    if usual and not schema.chosen.keys() & {"a", "b"}:
        return usual
    matches = schema.columns(keys)
    return (
        (matches["a"].taken[0].header, matches["b"].taken[0].header) if matches.keys() >= {"a", "b"} else None
    )


def _refuse_ends(link: Mapping[str, Any]) -> NoReturn:
    keys = next((pair for pair in _END_KEYS if pair[0] in link or pair[1] in link), _END_KEYS[0])
    absent = next((key for key in keys if key not in link), keys[0])
    raise InputError(
        f"no key {absent!r}{did_you_mean(absent, link.keys() - keys).replace('did you mean', 'is it')}"
    )


def _add_adjacency(graph: Graph, adjacency: Sequence[Any]) -> None:
    """Each node has a list of its neighbours, so an undirected edge stands twice."""
    if len(adjacency) != len(graph.nodes):
        raise InputError(f"adjacency has {len(adjacency)} lists for {len(graph.nodes)} nodes")
    awaited = Counter[tuple[str, str]]()
    for node, neighbours in zip(graph.nodes, adjacency, strict=True):
        with at_line(node.line, f"the adjacency of node {quoted(node.key)}"):
            for neighbour in sequence(neighbours, "it"):
                other = mapping(neighbour, "a neighbour").get("id")
                # The builder ignores stray spaces in a link's ends, so they may not make a second link.
                ends = parse.normalised(str(node.key)), parse.normalised(str(other))
                if awaited[ends] and not graph.directed:
                    awaited[ends] -= 1
                    continue
                awaited[ends[1], ends[0]] += 1
                attributes = without(neighbour, "id", "key")
                direction = Direction.FIBRE if graph.directed else Direction.TWO_WAY
                graph.edges.append(GraphEdge(node.key, other, attributes, line_of(neighbour), direction))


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
