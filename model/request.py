"""What a client asks for."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from .errors import InputError, unknown
from .grid import WAVELENGTH_SLOTS, Modulation
from .network import NODE_CUT, RISK_CUT, Network

MAX_GBPS = 1e6


class Protection(StrEnum):
    """Who may hold a session's spare slots."""

    NONE = "none"
    DEDICATED = "dedicated"
    SHARED = "shared"
    PAPER = "paper"  # the APPF paper's sharing rule: unsafe, so offline only


@dataclass(frozen=True)
class Request:
    """One source to many destinations: a 50 GHz wavelength, or elastic if `gbps` is given.

    A protected request survives any one link cut; `risks` adds shared-risk groups, and `nodes` the
    failure of any node but the source. Under `hitless` a cut moves only the receivers behind it.
    `partial` accepts a plan that leaves receivers exposed to cuts that no route avoids. A higher
    `priority` is restored first.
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

    def __post_init__(self) -> None:
        if isinstance(self.destinations, str):
            raise InputError("destinations must be a list of node names, not one string")
        if self.protection not in tuple(Protection):
            raise unknown("protection", str(self.protection), Protection)
        object.__setattr__(self, "destinations", tuple(self.destinations))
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
            raise InputError("surviving shared risks or node failures needs dedicated or shared protection")

    @property
    def protected(self) -> bool:
        return self.protection is not Protection.NONE

    @property
    def shares(self) -> bool:
        return self.protection in (Protection.SHARED, Protection.PAPER)

    def check(self, network: Network) -> None:
        """Raise InputError unless the request makes sense on this network."""
        for name in (self.source, *self.destinations):
            network.node(name)
        if self.gbps is not None and network.unmeasured:
            raise InputError(
                f"an elastic request needs link lengths, and {len(network.unmeasured)} links have none "
                f"(the first is {network.unmeasured[0]!r}); add lengths, or leave out gbps"
            )

    def formats(self, network: Network) -> list[tuple[Modulation | None, int]]:
        """Each (modulation, width) that could carry the request, most bits a slot first."""
        if self.gbps is None:
            return [(None, WAVELENGTH_SLOTS)]
        table = sorted(network.modulations, key=lambda modulation: -modulation.gbps_per_slot)
        return [(modulation, modulation.width(self.gbps)) for modulation in table]

    def cuts(self, network: Network, links: Iterable[str]) -> list[str]:
        """The cuts that need a state when the working state uses these links."""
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
        """The destinations to serve after a cut: all but one whose own node failed."""
        if cut is None or not cut.startswith(NODE_CUT):
            return self.destinations
        return tuple(name for name in self.destinations if NODE_CUT + name != cut)
