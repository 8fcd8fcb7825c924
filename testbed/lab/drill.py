"""The drill's bench on the lab: links go down, and packets tell what receivers saw."""

import secrets
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from lightgrove.controller import Client, Health
from lightgrove.model import Network, Refused
from lightgrove.model.formats import save_network
from lightgrove.model.network import NODE_CUT
from lightgrove.model.plan import lightpaths

from ..drill import CutReport
from ..emulated import settle
from ..processes import Server
from .probe import Place, Probe, Tally
from .switches import Lab, check_lab

_CONNECTING_SECONDS = 60


@contextmanager
def start_lab(network: Network, serve_flags: Sequence[object] = ()) -> Iterator[tuple[Client, Lab]]:
    """A lab of its own and a controller for it, in processes that clean up even if this one is killed."""
    check_lab(network)
    lab = Lab(f"drill-{secrets.token_hex(4)}")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lightgrove-")))
        save_network(network, topology := folder / "topology.json")
        stack.callback(_clear, lab)
        stack.enter_context(Server("lab", "up", topology, "--name", lab.name))
        flags = ("--southbound", "openflow", "--openflow-listen", lab.address, "--state", folder / "state")
        server = stack.enter_context(
            Server("serve", topology, "--listen", "127.0.0.1:0", *flags, *serve_flags)
        )
        controller = stack.enter_context(Client(server.address))
        settle(controller, (), seconds=_CONNECTING_SECONDS)
        yield controller, lab


def _clear(lab: Lab) -> None:
    """In case its process could not. Another command may be at it too."""
    with suppress(Refused, FileNotFoundError):
        lab.down()


class PacketBench:
    """The controller says only which receivers are on, and which lay behind a cut. `totals` cover the whole drill."""

    def __init__(self, controller: Client, lab: Lab, probe: Probe) -> None:
        self.totals = Counter(
            packets_received=0, packets_lost=0, packets_lost_between_cuts=0, duplicates=0, misdelivered=0
        )
        self._controller, self._lab, self._probe = controller, lab, probe
        self._watched: set[Place] = set()
        self._hit: set[Place] = set()
        self._misconnections = 0

    def _take(self, lost: str) -> Tally:
        tally = self._probe.take(self._watched)
        for arrivals in tally.receivers.values():
            self.totals.update(
                {
                    "packets_received": arrivals.received,
                    lost: arrivals.lost,
                    "duplicates": arrivals.duplicates,
                }
            )
        self.totals["misdelivered"] += tally.misdelivered
        self._misconnections += tally.misconnections
        return tally

    def cut(self, cut: str) -> None:
        links = self._lab.network.cuts[cut]
        self._watched, self._hit = set(), set()
        for session in self._controller.sessions(full=True):
            if session.health is not Health.OFF:
                self._watched |= {(session.id, node) for node in session.request.destinations}
            for node, path in lightpaths(session.active or ()).items():
                if any(link in links for link, _, _ in path):
                    self._hit.add((session.id, node))
        self._take("packets_lost_between_cuts")
        self._watched = {place for place in self._watched if NODE_CUT + place[1] != cut}
        self._lab.set_links(links, up=False)

    def repair(self, cut: str) -> None:
        self._lab.set_links(self._lab.network.cuts[cut], up=True)

    def observe(self, cut: str) -> CutReport:
        tally = self._take("packets_lost")
        seen = tally.receivers
        # If the sender stalled through the switchover, a hit receiver lost nothing, yet it had a gap.
        outages = [
            one.longest_gap_ms if place in self._hit and not one.lost else one.outage_ms
            for place, one in seen.items()
        ]
        return CutReport(
            cut,
            len(self._hit),
            sum(one.lost > 0 for place, one in seen.items() if place not in self._hit),
            sum(one.dark for one in seen.values()),
            round(max(outages, default=0), 3),
            {
                "packets_lost": sum(one.lost for one in seen.values()),
                "duplicates": sum(one.duplicates for one in seen.values()),
                "misdelivered": tally.misdelivered,
                "delay_ms": round(tally.longest_delay_ms, 3),
            },
        )

    def misconnections(self) -> int:
        self._take("packets_lost_between_cuts")
        return self._misconnections
