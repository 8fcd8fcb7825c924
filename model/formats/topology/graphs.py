"""Graphs whose nodes and edges carry attributes: NetworkX, node-link JSON, GML and GraphML."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any, NamedTuple

from ...errors import InputError
from ...network import Network
from .. import parse
from ..documents import parse_json
from ..messages import at_line
from ..parse import KM_PER_UNIT, folded
from .builder import NetworkBuilder
from .geography import Coordinates, Position
from .native import network_to_json, read_spectrum
from .records import KINDS, Direction, LinkRecord, NodeRecord, axis_names, link_attributes, node_attributes

if TYPE_CHECKING:
    import networkx as nx

_LENGTH = re.compile(r"(?:link|fib(?:er|re))?(?:distance|dist|length|len)(?:in)?(.*)")
_UNIT_KEYS = ("lengthunits", "lengthunit", "distanceunits", "distanceunit")
_AXES = (
    (Coordinates.GEOGRAPHIC, "longitude", "latitude"),
    (Coordinates.GEOGRAPHIC, "lon", "lat"),
    (Coordinates.GEOGRAPHIC, "lng", "lat"),
    (Coordinates.GEOGRAPHIC, "long", "lat"),
    (Coordinates.PLANE, "x", "y"),
)

_Weights = dict[LinkRecord, tuple[object, float]]  # a link's weight, and the kilometres in its unit


class GraphNode(NamedTuple):
    key: object
    attributes: Mapping[str, Any]
    line: int = 0


class GraphEdge(NamedTuple):
    source: object
    target: object
    attributes: Mapping[str, Any]
    line: int = 0
    direction: Direction | None = None  # if it differs from the graph's


@dataclass
class Graph:
    """A graph as its file gives it. An edge's `source` and `target` are the `key` of a node."""

    attributes: Mapping[str, Any] = field(default_factory=dict)
    nodes: list[GraphNode] = field(default_factory=list)
    edges: list[GraphEdge] = field(default_factory=list)
    directed: bool = False
    multigraph: bool = False

    def edge_direction(self) -> Direction:
        """How to read the edges. Some undirected files list every edge from both ends."""
        if self.directed:
            return Direction.FIBRE
        count = Counter((str(edge.source), str(edge.target)) for edge in self.edges)
        doubled = all(count[b, a] == times for (a, b), times in count.items())
        return Direction.UNSTATED if doubled and not self.multigraph else Direction.TWO_WAY


def read_graph(graph: Graph) -> NetworkBuilder:
    """Find our fields among attributes, under the names that other tools give them."""
    top = _with_folded_keys(graph.attributes)
    titles = (parse.title(top.get(key)) for key in ("name", "label", "network"))
    builder = NetworkBuilder(next(filter(None, titles), ""))
    is_ours = "lightgrove" in top
    if is_ours:
        settings = top["lightgrove"]
        settings = parse_json(settings) if isinstance(settings, str) else settings
        settings = parse.mapping(settings, "lightgrove")
        read_spectrum(builder, settings)
    _read_nodes(builder, graph.nodes)
    if is_ours:
        geographic = parse.boolean(settings.get("geographic"), "geographic")
        builder.coordinates = Coordinates.GEOGRAPHIC if geographic else Coordinates.SCHEMATIC
    _read_edges(builder, graph, _km_per_unit(top, 1), is_ours)
    return builder


