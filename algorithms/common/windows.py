"""Windows of free spectrum. A mask of *starts* has bit s set if a channel may begin at slot s."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from lightgrove.model import Fibre, Modulation
from lightgrove.model.grid import slot_mask

from ..method import Problem
from .reachability import viable_formats


class Window(NamedTuple):
    """One channel, and the numbers of the fibres on which it is free.

    For a request that shares, `spare` has the fibres on which only others' shared spare is in the way.
    `calls` has the (fibre, link) for which a cut of that link lights it; only `thorough` windows list them.
    """

    modulation: Modulation | None
    width: int
    slot: int
    fibres: frozenset[int]
    spare: frozenset[int] = frozenset()
    calls: frozenset[tuple[int, int]] = frozenset()


def starts_in(taken: int, width: int, slots: int) -> int:
    """Where `width` slots in a row are not taken.

    >>> bin(starts_in(0b000100, width=2, slots=6))
    '0b11001'
    """
    if width > slots:
        return 0
    free, run = ~taken & ((1 << slots) - 1), 1
    while run < width:
        step = min(run, width - run)
        free &= free >> step
        run += step
    return free


def lowest(mask: int) -> int:
    """The place of the lowest bit that is set."""
    return (mask & -mask).bit_length() - 1


def bits(mask: int) -> Iterator[int]:
    """The places of the bits that are set, upwards."""
    while mask:
        low = mask & -mask
        yield low.bit_length() - 1
        mask ^= low


def free_starts(problem: Problem, width: int, cut: str | None = None) -> list[int]:
    """By fibre, the starts that the working state may use, or the state for a cut."""
    book, network = problem.book, problem.network
    numbers = range(len(network.fibres))
    if cut is not None and problem.request.shares:
        taken = [book.taken_for_spare(number, cut) for number in numbers]
    else:
        taken = [book.taken(number) for number in numbers]
    return _starts(problem, width, taken, problem.avoid if cut is None else problem.avoid | network.cuts[cut])


def spare_starts(problem: Problem, width: int) -> list[int]:
    """By fibre, the starts that shared spare may use for some cut or other."""
    book = problem.book
    owned = [working | dedicated for working, dedicated in zip(book.working, book.dedicated, strict=True)]
    return _starts(problem, width, owned, problem.avoid)


def _starts(problem: Problem, width: int, taken: list[int], dark: frozenset[str]) -> list[int]:
    slots = problem.network.grid.slots
    known = {mask: starts_in(mask, width, slots) for mask in set(taken)}
    return [0 if fibre.link in dark else known[taken[fibre.number]] for fibre in problem.network.fibres]


def arrivals(problem: Problem, starts: Sequence[int], convert: bool = False) -> dict[str, int]:
    """For each node, the starts on which light from the source can get there: all windows in one search."""
    network, source = problem.network, problem.request.source
    reached = dict.fromkeys(network.node_number, 0)
    reached[source] = -1
    queue, waiting = [source], {source}
    for node in queue:
        waiting.remove(node)
        mask = -1 if convert and network.node(node).converter else reached[node]
        for fibre in network.leaving[node]:
            if new := mask & starts[fibre.number] & ~reached[fibre.head]:
                reached[fibre.head] |= new
                if fibre.head not in waiting:
                    waiting.add(fibre.head)
                    queue.append(fibre.head)
    return reached


def twice(masks: Iterable[int]) -> int:
    """The bits that are set in at least two masks."""
    once = again = 0
    for mask in masks:
        again |= once & mask
        once |= mask
    return again


def windows(problem: Problem, thorough: bool = False) -> Iterator[Window]:
    """The windows that might carry the request on one channel: narrowest format first, then lowest slot.

    Left out are those in which a destination is cut off, or has one way in and needs two, and those
    that repeat an earlier one or only lose fibres against the slot below. `thorough` also tells apart
    those that differ only in the cuts that call on their shared spare, so that none of worth is missed.
    """
    network, request = problem.network, problem.request
    called = problem.book.called if thorough and request.shares else []
    for modulation, width in viable_formats(problem):
        starts = free_starts(problem, width)
        backup = spare_starts(problem, width) if request.shares else starts
        reached = arrivals(problem, starts)
        hopeful = 1
        for mask in {*starts, *backup}:
            hopeful |= mask & ~(mask << 1)
        for mask in {mask for calls in called for mask in calls.values()}:
            hopeful |= mask << 1 & ~mask
        for name in request.destinations:
            hopeful &= reached[name]
        if hopeful and request.protected and not request.partial:
            if request.shares:
                reached = arrivals(problem, backup)
            hopeful &= twice(backup[fibre.number] for fibre in network.leaving[request.source])
            for name in request.destinations:
                hopeful &= twice(backup[f.number] & reached[f.tail] for f in network.entering[name])
        seen: set[object] = set()
        for slot in bits(hopeful):
            fibres = _free_at(starts, slot)
            spare = _free_at(backup, slot) - fibres if request.shares else frozenset()
            band = slot_mask(slot, width)
            calls = frozenset(
                (fibre, link)
                for fibre in (spare if called else ())
                for link, mask in called[fibre].items()
                if mask & band
            )
            if (fibres, spare, calls) not in seen:
                seen.add((fibres, spare, calls))
                yield Window(modulation, width, slot, fibres, spare, calls)


def _free_at(starts: Sequence[int], slot: int) -> frozenset[int]:
    bit = 1 << slot
    return frozenset([number for number, mask in enumerate(starts) if mask & bit])


def callers(problem: Problem, window: Window, fibre: Fibre) -> int:
    """As bits, the links whose cut calls another session onto the window's channel on this fibre."""
    band = slot_mask(window.slot, window.width)
    return sum(1 << link for link, mask in problem.book.called[fibre.number].items() if mask & band)
