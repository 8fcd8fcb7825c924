"""What a drill measured, and the summary of its outages."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

from lightgrove.model import Blocked, Request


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
    """What the receivers saw of one failure. The outage is the longest at any of them."""

    link: str
    receivers_hit: int  # downstream of the failure
    receivers_disturbed: int  # not downstream of it, yet interrupted
    receivers_dark: int  # still without light afterwards
    outage_ms: float
    extra: dict[str, object] = field(default_factory=dict)  # figures that only some kinds of drill have


@dataclass
class DrillReport:
    """`timed` faults do not wait for the controller, so only the last of them counts for dark receivers."""

    admitted: list[Request] = field(default_factory=list)
    blocked: dict[str, Blocked] = field(default_factory=dict)
    cuts: list[CutReport] = field(default_factory=list)
    misconnections: int = 0
    timed: bool = False
    extra: dict[str, object] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        return not (self.blocked or self.misconnections or self.dark)

    @property
    def dark(self) -> int:
        return sum(cut.receivers_dark for cut in (self.cuts[-1:] if self.timed else self.cuts))

    @property
    def outages(self) -> list[float]:
        return [cut.outage_ms for cut in self.cuts if cut.receivers_hit or cut.receivers_disturbed]

    @property
    def failure_noun(self) -> str:
        return "fault" if self.timed else "cut"

    def summary(self) -> str:
        return (
            f"{len(self.admitted)} sessions admitted, {len(self.blocked)} blocked. "
            f"After {len(self.cuts)} {self.failure_noun}s: {self.dark} receivers dark, "
            f"{self.misconnections} misconnections; outage {summarise_outages(self.outages)}."
        )

    def table(self) -> tuple[list[str], list[list[object]]]:
        """A header, and a row for each cut."""
        extra = dict.fromkeys(key for cut in self.cuts for key in cut.extra)
        header = ["cut", *(key.replace("_", " ") for key in extra), "hit", "disturbed", "dark", "outage ms"]
        return header, [
            [
                cut.link,
                *map(cut.extra.get, extra),
                cut.receivers_hit,
                cut.receivers_disturbed,
                cut.receivers_dark,
                float(cut.outage_ms),
            ]
            for cut in self.cuts
        ]

    def to_json(self) -> dict[str, object]:
        outages = summarise_outages(self.outages)
        return {
            "admitted": len(self.admitted),
            "blocked": len(self.blocked),
            "misconnections": self.misconnections,
            "median_outage_ms": outages.median_ms,
            "worst_outage_ms": outages.worst_ms,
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
