"""What a drill measured, and the summary of its outages."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

from lightgrove.model import Blocked, Network, Reason, Request
from lightgrove.model.controller_site import controller_site, timing_text
from lightgrove.model.formats.messages import first_few


class OutageSummary(NamedTuple):
    median_ms: float
    p99_ms: float
    worst_ms: float

    def __str__(self) -> str:
        return f"median {self.median_ms:.1f} ms, worst {self.worst_ms:.1f} ms"


def summarise_outages(outages_ms: Iterable[float]) -> OutageSummary:
    """The percentile is by nearest rank, so it is an outage that happened. No outages give zeros."""
    ranked = sorted(outages_ms) or [0]
    return OutageSummary(median(ranked), ranked[math.ceil(0.99 * len(ranked)) - 1], ranked[-1])


@dataclass(frozen=True)
class CutReport:
    """What the receivers saw of one fault.

    Parameters
    ----------
    link : str
        The link, SRLG, node or switch that failed.
    receivers_hit : int
        Those downstream of a cut. Also named `hit`.
    receivers_disturbed : int
        Those that were interrupted for any other reason. Also named `disturbed`.
    receivers_dark : int
        Those without light afterwards, apart from those at a failed node. Also named `dark`.
    outage_ms : float
        The longest at any receiver.
    extra : dict, optional
        Figures that only some kinds of drill have.
    retunes : int, optional
        The receivers that were moved to other slots.
    predicted_ms : float, optional
        The controller's prediction of the outage, which leaves out its own time.
    reversion_ms : float, optional
        In a drill, the longest outage after the repair.

    Examples
    --------
    >>> report = CutReport("1-2", receivers_hit=3, receivers_disturbed=0, receivers_dark=0, outage_ms=21.5)
    >>> bool(report.hit and not report.dark and report.outage_ms < 50)
    True
    """

    link: str
    receivers_hit: int
    receivers_disturbed: int
    receivers_dark: int
    outage_ms: float
    extra: dict[str, object] = field(default_factory=dict)
    retunes: int = 0
    predicted_ms: float | None = None
    reversion_ms: float | None = None

    @property
    def hit(self) -> int:
        """Short for `receivers_hit`."""
        return self.receivers_hit

    @property
    def disturbed(self) -> int:
        """Short for `receivers_disturbed`."""
        return self.receivers_disturbed

    @property
    def dark(self) -> int:
        """Short for `receivers_dark`."""
        return self.receivers_dark


class Conditions(NamedTuple):
    """`network` is as the controller has it."""

    algorithm: str
    seed: int
    network: Network

    def __str__(self) -> str:
        return f"Routed by {self.algorithm} with seed {self.seed}; {timing_text(self.network)}."

    def to_json(self) -> dict[str, object]:
        timing = vars(self.network.timing) | {"controller_at": controller_site(self.network)}
        return {"algorithm": self.algorithm, "seed": self.seed, "timing": timing}


@dataclass
class DrillReport:
    """What a drill measured.

    Parameters
    ----------
    admitted : list of Request
    blocked : dict of str to Blocked
        By the id of the demand.
    cuts : list of CutReport
        In the order in which they were made.
    misconnections : int
        How often a receiver saw the signal of another session.
    timed : bool
        The faults did not wait for the controller, so only the last of them counts for dark receivers.
    extra : dict
        Totals that only some kinds of drill have.
    max_outage_ms : float, optional
        No outage may be longer, and a demand that is refused as too slow is no failure.
    conditions : optional
        The algorithm, the seed and the timing, if the drill admitted the sessions itself.
    without_controller : bool
        The controller was stopped before the first cut.

    Examples
    --------
    >>> report = DrillReport(cuts=[CutReport("1-2", 3, 0, 0, 61.0)], max_outage_ms=50)
    >>> report.passed, [cut.link for cut in report.over_limit]
    (False, ['1-2'])
    """

    admitted: list[Request] = field(default_factory=list)
    blocked: dict[str, Blocked] = field(default_factory=dict)
    cuts: list[CutReport] = field(default_factory=list)
    misconnections: int = 0
    timed: bool = False
    extra: dict[str, object] = field(default_factory=dict)
    max_outage_ms: float | None = None
    conditions: Conditions | None = None
    without_controller: bool = False

    @property
    def passed(self) -> bool:
        """Whether no demand was blocked, no receiver left dark or misconnected, and no outage too long."""
        blocked = len(self.blocked) > (self.too_slow if self.admitted else 0)
        return not (blocked or self.misconnections or self.dark or self.over_limit)

    @property
    def too_slow(self) -> int:
        """The number of demands that were blocked as `TOO_SLOW`."""
        return sum(error.reason is Reason.TOO_SLOW for error in self.blocked.values())

    @property
    def over_limit(self) -> list[CutReport]:
        """The cuts whose outage or reversion took longer than `max_outage_ms`."""
        limit = self.max_outage_ms or math.inf
        return [cut for cut in self.cuts if max(cut.outage_ms, cut.reversion_ms or 0) > limit]

    @property
    def dark(self) -> int:
        """The receivers that were left dark, summed over the cuts."""
        return sum(cut.receivers_dark for cut in (self.cuts[-1:] if self.timed else self.cuts))

    @property
    def outages(self) -> list[float]:
        """In milliseconds, of each cut that interrupted a receiver."""
        return [cut.outage_ms for cut in self.cuts if cut.receivers_hit or cut.receivers_disturbed]

    @property
    def failure_noun(self) -> str:
        """What each of `cuts` is called."""
        return "fault" if self.timed else "cut"

    def summary(self) -> str:
        """The result in a few sentences."""
        too_slow = f", {self.too_slow} of them as too slow" * bool(self.too_slow)
        alone = " without a controller" * self.without_controller
        sentences = [
            f"{len(self.admitted)} sessions admitted, {len(self.blocked)} blocked{too_slow}.",
            f"After {len(self.cuts)} {self.failure_noun}s{alone}: {self.dark} receivers dark, "
            f"{self.misconnections} misconnections; outage {summarise_outages(self.outages)}.",
        ]
        if predicted := [cut.predicted_ms for cut in self.cuts if cut.predicted_ms]:
            sentences.append(f"Predicted: {summarise_outages(predicted)}.")
        if reversions := [cut.reversion_ms for cut in self.cuts if cut.reversion_ms is not None]:
            longest = f"at most {max(reversions):.1f} ms" if any(reversions) else "no light"
            sentences.append(f"Reversion cost {longest}.")
        if self.max_outage_ms is not None:
            over = first_few([cut.link for cut in self.over_limit])
            limit = f"the limit of {self.max_outage_ms:g} ms"
            sentences.append(f"Over {limit}: {over}." if over else f"No outage passed {limit}.")
        return " ".join(sentences)

    def table(self) -> tuple[list[str], list[list[object]]]:
        """A header, and a row for each cut."""
        extra = dict.fromkeys(key for cut in self.cuts for key in cut.extra)
        header = ["cut", *(key.replace("_", " ") for key in extra), "hit", "disturbed", "dark", "retunes"]
        names = "predicted_ms", "outage_ms", "reversion_ms"
        times = [
            name
            for name in names
            if name == "outage_ms" or any(getattr(cut, name) is not None for cut in self.cuts)
        ]
        header += [name.replace("_", " ") for name in times]
        return header, [
            [
                cut.link,
                *map(cut.extra.get, extra),
                cut.receivers_hit,
                cut.receivers_disturbed,
                cut.receivers_dark,
                cut.retunes,
                *(None if (ms := getattr(cut, name)) is None else float(ms) for name in times),
            ]
            for cut in self.cuts
        ]

    def to_json(self) -> dict[str, object]:
        """What `lightgrove drill --json` prints."""
        outages = summarise_outages(self.outages)
        return {
            "admitted": len(self.admitted),
            "blocked": len(self.blocked),
            "misconnections": self.misconnections,
            "median_outage_ms": outages.median_ms,
            "worst_outage_ms": outages.worst_ms,
            "passed": self.passed,
            "max_outage_ms": self.max_outage_ms,
            "without_controller": self.without_controller,
            **(self.conditions.to_json() if self.conditions else {}),
            **self.extra,
            "cuts": [
                {key: value for key, value in vars(cut).items() if key != "extra"} | cut.extra
                for cut in self.cuts
            ],
            "blocked_demands": [
                {"id": name, "reason": error.reason, "detail": error.detail}
                for name, error in self.blocked.items()
            ],
        }
