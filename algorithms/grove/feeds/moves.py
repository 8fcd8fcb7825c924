"""Ruin and recreate: remove some feeds, route them again in some order, and keep the result or undo it."""

import math

import numpy as np

from ...common.compiled.compilation import by_reference, inline, interpreted_at_first, kernel
from ...common.compiled.records import NONE
from ..impairments import REGENERATOR_PRICE
from ..rng import below, uniform
from .paths import judge, light, route_feed, trace_feeds
from .tables import BEST, CURRENT, EXPOSURE_PRICE, OFF, ON, SAVED, FeedTables

P_ANOTHER_BRANCH = 0.5  # that a move removes one more, each time
P_BOTH_FEEDS = 0.4  # that it removes the other feeds of a branch's receivers too
P_IN_ORDER = 0.5  # that it routes them again from the source outwards, and not at random
P_DETOURS, P_BY_KM = 0.6, 0.2  # see Totals
MAX_NOISE, MAX_NOISE_IF_FAULTY = 1.0, 8.0


@kernel
def _total(tables: FeedTables) -> float:
    totals = tables.totals
    return (
        totals.faults
        + totals.lasers * totals.laser_price
        + totals.route
        + totals.regenerators * REGENERATOR_PRICE
    )


@kernel
def _copy(tables: FeedTables, feed: int, source: int, target: int) -> None:
    tables.lengths[target, feed] = tables.lengths[source, feed]
    for place in range(tables.lengths[source, feed]):
        tables.paths[target, feed, place] = tables.paths[source, feed, place]


@kernel
def _mark_branch(tables: FeedTables, feed: int, both: bool) -> None:
    """Mark a feed, and all that share its path up to a random hop."""
    place = below(tables.rng, tables.lengths[CURRENT, feed])
    for other in range(len(tables.feeds)):
        if other == feed or (
            place < min(tables.lengths[CURRENT, feed], tables.lengths[CURRENT, other])
            and tables.paths[CURRENT, other, place] == tables.paths[CURRENT, feed, place]
        ):
            tables.feeds[other].removed = True
            tables.feeds[other ^ 1].removed |= both


@inline
def _ruin(tables: FeedTables, everything: bool) -> None:
    """While a receiver is exposed, the move begins with one."""
    rng, feeds, totals = tables.rng, tables.feeds, tables.totals
    chosen, faulty = below(rng, len(feeds)), totals.faults >= EXPOSURE_PRICE
    while faulty and feeds[chosen & ~1].faults < EXPOSURE_PRICE:
        chosen = below(rng, len(feeds))
    feeds[chosen ^ 1].removed = faulty and uniform(rng) > P_BOTH_FEEDS
    while True:
        _mark_branch(tables, chosen, uniform(rng) < P_BOTH_FEEDS)
        if uniform(rng) > P_ANOTHER_BRANCH:
            break
        chosen = below(rng, len(feeds))
    in_order = everything or uniform(rng) < P_IN_ORDER
    for number, feed in enumerate(feeds):
        feed.removed = feed.waiting = (feed.removed or everything) and not feed.pinned
        if feed.removed:
            length, km = tables.lengths[CURRENT, number], tables.min_km[0, feed.node]
            if length:
                km = tables.channels[tables.paths[CURRENT, number, length - 1]].km
            elif number & 1:
                km = 1e12 - km  # after all first feeds, from the far end back
            feed.turn = km if in_order else uniform(rng)
            tables.wanted[feed.node] += 1
            _copy(tables, number, CURRENT, SAVED)
            light(tables, number, OFF)
            tables.lengths[CURRENT, number] = 0
            judge(tables, number)
    trace_feeds(tables)
    totals.noise = 0 if everything else uniform(rng) * (MAX_NOISE_IF_FAULTY if faulty else MAX_NOISE)
    totals.detour = uniform(rng) if not everything and uniform(rng) < P_DETOURS else 1
    totals.by_km = faulty and totals.reach < np.inf and uniform(rng) < P_BY_KM


@inline
def _recreate(tables: FeedTables, limit: float) -> bool:
    """Whether the plan is whole again within the limit on its total."""
    while _total(tables) <= limit:
        first = NONE
        for number, feed in enumerate(tables.feeds):
            if feed.waiting and (first == NONE or feed.turn < tables.feeds[first].turn):
                first = number
        if first == NONE:
            return True
        tables.totals.steps += len(tables.feeds) >> 3
        tables.feeds[first].waiting = False
        tables.wanted[tables.feeds[first].node] -= 1
        route_feed(tables, first)
        judge(tables, first)
    return False


@inline
def _finish(tables: FeedTables, accepted: bool) -> None:
    for number, feed in enumerate(tables.feeds):
        if feed.removed and not accepted:
            light(tables, number, OFF)
            tables.wanted[feed.node] -= feed.waiting
            feed.waiting = False
            _copy(tables, number, SAVED, CURRENT)
    for number, feed in enumerate(tables.feeds):
        if feed.removed and not accepted:
            light(tables, number, ON)
            judge(tables, number)
        feed.removed = False
    trace_feeds(tables)
    if _total(tables) < tables.totals.best - 1e-9:
        tables.totals.best = _total(tables)
        for hop in tables.tree[: tables.totals.hops]:
            tables.channels[hop.slot * len(tables.fibres) + hop.fibre].regenerated = hop.regenerated
        for number in range(len(tables.feeds)):
            _copy(tables, number, CURRENT, BEST)


@interpreted_at_first
def anneal(tables: FeedTables, moves: int, temperature: float, until_faults: float) -> None:
    """Make moves, unless the faults get below `until_faults`. The first call begins with a construction."""
    reference, totals = by_reference(tables), tables.totals
    for _ in range(moves):
        first = totals.best == np.inf
        if not first and totals.faults < until_faults:
            break
        for number in range(len(tables.feeds) * first):
            light(reference, number, ON)
        for number in range(len(tables.feeds) * first):
            judge(reference, number)
        limit = np.inf if first else _total(reference) - temperature * math.log(1 - uniform(tables.rng))
        _ruin(reference, first)
        _finish(reference, _recreate(reference, limit))
