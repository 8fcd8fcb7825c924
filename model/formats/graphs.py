"""Graphs whose nodes and edges carry attributes: NetworkX, node-link JSON, GML and GraphML."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import InputError
from ..network import Network
from . import values
from .draft import Draft, LinkRecord, NodeRecord, Way
from .fields import KINDS, fill_link, fill_node, link_fields, node_fields, pair, position
from .geography import Coordinates, Position
from .native import network_to_json, read_spectrum
from .text import parse_json
from .values import KM_PER_UNIT, at, folded

if TYPE_CHECKING:
    import networkx as nx

_LENGTH = re.compile(r"(?:link|fib(?:er|re))?(?:distance|dist|length|len)(?:in)?(.*)")
_UNIT_KEYS = ("lengthunits", "lengthunit", "distanceunits", "distanceunit")
_AXES = (
    (Coordinates.GEOGRAPHIC, "longitude", "latitude"),
    (Coordinates.GEOGRAPHIC, "lon", "lat"),
    (Coordinates.GEOGRAPHIC, "lng", "lat"),
    (Coordinates.GEOGRAPHIC, "long", "lat"),
    (Coordinates.UNLIKELY, "x", "y"),
)


class Vertex(NamedTuple):
    key: object
    attributes: Mapping[str, Any]
    line: int = 0


class Edge(NamedTuple):
    source: object
    target: object
    attributes: Mapping[str, Any]
    way: Way
    line: int = 0


@dataclass
class Graph:
    attributes: Mapping[str, Any] = field(default_factory=dict)
    vertices: list[Vertex] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    directed: bool = False


def way_of(directed: bool, multigraph: bool, ends: Iterable[tuple[object, object]]) -> Way:
    """How to read the edges of a graph. Some undirected files list every edge from both ends."""
    if directed:
        return Way.ARC
    count = Counter((str(a), str(b)) for a, b in ends)
    doubled = all(count[b, a] == times for (a, b), times in count.items())
    return Way.UNSTATED if doubled and not multigraph else Way.BOTH


def read_graph(graph: Graph) -> Draft:
    """Find our fields among attributes, under the names that other tools give them."""
    top = _folded(graph.attributes)
    draft = Draft(
        next(filter(None, (values.title(top.get(key)) for key in ("name", "label", "network"))), "")
    )
    ours = "lightgrove" in top
    if ours:
        settings = top["lightgrove"]
        settings = values.mapping(
            parse_json(settings) if isinstance(settings, str) else settings, "lightgrove"
        )
        read_spectrum(draft, settings)
    _read_vertices(draft, graph.vertices)
    if ours:
        geographic = values.flag(settings.get("geographic"), "geographic")
        draft.coordinates = Coordinates.GEOGRAPHIC if geographic else Coordinates.DRAWING
    _read_edges(draft, graph.edges, top, ours)
    return draft


def _folded(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {
        folded(str(key)): value
        for key, value in attributes.items()
        if value is not None and not (isinstance(value, str) and not value.strip())
    }


def _key(value: object, what: str) -> str:
    # NetworkX allows tuples as nodes, and JSON writes them as lists.
    if isinstance(value, list | tuple) and value:
        return values.name("_".join(values.name(part, what) for part in value), what)
    return values.name(int(value) if type(value) is float and value.is_integer() else value, what)


def _read_vertices(draft: Draft, vertices: Iterable[Vertex]) -> None:
    placed: dict[Coordinates, dict[str, Position | None]] = {claim: {} for claim in Coordinates}
    for vertex in vertices:
        with at(vertex.line):
            key = _key(vertex.key, "a node's id")
        with at(vertex.line, f"node {key!r}"):
            item = _folded(vertex.attributes)
            label = values.label(next((item[name] for name in ("name", "label", "city") if name in item), ""))
            # Other tools use `kind` for other things, so only our own words count.
            if folded(str(item.get("kind"))) not in KINDS:
                item.pop("kind", None)
            node = fill_node(NodeRecord(key, vertex.line, label), item)
            for claim, x, y in _AXES:
                if x in item and y in item:
                    placed[claim].setdefault(key, position(item[x], item[y]))
            spot = item.get("pos", item.get("position"))
            if isinstance(spot, list | tuple | str) and (isinstance(spot, str) or len(spot) == 2):
                placed[Coordinates.LIKELY][key] = position(*pair(spot, "its position"))
        draft.add_node(node)
    draft.coordinates = next((claim for claim in Coordinates if placed[claim]), Coordinates.DRAWING)
    for key, spot in placed[draft.coordinates].items():
        draft.nodes[key].position = spot


def _length(item: Mapping[str, Any], scale: float) -> float | None:
    if "km" in item:
        return values.length(item["km"])
    for key, value in item.items():
        if (match := _LENGTH.fullmatch(key)) and (not match[1] or match[1] in KM_PER_UNIT):
            return values.length(value, KM_PER_UNIT.get(match[1], scale))
    return None


def _scale(item: Mapping[str, Any], default: float) -> float:
    for key in _UNIT_KEYS:
        if key in item:
            return values.km_per(item[key])
    # A bare `unit` may belong to a capacity instead.
    return KM_PER_UNIT.get(folded(str(item.get("unit", item.get("units")))), default)


def _read_edges(draft: Draft, edges: list[Edge], top: Mapping[str, Any], ours: bool) -> None:
    scale = _scale(top, 1)
    weights = []
    written: dict[str, Edge] = {}
    # NetworkX forgets the order of edges, and of the ends of an undirected one.
    if ours and all(isinstance(edge.attributes.get("order"), int) for edge in edges):
        edges = sorted(edges, key=lambda edge: edge.attributes["order"])
    for edge in edges:
        with at(edge.line):
            a, b = _key(edge.source, "a link's source"), _key(edge.target, "a link's target")
        with at(edge.line, f"link {f'{a}-{b}'!r}"):
            item = _folded(edge.attributes)
            if (item.get("a"), item.get("b")) == (b, a):
                a, b = b, a
            link = LinkRecord(
                a, b, edge.line, _length(item, _scale(item, scale)), edge.way, estimate=not ours
            )
            if isinstance(item.get("id"), str):
                link.id = values.name(item["id"], "its id")
            if isinstance(item.get("risks"), str) and item["risks"].startswith('["'):
                item["risks"] = parse_json(item["risks"])
            fill_link(link, item)
            # Our directed graphs have a two-way link twice, under one id.
            first = written.setdefault(link.id, edge)
            if ours and link.id and link.way is Way.BOTH and first[:2] == (edge.target, edge.source):
                continue
            draft.add_link(link)
            weights.append((link, item.get("weight"), _scale(item, scale)))
    # Ids that are partial, repeated or just e0, e1 and so on are an editor's leftovers.
    ids = {link.id for link in draft.links if not re.fullmatch(r"(e?\d+)?", link.id)}
    if not ours and len(ids) < len(draft.links):
        for link in draft.links:
            link.id = ""
    if edges and all(link.km is None for link in draft.links):
        keys = [str(key) for key in edges[0].attributes]
        for key in get_close_matches("length", keys, 1, 0.8) + get_close_matches("distance", keys, 1, 0.8):
            draft.notes.append(f"the attribute {key!r} gave no lengths; did you mean 'length'?")
    # Weights of 1 throughout are what graph tools write when they have none.
    if not ours and all(link.km is None for link in draft.links):
        weighted = [entry for entry in weights if entry[1] is not None]
        if any(str(weight) not in ("1", "1.0") for _, weight, _ in weighted):
            draft.notes.append("the attribute 'weight' was read as each link's length")
            for link, weight, unit in weighted:
                with at(link.line, f"link {f'{link.a}-{link.b}'!r}"):
                    link.km = values.length(weight, unit)


def graph_of(network: Network) -> Graph:
    """The network as attributes, with an edge for each link, or for each fibre if any link is one-way."""
    document = network_to_json(network)
    settings = {key: document[key] for key in ("version", "geographic", "grid", "modulations")}
    graph = Graph({"name": network.name, "lightgrove": json.dumps(settings)})
    graph.directed = any(link.directed for link in network.links)
    for node in network.nodes:
        item = node_fields(node)
        axes = ("longitude", "latitude") if network.geographic else ("x", "y")
        item |= zip(axes, item.pop("position", ()), strict=False)
        graph.vertices.append(Vertex(item.pop("name"), item))
    for link in network.links:
        item = {key: value for key, value in link_fields(link).items() if value is not None}
        graph.edges.append(Edge(link.a, link.b, item, Way.BOTH))
        if graph.directed and not link.directed:
            graph.edges.append(Edge(link.b, link.a, item, Way.BOTH))
    return graph


def to_networkx(network: Network) -> "nx.MultiGraph[str]":
    """A MultiGraph with an edge for each link, or if any is one-way, a MultiDiGraph with one for each fibre.

    Edges are keyed by link id, and carry `id`, `a`, `b`, `cost`, `directed` and, if known, `km`.
    """
    import networkx as nx

    graph = graph_of(network)
    made: nx.MultiGraph[str] = nx.MultiDiGraph() if graph.directed else nx.MultiGraph()
    made.graph.update(graph.attributes)
    for vertex in graph.vertices:
        made.add_node(str(vertex.key), **vertex.attributes)
    for edge in graph.edges:
        link = edge.attributes["id"]
        made.add_edge(
            str(edge.source), str(edge.target), link, order=network.link_number[link], **edge.attributes
        )
    return made


def from_networkx(graph: "nx.Graph[Any]") -> Network:
    """A network from any NetworkX graph. In a directed one, opposite edges pair into one link."""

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
    way = Way.ARC if graph.is_directed() else Way.BOTH
    vertices = [Vertex(key(node), attributes(data)) for node, data in graph.nodes(data=True)]
    edges = [Edge(key(u), key(v), attributes(data), way) for u, v, data in graph.edges(data=True)]
    return read_graph(Graph(graph.graph, vertices, edges)).finish()
