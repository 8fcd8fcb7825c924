"""The one interface behind which every routing method sits."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from lightgrove.model import Book, InputError, Kind, Network, Outcome, Plan, Protection, Request
from lightgrove.model.errors import unknown
from lightgrove.model.request import closed_links

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


@dataclass(frozen=True)
class Options:
    """How much to search. A method ignores the options that do not apply to it, and `routing_notes` names them.

    Parameters
    ----------
    seed : int
        The seed of all random choices.
    time_limit : float, optional
        Seconds after which a method returns the best plan that it has.
    iterations : int, optional
        The improvement steps of `grove`. With 0 it returns its first plan.
    orders : int, optional
        In `plan`, how many random orders of the demands `appf` tries, or how many restarts `grove` makes.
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
# Fields that several methods name together, in `Method.options` or `Method.plan_options`.
SOLVER_OPTIONS = frozenset({"time_limit", "solver"})
PARALLEL_OPTIONS = frozenset({"workers", "mapper"})
WITH_ONE_PLUS_ONE = (Protection.DEDICATED, Protection.SHARED, Protection.NONE, Protection.ONE_PLUS_ONE)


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
        The ids of the links that no switch state may use. Those that the request excludes are added to them, and
        those whose length or GSNR it needs and are unknown.
    down : frozenset of str
        Those of them that have failed, so that alarms and batches must go around them too.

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
    down: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        if closed := closed_links(self.network, self.request):
            object.__setattr__(self, "avoid", self.avoid.union(closed))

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
    options : frozenset of str, optional
        The fields of Options that `route` reads. Users get a note when they set another. Without it, the
        method may read any, and there are no such notes.
    plan_options : callable, optional
        Takes Options, and returns the fields that `plan` reads when it is given them. Likewise.
    converters : bool, default True
        Whether it can make use of converters. If not, users get a note on a network that has some.
    impairments : bool, default False
        Whether it routes by GSNR, latency and regenerators itself, and its planner keeps to what each request
        excludes. If not, on a network with transceiver modes it is given each link's noise as its length, and
        each mode's limit as its reach. Its plans are then checked for splitting loss and latency.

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
    options: frozenset[str] | None = None
    plan_options: Callable[[Options], Iterable[str]] | None = None
    converters: bool = True
    impairments: bool = False

    def __post_init__(self) -> None:
        known = [each.name for each in fields(Options)]
        if wrong := set(self.options or ()).difference(known):
            raise unknown("option", min(wrong), known)

    def options_used(
        self, options: Options, routed: bool = True, planned: bool = False
    ) -> frozenset[str] | None:
        """The fields of Options that the method reads.

        Parameters
        ----------
        options : Options
            Some of them may decide whether others are read.
        routed : bool, default True
            Count those that it reads for one request at a time.
        planned : bool, default False
            Count those that it reads for a set of requests together.

        Returns
        -------
        frozenset of str or None
            None if the method does not say.
        """
        used: frozenset[str] = frozenset()
        if routed or (planned and self.plan is None):
            if self.options is None:
                return None
            used = used.union(self.options)
        if planned and self.plan is not None:
            return None if self.plan_options is None else used.union(self.plan_options(options))
        return used
