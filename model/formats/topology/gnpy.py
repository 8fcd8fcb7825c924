"""GNPy networks, plain or YANG-wrapped. A link is the chain of spans from one ROADM to the next."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from ...errors import InputError, did_you_mean, unknown
from .. import parse
from ..messages import at_line, counted, first_few, line_of, repeated
from ..parse import mapping, sequence
from ..ranges import parse_ranges
from .builder import NetworkBuilder
from .geography import Coordinates
from .graph import without
from .link_spectrum import LinkSpectrum
from .records import Direction, LinkRecord, NodeRecord

_TYPES = ("roadm", "transceiver", "fiber", "ramanfiber", "edfa", "fused", "multiband_amplifier")
_PREFIX = re.compile(r"^(roadm|trx)[ _-]+(?=.)", re.IGNORECASE)


class _Element(NamedTuple):
    uid: str
    type: str
    line: int
    item: Mapping[str, Any]

    @property
    def is_site(self) -> bool:
        return self.type in ("roadm", "transceiver")

    @property
    def is_span(self) -> bool:
        params = self.item.get("params")
        return self.type.endswith("fiber") or (isinstance(params, Mapping) and "length" in params)


_Elements = dict[str, _Element]  # by uid
_Successors = dict[str, dict[str, None]]  # the uids that follow each uid, as an ordered set


class _OMS(NamedTuple):
    """An optical multiplex section: the spans in one direction from a ROADM or transceiver to the next."""

    start: _Element
    end: _Element
    spans: list[_Element]
    line: list[_Element]  # all that lies between


def find_topology(document: object, depth: int = 3) -> Mapping[str, Any] | None:
    """The mapping that holds `elements`, inside any YANG containers."""
    if not isinstance(document, Mapping) or depth == 0:
        return None
    unprefixed = {key.rpartition(":")[2]: value for key, value in document.items()}
    if isinstance(unprefixed.get("elements"), list):
        return unprefixed
    return next(filter(None, (find_topology(value, depth - 1) for value in document.values())), None)


def read_gnpy(top: Mapping[str, Any]) -> NetworkBuilder:
    builder = NetworkBuilder(parse.title(top.get("network_name")), Coordinates.GEOGRAPHIC)
    elements = _elements(top)
    if unknown_types := sorted({element.type for element in elements.values()} - set(_TYPES)):
        listed, hint = first_few(unknown_types), did_you_mean(unknown_types[0], _TYPES)
        builder.notes.append(f"elements of unknown type {listed} were read as part of a line{hint}")
    _account(builder, top, elements.values())
    sections = list(_trace_sections(elements, _connections(top, elements), builder.notes))
    sites = _sites(elements.values(), sections)
    label_counts = Counter(_PREFIX.sub("", site.uid) for site in sites)
    for site in sites:
        label = _PREFIX.sub("", site.uid)
        with at_line(site.line, f"element {site.uid!r}"):
            location = _container(_container(site.item, "metadata"), "location")
            position = parse.position(_leaf(location.get("longitude")), _leaf(location.get("latitude")))
        position = None if position == (0, 0) else position  # GNPy writes 0, 0 where it has no location
        builder.add_node(NodeRecord(site.uid, site.line, label if label_counts[label] == 1 else "", position))
    for item in top.get("connections", []):
        builder.skip("connection key", without(item, "from_node", "to_node"))
    order = {uid: index for index, uid in enumerate(elements)}
    for start, end, spans, between in sorted(
        sections, key=lambda oms: order[(oms.spans or [oms.start])[0].uid]
    ):
        if start.uid in builder.nodes and end.uid in builder.nodes:
            line = (spans or [start])[0].line
            spectrum = _spectrum(start, between)
            builder.add_link(
                LinkRecord(start.uid, end.uid, line, _km(spans), Direction.FIBRE, spectrum=spectrum)
            )
            multiband = any(element.type == "multiband_amplifier" for element in between)
            if multiband and not any(len(ranges) > 1 for ranges in spectrum.carried):
                builder.note(
                    "some amplifiers have several bands, but only those that a ROADM states were read"
                )
    return builder


def _account(builder: NetworkBuilder, top: Mapping[str, Any], elements: Collection[_Element]) -> None:
    builder.skip("key", without(top, "network_name", "elements", "connections"))
    for element in elements:
        params, metadata = (element.item.get(key) for key in ("params", "metadata"))
        location = metadata.get("location") if isinstance(metadata, Mapping) else None
        for item, read in (
            (element.item, ("uid", "type", "params", "metadata")),
            (params, ("length", "length_units", "design_bands", "per_degree_design_bands", "f_min", "f_max")),
            (metadata, ("location",)),
            (location, ("longitude", "latitude")),
        ):
            builder.skip("element key", without(item, *read) if isinstance(item, Mapping) else ())


def _spectrum(start: _Element, line: list[_Element]) -> LinkSpectrum:
    """The bands that the ROADM states for this degree or for all, within those of each amplifier."""
    carried = []
    for element in (start, *line):
        with at_line(element.line, f"element {element.uid!r}"):
            params = _container(element.item, "params")
            degrees = params.get("per_degree_design_bands")
            own = degrees.get(line[0].uid) if isinstance(degrees, Mapping) and line else None
            bands = _leaf(own or params.get("design_bands")) or [params] * (
                "f_min" in params and "f_max" in params
            )
            edges = [
                [
                    round(parse.number(mapping(band, "a band").get(key), key, scale=1e-12), 6)
                    for key in ("f_min", "f_max")
                ]
                for band in sequence(bands, "its bands")
            ]
            carried += [parse_ranges(edges, "its bands", thz=True)] * bool(edges)
    return LinkSpectrum(tuple(carried))


def _sites(elements: Collection[_Element], sections: list[_OMS]) -> list[_Element]:
    """The elements that become nodes. A transceiver patched to a ROADM is only that node's add/drop side."""
    patched, span_ends = set[str](), set[str]()
    for start, end, spans, _ in sections:
        if spans:
            span_ends |= {start.uid, end.uid}
        elif start.type != end.type:
            patched |= {start.uid, end.uid}
    roadms = {element.uid for element in elements if element.type == "roadm"}
    candidates = span_ends if roadms else {element.uid for element in elements if element.is_site}
    chosen = roadms | (candidates - patched)
    return [element for element in elements if element.uid in chosen]


