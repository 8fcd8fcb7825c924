"""The one interface behind which every routing method sits."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from lightgrove.model import Book, InputError, Kind, Network, Outcome, Plan, Protection, Request

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


@dataclass(frozen=True)
class Options:
    """How hard to search. A method ignores what it has no use for.

    `mapper` runs independent seeded tasks, in order like `map`, on `workers` processes.
    """

    seed: int = 0
    time_limit: float | None = None
    iterations: int | None = None
    orders: int | None = None
    solver: str | None = None
    workers: int = 1
    mapper: Mapper = field(default=map, compare=False)

    def __post_init__(self) -> None:
        if self.time_limit is not None and not (math.isfinite(self.time_limit) and self.time_limit > 0):
            raise InputError(f"the time limit must be a positive number of seconds, not {self.time_limit}")
        for name, least in (("seed", 0), ("iterations", 0), ("orders", 1), ("workers", 1)):
            value = getattr(self, name)
            if value is not None and not least <= value < 2**63:
                raise InputError(f"{name} must be at least {least} and fit in 63 bits, not {value}")


QUICK = Options(iterations=0)


@dataclass(frozen=True)
class Problem:
    """One request on a network that may carry traffic. No state may use a link in `avoid`.

    A method reads `book` and never changes it.
    """

    request: Request
    book: Book
    options: Options = field(default_factory=Options)
    avoid: frozenset[str] = frozenset()

    @property
    def network(self) -> Network:
        return self.book.network


Planner = Callable[[Network, Sequence[Request], Options], Outcome]


@dataclass(frozen=True)
class Method:
    """A routing method, and what it can serve.

    `route` returns a plan or raises Blocked. `plan` places many requests in the fewest slots of the
    network's grid; without it they are routed one after another. The first of `protections` is the
    default. `features` are the flags of Request that it honours. `warm` loads compiled code, so
    that no time limit pays for it.
    """

    name: str
    summary: str
    route: Callable[[Problem], Plan]
    plan: Planner | None = None
    protections: tuple[Protection, ...] = (Protection.DEDICATED, Protection.SHARED, Protection.NONE)
    kinds: frozenset[Kind] = frozenset(Kind)
    features: frozenset[str] = frozenset()
    warm: Callable[[], None] | None = None
