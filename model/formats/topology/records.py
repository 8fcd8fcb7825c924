"""Nodes and links as a file states them, and the attributes that several formats read and write alike."""

import re
from collections.abc import Container, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

from ...elements import Kind, Link, Node
from ...errors import InputError, unknown
from ...grid import thz_text
from .. import parse
from ..messages import at_line, quoted
from ..ranges import parse_ranges
from .geography import Position
from .link_spectrum import LinkSpectrum, first_slots
from .risks import risk_groups

KINDS = {
    "mc": Kind.MC,
    "splitter": Kind.MC,
    "dac": Kind.DAC,
    "dropandcontinue": Kind.DAC,
    "doc": Kind.DOC,
    "droporcontinue": Kind.DOC,
}
OPTICAL_FIELDS = ("gsnr_db", "split_osnr_db", "slots", "bands", "unavailable")
DIRECTION_FIELDS = ("direction", "bidirectional")
_FORWARD = (
    *("oneway", "uni", "unidir", "unidirectional", "simplex", "directed", ">", "a>b", "a>z", "atob", "atoz"),
    *("unidireccional", "unidirecional", "unidirectionnel", "unidirektional"),
)
_BACKWARD = ("<", "b>a", "z>a", "btoa", "ztoa", "a<b", "a<z")
_BOTH_WAYS = (
    *(
        "both",
        "bothways",
        "twoway",
        "bi",
        "bidi",
        "bidir",
        "bidirectional",
        "duplex",
        "undirected",
        "<>",
        "a<>b",
        "a<>z",
    ),
    *("ambos", "bidireccional", "bidirecional", "bidirectionnel", "beide", "bidirektional"),
)
_MAX_PORT = 0xFFFFFF00  # OpenFlow's OFPP_MAX


class Direction(Enum):
    """What a file says about the direction of a link record."""

    TWO_WAY = auto()
    ONE_WAY = auto()  # a one-way link, which fails on its own
    FIBRE = auto()  # one direction: it pairs with an opposite record, or else is one-way
    UNSTATED = auto()  # two-way, unless the list turns out to give both directions


@dataclass
class NodeRecord:
    """`key` is what the file's links call the node; `label` is what people call it, if that differs.

    A site that is `in_line` only amplifies or splices.
    """

    key: str
    line: int = 0
    label: str = ""
    position: Position | None = None
    kind: Kind = Kind.MC
    converter: bool = False
    dpid: int | None = None
    in_line: bool = False
    regenerator: bool = False

    def read_attributes(self, item: Mapping[str, Any]) -> None:
        """Read `kind`, `converter`, `regenerator` and `dpid`."""
        if item.get("kind") not in parse.BLANK:
            kind = parse.name(item["kind"], "the kind")
            if parse.folded(kind) not in KINDS:
                raise InputError(f"{unknown('kind', kind, map(str, Kind))} (the kinds are mc, dac and doc)")
            self.kind = KINDS[parse.folded(kind)]
        self.converter = parse.boolean(item.get("converter"), "converter")
        self.regenerator = parse.boolean(item.get("regenerator"), "regenerator")
        if item.get("dpid") not in parse.BLANK:
            self.dpid = _dpid(item["dpid"])


