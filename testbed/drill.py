"""The drill: admit demands over gRPC, cut links, and report what the receivers saw."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Protocol

from lightgrove.algorithms import Options
from lightgrove.controller import Client
from lightgrove.emulator import EmulatorClient
from lightgrove.model import Blocked, Network, Request
from lightgrove.model.network import NODE_CUT

from .emulated import settle
from .report import CutReport, DrillReport

# The drill makes no calls for this long after a cut, so that it does not slow the switchover.
QUIET_SECONDS = 0.05


class DataPlane(Protocol):
    """Devices whose links a drill can cut, and whose receivers it can watch."""

    def cut(self, cut: str) -> object:
        """Begin a failure, and start measuring."""

    def repair(self, cut: str) -> object: ...

    def observe(self, cut: str) -> CutReport:
        """What the receivers have seen since the failure began."""

    def misconnections(self) -> int: ...


@dataclass
class EmulatedDataPlane:
    emulator: EmulatorClient

    def cut(self, cut: str) -> None:
        self.emulator.cut(cut)

    def repair(self, cut: str) -> None:
        self.emulator.repair(cut)

    def observe(self, cut: str) -> CutReport:
        losses = self.emulator.losses()
        return CutReport(cut, losses.hit, losses.disturbed, losses.dark, round(losses.outage_ms, 3))

    def misconnections(self) -> int:
        return self.emulator.losses().misconnections


def admit_all(
    controller: Client,
    requests: Iterable[Request],
    algorithm: str = "",
    options: Options | None = None,
    advance: Callable[[], None] = lambda: None,
) -> DrillReport:
    """Create a session for each request, and begin a report with the result."""
    report = DrillReport()
    for request in requests:
        try:
            report.admitted.append(controller.create(request, algorithm, options).request)
        except Blocked as blocked:
            report.blocked[request.id] = blocked
        advance()
    settle(controller, (), thoroughly=True)
    return report


def cuts_to_try(network: Network, requests: Iterable[Request]) -> list[str]:
    """Every link, then the SRLGs and the nodes if a request is protected against their failure."""
    cuts = set(network.link_number)
    for request in requests:
        # Without a source, no node is exempt.
        cuts.update(replace(request, source="").cuts(network, network.link_number))
    return sorted((cut for cut in network.cuts if cut in cuts), key=lambda cut: cut.startswith(NODE_CUT))


def cut_each(
    controller: Client,
    data_plane: DataPlane,
    network: Network,
    cuts: Iterable[str],
    report: DrillReport,
    advance: Callable[[], None] = lambda: None,
) -> None:
    """Cut and repair in turn, and add to the report. `advance` is called after each, for a progress bar."""
    for cut in cuts:
        # Nothing can protect a session against the loss of its own source.
        without_source = [request.id for request in report.admitted if NODE_CUT + request.source == cut]
        for name in without_source:
            controller.switch(name, False)
        data_plane.cut(cut)
        time.sleep(QUIET_SECONDS)
        settle(controller, network.cuts[cut])
        report.cuts.append(data_plane.observe(cut))
        data_plane.repair(cut)
        for name in without_source:
            controller.switch(name, True)
        settle(controller, (), thoroughly=True)
        advance()
    report.misconnections = data_plane.misconnections()