def _leaf(value: object) -> object:
    """YANG writes an empty leaf as [null]."""
    return None if value == [None] else value


def _container(item: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    return mapping(_leaf(item.get(key)) or {}, key)


def _elements(top: Mapping[str, Any]) -> _Elements:
    elements: _Elements = {}
    for index, item in enumerate(top["elements"], 1):
        with at_line(line_of(item), f"element number {index}"):
            uid = parse.name(mapping(item, "an element").get("uid"), "its uid")
            kind = parse.name(item.get("type"), "its type").rpartition(":")[2].strip().lower()
            if uid in elements:
                raise repeated(f"uid {uid!r}", elements[uid].line)
        elements[uid] = _Element(uid, kind, line_of(item), item)
    return elements


def _connections(top: Mapping[str, Any], elements: _Elements) -> _Successors:
    successors: _Successors = defaultdict(dict)
    for index, item in enumerate(sequence(top.get("connections", []), "connections"), 1):
        with at_line(line_of(item), f"connection number {index}"):
            ends = [parse.name(mapping(item, "it").get(key), key) for key in ("from_node", "to_node")]
            for end in ends:
                if end not in elements:
                    raise unknown("element", end, elements)
        successors[ends[0]][ends[1]] = None
    return successors


def _trace_sections(elements: _Elements, successors: _Successors, notes: list[str]) -> Iterator[_OMS]:
    """Follow the connections from each site to the next."""
    visited: set[tuple[str, str]] = set()
    dead_ends = []
    for start in (element for element in elements.values() if element.is_site):
        for uid in successors[start.uid]:
            previous, current, line = start, elements[uid], []
            while not current.is_site:
                onward = [uid for uid in successors[current.uid] if uid != previous.uid]
                if not onward:
                    dead_ends.append(current.uid)
                    break
                if len(onward) > 1 or (current.uid, onward[0]) in visited:
                    with at_line(current.line, f"element {current.uid!r}"):
                        raise InputError("lines branch, merge or loop here, which only a Roadm may do")
                visited.add((current.uid, onward[0]))
                line.append(current)
                previous, current = current, elements[onward[0]]
            else:
                yield _OMS(start, current, [element for element in line if element.is_span], line)
    if dead_ends:
        notes.append(f"dropped {counted(len(dead_ends), 'line')} leading nowhere, at {first_few(dead_ends)}")


def _km(spans: list[_Element]) -> float | None:
    lengths = []
    for span in spans:
        with at_line(span.line, f"element {span.uid!r}"):
            params = _container(span.item, "params")
            scale = parse.km_per(_leaf(params.get("length_units")) or "km")
            lengths.append(parse.length(_leaf(params.get("length")), scale))
    if None in lengths:
        return None
    return parse.number(round(math.fsum(filter(None, lengths)), 9), "the length")
