"""What a client asks for."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from .elements import NODE_CUT, RISK_CUT, node_name
from .errors import InputError, NotFound, unknown
from .grid import WAVELENGTH_SLOTS, Modulation
from .network import Network
from .timing import MAX_MS

MAX_GBPS = 1e6
# The reasons that `closed_links` gives.
UNKNOWN_LENGTH, UNKNOWN_GSNR, EXCLUDED = "of unknown length", "of unknown GSNR", "excluded"
# The fields of a request that are None unless set. The first release knows none of them.
RECOVERY_LIMITS = ("max_outage_ms", "max_transmitters", "retune")
ROUTE_LIMITS = ("max_latency_ms", "exclude")
LIMITS = (*RECOVERY_LIMITS, *ROUTE_LIMITS)


class Protection(StrEnum):
    """Whether a session has spare slots, and who else may reserve them.

    Attributes
    ----------
    NONE
        It has no spare.
    DEDICATED
        Its spare slots are its own.
    SHARED
        Sessions share a spare slot if no single cut needs it for two of them.
    PAPER
        The APPF paper's sharing rule. It can give one slot to two sessions in the same cut, so it is for
        offline studies only.
    ONE_PLUS_ONE
        "1+1": each receiver has two feeds that are always lit, and selects between them by itself.
    """

    NONE = "none"
    DEDICATED = "dedicated"
    SHARED = "shared"
    PAPER = "paper"
    ONE_PLUS_ONE = "1+1"


_PROTECTIONS = tuple(Protection)


@dataclass(frozen=True)
class Request:
    """A multicast session to be routed, from one source to many destinations.

    Parameters
    ----------
    source : str or int
    destinations : iterable of str or int
        Numbers become text, and a tuple such as (0, 1) becomes "0_1", as in `from_networkx`.
    gbps : float, optional
        The bit rate of an elastic request, which needs a modulation format within reach. Without it, the
        request is for a 50 GHz wavelength, whose reach is unlimited unless the network has transceiver modes.
    id : str, optional
        The session's name.
    protection : Protection or str, default Protection.DEDICATED
        A protected session survives the cut of any one link.
    risks : bool, default False
        Also survive the failure of any one shared-risk link group.
    nodes : bool, default False
        Also survive the failure of any one node but the source.
    hitless : bool, default False
        A switchover must keep the lightpath of every receiver that the cut does not affect.
    partial : bool, default False
        Accept a plan that leaves receivers unprotected against cuts that no route avoids.
    priority : int, default 0
        Sessions of higher priority are restored first.
    max_outage_ms : float, optional
        The longest outage that any receiver may have after any of its cuts. It includes
        `Timing.control_ms`, except under 1+1 protection, in which the controller takes no part.
    max_transmitters : int, optional
        The most distinct slots that may leave the source, over all states.
    retune : bool, optional
        Whether a switchover may move a receiver to other slots. With True, `grove` does so, and takes more
        transmitters, wherever that saves spectrum. False forbids it. By default it is `grove`'s last resort,
        unless the outage is limited.
    max_latency_ms : float, optional
        The longest that light may take from the source to any receiver, in any state.
    exclude : iterable of str or int, optional
        The nodes and links that no state may use. A name is taken for a link's id, then for a node, and then
        as in `Network.cut`, so ``node:NAME`` and ``risk:GROUP`` will do too.

    Raises
    ------
    InputError
        If the destinations are empty, repeat or include the source, a number is out of range, or `risks`,
        `nodes` or `max_outage_ms` is asked for without protection.

    Examples
    --------
    >>> from lightgrove.model.formats import load_network
    >>> network = load_network("n6s9")
    >>> request = Request("1", ["2", "6"], gbps=100, protection="shared", nodes=True)
    >>> [(modulation.name, width) for modulation, width in request.formats(network)]
    [('8QAM', 3), ('QPSK', 4), ('BPSK', 8)]
    >>> request.cuts(network, ["1-2"])
    ['1-2', 'node:2']
    >>> request.survivors("node:2")
    ('6',)
    """

    source: str
    destinations: tuple[str, ...]
    gbps: float | None = None
    id: str = ""
    protection: Protection = Protection.DEDICATED
    risks: bool = False
    nodes: bool = False
    hitless: bool = False
    partial: bool = False
    priority: int = 0
    max_outage_ms: float | None = None
    max_transmitters: int | None = None
    retune: bool | None = None
    max_latency_ms: float | None = None
    exclude: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.destinations, str):
            raise InputError("destinations must be a list of node names, not one string")
        if not isinstance(self.destinations, Iterable):
            raise InputError(f"destinations must be a list of nodes, such as [{self.destinations!r}]")
        if self.protection not in _PROTECTIONS:
            raise unknown("protection", str(self.protection), Protection)
        object.__setattr__(self, "source", node_name(self.source))
        object.__setattr__(self, "destinations", tuple(map(node_name, self.destinations)))
        object.__setattr__(self, "id", "" if self.id is None else str(self.id))
        object.__setattr__(self, "protection", Protection(self.protection))
        if not self.destinations:
            raise InputError("a request needs at least one destination")
        if self.source in self.destinations:
            raise InputError(f"source {self.source!r} is among its own destinations")
        if len(set(self.destinations)) < len(self.destinations):
            raise InputError(f"destination {Counter(self.destinations).most_common(1)[0][0]!r} is repeated")
        if self.gbps is not None and not (math.isfinite(self.gbps) and 0 < self.gbps <= MAX_GBPS):
            raise InputError(f"gbps must be above 0 and at most {MAX_GBPS:.0f}, not {self.gbps}")
        if not -(2**31) <= self.priority < 2**31:
            raise InputError(f"priority {self.priority} does not fit in 32 bits")
        if not self.protected and (self.risks or self.nodes):
            raise InputError(
                "surviving shared risks or node failures needs dedicated or shared protection, or 1+1"
            )
        self._check_limits()

    def _check_limits(self) -> None:
        if (ms := self.max_outage_ms) is not None:
            if not 0 < ms <= MAX_MS:
                raise InputError(f"the longest outage must be above 0 and at most {MAX_MS} ms, not {ms}")
            if not self.protected:
                raise InputError("a limit on the outage needs protection")
        if (count := self.max_transmitters) is not None and not (1 <= count < 2**31 and count == int(count)):
            raise InputError(f"the most transmitters must be a whole number from 1 on, not {count}")
        if count is not None:
            object.__setattr__(self, "max_transmitters", int(count))
        if self.retune is not None:
            object.__setattr__(self, "retune", bool(self.retune))
        if (ms := self.max_latency_ms) is not None and not 0 < ms <= MAX_MS:
            raise InputError(f"the longest latency must be above 0 and at most {MAX_MS} ms, not {ms}")
        if (names := self.exclude) is not None:
            several = names if isinstance(names, Iterable) and not isinstance(names, str) else [names]
            object.__setattr__(self, "exclude", tuple(dict.fromkeys(map(node_name, several))) or None)

    @property
    def protected(self) -> bool:
        """Whether it asks for any protection."""
        return self.protection is not Protection.NONE

    @property
    def one_plus_one(self) -> bool:
        """Whether all of its light is on all the time, and its receivers select their feeds."""
        return self.protection is Protection.ONE_PLUS_ONE

    @property
    def shares(self) -> bool:
        """Whether its spare slots may be shared with other sessions."""
        return self.protection in (Protection.SHARED, Protection.PAPER)

    def check(self, network: Network) -> None:
        """Check that the request makes sense on a network.

        Parameters
        ----------
        network : Network

        Raises
        ------
        InputError
            If a name is unknown, it excludes one of its own ends, the links lack the lengths or the GSNR that it
            needs, or it is for a wavelength and no transceiver mode fits in one.
        """
        for name in (self.source, *self.destinations):
            network.node(name)
        for cut in excluded_cuts(network, self.exclude):
            if (name := cut.removeprefix(NODE_CUT)) != cut and name in (self.source, *self.destinations):
                raise InputError(f"node {name!r} cannot be excluded, since the session begins or ends there")
        if network.modes:
            check_gsnr_known(network)
            if not self.formats(network):
                raise InputError("no transceiver mode fits in a 50 GHz wavelength; give a bit rate")
        elif self.gbps is not None and 0 < len(network.unmeasured) == len(network.links):
            raise InputError(
                f"an elastic request needs link lengths, and {len(network.unmeasured)} links have none "
                f"(the first is {network.unmeasured[0]!r}); add lengths, or leave out gbps"
            )
        if self.max_latency_ms is not None and 0 < len(network.unmeasured) == len(network.links):
            raise InputError("a limit on the latency needs link lengths, and no link has one")
        waits_for_light = network.timing.us_per_km and not self.one_plus_one
        if self.max_outage_ms is not None and network.unmeasured and waits_for_light:
            raise InputError(
                f"a limit on the outage needs the length of every link, and {network.unmeasured[0]!r} has none; "
                "add lengths, or leave out the time of flight with --us-per-km 0"
            )

    def formats(self, network: Network) -> list[tuple[Modulation | None, int]]:
        """The modulation formats that could carry the request, whatever their reach.

        Parameters
        ----------
        network : Network

        Returns
        -------
        list of (Modulation or None, int)
            Each format with its width in slots, most efficient first. A wavelength has only (None, 4), or the
            network's transceiver modes that fit in it.
        """
        table: Iterable[Modulation | None] = [None]
        if network.modes:
            modes = (mode for mode in network.modes if self.gbps or mode.slots <= WAVELENGTH_SLOTS)
            table = sorted(modes, key=lambda mode: (network.width(mode, self.gbps), mode.osnr_db))
        elif self.gbps is not None:
            table = sorted(network.modulations, key=lambda modulation: -modulation.gbps_per_slot)
        return [(modulation, network.width(modulation, self.gbps)) for modulation in table]

    def cuts(self, network: Network, links: Iterable[str]) -> list[str]:
        """The cuts for which a plan needs a protection state.

        Parameters
        ----------
        network : Network
        links : iterable of str
            The ids of the links that the working state uses.

        Returns
        -------
        list of str
            Keys of `Network.cuts`.
        """
        if not self.protected:
            return []
        cuts = dict.fromkeys(links)
        for link in map(network.link, list(cuts)):
            if self.risks:
                cuts |= dict.fromkeys(RISK_CUT + risk for risk in link.risks)
            if self.nodes:
                cuts |= dict.fromkeys(NODE_CUT + end for end in (link.a, link.b) if end != self.source)
        return list(cuts)

    def survivors(self, cut: str | None) -> tuple[str, ...]:
        """The destinations to serve after a cut: all but one whose own node has failed.

        Parameters
        ----------
        cut : str or None
            A key of `Network.cuts`, or None for the working state.

        Returns
        -------
        tuple of str
        """
        if cut is None or not cut.startswith(NODE_CUT):
            return self.destinations
        return tuple(name for name in self.destinations if NODE_CUT + name != cut)


def unknown_gsnr(network: Network) -> list[str]:
    """The ids of the links that transceiver modes cannot use, if the network has any."""
    return [link.id for link in network.links if link.gsnr_db is None] if network.modes else []


def check_gsnr_known(network: Network) -> None:
    if 0 < len(unknown_gsnr(network)) == len(network.links):
        raise InputError(
            "transceiver modes need each link's GSNR, and no link has one; "
            "add it with `lightgrove topology design T -o FILE`"
        )


def has_reach(network: Network, request: Request) -> bool:
    """Whether its lightpaths are limited, by kilometres or by GSNR."""
    return request.gbps is not None or bool(network.modes)


def excluded_cuts(network: Network, names: Iterable[str] | None) -> list[str]:
    """What a request excludes, as keys of `Network.cuts`."""
    cuts = []
    for name in names or ():
        try:
            is_node = name in network.node_number and name not in network.link_number
            cuts.append(network.cut(NODE_CUT + name if is_node else name))
        except NotFound:
            raise unknown("node or link to exclude:", name, [*network.node_number, *network.cuts]) from None
    return cuts


def closed_links(network: Network, request: Request) -> dict[str, str]:
    """The ids of the links that a request may not use, each with the reason, which follows "the link is".

    Nobody can tell whether light that crosses a link without the figure is within a limit.
    """
    closed: dict[str, str] = {}
    if request.max_latency_ms is not None or (request.gbps is not None and not network.modes):
        closed |= dict.fromkeys(network.unmeasured, UNKNOWN_LENGTH)
    closed |= dict.fromkeys(unknown_gsnr(network), UNKNOWN_GSNR)
    for cut in excluded_cuts(network, request.exclude):
        closed |= dict.fromkeys(sorted(network.cuts[cut]), EXCLUDED)
    return closed
