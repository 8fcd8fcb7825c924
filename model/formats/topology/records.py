"""Nodes and links as a file states them, and the attributes that several formats read and write alike."""

import re
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from ...errors import InputError, unknown
from ...network import Kind, Link, Node
from .. import parse
from ..messages import at_line, quoted
from .geography import Position

KINDS = {
    "mc": Kind.MC,
    "splitter": Kind.MC,
    "dac": Kind.DAC,
    "dropandcontinue": Kind.DAC,
    "doc": Kind.DOC,
    "droporcontinue": Kind.DOC,
}
_MAX_PORT = 0xFFFFFF00  # OpenFlow's OFPP_MAX


class Direction(Enum):
    """What a file says about the direction of a link record."""

    TWO_WAY = auto()
    ONE_WAY = auto()  # a one-way link, which fails on its own
    FIBRE = auto()  # one direction: it pairs with an opposite record, or else is one-way
    UNSTATED = auto()  # two-way, unless the list turns out to give both directions


@dataclass
class NodeRecord:
    """`key` is what the file's links call the node; `label` is what people call it, if that differs."""

    key: str
    line: int = 0
    label: str = ""
    position: Position | None = None
    kind: Kind = Kind.MC
    converter: bool = False
    dpid: int | None = None

    def read_attributes(self, item: Mapping[str, Any]) -> None:
        """Read `kind`, `converter` and `dpid`."""
        if item.get("kind") not in parse.BLANK:
            kind = parse.name(item["kind"], "the kind")
            if parse.folded(kind) not in KINDS:
                raise InputError(f"{unknown('kind', kind, map(str, Kind))} (the kinds are mc, dac and doc)")
            self.kind = KINDS[parse.folded(kind)]
        self.converter = parse.boolean(item.get("converter"), "converter")
        if item.get("dpid") not in parse.BLANK:
            self.dpid = _dpid(item["dpid"])


@dataclass(eq=False)  # two equal records are still two links
class LinkRecord:
    """`a` and `b` are keys of nodes. `may_estimate_km` allows a missing length to come from coordinates."""

    a: str
    b: str
    line: int = 0
    km: float | None = None
    direction: Direction = Direction.UNSTATED
    cost: float | None = None
    id: str = ""
    risks: tuple[str, ...] = ()
    ports: tuple[int, int] | None = None
    may_estimate_km: bool = True

    @property
    def may_pair(self) -> bool:
        return self.direction in (Direction.FIBRE, Direction.UNSTATED)

    def in_errors(self) -> AbstractContextManager[None]:
        """Name this link and its line in any input error raised inside."""
        return at_line(self.line, f"link {f'{self.a}-{self.b}'!r}")

    def read_attributes(self, item: Mapping[str, Any]) -> None:
        """Read `cost`, `directed`, `risks` and `ports`."""
        if item.get("cost") not in parse.BLANK:
            self.cost = parse.non_negative(item["cost"], "the cost")
        if item.get("directed") not in parse.BLANK:
            directed = parse.boolean(item["directed"], "directed")
            self.direction = Direction.ONE_WAY if directed else Direction.TWO_WAY
        risks = item.get("risks")
        if isinstance(risks, str):
            risks = [risk.strip() for risk in re.split("[;|,]", risks) if risk.strip()]
        if risks is not None:
            groups = risks if isinstance(risks, list | tuple) else [risks]
            self.risks = tuple(parse.name(risk, "a risk group") for risk in groups)
        if item.get("ports") not in parse.BLANK:
            at_a, at_b = (parse.integer(port, "a port") for port in parse.pair(item["ports"], "ports"))
            if not (0 < at_a <= _MAX_PORT and 0 < at_b <= _MAX_PORT):
                raise InputError(f"ports must be from 1 to {_MAX_PORT}, not {at_a} and {at_b}")
            self.ports = (at_a, at_b)


def _dpid(value: object) -> int:
    text = parse.name(value, "dpid").strip().lower()
    # Switches print a datapath id as sixteen hexadecimal digits, with or without colons.
    padded = isinstance(value, str) and len(text) == 16 and not re.fullmatch(r"[1-9]\d+", text)
    try:
        dpid = int(text.replace(":", ""), 16 if padded or ":" in text or text.startswith("0x") else 10)
    except ValueError:
        dpid = -1
    if not 0 <= dpid < 2**64:
        raise InputError(f"dpid must be a 64-bit number such as 7 or 0x1f, not {quoted(value)}")
    return dpid


def axis_names(geographic: bool) -> tuple[str, str]:
    return ("longitude", "latitude") if geographic else ("x", "y")


def node_attributes(node: Node, axes: tuple[str, str] | None = None) -> dict[str, Any]:
    """The node as plain values. With `axes`, each coordinate has its own key in place of `position`."""
    item: dict[str, Any] = {"name": node.name, "kind": node.kind.value}
    if node.converter:
        item["converter"] = True
    if node.position is not None:
        item["position"] = list(node.position)
    if node.dpid is not None:
        item["dpid"] = node.dpid
    if axes:
        item |= zip(axes, item.pop("position", ()), strict=False)
    return item


def link_attributes(link: Link) -> dict[str, Any]:
    item = {key: getattr(link, key) for key in ("id", "a", "b", "km", "cost", "directed")}
    if link.risks:
        item["risks"] = list(link.risks)
    if link.ports is not None:
        item["ports"] = list(link.ports)
    return item
