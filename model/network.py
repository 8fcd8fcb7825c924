"""A network, and the ways in which it fails."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from .elements import NODE_CUT, RISK_CUT, Fibre, Kind, Link, Node, node_name
from .errors import InputError, unknown
from .grid import DEFAULT_MODULATIONS, WAVELENGTH_SLOTS, Grid, Modulation
from .signal_quality import Mode, SignalQuality
from .timing import Timing


@dataclass(frozen=True)
class Network:
    """A validated, immutable topology.

    Parameters
    ----------
    nodes : iterable of Node
    links : iterable of Link
    grid : Grid, optional
        The spectrum of each fibre, by default 320 slots.
    modulations : iterable of Modulation, optional
        The formats for elastic requests, by default BPSK, QPSK and 8QAM.
    name : str, optional
    geographic : bool, default False
        Whether the nodes' positions are (longitude, latitude).
    notes : tuple of str, optional
        What the file's reader dropped, assumed or estimated. Equality ignores them.
    columns : mapping of str to tuple of str, optional
        The headers or attributes that the reader took for each field, such as ``links.km``. Equality ignores them.
    timing : Timing, optional
        How long light, control messages and the hardware take.
    modes : iterable of Mode, optional
        Transceiver modes. They replace `modulations`, and every request is then limited by GSNR.
    quality : SignalQuality, optional
        The margin, and the noise of the nodes. It counts only with `modes`.

    Raises
    ------
    InputError
        If a name is repeated, a link or the controller is at an unknown node, or there is no modulation format.

    Examples
    --------
    >>> network = Network.from_links([Link("a", "b", 80), Link("b", "c", 60, risks=["duct"])])
    >>> network.link("b-a").km
    80
    >>> network.cuts["risk:duct"]
    frozenset({'b-c'})
    >>> [node.kind.value for node in network.with_splitters(network.highest_degree(1)).nodes]
    ['dac', 'mc', 'dac']
    """

    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    grid: Grid = field(default_factory=Grid)
    modulations: tuple[Modulation, ...] = DEFAULT_MODULATIONS
    name: str = ""
    geographic: bool = False
    notes: tuple[str, ...] = field(default=(), compare=False)
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict, compare=False, repr=False)
    timing: Timing = field(default_factory=Timing)
    modes: tuple[Mode, ...] = ()
    quality: SignalQuality = field(default_factory=SignalQuality)

    def __post_init__(self) -> None:
        for part in ("nodes", "links", "modulations", "modes"):
            object.__setattr__(self, part, tuple(getattr(self, part)))
        for what, names in (
            ("node", (node.name for node in self.nodes)),
            ("link id", (link.id for link in self.links)),
            ("modulation", (modulation.name for modulation in self.modulations)),
            ("mode", (mode.name for mode in self.modes)),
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
        if (site := self.timing.controller_at) is not None and site not in self.node_number:
            raise InputError(f"the controller is at {unknown('node', str(site), self.node_number)}")

    @classmethod
    def from_links(cls, links: Iterable[Link], name: str = "") -> Self:
        """A network of `mc` nodes, in the order in which the links name them.

        Parameters
        ----------
        links : iterable of Link
        name : str, optional
            The network's name.

        Returns
        -------
        Network
        """
        links = tuple(links)
        names = dict.fromkeys(end for link in links for end in (link.a, link.b))
        return cls(tuple(map(Node, names)), links, name=name)

    @cached_property
    def node_number(self) -> Mapping[str, int]:
        """Each node's index in `nodes`, by name."""
        return {node.name: number for number, node in enumerate(self.nodes)}

    @cached_property
    def link_number(self) -> Mapping[str, int]:
        """Each link's index in `links`, by id."""
        return {link.id: number for number, link in enumerate(self.links)}

    @cached_property
    def fibres(self) -> tuple[Fibre, ...]:
        """All fibres in the order of the links, `a` to `b` before `b` to `a`."""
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
        """The fibres that leave each node, by its name."""
        return self._by_node((fibre.tail, fibre) for fibre in self.fibres)

    @cached_property
    def entering(self) -> Mapping[str, tuple[Fibre, ...]]:
        """The fibres that enter each node, by its name."""
        return self._by_node((fibre.head, fibre) for fibre in self.fibres)

    def _by_node(self, pairs: Iterable[tuple[str, Fibre]]) -> dict[str, tuple[Fibre, ...]]:
        grouped: dict[str, list[Fibre]] = {node.name: [] for node in self.nodes}
        for name, fibre in pairs:
            grouped[name].append(fibre)
        return {name: tuple(fibres) for name, fibres in grouped.items()}

    @cached_property
    def cuts(self) -> Mapping[str, frozenset[str]]:
        """The ids of the links that each failure takes down, by link id, ``risk:GROUP`` or ``node:NAME``."""
        cuts = {link.id: {link.id} for link in self.links}
        cuts |= {NODE_CUT + node.name: set() for node in self.nodes}
        for link in self.links:
            for cut in (*(RISK_CUT + risk for risk in link.risks), NODE_CUT + link.a, NODE_CUT + link.b):
                cuts.setdefault(cut, set()).add(link.id)
        return {cut: frozenset(links) for cut, links in cuts.items()}

    @cached_property
    def unmeasured(self) -> tuple[str, ...]:
        """The ids of the links of unknown length."""
        return tuple(link.id for link in self.links if link.km is None)

    @cached_property
    def regenerators(self) -> tuple[str, ...]:
        """The names of the nodes that can regenerate."""
        return tuple(node.name for node in self.nodes if node.regenerator)

    @property
    def formats(self) -> tuple[Modulation, ...]:
        """What transmitters can send: the `modes` if there are any, or else the `modulations`."""
        return self.modes or self.modulations

    def width(self, format: Modulation | None, gbps: float | None) -> int:
        """The slots that a routing method must find for a channel.

        Parameters
        ----------
        format : Modulation or None
        gbps : float or None
            None for a 50 GHz wavelength.

        Returns
        -------
        int
        """
        return WAVELENGTH_SLOTS if format is None or gbps is None else format.width(gbps)

    def node(self, name: Hashable) -> Node:
        """Look up a node.

        Parameters
        ----------
        name : str or int

        Returns
        -------
        Node

        Raises
        ------
        NotFound
            If there is no such node.
        """
        if (name := node_name(name)) not in self.node_number:
            raise unknown("node", name, self.node_number)
        return self.nodes[self.node_number[name]]

    def link(self, name: str) -> Link:
        """Look up a link.

        Parameters
        ----------
        name : str
            Its id, or its ends in either order, as ``A-B``.

        Returns
        -------
        Link

        Raises
        ------
        NotFound
            If there is no such link, or several join these ends and none has this id.
        """
        if name in self.link_number:
            return self.links[self.link_number[name]]
        between = [link for link in self.links if name in (f"{link.a}-{link.b}", f"{link.b}-{link.a}")]
        if len(between) != 1:
            raise unknown("link", name, [link.id for link in between] or self.link_number)
        return between[0]

    def cut(self, name: str) -> str:
        """Look up a failure.

        Parameters
        ----------
        name : str
            A link as for `link`, ``risk:GROUP`` or ``node:NAME``.

        Returns
        -------
        str
            Its key in `cuts`.

        Raises
        ------
        NotFound
            If there is no such link, group or node.
        """
        if name in self.cuts:
            return name
        if name.startswith((RISK_CUT, NODE_CUT)):
            raise unknown("cut", name, self.cuts)
        return self.link(name).id

    def modulation(self, name: str) -> Modulation:
        """Look up one of the `formats`.

        Parameters
        ----------
        name : str

        Returns
        -------
        Modulation

        Raises
        ------
        NotFound
            If there is no such format.
        """
        for modulation in self.formats:
            if modulation.name == name:
                return modulation
        raise unknown("modulation", name, (modulation.name for modulation in self.formats))

    def highest_degree(self, count: int) -> list[str]:
        """The nodes with the most links, which is the kmaxD placement of splitters.

        Parameters
        ----------
        count : int
            How many nodes to choose.

        Returns
        -------
        list of str
            Their names, highest degree first. Ties keep the order of `nodes`.

        Raises
        ------
        InputError
            If `count` is negative or above the number of nodes.
        """
        if not 0 <= count <= len(self.nodes):
            raise InputError(f"cannot place {count} splitters on {len(self.nodes)} nodes")
        return sorted(self.node_number, key=lambda name: -len(self.cuts[NODE_CUT + name]))[:count]

    def with_splitters(self, splitters: Iterable[Hashable], others: Kind = Kind.DAC) -> Self:
        """A copy in which only some nodes can split.

        Parameters
        ----------
        splitters : iterable of str or int
            The nodes that become `mc`.
        others : Kind, default Kind.DAC
            The kind of all other nodes.

        Returns
        -------
        Network

        Raises
        ------
        NotFound
            If a name is no node's.
        """
        chosen = {self.node(name).name for name in splitters}
        nodes = (replace(node, kind=Kind.MC if node.name in chosen else others) for node in self.nodes)
        return replace(self, nodes=tuple(nodes))

    def with_converters(self) -> Self:
        """A copy with a converter added at each `mc` node."""
        nodes = (replace(node, converter=node.converter or node.kind is Kind.MC) for node in self.nodes)
        return replace(self, nodes=tuple(nodes))

    def with_regenerators(self, sites: Iterable[Hashable]) -> Self:
        """A copy in which only some nodes can regenerate.

        Parameters
        ----------
        sites : iterable of str or int

        Returns
        -------
        Network

        Raises
        ------
        NotFound
            If a name is no node's.
        """
        chosen = {self.node(name).name for name in sites}
        return replace(
            self, nodes=tuple(replace(node, regenerator=node.name in chosen) for node in self.nodes)
        )

    def with_slots(self, slots: int) -> Self:
        """A copy with a grid of another size, from the same frequency.

        Parameters
        ----------
        slots : int
            The number of slots on each fibre.

        Returns
        -------
        Network
        """
        return replace(self, grid=replace(self.grid, slots=slots))
