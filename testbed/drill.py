"""The drill: admit demands over gRPC, break things, and report what the receivers saw."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Protocol

from lightgrove.algorithms import Options
from lightgrove.controller import Client
from lightgrove.emulator import EmulatorClient
from lightgrove.model import Blocked, Network, Request
from lightgrove.model.network import NODE_CUT, RISK_CUT

from .emulated import settle

# The drill's own calls keep out of the way for as long as a switchover may take.
QUIET_SECONDS = 0.05


@dataclass(frozen=True)
class CutReport:
    """One failure. Hit receivers lay behind it; disturbed ones did not, yet lost light; dark ones stayed so.

    `more` holds what only one kind of device can tell.
    """

    link: str
    receivers_hit: int
    receivers_disturbed: int
    receivers_dark: int
    outage_ms: float
    more: dict[str, object] = field(default_factory=dict)


@dataclass
class Report:
    """If faults were `timed`, the controller had its time only after the last, so that one decides."""

    admitted: list[Request] = field(default_factory=list)
    blocked: dict[str, Blocked] = field(default_factory=dict)
    cuts: list[CutReport] = field(default_factory=list)
    misconnections: int = 0
    timed: bool = False
    more: dict[str, object] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        return not (self.blocked or self.misconnections or self.dark)

    @property
    def dark(self) -> int:
        return sum(cut.receivers_dark for cut in (self.cuts[-1:] if self.timed else self.cuts))

    @property
    def outages(self) -> list[float]:
        return [cut.outage_ms for cut in self.cuts if cut.receivers_hit or cut.receivers_disturbed]

    def to_json(self) -> dict[str, object]:
        return {
            "admitted": len(self.admitted),
            "blocked": len(self.blocked),
            "misconnections": self.misconnections,
            "median_outage_ms": median(self.outages or [0]),
            "worst_outage_ms": max(self.outages, default=0),
            **self.more,
            "cuts": [
                {key: value for key, value in vars(cut).items() if key != "more"} | cut.more
                for cut in self.cuts
            ],
            "blocked_demands": [
                {"id": name, "reason": error.reason, "detail": error.detail}
                for name, error in self.blocked.items()
            ],
        }


class Bench(Protocol):
    """Devices whose links a drill can cut, and whose receivers it can watch."""

    def cut(self, cut: str) -> object:
        """Begin a failure, and count from here."""

    def repair(self, cut: str) -> object: ...

    def observe(self, cut: str) -> CutReport:
        """What the receivers have seen since the failure began."""

    def misconnections(self) -> int: ...


@dataclass
class EmulatorBench:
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
) -> Report:
    report = Report()
    for request in requests:
        try:
            report.admitted.append(controller.create(request, algorithm, options).request)
        except Blocked as blocked:
            report.blocked[request.id] = blocked
        advance()
    settle(controller, (), thoroughly=True)
    return report


def cuts_to_try(network: Network, requests: Sequence[Request]) -> list[str]:
    """Every link, and the shared-risk groups and nodes too if the requests are protected against them."""
    kinds = [RISK_CUT] * any(one.risks for one in requests) + [NODE_CUT] * any(one.nodes for one in requests)
    others = [cut for kind in kinds for cut, links in network.cuts.items() if cut.startswith(kind) and links]
    return [*network.link_number, *others]


def cut_each(
    controller: Client,
    bench: Bench,
    network: Network,
    cuts: Iterable[str],
    report: Report,
    advance: Callable[[], None] = lambda: None,
) -> None:
    """Cut and repair in turn, and add to the report."""
    for cut in cuts:
        # Nothing can protect a session against the loss of its own source.
        sourced = [request.id for request in report.admitted if NODE_CUT + request.source == cut]
        for name in sourced:
            controller.switch(name, False)
        bench.cut(cut)
        time.sleep(QUIET_SECONDS)
        settle(controller, network.cuts[cut])
        report.cuts.append(bench.observe(cut))
        bench.repair(cut)
        for name in sourced:
            controller.switch(name, True)
        settle(controller, (), thoroughly=True)
        advance()
    report.misconnections = bench.misconnections()
