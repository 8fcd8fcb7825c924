"""Nodes, links and fibres, and the ways in which they fail."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple, Self

from .errors import InputError, unknown
from .grid import DEFAULT_MODULATIONS, Grid, Modulation

RISK_CUT = "risk:"
NODE_CUT = "node:"


class Kind(StrEnum):
    """What a node can do with one input channel."""

    MC = "mc"
    DAC = "dac"
    DOC = "doc"

    def allows(self, outputs: int, drops: int) -> bool:
        """Whether one input channel may feed so many line outputs and local receivers."""
        if self is Kind.MC:
            return True
        if self is Kind.DAC:
            return outputs <= 1 and drops <= 1
        return outputs + drops <= 1


@dataclass(frozen=True)
class Node:
    """A switch. `position` is (x, y), or (longitude, latitude) in a geographic network."""

    name: str
    kind: Kind = Kind.MC
    converter: bool = False
    position: tuple[float, float] | None = None
    dpid: int | None = None

    def __post_init__(self) -> None:
        if not self.name:
            raise InputError("a node needs a name")
        if self.kind not in tuple(Kind):
            raise unknown(f"kind of node {self.name!r}:", str(self.kind), Kind)
        object.__setattr__(self, "kind", Kind(self.kind))
        if self.position is not None and not all(map(math.isfinite, self.position)):
            raise InputError(f"node {self.name!r}: its position must be finite")


@dataclass(frozen=True, init=False)
class Link:
    """Two fibres, one each way, or one from `a` to `b` if `directed`.

    `km` is None where the length is unknown. `cost` defaults to the length, and then to one hop.
    `risks` names the shared-risk groups of the link; `ports` are its OpenFlow ports at `a` and `b`.
    """

    a: str
    b: str
    km: float | None
    cost: float
    id: str
    directed: bool
    risks: tuple[str, ...]
    ports: tuple[int, int] | None

    def __init__(
        self,
        a: str,
        b: str,
        km: float | None = None,
        cost: float | None = None,
        id: str = "",
        directed: bool = False,
        risks: Iterable[str] = (),
        ports: tuple[int, int] | None = None,
    ) -> None:
        name = id or f"{a}-{b}"
        if cost is None:
            cost = 1 if km is None else km
        if a == b:
            raise InputError(f"link {name!r} joins {a!r} to itself")
        if name.startswith((RISK_CUT, NODE_CUT)):
            raise InputError(f"link id {name!r}: {RISK_CUT!r} and {NODE_CUT!r} start the names of other cuts")
        for what, value in (("length", km), ("cost", cost)):
            if value is not None and not (math.isfinite(value) and value >= 0):
                raise InputError(f"link {name!r}: {what} must be finite and not negative, not {value}")
        vars(self).update(
            a=a, b=b, km=km, cost=cost, id=name, directed=directed, risks=tuple(risks), ports=ports
        )


class Fibre(NamedTuple):
    """One direction of a link. `number` is its place in `Network.fibres`; an unknown length is 0 km."""

    number: int
    link: str
    tail: str
    head: str
    km: float
    cost: float


@dataclass(frozen=True)
class Network:
    """A validated, unchanging topology. `notes` holds what its reader had to drop or could not find."""

    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    grid: Grid = field(default_factory=Grid)
    modulations: tuple[Modulation, ...] = DEFAULT_MODULATIONS
    name: str = ""
    geographic: bool = False
    notes: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        for part in ("nodes", "links", "modulations"):
            object.__setattr__(self, part, tuple(getattr(self, part)))
        for what, names in (
            ("node", (node.name for node in self.nodes)),
            ("link id", (link.id for link in self.links)),
            ("modulation", (modulation.name for modulation in self.modulations)),
        ):
            for name, count in Counter(names).items():
                if count > 1:
                    raise InputError(f"{what} {name!r} appears {count} times")
        for link in self.links:
            for end in (link.a, link.b):
                if end not in self.node_number:
                    raise InputError(f"link {link.id!r}: {unknown('node', end, self.node_number)}")
        if not self.modulations:
            raise InputError("the modulation table is empty")

    @classmethod
    def from_links(cls, links: Iterable[Link], name: str = "") -> Self:
        """A network of `mc` nodes, in the order in which the links name them."""
        links = tuple(links)
        names = dict.fromkeys(end for link in links for end in (link.a, link.b))
        return cls(tuple(map(Node, names)), links, name=name)

    @cached_property
    def node_number(self) -> Mapping[str, int]:
        return {node.name: number for number, node in enumerate(self.nodes)}

    @cached_property
    def link_number(self) -> Mapping[str, int]:
        return {link.id: number for number, link in enumerate(self.links)}

    @cached_property
    def fibres(self) -> tuple[Fibre, ...]:
        fibres: list[Fibre] = []
        for link in self.links:
            for tail, head in ((link.a, link.b), (link.b, link.a))[: 1 if link.directed else 2]:
                fibres.append(Fibre(len(fibres), link.id, tail, head, link.km or 0, link.cost))
        return tuple(fibres)

    @cached_property
    def fibre_from(self) -> Mapping[tuple[str, str], Fibre]:
        """Fibres by (link id, tail)."""
        return {(fibre.link, fibre.tail): fibre for fibre in self.fibres}

    @cached_property
    def fibre_into(self) -> Mapping[tuple[str, str], Fibre]:
        """Fibres by (link id, head)."""
        return {(fibre.link, fibre.head): fibre for fibre in self.fibres}

    @cached_property
    def leaving(self) -> Mapping[str, tuple[Fibre, ...]]:
        return self._by_node((fibre.tail, fibre) for fibre in self.fibres)

    @cached_property
    def entering(self) -> Mapping[str, tuple[Fibre, ...]]:
        return self._by_node((fibre.head, fibre) for fibre in self.fibres)

    def _by_node(self, pairs: Iterable[tuple[str, Fibre]]) -> dict[str, tuple[Fibre, ...]]:
        grouped: dict[str, list[Fibre]] = {node.name: [] for node in self.nodes}
        for name, fibre in pairs:
            grouped[name].append(fibre)
        return {name: tuple(fibres) for name, fibres in grouped.items()}

    @cached_property
    def cuts(self) -> Mapping[str, frozenset[str]]:
        """Every failure, with the links that it takes: each link id, `risk:GROUP` and `node:NAME`."""
        cuts = {link.id: {link.id} for link in self.links}
        cuts |= {NODE_CUT + node.name: set() for node in self.nodes}
        for link in self.links:
            for cut in (*(RISK_CUT + risk for risk in link.risks), NODE_CUT + link.a, NODE_CUT + link.b):
                cuts.setdefault(cut, set()).add(link.id)
        return {cut: frozenset(links) for cut, links in cuts.items()}

    @cached_property
    def unmeasured(self) -> tuple[str, ...]:
        """The links of unknown length."""
        return tuple(link.id for link in self.links if link.km is None)

    def node(self, name: str) -> Node:
        if name not in self.node_number:
            raise unknown("node", name, self.node_number)
        return self.nodes[self.node_number[name]]

    def link(self, name: str) -> Link:
        """The link of this id. `B-A` finds `A-B` too."""
        if name in self.link_number:
            return self.links[self.link_number[name]]
        between = [link for link in self.links if name in (f"{link.a}-{link.b}", f"{link.b}-{link.a}")]
        if len(between) != 1:
            raise unknown("link", name, [link.id for link in between] or self.link_number)
        return between[0]

    def cut(self, name: str) -> str:
        """The key in `cuts` that a user means by this name."""
        if name in self.cuts:
            return name
        if name.startswith((RISK_CUT, NODE_CUT)):
            raise unknown("cut", name, self.cuts)
        return self.link(name).id

    def modulation(self, name: str) -> Modulation:
        for modulation in self.modulations:
            if modulation.name == name:
                return modulation
        raise unknown("modulation", name, (modulation.name for modulation in self.modulations))

    def highest_degree(self, count: int) -> list[str]:
        """The kmaxD placement: the nodes with most links, ties in file order."""
        if not 0 <= count <= len(self.nodes):
            raise InputError(f"cannot place {count} splitters on {len(self.nodes)} nodes")
        return sorted(self.node_number, key=lambda name: -len(self.cuts[NODE_CUT + name]))[:count]

    def with_splitters(self, splitters: Iterable[str], others: Kind = Kind.DAC) -> Self:
        """This network with `mc` at the named nodes and `others` elsewhere."""
        chosen = {self.node(name).name for name in splitters}
        nodes = (replace(node, kind=Kind.MC if node.name in chosen else others) for node in self.nodes)
        return replace(self, nodes=tuple(nodes))

    def with_converters(self) -> Self:
        """This network with a converter at each `mc` node."""
        nodes = (replace(node, converter=node.converter or node.kind is Kind.MC) for node in self.nodes)
        return replace(self, nodes=tuple(nodes))

    def with_slots(self, slots: int) -> Self:
        return replace(self, grid=replace(self.grid, slots=slots))
