"""The lab as the data plane of a drill."""

import secrets
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from lightgrove.controller import Client, Health, SessionInfo
from lightgrove.model import Network, Refused
from lightgrove.model.elements import NODE_CUT
from lightgrove.model.plan import receiver_slots, receivers

from ..drill import fed_from
from ..emulated import settle
from ..processes import Server, start_controller, temporary_topology
from ..report import CutReport
from .probe import Probe, ProbeReport, Receiver
from .switches import Lab, check_lab

_CONNECTING_SECONDS = 60


@contextmanager
def start_lab(
    network: Network, serve_flags: Sequence[object] = (), on_start: Callable[[Server], object] = id
) -> Iterator[tuple[Client, Lab]]:
    """A lab of its own and a controller for it, in processes that clean up even if this one is killed.

    `on_start` is given the process of the controller.
    """
    check_lab(network)
    lab = Lab(f"drill-{secrets.token_hex(4)}")
    openflow = "--southbound", "openflow", "--openflow-listen", lab.address
    with ExitStack() as stack:
        topology = stack.enter_context(temporary_topology(network))
        stack.callback(_remove_leftovers, lab)
        stack.enter_context(Server("lab", "up", topology, "--name", lab.name))
        server = stack.enter_context(start_controller(topology, *openflow, *serve_flags))
        controller = stack.enter_context(Client(server.address))
        settle(controller, (), seconds=_CONNECTING_SECONDS)
        on_start(server)
        yield controller, lab


def _remove_leftovers(lab: Lab) -> None:
    """In case the lab's own process could not. Another command may be removing them too."""
    with suppress(Refused, FileNotFoundError):
        lab.down()


class LabDataPlane:
    """Packets tell what receivers saw. The controller says only which are on, and which are downstream of a cut.

    `totals` cover the whole drill. `unattended` are the sessions as a controller that is gone last reported them.
    """

    def __init__(
        self, controller: Client, lab: Lab, probe: Probe, unattended: Sequence[SessionInfo] | None = None
    ) -> None:
        self._unattended = unattended
        self.totals = Counter(
            packets_received=0, packets_lost=0, packets_lost_between_cuts=0, duplicates=0, misdelivered=0
        )
        self._controller, self._lab, self._probe = controller, lab, probe
        self._watched: set[Receiver] = set()
        self._hit: set[Receiver] = set()
        self._fed_twice: set[str] = set()
        self._misconnections = self._retunes = 0

    def _collect(self, loss_counter: str = "packets_lost_between_cuts") -> ProbeReport:
        report = self._probe.collect(self._watched)
        for stats in report.receivers.values():
            if stats.second_copies:
                self.totals["second_copies"] += stats.second_copies
            self.totals.update(
                {loss_counter: stats.lost}, packets_received=stats.received, duplicates=stats.duplicates
            )
        self.totals["misdelivered"] += report.misdelivered
        self._misconnections += report.misconnections
        return report

    def cut(self, cut: str) -> None:
        links = self._lab.network.cuts[cut]
        self._watched, self._hit, self._retunes = set(), set(), 0
        for session in self._controller.sessions(full=True) if self._unattended is None else self._unattended:
            if session.request.one_plus_one:
                self._fed_twice.add(session.id)
            if session.health is Health.OFF or fed_from(cut, [session.request]):
                continue
            self._watched |= {(session.id, node) for node in session.request.destinations}
            state = session.active or ()
            self._hit |= {(session.id, node) for node in receivers(state) - receivers(state, links)}
            self._retunes += len(
                receiver_slots(session.next.get(cut, ())).items() - receiver_slots(state).items()
            )
        self._collect()
        self._watched = {(session, node) for session, node in self._watched if NODE_CUT + node != cut}
        self._lab.set_links(links, up=False)

    def repair(self, cut: str) -> None:
        self._lab.set_links(self._lab.network.cuts[cut], up=True)

    def observe(self, cut: str) -> CutReport:
        report = self._collect("packets_lost")
        seen, switched = report.receivers, {one for one in self._hit if one[0] not in self._fed_twice}
        # If the sender stalled through the switchover, a hit receiver lost nothing, yet it had a gap.
        outages = [
            stats.longest_gap_ms if receiver in switched and not stats.lost else stats.outage_ms
            for receiver, stats in seen.items()
        ]
        return CutReport(
            cut,
            len(self._hit),
            sum(stats.lost > 0 for receiver, stats in seen.items() if receiver not in self._hit),
            sum(stats.dark for stats in seen.values()),
            round(max(outages, default=0), 3),
            {
                "packets_lost": sum(stats.lost for stats in seen.values()),
                "duplicates": sum(stats.duplicates for stats in seen.values()),
                "misdelivered": report.misdelivered,
                "delay_ms": round(report.longest_delay_ms, 3),
            },
            self._retunes,
        )

    def reversion_ms(self) -> None:
        """The packets that it costs are among those lost between cuts."""
        self._lab.wait_for_switches()

    def misconnections(self) -> int:
        self._collect()
        return self._misconnections
