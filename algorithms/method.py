"""The one interface behind which every routing method sits."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from lightgrove.model import Book, InputError, Kind, Network, Outcome, Plan, Protection, Request

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


@dataclass(frozen=True)
class Options:
    """How much to search. A method ignores the options that do not apply to it.

    Parameters
    ----------
    seed : int
        The seed of all random choices.
    time_limit : float, optional
        Seconds after which a method returns the best plan that it has.
    iterations : int, optional
        The improvement steps of `grove`. With 0 it returns its first plan.
    orders : int, optional
        How many random orders of the demands `appf` tries in `plan`.
    solver : str, optional
        PuLP's name of the solver for integer programs. The default is HiGHS.
    workers : int
        The number of processes that `mapper` runs on.
    mapper : callable
        Runs independent seeded tasks, and gives their results in order, like `map`.

    Raises
    ------
    InputError
        If a number is out of range.

    Examples
    --------
    >>> Options(seed=7, time_limit=2.5).time_limit
    2.5
    >>> Options(orders=0)
    Traceback (most recent call last):
    lightgrove.model.errors.InputError: orders must be at least 1 ...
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
    """One request on a network that may carry traffic: the input of a routing method.

    Parameters
    ----------
    request : Request
        What to route.
    book : Book
        The network, and the spectrum that is reserved on it. A method never changes it.
    options : Options
        How much to search.
    avoid : frozenset of str
        The ids of the links that no switch state may use.

    Examples
    --------
    >>> from lightgrove.algorithms import admit
    >>> from lightgrove.model import Link
    >>> ring = Network.from_links([Link("a", "b"), Link("b", "c"), Link("c", "a")])
    >>> problem = Problem(Request("a", ["b"], protection="none"), Book(ring), avoid=frozenset({"a-b"}))
    >>> [hop.link for hop in admit(problem, "dsh").working]
    ['c-a', 'b-c']
    """

    request: Request
    book: Book
    options: Options = field(default_factory=Options)
    avoid: frozenset[str] = frozenset()

    @property
    def network(self) -> Network:
        """The network of the book."""
        return self.book.network


Planner = Callable[[Network, Sequence[Request], Options], Outcome]


@dataclass(frozen=True)
class Method:
    """A routing method, and what it can serve.

    Another package adds one by naming it in a `lightgrove.algorithms` entry point.

    Parameters
    ----------
    name : str
        The name by which users choose it.
    summary : str
        One line for `lightgrove algorithms`.
    route : callable
        Takes a Problem, and returns a Plan or raises Blocked.
    plan : callable, optional
        Takes a network, requests and Options, and returns an Outcome in the fewest slots of the network's
        grid. Without it, requests are routed one after another.
    protections : tuple of Protection
        Those that it offers. The first is its default.
    kinds : frozenset of Kind
        The kinds of node that it can route through.
    features : frozenset of str
        The flags of Request that it honours: "risks", "nodes", "hitless" or "partial".
    warm : callable, optional
        Loads compiled code ahead of the first request, so that this counts against no time limit.

    Examples
    --------
    >>> from lightgrove.algorithms import get_method
    >>> dsh = get_method("dsh")
    >>> method = Method("mine", "DSH under another name", dsh.route, kinds=dsh.kinds)
    >>> Kind.DOC in method.kinds
    False
    """

    name: str
    summary: str
    route: Callable[[Problem], Plan]
    plan: Planner | None = None
    protections: tuple[Protection, ...] = (Protection.DEDICATED, Protection.SHARED, Protection.NONE)
    kinds: frozenset[Kind] = frozenset(Kind)
    features: frozenset[str] = frozenset()
    warm: Callable[[], None] | None = None