def _with_folded_keys(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {
        folded(str(key)): value
        for key, value in attributes.items()
        if value is not None and not (isinstance(value, str) and not value.strip())
    }


def _node_key(value: object, what: str) -> str:
    # NetworkX allows tuples as nodes, and JSON writes them as lists.
    if isinstance(value, list | tuple) and value:
        return parse.name("_".join(parse.name(part, what) for part in value), what)
    return parse.name(int(value) if type(value) is float and value.is_integer() else value, what)


def _read_nodes(builder: NetworkBuilder, nodes: Iterable[GraphNode]) -> None:
    positions: dict[Coordinates, dict[str, Position | None]] = {kind: {} for kind in Coordinates}
    for node in nodes:
        with at_line(node.line):
            key = _node_key(node.key, "a node's id")
        with at_line(node.line, f"node {key!r}"):
            item = _with_folded_keys(node.attributes)
            label = parse.label(next((item[name] for name in ("name", "label", "city") if name in item), ""))
            # Other tools use `kind` for other things, so only our own words count.
            if folded(str(item.get("kind"))) not in KINDS:
                item.pop("kind", None)
            record = NodeRecord(key, node.line, label)
            record.read_attributes(item)
            for kind, x, y in _AXES:
                if x in item and y in item:
                    positions[kind].setdefault(key, parse.position(item[x], item[y]))
            point = item.get("pos", item.get("position"))
            if isinstance(point, str) or (isinstance(point, list | tuple) and len(point) == 2):
                coordinates = parse.pair(point, "its position")
                positions[Coordinates.MAYBE_GEOGRAPHIC][key] = parse.position(*coordinates)
        builder.add_node(record)
    builder.coordinates = next(filter(positions.get, Coordinates), Coordinates.SCHEMATIC)
    for key, position in positions[builder.coordinates].items():
        builder.nodes[key].position = position


def _length(item: Mapping[str, Any], scale: float) -> float | None:
    if "km" in item:
        return parse.length(item["km"])
    for key, value in item.items():
        if (match := _LENGTH.fullmatch(key)) and (not match[1] or match[1] in KM_PER_UNIT):
            return parse.length(value, KM_PER_UNIT.get(match[1], scale))
    return None


def _km_per_unit(item: Mapping[str, Any], default: float) -> float:
    for key in _UNIT_KEYS:
        if key in item:
            return parse.km_per(item[key])
    # A bare `unit` may belong to a capacity instead.
    return KM_PER_UNIT.get(folded(str(item.get("unit", item.get("units")))), default)


def _read_edges(builder: NetworkBuilder, graph: Graph, scale: float, is_ours: bool) -> None:
    edges, direction = graph.edges, graph.edge_direction()
    weights: _Weights = {}
    first_with_id: dict[str, GraphEdge] = {}
    # NetworkX forgets the order of edges, and of the ends of an undirected one.
    if is_ours and all(isinstance(edge.attributes.get("order"), int) for edge in edges):
        edges = sorted(edges, key=lambda edge: edge.attributes["order"])
    for edge in edges:
        with at_line(edge.line):
            a, b = _node_key(edge.source, "a link's source"), _node_key(edge.target, "a link's target")
        link = LinkRecord(a, b, edge.line, direction=edge.direction or direction, may_estimate_km=not is_ours)
        item = _with_folded_keys(edge.attributes)
        with link.in_errors():
            if (item.get("a"), item.get("b")) == (b, a):
                link.a, link.b = b, a
            km_per_unit = _km_per_unit(item, scale)
            link.km = _length(item, km_per_unit)
            if isinstance(item.get("id"), str):
                link.id = parse.name(item["id"], "its id")
            if isinstance(item.get("risks"), str) and item["risks"].startswith('["'):
                item["risks"] = parse_json(item["risks"])
            link.read_attributes(item)
            # Our directed graphs have a two-way link twice, under one id.
            is_reverse = first_with_id.setdefault(link.id, edge)[:2] == (edge.target, edge.source)
            if is_ours and link.id and link.direction is Direction.TWO_WAY and is_reverse:
                continue
            builder.add_link(link)
        if not is_ours and "weight" in item:
            weights[link] = item["weight"], km_per_unit
    # Ids that are partial, repeated or just e0, e1 and so on were made up by an editor.
    ids = {link.id for link in builder.links if not re.fullmatch(r"(e?\d+)?", link.id)}
    if not is_ours and len(ids) < len(builder.links):
        for link in builder.links:
            link.id = ""
    if edges and all(link.km is None for link in builder.links):
        _find_missing_lengths(builder, [str(key) for key in edges[0].attributes], weights)


def _find_missing_lengths(builder: NetworkBuilder, keys: list[str], weights: _Weights) -> None:
    """When no edge has a length, point out misspelt `keys`, and take the weights instead."""
    for key in get_close_matches("length", keys, 1, 0.8) + get_close_matches("distance", keys, 1, 0.8):
        builder.notes.append(f"the attribute {key!r} gave no lengths; did you mean 'length'?")
    # Weights of 1 throughout are what graph tools write when they have none.
    if any(str(weight) not in ("1", "1.0") for weight, _ in weights.values()):
        builder.notes.append("the attribute 'weight' was read as each link's length")
        for link, (weight, km_per_unit) in weights.items():
            with link.in_errors():
                link.km = parse.length(weight, km_per_unit)


def graph_of(network: Network) -> Graph:
    """The network as attributes, with an edge for each link, or for each fibre if any link is one-way."""
    document = network_to_json(network)
    settings = {key: document[key] for key in ("version", "geographic", "grid", "modulations")}
    graph = Graph({"name": network.name, "lightgrove": json.dumps(settings)})
    graph.directed = any(link.directed for link in network.links)
    for node in network.nodes:
        item = node_attributes(node, axis_names(network.geographic))
        graph.nodes.append(GraphNode(item.pop("name"), item))
    for link in network.links:
        item = {key: value for key, value in link_attributes(link).items() if value is not None}
        graph.edges.append(GraphEdge(link.a, link.b, item))
        if graph.directed and not link.directed:
            graph.edges.append(GraphEdge(link.b, link.a, item))
    return graph


def to_networkx(network: Network) -> "nx.MultiGraph[str]":
    """Convert a network to a NetworkX graph, from which `from_networkx` gives an equal one.

    Parameters
    ----------
    network : Network

    Returns
    -------
    networkx.MultiGraph or networkx.MultiDiGraph
        An edge for each link, or if any link is one-way, a directed graph with an edge for each fibre. Edges
        are keyed by link id, and carry `id`, `a`, `b`, `cost`, `directed` and, if known, `km`.

    Examples
    --------
    >>> import networkx as nx
    >>> from lightgrove.model import Link
    >>> graph = to_networkx(Network.from_links([Link("a", "b", 80), Link("b", "c", 60)]))
    >>> nx.shortest_path_length(graph, "a", "c", weight="km")
    140
    """
    import networkx as nx

    graph = graph_of(network)
    result: nx.MultiGraph[str] = nx.MultiDiGraph() if graph.directed else nx.MultiGraph()
    result.graph.update(graph.attributes)
    for node in graph.nodes:
        result.add_node(str(node.key), **node.attributes)
    for edge in graph.edges:
        link = edge.attributes["id"]
        order = network.link_number[link]
        result.add_edge(str(edge.source), str(edge.target), link, order=order, **edge.attributes)
    return result


def from_networkx(graph: "nx.Graph[Any]") -> Network:
    """Convert any NetworkX graph to a network.

    Parameters
    ----------
    graph : networkx.Graph
        Lengths come from the attribute `km`, `length`, `distance`, `dist` or else `weight`. In a directed
        graph, opposite edges pair into one link. docs/formats.md has the other attributes.

    Returns
    -------
    Network
        Node names are text, and the node (0, 1) becomes "0_1".

    Raises
    ------
    InputError
        If it is not a graph, or an attribute has a wrong value.

    Examples
    --------
    >>> import networkx as nx
    >>> graph = nx.DiGraph([(1, 2, {"km": 80}), (2, 1, {"km": 80}), (2, 3, {"km": 60})])
    >>> [(link.id, link.km, link.directed) for link in from_networkx(graph).links]
    [('1-2', 80, False), ('2-3', 60, True)]
    """

    def plain(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [plain(part) for part in value]
        return value.tolist() if hasattr(value, "tolist") else value  # NumPy scalars and arrays

    def key(node: object) -> object:
        return node if isinstance(node := plain(node), str | int | float | list) else str(node)

    def attributes(data: Mapping[str, Any]) -> dict[str, Any]:
        return {name: plain(value) for name, value in data.items()}

    if not hasattr(graph, "is_directed"):
        raise InputError(f"expected a NetworkX graph, not {type(graph).__name__}")
    nodes = [GraphNode(key(node), attributes(data)) for node, data in graph.nodes(data=True)]
    edges = [GraphEdge(key(u), key(v), attributes(data)) for u, v, data in graph.edges(data=True)]
    return read_graph(Graph(graph.graph, nodes, edges, graph.is_directed(), multigraph=True)).build()