@dataclass(eq=False)  # two equal records are still two links
class LinkRecord:
    """`a` and `b` are keys of nodes. `may_estimate_km` allows a missing length to come from coordinates.

    `back_km` is the length from `b` to `a`, if the file gives it separately.
    """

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
    back_km: float | None = None
    gsnr_db: float | None = None
    split_osnr_db: float | None = None
    spectrum: LinkSpectrum = field(default_factory=LinkSpectrum)

    @property
    def may_pair(self) -> bool:
        return self.direction in (Direction.FIBRE, Direction.UNSTATED)

    def reversed(self) -> "LinkRecord":
        km, back_km = (self.km, None) if self.back_km is None else (self.back_km, self.km)
        ports = self.ports and (self.ports[1], self.ports[0])
        return replace(self, a=self.b, b=self.a, km=km, back_km=back_km, ports=ports)

    def in_errors(self) -> AbstractContextManager[None]:
        """Name this link and its line in any input error raised inside."""
        return at_line(self.line, f"link {f'{self.a}-{self.b}'!r}")

    def read_attributes(self, item: Mapping[str, Any]) -> None:
        """Read `cost`, `risks`, `ports` and the fields that give the direction."""
        if item.get("cost") not in parse.BLANK:
            self.cost = parse.non_negative(item["cost"], "the cost")
        for name in DIRECTION_FIELDS:
            if item.get(name) not in parse.BLANK:
                self._read_direction(name, item[name])
        if item.get("directed") not in parse.BLANK:
            directed = parse.boolean(item["directed"], "directed")
            self.direction = Direction.ONE_WAY if directed else Direction.TWO_WAY
        self.risks = tuple(dict.fromkeys(risk_groups(item.get("risks"))))
        if item.get("ports") not in parse.BLANK:
            at_a, at_b = (parse.integer(port, "a port") for port in parse.pair(item["ports"], "ports"))
            if not (0 < at_a <= _MAX_PORT and 0 < at_b <= _MAX_PORT):
                raise InputError(f"ports must be from 1 to {_MAX_PORT}, not {at_a} and {at_b}")
            self.ports = (at_a, at_b)

    def read_optics(self, item: Mapping[str, Any], in_thz: Container[str] = ()) -> None:
        """Read the `OPTICAL_FIELDS`. Those `in_thz` have that unit where they state none."""
        stated = {name: item[name] for name in OPTICAL_FIELDS if not parse.is_no_value(str(item.get(name)))}
        self.gsnr_db, self.split_osnr_db = (
            parse.decibels(stated[name], name) if name in stated else None
            for name in ("gsnr_db", "split_osnr_db")
        )
        bands, unavailable = (
            parse_ranges(stated.get(name), name, name in in_thz) for name in ("bands", "unavailable")
        )
        self.spectrum = LinkSpectrum((bands,) if bands else (), unavailable)
        if "slots" in stated:
            self.spectrum = self.spectrum.within(
                first_slots(parse.integer(stated["slots"], "the number of slots"))
            )

    def _read_direction(self, name: str, value: object) -> None:
        """Unlike `directed`, these leave opposite records free to pair, since one cut takes both."""
        spelling = _direction_word(name, value)
        if spelling in _BACKWARD:
            self.a, self.b = self.b, self.a
        if spelling in _FORWARD + _BACKWARD:
            self.direction = Direction.FIBRE
        elif spelling in _BOTH_WAYS and self.direction is Direction.FIBRE:
            self.direction = Direction.UNSTATED


def _direction_word(name: str, value: object) -> str:
    text = str(value).casefold()
    if name == "bidirectional":
        return "both" if text in parse.YES else "oneway" if text in parse.NO else text
    for arrow, spelling in (("↔", "<>"), ("→", ">"), ("←", "<")):
        text = text.replace(arrow, spelling)
    return "".join(letter if letter in "<>" else parse.folded(letter) for letter in text)


def states_direction(name: str, value: object) -> bool:
    """Whether the value of one of the `DIRECTION_FIELDS` says which way the fibres run, or is blank."""
    return parse.is_no_value(str(value)) or _direction_word(name, value) in _FORWARD + _BACKWARD + _BOTH_WAYS


def states_optics(value: object) -> bool:
    """Whether a value may be one of the `OPTICAL_FIELDS`. Other tools have flags and names under the same words."""
    return not isinstance(value, bool) and any(map(str.isdigit, str(value)))


def least(*figures: float | None) -> float | None:
    return min((figure for figure in figures if figure is not None), default=None)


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
    if node.regenerator:
        item["regenerator"] = True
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
    item |= {name: db for name in ("gsnr_db", "split_osnr_db") if (db := getattr(link, name)) is not None}
    if link.unavailable:
        item["unavailable"] = list(map(thz_text, link.unavailable))
    return item
