"""GNPy networks, plain or YANG-wrapped. A link is the chain of spans from one ROADM to the next."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ..errors import InputError, did_you_mean, unknown
from . import values
from .draft import Draft, LinkRecord, NodeRecord, Way
from .fields import position
from .geography import Coordinates
from .values import at, line_of, mapping, sequence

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


class _Line(NamedTuple):
    start: _Element
    end: _Element
    spans: list[_Element]


def find_topology(document: object, depth: int = 3) -> Mapping[str, Any] | None:
    """The mapping that holds `elements`, inside any YANG containers."""
    if not isinstance(document, Mapping) or depth == 0:
        return None
    plain = {key.rpartition(":")[2]: value for key, value in document.items()}
    if isinstance(plain.get("elements"), list):
        return plain
    return next(filter(None, (find_topology(value, depth - 1) for value in document.values())), None)


def read_gnpy(top: Mapping[str, Any]) -> Draft:
    draft = Draft(values.title(top.get("network_name")), Coordinates.GEOGRAPHIC)
    elements = _elements(top)
    if odd := sorted({element.type for element in elements.values()} - set(_TYPES)):
        hint = did_you_mean(odd[0], _TYPES)
        draft.notes.append(f"elements of unknown type {values.some(odd)} were read as part of a line{hint}")
    lines = list(_lines(elements, _connections(top, elements), draft.notes))
    # A transceiver patched to a ROADM is that node's add/drop side. Any other is a site of its own.
    patched = {
        end.uid
        for line in lines
        if not line.spans and {line.start.type, line.end.type} == {"roadm", "transceiver"}
        for end in (line.start, line.end)
    }
    spanned = {end.uid for line in lines if line.spans for end in (line.start, line.end)}
    roadms = any(element.type == "roadm" for element in elements.values())
    sites = [
        element
        for element in elements.values()
        if element.type == "roadm"
        or (element.is_site and element.uid not in patched and (element.uid in spanned or not roadms))
    ]
    short = Counter(_PREFIX.sub("", site.uid) for site in sites)
    for site in sites:
        label = _PREFIX.sub("", site.uid)
        with at(site.line, f"element {site.uid!r}"):
            location = _part(_part(site.item, "metadata"), "location")
            spot = position(_leaf(location.get("longitude")), _leaf(location.get("latitude")))
        # GNPy writes 0, 0 where it has no location.
        spot = None if spot == (0, 0) else spot
        draft.add_node(NodeRecord(site.uid, site.line, label if short[label] == 1 else "", spot))
    order = {uid: place for place, uid in enumerate(elements)}
    for start, end, spans in sorted(lines, key=lambda line: order[(line.spans or [line.start])[0].uid]):
        if start.uid in draft.nodes and end.uid in draft.nodes:
            draft.add_link(LinkRecord(start.uid, end.uid, (spans or [start])[0].line, _km(spans), Way.ARC))
    return draft


def _leaf(value: object) -> object:
    """YANG writes an empty leaf as [null]."""
    return None if value == [None] else value


def _part(item: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    return mapping(_leaf(item.get(key)) or {}, key)


def _elements(top: Mapping[str, Any]) -> dict[str, _Element]:
    elements: dict[str, _Element] = {}
    for place, item in enumerate(top["elements"], 1):
        with at(line_of(item), f"element number {place}"):
            uid = values.name(mapping(item, "an element").get("uid"), "its uid")
            kind = values.name(item.get("type"), "its type").rpartition(":")[2].strip().lower()
            if uid in elements:
                raise InputError(f"uid {uid!r} is repeated (first on line {elements[uid].line})")
        elements[uid] = _Element(uid, kind, line_of(item), item)
    return elements


def _connections(top: Mapping[str, Any], elements: Mapping[str, _Element]) -> dict[str, dict[str, None]]:
    following: dict[str, dict[str, None]] = defaultdict(dict)
    for place, item in enumerate(sequence(top.get("connections", []), "connections"), 1):
        with at(line_of(item), f"connection number {place}"):
            ends = [values.name(mapping(item, "it").get(key), key) for key in ("from_node", "to_node")]
            for end in ends:
                if end not in elements:
                    raise unknown("element", end, elements)
        following[ends[0]][ends[1]] = None
    return following


def _lines(
    elements: Mapping[str, _Element], following: Mapping[str, Mapping[str, None]], notes: list[str]
) -> Iterator[_Line]:
    """Follow the light from each site to the next."""
    walked: set[tuple[str, str]] = set()
    loose = []
    for start in (element for element in elements.values() if element.is_site):
        for uid in following[start.uid]:
            before, here, spans = start, elements[uid], []
            while not here.is_site:
                onward = [uid for uid in following[here.uid] if uid != before.uid]
                if not onward:
                    loose.append(here.uid)
                    break
                if len(onward) > 1 or (here.uid, onward[0]) in walked:
                    with at(here.line, f"element {here.uid!r}"):
                        raise InputError("lines branch, merge or loop here, which only a Roadm may do")
                walked.add((here.uid, onward[0]))
                if here.is_span:
                    spans.append(here)
                before, here = here, elements[onward[0]]
            else:
                yield _Line(start, here, spans)
    if loose:
        notes.append(f"dropped {values.counted(len(loose), 'line')} leading nowhere, at {values.some(loose)}")


def _km(spans: list[_Element]) -> float | None:
    lengths = []
    for span in spans:
        with at(span.line, f"element {span.uid!r}"):
            params = _part(span.item, "params")
            scale = values.km_per(_leaf(params.get("length_units")) or "km")
            lengths.append(values.length(_leaf(params.get("length")), scale))
    if None in lengths:
        return None
    return values.number(round(math.fsum(filter(None, lengths)), 9), "the length")
