"""What a benchmark is given, and what it reports."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from lightgrove.algorithms.method import Mapper

from ..size import Size


@dataclass(frozen=True)
class BenchmarkConfig:
    """`size` counts the samples and seeds them. `mapper` runs independent tasks. `steiner` holds instances."""

    size: Size = field(default_factory=Size)
    mapper: Mapper = map
    steiner: Path | None = None


@dataclass(frozen=True)
class Row:
    """One line of the table, in words with units. `figures` holds the same as plain numbers.

    `beside` is the baseline. `met` is None where there is no target, or the run cannot tell.
    """

    what: str
    ours: str
    beside: str = ""
    target: str = ""
    met: bool | None = None
    figures: Mapping[str, float | None] = field(default_factory=dict)

    def to_json(self) -> dict[str, object]:
        """JSON has no infinity, so the outage of a receiver that stayed dark is null."""
        figures = {name: None if value == math.inf else value for name, value in self.figures.items()}
        return vars(self) | {"figures": figures}


Benchmark = Callable[[BenchmarkConfig], Iterable[Row]]
