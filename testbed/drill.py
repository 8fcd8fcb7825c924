"""The drill: admit demands over gRPC, cut links, and report what the receivers saw."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

from lightgrove.algorithms import Options
from lightgrove.algorithms.registry import DEFAULT
from lightgrove.controller import Client, SessionInfo
from lightgrove.emulator import EmulatorClient
from lightgrove.model import Blocked, Network, Request
from lightgrove.model.elements import NODE_CUT
from lightgrove.proto.v1.emulator_pb2 import Losses

from .emulated import settle
from .report import Conditions, CutReport, DrillReport

# The drill makes no calls for this long after a cut, so that it does not slow the switchover.
QUIET_SECONDS = 0.05
_POLL_SECONDS, _LONGEST_FLIGHT_SECONDS = 0.005, 60


class DataPlane(Protocol):
    """Devices whose links a drill can cut, and whose receivers it can watch."""

    def cut(self, cut: str) -> object:
        """Begin a failure, and start measuring."""

    def repair(self, cut: str) -> object: ...

    def observe(self, cut: str) -> CutReport:
        """What the receivers have seen since the failure began."""

    def reversion_ms(self) -> float | None:
        """The longest outage since the repair, if that can be measured."""

    def misconnections(self) -> int: ...


@dataclass
class EmulatedDataPlane:
    """`unattended` are the sessions of a controller that is gone, so none is switched off when its source fails."""

    emulator: EmulatorClient
    unattended: Sequence[SessionInfo] = field(default=(), kw_only=True)

    def cut(self, cut: str) -> None:
        self.emulator.inject("cut", cut, wait=False)

    def repair(self, cut: str) -> None:
        self.emulator.inject("mark")
        self.emulator.repair(cut)

    def losses(self, ignore: Sequence[str] = ()) -> Losses:
        """Once the light is at rest."""
        deadline = time.monotonic() + _LONGEST_FLIGHT_SECONDS
        while (losses := self.emulator.losses(ignore)).in_flight and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        return losses

    def observe(self, cut: str) -> CutReport:
        return cut_report(cut, self.losses(fed_from(cut, (one.request for one in self.unattended))))

    def reversion_ms(self) -> float:
        return round(self.losses().outage_ms, 3)

    def misconnections(self) -> int:
        return self.emulator.losses().misconnections


def fed_from(cut: str, requests: Iterable[Request]) -> list[str]:
    """The sessions whose source a cut takes. Nothing can protect them against that."""
    return [request.id for request in requests if NODE_CUT + request.source == cut]


def cut_report(cut: str, losses: Losses) -> CutReport:
    counts = losses.hit, losses.disturbed, losses.dark
    return CutReport(cut, *counts, round(losses.outage_ms, 3), retunes=losses.retunes)


def admit_all(
    controller: Client,
    requests: Iterable[Request],
    algorithm: str = "",
    options: Options | None = None,
    advance: Callable[[], None] = lambda: None,
) -> DrillReport:
    """Create a session for each request, and begin a report with the result."""
    seed = options.seed if options else 0
    report = DrillReport(conditions=Conditions(algorithm or DEFAULT, seed, controller.topology()))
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


def predicted_outages(controller: Client) -> dict[str, float]:
    """By cut, the longest that the controller predicts for any session."""
    longest: dict[str, float] = {}
    for session in controller.sessions(full=True):
        for outage in session.next_outages:
            longest[outage.cut] = max(longest.get(outage.cut, 0), outage.ms)
    return longest


def cut_each(
    controller: Client | None,
    data_plane: DataPlane,
    network: Network,
    cuts: Iterable[str],
    report: DrillReport,
    advance: Callable[[], None] = lambda: None,
    predicted: Mapping[str, float] | None = None,
    wait_to_restore: float = 0,
) -> None:
    """Cut and repair in turn, and add to the report. `advance` is called after each, for a progress bar.

    With no controller to ask, the selectors are given their `wait_to_restore` after each repair.
    """
    for cut in cuts:
        if controller is None:
            observed = _cut_unattended(data_plane, cut, wait_to_restore)
        else:
            observed = _cut_attended(
                controller, data_plane, cut, network.cuts[cut], fed_from(cut, report.admitted)
            )
        predicted_ms = None if predicted is None else round(predicted.get(cut, 0), 3)
        report.cuts.append(
            replace(observed, predicted_ms=predicted_ms, reversion_ms=data_plane.reversion_ms())
        )
        advance()
    report.misconnections = data_plane.misconnections()


def _cut_attended(
    controller: Client, data_plane: DataPlane, cut: str, links: frozenset[str], without_source: list[str]
) -> CutReport:
    for name in without_source:
        controller.switch(name, False)
    data_plane.cut(cut)
    time.sleep(QUIET_SECONDS)
    settle(controller, links)
    observed = data_plane.observe(cut)
    data_plane.repair(cut)
    for name in without_source:
        controller.switch(name, True)
    settle(controller, (), thoroughly=True)
    return observed


def _cut_unattended(data_plane: DataPlane, cut: str, wait_to_restore: float) -> CutReport:
    data_plane.cut(cut)
    time.sleep(QUIET_SECONDS)
    observed = data_plane.observe(cut)
    data_plane.repair(cut)
    data_plane.reversion_ms()  # waits for the light to be back, which is when the selectors' timers start
    time.sleep(wait_to_restore)
    return observed
