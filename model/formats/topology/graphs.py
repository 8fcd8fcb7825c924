"""Finding our fields among the attributes of a graph, whichever format it came from."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import cache
from typing import Any

from ...errors import InputError
from .. import parse
from ..documents import parse_json
from ..headers import MAX_HEADER, Choices, Column, Match
from ..messages import at_line, quoted
from ..parse import KM_PER_UNIT, folded
from ..reader_log import ReaderLog
from ..schemas import EDGES
from .builder import NetworkBuilder
from .geography import Coordinates, Position
from .graph import Graph, GraphEdge, GraphNode
from .native import read_settings
from .records import (
    DIRECTION_FIELDS,
    KINDS,
    OPTICAL_FIELDS,
    Direction,
    LinkRecord,
    NodeRecord,
    states_direction,
    states_optics,
)
from .risks import risk_groups
from .slots import read_slots

_UNIT_KEYS = ("lengthunits", "lengthunit", "distanceunits", "distanceunit")
_AXES = (
    (Coordinates.GEOGRAPHIC, "longitude", "latitude"),
    (Coordinates.GEOGRAPHIC, "lon", "lat"),
    (Coordinates.GEOGRAPHIC, "lng", "lat"),
    (Coordinates.GEOGRAPHIC, "long", "lat"),
    (Coordinates.PLANE, "x", "y"),
)


def _is_blank(value: object) -> bool:
    return value is None or (
        isinstance(value, str | list | Mapping) and not (value.strip() if isinstance(value, str) else value)
    )


class _Attributes:
    """The attributes of a graph or a node, by folded key. It remembers which were read."""

    def __init__(self, attributes: Mapping[str, Any]) -> None:
        self.unread = {str(key): value for key, value in attributes.items() if not _is_blank(value)}
        self._keys = {folded(key): key for key in self.unread}
        self.values = {spelling: self.unread[key] for spelling, key in self._keys.items()}

    def key(self, spelling: str) -> str:
        """The key as the file writes it."""
        return self._keys[spelling]

    def choose(self, name: str, headers: Sequence[str], log: ReaderLog) -> None:
        """Let the key that the user chose, or none, stand for a field of a node."""
        self.values.pop(name, None)
        key = self._keys.get(folded(headers[0])) if headers else None
        self._keys.pop(name, None)
        if key in self.unread:
            self._keys[name], self.values[name] = key, self.unread[key]
            log.took("nodes", name, key)

    def take(self, spelling: str) -> Any:
        self.unread.pop(self._keys.get(spelling, ""), None)
        return self.values.get(spelling)

    def take_first(self, *spellings: str) -> Any:
        return next((self.take(spelling) for spelling in spellings if spelling in self.values), None)


def read_graph(graph: Graph, choices: Choices) -> NetworkBuilder:
    """Find our fields among attributes, under the names that other tools give them."""
    top = _Attributes(graph.attributes)
    builder = NetworkBuilder(notes=graph.notes, columns=graph.columns, unread=graph.unread)
    builder.name = parse.title(
        top.take_first(*(key for key in ("name", "label", "network") if parse.title(top.values.get(key))))
    )
    if is_ours := "lightgrove" in top.values:
        settings = top.take("lightgrove")
        settings = parse_json(settings) if isinstance(settings, str) else settings
        settings = parse.mapping(settings, "lightgrove")
        read_settings(builder, settings)
    _read_nodes(builder, graph.nodes, choices)
    if is_ours:
        geographic = parse.boolean(settings.get("geographic"), "geographic")
        builder.coordinates = Coordinates.GEOGRAPHIC if geographic else Coordinates.SCHEMATIC
    # A bare `unit` may belong to a capacity instead.
    bare = [key for key in ("unit", "units") if folded(str(top.values.get(key))) in KM_PER_UNIT]
    unit = top.take_first(*_UNIT_KEYS, *bare)
    reader = _EdgeReader(builder, choices, 1 if unit is None else parse.km_per(unit), is_ours)
    reader.read(graph)
    default, slot_ghz, cores = (
        top.take(key) if graph.states_slots else None for key in ("slots", "slotsbandwidth", "cores")
    )
    read_slots(
        builder,
        {**dict.fromkeys(builder.links if default is not None else (), default), **reader.slots},
        slot_ghz,
        cores,
    )
    builder.skip("graph attribute", top.unread)
    return builder


def _node_key(value: object, what: str) -> str:
    # NetworkX allows tuples as nodes, and JSON writes them as lists.
    if isinstance(value, list | tuple) and value:
        return parse.name("_".join(parse.name(part, what) for part in value), what)
    return parse.name(int(value) if type(value) is float and value.is_integer() else value, what)


def _read_nodes(builder: NetworkBuilder, nodes: Iterable[GraphNode], choices: Choices) -> None:
    positions: dict[Coordinates, dict[str, Position | None]] = {kind: {} for kind in Coordinates}
    axes: dict[Coordinates, dict[str, None]] = {kind: {} for kind in Coordinates}
    chosen = {key.removeprefix("nodes."): names for key, names in choices.items() if key.startswith("nodes.")}
    for node in nodes:
        with at_line(node.line):
            key = _node_key(node.key, "a node's id")
        with at_line(node.line, f"node {key!r}"):
            item = _Attributes(node.attributes)
            for name, headers in chosen.items():
                item.choose(name, headers, builder)
            record = NodeRecord(key, node.line, parse.label(item.take_first("name", "label", "city")))
            # Other tools use `kind` for other things, so only our own words count.
            is_kind = "kind" in chosen or folded(str(item.values.get("kind"))) in KINDS
            is_flag = str(item.values.get("regenerator")).casefold() in parse.YES + parse.NO
            names = *["kind"] * is_kind, "converter", "dpid", *["regenerator"] * is_flag
            record.read_attributes({name: item.take(name) for name in names})
            for kind, x, y in _AXES:
                if x in item.values and y in item.values and key not in positions[kind]:
                    axes[kind] |= dict.fromkeys((item.key(x), item.key(y)))
                    positions[kind][key] = parse.position(item.take(x), item.take(y))
            name = "pos" if "pos" in item.values else "position"
            point = item.values.get(name)
            if isinstance(point, str) or (isinstance(point, list | tuple) and len(point) == 2):
                axes[Coordinates.MAYBE_GEOGRAPHIC][item.key(name)] = None
                coordinates = parse.pair(item.take(name), "its position")
                positions[Coordinates.MAYBE_GEOGRAPHIC][key] = parse.position(*coordinates)
        builder.add_node(record)
        builder.skip("node attribute", item.unread)
    builder.coordinates = next(filter(positions.get, Coordinates), Coordinates.SCHEMATIC)
    builder.skip(
        "node attribute", (key for kind in axes if kind is not builder.coordinates for key in axes[kind])
    )
    for key, position in positions[builder.coordinates].items():
        builder.nodes[key].position = position


class _EdgeReader:
    """Reads edges by the words of their keys, as a table is read by its headers."""

    def __init__(self, builder: NetworkBuilder, choices: Choices, scale: float, is_ours: bool) -> None:
        self.builder, self.scale, self.is_ours = builder, scale, is_ours
        self.schema = EDGES.choosing(choices)
        self.matches = cache(self.schema.columns)  # most edges have the same keys
        self.keys: dict[str, None] = {}
        self.taken: dict[str, dict[tuple[Column, ...], Match]] = {}  # by field
        self.weights: dict[LinkRecord, tuple[object, float]] = {}  # with the kilometres in its unit
        self.slots: dict[LinkRecord, object] = {}

    def read(self, graph: Graph) -> None:
        edges, direction, links = graph.edges, graph.edge_direction(), self.builder.links
        first_with_id: dict[str, GraphEdge] = {}
        # NetworkX forgets the order of edges, and of the ends of an undirected one.
        if self.is_ours and all(isinstance(edge.attributes.get("order"), int) for edge in edges):
            edges = sorted(edges, key=lambda edge: edge.attributes["order"])
        for edge in edges:
            with at_line(edge.line):
                a, b = _node_key(edge.source, "a link's source"), _node_key(edge.target, "a link's target")
            link = LinkRecord(
                a, b, edge.line, direction=edge.direction or direction, may_estimate_km=not self.is_ours
            )
            with link.in_errors():
                self._read_attributes(
                    link, {str(key): value for key, value in edge.attributes.items() if not _is_blank(value)}
                )
                # Our directed graphs have a two-way link twice, under one id.
                is_reverse = first_with_id.setdefault(link.id, edge)[:2] == (edge.target, edge.source)
                if not (self.is_ours and link.id and link.direction is Direction.TWO_WAY and is_reverse):
                    self.builder.add_link(link)
        # Ids that are partial, repeated or just e0, e1 and so on were made up by an editor.
        ids = {link.id for link in links if not re.fullmatch(r"(e?\d+)?", link.id)}
        if not self.is_ours and len(ids) < len(links) and not self.schema.chosen.get("id"):
            self.taken.pop("id", None)
            for link in links:
                link.id = ""
        weights = self.taken.pop("weight", {})
        if all(link.km is None for link in links) and self.schema.chosen.get("km") != ():
            self._find_missing_lengths(weights)
        self._account(["order"] * self.is_ours)

    def _read_attributes(self, link: LinkRecord, attributes: dict[str, Any]) -> None:
        ends = attributes.get("a"), attributes.get("b")
        if ends in ((link.a, link.b), (link.b, link.a)):
            link.a, link.b = attributes.pop("a"), attributes.pop("b")
        self.keys |= dict.fromkeys(attributes)
        matches = dict(found := self.matches(tuple(attributes)))
        item = {name: attributes[match.taken[0].header] for name, match in matches.items()}
        for name in DIRECTION_FIELDS:
            if name in item and not states_direction(name, item[name]):
                del item[name], matches[name]
        for name in OPTICAL_FIELDS:
            if name in item and not states_optics(item[name]):
                del item[name], matches[name]
        if "slots" in item:
            self.slots[link] = item.pop("slots")
        link.read_optics(item, [name for name, match in matches.items() if "thz" in match.taken[0].words])
        scale = self.scale
        if "unit" in item and (
            len(matches["unit"].taken[0].words) > 1 or folded(str(item["unit"])) in KM_PER_UNIT
        ):
            scale = parse.km_per(item["unit"])
        else:
            matches.pop("unit", None)  # a bare `unit` may belong to a capacity
        if "km" in item:
            stated = matches["km"].taken[0]
            if math.isnan(stated.scale or 1):
                raise InputError(f"the attribute {quoted(stated.header)} states no unit that is known")
            link.km = parse.length(item["km"], stated.scale or scale)
        if "weight" in item and not self.is_ours:
            self.weights[link] = item["weight"], scale
        if isinstance(item.get("id"), str) or ("id" in item and "id" in self.schema.chosen):
            link.id = parse.name(item["id"], "its id")
        if "risks" in item:
            item["risks"] = [
                group for one in matches["risks"].taken for group in risk_groups(attributes[one.header])
            ]
        link.read_attributes(item)
        for name, match in matches.items():
            self.taken.setdefault(name, {})[(*match.taken, *match.rivals)] = match
        # Another edge may have a value under the same key that can be read.
        dropped = (match for name, match in found.items() if name not in matches)
        self.builder.skip("link attribute", (match.taken[0].header for match in dropped))

    def _find_missing_lengths(self, weights: dict[tuple[Column, ...], Match]) -> None:
        """When no edge has a length, point out misspelt keys, and take the weights instead."""
        keys = [key[:MAX_HEADER] for key in self.keys]
        for key in get_close_matches("length", keys, 1, 0.8) + get_close_matches("distance", keys, 1, 0.8):
            self.builder.note(f"the attribute {key!r} gave no lengths; did you mean 'length'?")
        # Weights of 1 throughout are what graph tools write when they have none.
        if any(str(weight) not in ("1", "1.0") for weight, _ in self.weights.values()):
            self.taken["km"] = weights
            self.builder.note(
                f"the attribute {next(iter(weights))[0].header!r} was read as each link's length"
            )
            for link, (weight, km_per_unit) in self.weights.items():
                with link.in_errors():
                    link.km = parse.length(weight, km_per_unit)

    def _account(self, read_elsewhere: list[str]) -> None:
        read = set(read_elsewhere)
        for name, matches in self.taken.items():
            for columns, match in matches.items():
                self.builder.took_match(self.schema.name, name, match)
                read.update(column.header for column in columns)
        self.builder.skip("link attribute", (key for key in self.keys if key not in read))
