"""Work that is too slow for the event loop. Each job runs in a worker, on its copy of the spectrum book."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

from lightgrove.algorithms import Options, Problem
from lightgrove.algorithms.admission import solve
from lightgrove.algorithms.method import QUICK
from lightgrove.algorithms.registry import ready
from lightgrove.model import (
    Blocked,
    Book,
    LightgroveError,
    Plan,
    Protection,
    Reason,
    Refused,
    Request,
    State,
    Unverified,
    verify,
)
from lightgrove.model.book import Footprint, Key, Use
from lightgrove.model.grid import slot_mask
from lightgrove.model.plan import lightpaths, prune, receivers
from lightgrove.model.request_limits import transceiver_excess
from lightgrove.model.verifier import require_verified

from ..core.fitting import carried_part, carries, possible_part
from ..core.prepared import PreparedPlan, prepare
from ..core.reservations import ENTRIES

Result_co = TypeVar("Result_co", covariant=True)


class Job(Protocol[Result_co]):
    def run(self, book: Book) -> Result_co: ...


@contextmanager
def book_without(
    book: Book, session: str, frozen: frozenset[str], taken: Footprint | None = None
) -> Iterator[None]:
    """For a while, the book lacks the session's own entries, has `taken`, and has no free slot on `frozen` links."""
    keys: list[Key] = [(session, entry) for entry in ENTRIES] + [("", "")]
    saved = {key: book.entries.get(key, {}) for key in keys}
    for key in keys:
        book.enter(key, {})
    full = Use(slot_mask(0, book.network.grid.slots))
    closed = {fibre.number: full for fibre in book.network.fibres if fibre.link in frozen}
    book.enter(("", ""), {**(taken or {}), **closed})
    try:
        yield
    finally:
        for key, uses in saved.items():
            book.enter(key, uses)


@dataclass(frozen=True)
class LoadMethod:
    def run(self, book: Book) -> None:
        from lightgrove.algorithms import grove

        grove.load()


@dataclass(frozen=True)
class Route:
    """If `default_protection`, the request's own is replaced by the method's.

    If `rerouting`, the session exists, and may take its own slots again.
    """

    request: Request
    algorithm: str
    options: Options
    avoid: frozenset[str]
    default_protection: bool = False
    down: frozenset[str] = frozenset()
    rerouting: bool = False

    def run(self, book: Book) -> tuple[PreparedPlan, float]:
        method, request = ready(self.algorithm, self.options), self.request
        if self.default_protection:
            request = replace(request, protection=method.protections[0])
        started = time.perf_counter()
        with book_without(book, request.id, frozenset()) if self.rerouting else nullcontext():
            plan, uses = solve(Problem(request, book, self.options, self.avoid, self.down), self.algorithm)
        seconds = time.perf_counter() - started
        return prepare(book.network, plan, uses), seconds


@dataclass(frozen=True)
class RouteInTurn:
    """Each around the plans of those before it."""

    routes: Sequence[Route]

    def run(self, book: Book) -> list[tuple[PreparedPlan, float] | LightgroveError]:
        results: list[tuple[PreparedPlan, float] | LightgroveError] = []
        with ExitStack() as booked:
            for route in self.routes:
                try:
                    results.append(result := route.run(book))
                except LightgroveError as error:
                    results.append(error)
                    continue
                if route is not self.routes[-1]:
                    book.enter(key := (route.request.id, "in turn"), result[0].footprint)
                    booked.callback(book.enter, key, {})
        return results


@dataclass(frozen=True)
class Verify:
    """Check plans that came from outside."""

    plans: tuple[Plan, ...]

    def run(self, book: Book) -> None:
        for plan in self.plans:
            if plan.request.protection is Protection.PAPER:
                raise Refused(
                    f"session {plan.request.id} was planned under the paper's sharing rule, which lets one cut "
                    "switch two sessions onto the same slots; plan again with --protection shared"
                )
        require_verified(book.network, self.plans)


@dataclass(frozen=True)
class Prepare:
    plan: Plan

    def run(self, book: Book) -> PreparedPlan:
        return prepare(book.network, self.plan)


