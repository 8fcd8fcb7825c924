"""The job that finds new feeds for a 1+1 session: first light for its dark receivers, then a second feed for all."""

import math
from dataclasses import dataclass, replace

from lightgrove.algorithms import Problem
from lightgrove.algorithms.method import QUICK
from lightgrove.model import Blocked, Book, Network, Plan, Reason, Request, Unverified
from lightgrove.model.book import state_masks
from lightgrove.model.feeds import (
    Feeds,
    LitTogether,
    every_feed,
    exposure,
    feeds_in,
    links_of,
    only,
    plan_from_feeds,
    state_of,
)
from lightgrove.model.request_limits import transceiver_excess
from lightgrove.model.verifier import require_verified

from ..core.prepared import PreparedPlan, prepare
from ..core.reservations import as_working
from .jobs import Restore, book_without


@dataclass(frozen=True)
class Refeed:
    """`lit` has the feeds with light, the selected first, and `broken` those that will have it after a repair.

    Without `protect`, no second feed is sought. The receivers at `lost` switches may have selected either feed.
    """

    nominal: Plan
    lit: Feeds
    broken: Feeds
    restore: Restore | None
    protect: bool
    avoid: frozenset[str]
    frozen: frozenset[str]
    lost: frozenset[str]

    def run(self, book: Book) -> PreparedPlan:
        """Raises Blocked unless the feeds are better than the present ones."""
        network, request, feeds = book.network, self.nominal.request, self._in_service(self.lit)
        if self.restore is not None:
            feeds = self._restored(book, self.restore, feeds)
        if feeds and self.protect:
            feeds = self._protected(book, feeds)
        if not (
            feeds.keys() >= self.lit.keys() and self._rank(network, feeds) > self._rank(network, self.lit)
        ):
            raise Blocked(Reason.NO_SPECTRUM, f"no better feeds were found for session {request.id}")
        plan = self._plan(network, self._serving(feeds := self._beside(network, feeds, self.broken)), feeds)
        require_verified(network, [plan], limits=False)
        if over := transceiver_excess(plan):
            raise Unverified(f"the new plan of session {request.id} {over.detail}")
        return prepare(network, replace(plan, request=request))

    def _restored(self, book: Book, restore: Restore, sound: Feeds) -> Feeds:
        """A restoration knows one feed a receiver. If it is in the way of one that must stay, it shares no channel."""
        network, width, found = book.network, self.nominal.width, feeds_in(restore.run(book))
        held = {name: paths for name, paths in self.lit.items() if name in self.lost}
        together = LitTogether(network, width, self.nominal.modulation, every_feed(held))
        if all(path in held.get(name, ()) or together.add(path) for name, (path,) in found.items()):
            return self._beside(network, found, sound)
        kept = {**sound, **held}
        others = tuple(name for name in restore.destinations if name not in kept)
        apart = replace(restore, base=replace(restore.base, working=()), destinations=others)
        taken = as_working(state_masks(network, state_of(network, every_feed(self.lit)), width))
        return {**self.lit, **self._beside(network, kept, feeds_in(apart.run(book, taken)))}

    def _in_service(self, feeds: Feeds) -> Feeds:
        return only(feeds, {path for path in every_feed(feeds) if self.avoid.isdisjoint(links_of(path))})

    def _rank(self, network: Network, feeds: Feeds) -> tuple[int, int, int]:
        sound = self._in_service(feeds)
        return len(feeds), len(sound), -exposure(network, self.nominal.request, sound)

    def _serving(self, feeds: Feeds) -> Request:
        """Partial, so that one receiver without a second feed does not cost the others theirs."""
        return replace(self.nominal.request, destinations=tuple(feeds), partial=True)

    def _plan(self, network: Network, request: Request, feeds: Feeds) -> Plan:
        return plan_from_feeds(network, request, self.nominal.width, self.nominal.modulation, feeds)

    def _beside(self, network: Network, feeds: Feeds, others: Feeds) -> Feeds:
        """The feeds, with those of the others that fit, and that make no receiver retune where it did not."""
        together = LitTogether(network, self.nominal.width, self.nominal.modulation, every_feed(feeds))
        result = dict(feeds)
        request, lasers = self.nominal.request, {path[0][2] for path in every_feed(feeds)}
        for name, paths in others.items():
            for path in paths:
                own = result.get(name, ())
                retunes = bool(own) and own[0][-1][2] != path[-1][2]
                if len(own) > 1 or path in own or (retunes and own[0] not in paths):
                    continue
                if len(lasers | {path[0][2]}) <= (request.max_transmitters or math.inf) and together.add(
                    path
                ):
                    result[name] = (*own, path)
                    lasers.add(path[0][2])
        return result

    def _protected(self, book: Book, feeds: Feeds) -> Feeds:
        from lightgrove.algorithms.grove.live import more_feeds

        # To the method, a link that is merely full is no reason to leave a receiver exposed.
        avoid = self.avoid | self.frozen.difference(*map(links_of, every_feed(feeds)))
        with book_without(book, self.nominal.request.id, self.frozen):
            return more_feeds(Problem(self._serving(feeds), book, QUICK, avoid), self.nominal, feeds)
