"""Which slots the transmitters and receivers are tuned to: the fewest fixed transmitters for which a plan is found."""

from collections.abc import Iterator
from enum import Enum, auto

import numpy as np

from lightgrove.model import Network, Request

from ...common.compiled.records import NONE, Ints
from ..tables import UNLIMITED
from .search import Search
from .usable_starts import Usable, UsableStarts, free_fibres

ATTEMPTS = 12  # constructions that may fail before a tuning is given up
SINGLE_MOVES = 24  # of one receiver to another start, before they are dealt out evenly
WINDOWS_COMPARED = 6  # at least so many get a whole plan, since a rating sees only the working state
CHEAP_RULING_OUT = 20_000  # cuts x fibres, up to which it takes less than a failed construction


class Tuning(Enum):
    ONE = auto()  # one transmitter, or those that a session in service has, and no receiver retunes
    SEVERAL = auto()  # more fixed transmitters
    FREE = auto()  # any slots, in any state


def tunings(network: Network, request: Request) -> list[Tuning]:
    """Those that a request allows, in the order of its preference."""
    fixed = [Tuning.ONE] if request.max_transmitters == 1 else [Tuning.ONE, Tuning.SEVERAL]
    if request.max_transmitters == 1 and not any(node.converter for node in network.nodes):
        return fixed
    if request.retune:
        limited = request.max_transmitters is not None or request.max_outage_ms is not None
        return [Tuning.FREE, *(fixed if limited else ())]
    return [*fixed, Tuning.FREE] if request.retune is None and request.max_outage_ms is None else fixed


def constructions(search: Search, tuning: Tuning, plans: int, deadline: float) -> Iterator[None]:
    """Yields whenever the search has a plan. Resuming asks for one on other slots, as that one was too slow."""
    most = search.request.max_transmitters or UNLIMITED
    if tuning is Tuning.FREE:
        search.limit_transceivers(False, most)
        if search.construct(plans, ATTEMPTS, deadline):
            yield
    elif tuning is Tuning.ONE:
        search.limit_transceivers(True, max(1, len(search.lit_starts)))
        yield from _on_one(search, plans, deadline)
    else:
        yield from _on_several(search, most, plans, deadline)


def _on_one(search: Search, plans: int, deadline: float) -> Iterator[None]:
    tables, usable = search.tables, UsableStarts(search)
    if search.lit_starts:
        if search.construct(plans, ATTEMPTS, deadline):
            yield
        return
    if search.loaded and len(tables.cuts) * len(tables.fibres) <= CHEAP_RULING_OUT:
        usable.rule_out()
    while search.converts or usable.any_for_all():
        windows = usable.windows()
        if search.construct(max(plans, min(windows, WINDOWS_COMPARED)), max(ATTEMPTS, windows), deadline):
            yield
            break
        if tables.failure.proven or not (search.loaded and windows):
            break
        usable.discard_windows()
    else:
        tables.failure.no_start = search.loaded and not usable.discarded
    # Where most fibres are free, the shortest detours are, and the most ways around nodes that cannot split.
    if search.loaded and not tables.failure.proven and (emptiest := usable.emptiest()) != NONE:
        search.tune(np.full(len(tables.receivers), emptiest), 1)
        if search.construct(plans, ATTEMPTS, deadline):
            yield


def _on_several(search: Search, most: int, plans: int, deadline: float) -> Iterator[None]:
    """Each receiver gets a start on which it can survive every cut. One that is not served is moved to another."""
    (found := UsableStarts(search)).rule_out()
    usable, lit = found.by_receiver(), search.lit_starts
    if not (search.converts or usable.any(axis=1).all()):
        search.tables.failure.no_start = True
        return
    starts = _cover(usable, lit)
    for _ in range(SINGLE_MOVES):
        if (needed := _transmitters(starts, lit)) > most and not search.converts:
            return
        search.tune(starts, min(needed, most))
        if search.construct(plans, 2, deadline):
            yield
        receiver = search.tables.failure.receiver
        if search.tables.failure.proven or (moved := _moved(search, usable, starts, receiver, most)) is None:
            break
        starts = moved
    yield from _dealt_out(search, found.by_receiver(), most, plans, deadline)


def _transmitters(starts: Ints, lit: set[int]) -> int:
    """A receiver without a start depends on a converter, and may need a transmitter of its own."""
    return len(lit.union(starts[starts != NONE].tolist())) + int((starts == NONE).sum())


def _cover(usable: Usable, lit: set[int]) -> Ints:
    """A start for each receiver that has any, greedily, so that few differ from each other and from `lit`."""
    starts, preferred = np.full(len(usable), NONE), sorted(lit)
    while (served := usable[starts == NONE].sum(axis=0)).any():
        start = next((start for start in preferred if served[start]), int(served.argmax()))
        starts[(starts == NONE) & usable[:, start]] = start
    return starts


def _moved(search: Search, usable: Usable, starts: Ints, receiver: int, most: int) -> Ints | None:
    """The starts with one receiver on another, which it has not had. None if there is no such."""
    if receiver in search.pinned_receivers:  # it stays, so a newcomer that shares its start makes room
        sharing = [
            other
            for other in np.flatnonzero(starts == starts[receiver])
            if other not in search.pinned_receivers
        ]
        if not sharing:
            return None
        receiver = int(sharing[-1])
    if starts[receiver] == NONE:
        return None
    usable[receiver, starts[receiver]] = False
    in_use = search.lit_starts.union(np.delete(starts, receiver).tolist()) - {NONE}
    if others := [start for start in in_use if usable[receiver, start]]:
        start = max(others)
    elif not usable[receiver].any():
        return None
    elif len(in_use) < most:
        start = _emptiest(search, usable[receiver], in_use)
    else:
        return _cover(usable, search.lit_starts)
    return np.where(np.arange(len(starts)) == receiver, start, starts)


def _emptiest(search: Search, usable: Usable, in_use: set[int]) -> int:
    """The usable start with the most free fibres, if possible clear of the windows in use."""
    rating, width = (1 + free_fibres(search)) * usable.astype(float), search.tables.demand.width
    for start in in_use:
        rating[max(start - width + 1, 0) : start + width] /= len(search.tables.fibres) + 1
    return int(rating.argmax())


def _dealt_out(search: Search, usable: Usable, most: int, plans: int, deadline: float) -> Iterator[None]:
    """Ever fewer receivers on a start, down to one each, where no splitting limit can be in the way."""
    group = len(search.tables.receivers)
    while group > 1 and not search.tables.failure.proven:
        group, in_use = -(-group // 2), set(search.lit_starts)
        starts, start, room = _cover(usable, search.lit_starts), NONE, 0
        for receiver in np.flatnonzero(starts != NONE):
            if receiver not in search.pinned_receivers:
                if not (room and usable[receiver, start]):
                    start, room = _emptiest(search, usable[receiver], in_use), group
                    in_use.add(start)
                starts[receiver], room = start, room - 1
        if (needed := _transmitters(starts, search.lit_starts)) > most:
            return
        if not search.lit_starts and NONE not in starts:
            # With converters, the working state could do without lasers that the other states need.
            search.tables.nodes["converter"] = False
        search.tune(starts, needed)
        if search.construct(plans, 2, deadline):
            yield