@dataclass(frozen=True)
class Protect:
    """Keep the light of `base.working` in place, add the request's other receivers, and protect it all."""

    request: Request
    base: Plan
    avoid: frozenset[str]
    frozen: frozenset[str]
    down: frozenset[str] = frozenset()

    def run(self, book: Book) -> PreparedPlan:
        from lightgrove.algorithms import grove
        from lightgrove.algorithms.grove.router.attempts import TooSlow

        joining = len(self.request.destinations) > len(self.base.request.destinations)
        if not (self.base.cuts or carries(book.network, self.base, self.base.working)):
            raise Blocked(Reason.NO_PATH, "the session is on a route that the network no longer allows")
        # To the method, a link that is merely full is no reason for partial protection.
        avoid = self.avoid | (self.frozen - {hop.link for hop in self.base.working})
        with book_without(book, self.request.id, self.frozen):
            if joining:
                plan = grove.join(Problem(self.request, book, avoid=avoid, down=self.down), self.base)
            else:
                # Many sessions may be waiting, and this spare is given up again after the repair.
                try:
                    plan = grove.reprotect(Problem(self.request, book, QUICK, avoid, self.down), self.base)
                except TooSlow as too_slow:  # late light is better than none, and the session will say so
                    plan = replace(too_slow.plan, working=self.base.working)
        require_verified(book.network, [plan], limits=joining)
        if over := transceiver_excess(plan):
            raise Unverified(f"the new plan of session {self.request.id} {over.detail}")
        if not lightpaths(self.base.working).items() <= lightpaths(plan.working).items():
            raise Unverified(f"the new plan of session {self.request.id} would move light that is on")
        return prepare(book.network, replace(plan, algorithm=self.base.algorithm, optimal=None, bound=None))


@dataclass(frozen=True)
class RemoveReceivers:
    """Drop the receivers that `request` no longer has. It needs no slot that `base` does not hold."""

    request: Request
    base: Plan

    def run(self, book: Book) -> PreparedPlan:
        keep = set(self.request.destinations)
        working = prune(self.base.working, keep)
        cuts = {
            cut: prune(self.base.cuts[cut], keep)
            for cut in self.request.cuts(book.network, (hop.link for hop in working))
        }
        exposed = {
            cut: tuple(name for name in self.base.exposed.get(cut, ()) if name in keep) for cut in cuts
        }
        plan = Plan(self.request, self.base.width, self.base.modulation, working, cuts)
        plan = replace(
            plan,
            route_cost=plan.cost(book.network),
            exposed={cut: names for cut, names in exposed.items() if names},
            algorithm=self.base.algorithm,
        )
        if verify(book.network, [self.base], limits=False):  # a change of the network has left it short
            return prepare(book.network, possible_part(plan, book.network))
        # A branch that served the leaver must now be set up after a cut, which may take longer.
        require_verified(book.network, [plan], limits=False)
        return prepare(book.network, plan)


@dataclass(frozen=True)
class Restore:
    """Reach as many of `destinations` as can be reached. `base.working` is the light that is left.

    `tuned_as` shows the slots of the transmitters and of the dark receivers.
    """

    base: Plan
    destinations: tuple[str, ...]
    down: frozenset[str]
    drained: frozenset[str]
    frozen: frozenset[str]
    tuned_as: State | None = None

    def run(self, book: Book, taken: Footprint | None = None) -> State:
        if not self.destinations:
            return ()
        if not carries(book.network, self.base, self.base.working):  # since a change of the network
            kept = carried_part(book.network, self.base, self.base.working)
            return replace(self, base=replace(self.base, working=kept)).run(book, taken)
        request = replace(
            self.base.request,
            destinations=self.destinations,
            protection=Protection.NONE,
            risks=False,
            nodes=False,
            max_outage_ms=None,
        )
        lit = receivers(self.base.working)
        with book_without(book, request.id, self.frozen | self.drained | self.down, taken):
            attempts = self._attempts(request, book)
            best = max(attempts, key=lambda state: (receivers(state) >= lit, len(receivers(state))))
        if reached := receivers(best):
            served = replace(request, destinations=tuple(reached))
            require_verified(book.network, [Plan(served, self.base.width, self.base.modulation, best)])
        return best

    def _attempts(self, request: Request, book: Book) -> Iterator[State]:
        """The last resorts: borrowing idle shared spare, and staying on a drained link or a link's sound fibre."""
        from lightgrove.algorithms import grove

        in_use = {hop.link for hop in self.base.working}
        for avoid in dict.fromkeys((self.down | self.drained, self.down, self.down - in_use)):
            for borrowing in (False, True):
                available = book.without_shared_spare() if borrowing else book
                state = grove.restore(Problem(request, available, avoid=avoid), self.base, self.tuned_as)
                yield state
                if len(receivers(state)) == len(request.destinations):
                    return
