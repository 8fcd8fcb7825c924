"""The fields of nodes and links that our format, tables and graph attributes have in common."""

import re
from collections.abc import Mapping
from typing import Any

from ..errors import InputError, unknown
from ..network import Kind, Link, Node
from . import values
from .draft import LinkRecord, NodeRecord, Way
from .geography import Position

KINDS = {
    "mc": Kind.MC,
    "splitter": Kind.MC,
    "dac": Kind.DAC,
    "dropandcontinue": Kind.DAC,
    "doc": Kind.DOC,
    "droporcontinue": Kind.DOC,
}
_MAX_PORT = 0xFFFFFF00


def position(x: object, y: object) -> Position | None:
    if x in (None, "") and y in (None, ""):
        return None
    if x in (None, "") or y in (None, ""):
        raise InputError("one of its two coordinates is missing")
    return values.number(x, "a coordinate"), values.number(y, "a coordinate")


def pair(value: object, what: str) -> tuple[Any, Any]:
    parts = re.split(r"[\s,;]+", value.strip("()[] ")) if isinstance(value, str) else value
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise InputError(f"{what} must be two numbers, not {values.shown(value)}")
    return parts[0], parts[1]


def fill_node(node: NodeRecord, item: Mapping[str, Any]) -> NodeRecord:
    """Read `kind`, `converter` and `dpid`."""
    if item.get("kind") not in (None, ""):
        kind = values.name(item["kind"], "the kind")
        if values.folded(kind) not in KINDS:
            raise InputError(f"{unknown('kind', kind, map(str, Kind))} (the kinds are mc, dac and doc)")
        node.kind = KINDS[values.folded(kind)]
    node.converter = values.flag(item.get("converter"), "converter")
    if item.get("dpid") not in (None, ""):
        node.dpid = _dpid(item["dpid"])
    return node


def _dpid(value: object) -> int:
    text = values.name(value, "dpid").strip().lower()
    # Switches print a datapath id as sixteen hexadecimal digits, with or without colons.
    padded = isinstance(value, str) and len(text) == 16 and not re.fullmatch(r"[1-9]\d+", text)
    try:
        dpid = int(text.replace(":", ""), 16 if padded or ":" in text or text.startswith("0x") else 10)
    except ValueError:
        dpid = -1
    if not 0 <= dpid < 2**64:
        raise InputError(f"dpid must be a 64-bit number such as 7 or 0x1f, not {values.shown(value)}")
    return dpid


def fill_link(link: LinkRecord, item: Mapping[str, Any]) -> LinkRecord:
    """Read `cost`, `directed`, `risks` and `ports`."""
    if item.get("cost") not in (None, ""):
        link.cost = values.amount(item["cost"], "the cost")
    if item.get("directed") not in (None, ""):
        link.way = Way.ONE if values.flag(item["directed"], "directed") else Way.BOTH
    risks = item.get("risks")
    if isinstance(risks, str):
        risks = [risk.strip() for risk in re.split("[;|,]", risks) if risk.strip()]
    if risks is not None:
        groups = risks if isinstance(risks, list | tuple) else [risks]
        link.risks = tuple(values.name(risk, "a risk group") for risk in groups)
    if item.get("ports") not in (None, ""):
        at_a, at_b = (values.whole(port, "a port") for port in pair(item["ports"], "ports"))
        if not (0 < at_a <= _MAX_PORT and 0 < at_b <= _MAX_PORT):
            raise InputError(f"ports must be from 1 to {_MAX_PORT}, not {at_a} and {at_b}")
        link.ports = (at_a, at_b)
    return link


def node_fields(node: Node) -> dict[str, Any]:
    fields: dict[str, Any] = {"name": node.name, "kind": node.kind.value}
    if node.converter:
        fields["converter"] = True
    if node.position is not None:
        fields["position"] = list(node.position)
    if node.dpid is not None:
        fields["dpid"] = node.dpid
    return fields


def link_fields(link: Link) -> dict[str, Any]:
    fields: dict[str, Any] = {key: getattr(link, key) for key in ("id", "a", "b", "km", "cost", "directed")}
    if link.risks:
        fields["risks"] = list(link.risks)
    if link.ports is not None:
        fields["ports"] = list(link.ports)
    return fields
