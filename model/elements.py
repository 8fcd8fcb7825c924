"""Nodes, links and fibres."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from numbers import Real
from typing import NamedTuple

from .errors import InputError, unknown
from .grid import Band, merged_bands
from .signal_quality import check_decibels

# A cut is named by a link id, or by one of these prefixes and an SRLG or a node.
RISK_CUT = "risk:"
NODE_CUT = "node:"


def node_name(node: object) -> str:
    """The name of a node that is given as NetworkX allows: by a number, or by a tuple as in a grid.

    >>> node_name(8), node_name((0, 1))
    ('8', '0_1')
    """
    if isinstance(node, str):
        return node
    if isinstance(node, tuple) and node:
        return "_".join(map(node_name, node))
    if isinstance(node, bool) or not isinstance(node, Real):
        raise InputError(f"a node is named by text or a number, not by {node!r}")
    return str(node).removesuffix(".0")


class Kind(StrEnum):
    """What a node can do with one input channel.

    Attributes
    ----------
    MC
        Multicast-capable (splitter-and-delivery): it feeds any number of outputs, and may drop too.
    DAC
        Drop-and-continue: it feeds one output, and may drop too.
    DOC
        Drop-or-continue: it feeds one output, or drops.
    """

    MC = "mc"
    DAC = "dac"
    DOC = "doc"

    def allows(self, outputs: int, drops: int) -> bool:
        """Whether a node of this kind can deliver one input channel in this way.

        Parameters
        ----------
        outputs : int
            The number of line outputs to feed.
        drops : int
            The number of local receivers to feed.

        Returns
        -------
        bool
        """
        if self is Kind.MC:
            return True
        if self is Kind.DAC:
            return outputs <= 1 and drops <= 1
        return outputs + drops <= 1


@dataclass(frozen=True)
class Node:
    """An optical switch, such as a ROADM.

    Parameters
    ----------
    name : str or int
        Unique within a network. A number becomes text.
    kind : Kind or str, default Kind.MC
        Whether it can split, and drop and continue.
    converter : bool, default False
        Whether it can move a signal to other slots.
    position : (float, float), optional
        (x, y), or (longitude, latitude) in a geographic network.
    dpid : int, optional
        Its OpenFlow datapath id.
    regenerator : bool, default False
        Whether it can regenerate a branch, so that reach and noise start again.

    Raises
    ------
    InputError
        If the name is empty, the kind unknown or the position not finite.

    Examples
    --------
    >>> Node("Oslo", "dac").kind
    <Kind.DAC: 'dac'>
    """

    name: str
    kind: Kind = Kind.MC
    converter: bool = False
    position: tuple[float, float] | None = None
    dpid: int | None = None
    regenerator: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", node_name(self.name))
        if not self.name:
            raise InputError("a node needs a name")
        if self.kind not in tuple(Kind):
            raise unknown(f"kind of node {self.name!r}:", str(self.kind), Kind)
        object.__setattr__(self, "kind", Kind(self.kind))
        if self.position is not None and not all(map(math.isfinite, self.position)):
            raise InputError(f"node {self.name!r}: its position must be finite")


@dataclass(frozen=True, init=False)
class Link:
    """A pair of fibres, one each way, which a cut takes down together.

    Parameters
    ----------
    a, b : str or int
        The nodes at its ends. Numbers become text.
    km : float, optional
        Its length, if known.
    cost : float, optional
        What routing minimises. The default is the length, or 1 if that is unknown.
    id : str, default "A-B"
        Unique within a network, so parallel links need their own.
    directed : bool, default False
        Whether it is a single fibre, from `a` to `b`.
    risks : iterable of str, optional
        Its shared-risk link groups (SRLGs).
    ports : (int, int), optional
        Its OpenFlow ports at `a` and at `b`.
    gsnr_db : float, optional
        The GSNR in 0.1 nm of its worst channel at full load, booster and pre-amplifier included.
    unavailable : iterable of (int, int), optional
        The ranges of frequencies that neither fibre can carry, each from its lower to its upper edge in MHz.
        `Grid.band` gives those of some slots.
    split_osnr_db : float, optional
        The noise that its booster adds for each output of a split beyond the first, in 0.1 nm. By default, that
        of the network's `quality`.

    Raises
    ------
    InputError
        If the ends are equal, the length or cost is negative or not finite, the id starts with
        ``risk:`` or ``node:``, the GSNR is out of range, or a range of frequencies is empty.

    Examples
    --------
    >>> link = Link("Oslo", "Bergen", km=463, risks=["railway"])
    >>> link.id, link.cost
    ('Oslo-Bergen', 463)
    """

    a: str
    b: str
    km: float | None
    cost: float
    id: str
    directed: bool
    risks: tuple[str, ...]
    ports: tuple[int, int] | None
    gsnr_db: float | None
    unavailable: tuple[Band, ...]
    split_osnr_db: float | None

    def __init__(
        self,
        a: Hashable,
        b: Hashable,
        km: float | None = None,
        cost: float | None = None,
        id: str = "",
        directed: bool = False,
        risks: Iterable[str] = (),
        ports: tuple[int, int] | None = None,
        gsnr_db: float | None = None,
        unavailable: Iterable[Band] = (),
        split_osnr_db: float | None = None,
    ) -> None:
        a, b = node_name(a), node_name(b)
        name = f"{a}-{b}" if id in ("", None) else str(id)
        groups = (risks,) if isinstance(risks, str) else tuple(map(str, risks))
        if cost is None:
            cost = 1 if km is None else km
        if a == b:
            raise InputError(f"link {name!r} joins {a!r} to itself")
        if name.startswith((RISK_CUT, NODE_CUT)):
            raise InputError(f"link id {name!r}: {RISK_CUT!r} and {NODE_CUT!r} start the names of other cuts")
        for what, value in (("length", km), ("cost", cost)):
            if value is not None and not (math.isfinite(value) and value >= 0):
                raise InputError(f"link {name!r}: {what} must be finite and not negative, not {value}")
        for what, value in (("GSNR", gsnr_db), ("OSNR of a split", split_osnr_db)):
            if value is not None:
                check_decibels(f"link {name!r}: the {what}", value)
        vars(self).update(a=a, b=b, km=km, cost=cost, id=name, directed=directed, risks=groups, ports=ports)
        vars(self).update(gsnr_db=gsnr_db, split_osnr_db=split_osnr_db)
        vars(self).update(unavailable=merged_bands(unavailable, f"link {name!r}"))


class Fibre(NamedTuple):
    """One direction of a link. `Network` makes these.

    Parameters
    ----------
    number : int
        Its index in `Network.fibres`.
    link : str
        The id of its link.
    tail, head : str
        Light travels from node `tail` to node `head`.
    km : float
        The link's length, or 0 if that is unknown.
    cost : float
        The link's cost.

    Examples
    --------
    >>> from lightgrove.model import Network
    >>> Network.from_links([Link("a", "b", 80)]).fibres[1]
    Fibre(number=1, link='a-b', tail='b', head='a', km=80, cost=80)
    """

    number: int
    link: str
    tail: str
    head: str
    km: float
    cost: float
