"""The spectrum that the book leaves to a request: free starts by fibre, and windows for one channel."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lightgrove.model import Modulation
from lightgrove.model.grid import slot_mask

from ..method import Problem
from .reachability import viable_formats
from .slot_masks import ANY_START, bits, first_of_runs, in_two_or_more, starts_in


class Window(NamedTuple):
    """One channel, and the numbers of the fibres on which it is `free`.

    For a request that shares, `shareable` has the fibres on which only others' shared spare holds it.
    `activations` has each (fibre, link) for which a cut of the link lights that spare; only `exhaustive`
    windows list them.
    """

    modulation: Modulation | None
    width: int
    slot: int
    free: frozenset[int]
    shareable: frozenset[int] = frozenset()
    activations: frozenset[tuple[int, int]] = frozenset()

    @property
    def usable(self) -> frozenset[int]:
        return self.free | self.shareable


def free_starts(problem: Problem, width: int, cut: str | None = None) -> list[int]:
    """By fibre, the starts that the working state may use, or the protection state for a cut."""
    book, network = problem.book, problem.network
    numbers = range(len(network.fibres))
    if cut is not None and problem.request.shares:
        taken = [book.taken_for_spare(number, cut) for number in numbers]
    else:
        taken = [book.taken(number) for number in numbers]
    return _starts(problem, width, taken, problem.avoid if cut is None else problem.avoid | network.cuts[cut])


def spare_starts(problem: Problem, width: int) -> list[int]:
    """By fibre, the starts that shared spare may use for at least some cuts."""
    book = problem.book
    owned = [working | dedicated for working, dedicated in zip(book.working, book.dedicated, strict=True)]
    return _starts(problem, width, owned, problem.avoid)


def _starts(problem: Problem, width: int, taken: list[int], down: frozenset[str]) -> list[int]:
    slots = problem.network.grid.slots
    by_mask = {mask: starts_in(mask, width, slots) for mask in set(taken)}
    return [0 if fibre.link in down else by_mask[taken[fibre.number]] for fibre in problem.network.fibres]


def reachable_starts(problem: Problem, starts: Sequence[int], convert: bool = False) -> dict[str, int]:
    """For each node, the starts on which light from the source can get there: all windows in one search."""
    network, source = problem.network, problem.request.source
    reached = dict.fromkeys(network.node_number, 0)
    reached[source] = ANY_START
    queue, queued = [source], {source}
    for node in queue:
        queued.remove(node)
        mask = ANY_START if convert and network.node(node).converter else reached[node]
        for fibre in network.leaving[node]:
            if new := mask & starts[fibre.number] & ~reached[fibre.head]:
                reached[fibre.head] |= new
                if fibre.head not in queued:
                    queued.add(fibre.head)
                    queue.append(fibre.head)
    return reached


def windows(problem: Problem, exhaustive: bool = False) -> Iterator[Window]:
    """The windows that might carry the request on one channel: narrowest format first, then lowest slot.

    Left out are those that repeat an earlier one or only lose fibres against the slot below. `exhaustive`
    also tells apart those that differ only in the cuts that activate their shared spare, as a proof of
    optimality needs.
    """
    shares = problem.request.shares
    activated = problem.book.activated if exhaustive and shares else []
    for modulation, width in viable_formats(problem):
        working = free_starts(problem, width)
        spare = spare_starts(problem, width) if shares else working
        inactive = {~mask for by_link in activated for mask in by_link.values()}
        candidates = _connecting(problem, working, spare) & first_of_runs({*working, *spare, *inactive})
        seen: set[object] = set()
        for slot in bits(candidates):
            free = _free_at(working, slot)
            shareable = _free_at(spare, slot) - free if shares else frozenset()
            activations = frozenset(
                (fibre, link)
                for fibre in (shareable if activated else ())
                for link in activating_links(problem, fibre, slot, width)
            )
            if (key := (free, shareable, activations)) not in seen:
                seen.add(key)
                yield Window(modulation, width, slot, *key)


def _connecting(problem: Problem, working: list[int], spare: list[int]) -> int:
    """The starts that reach every destination and, for full protection, have two fibres at each end."""
    network, request = problem.network, problem.request
    starts, reached = ANY_START, reachable_starts(problem, working)
    for name in request.destinations:
        starts &= reached[name]
    if starts and request.protected and not request.partial:
        if request.shares:
            reached = reachable_starts(problem, spare)
        starts &= in_two_or_more(spare[fibre.number] for fibre in network.leaving[request.source])
        for name in request.destinations:
            starts &= in_two_or_more(spare[f.number] & reached[f.tail] for f in network.entering[name])
    return starts


def _free_at(starts: Sequence[int], slot: int) -> frozenset[int]:
    bit = 1 << slot
    return frozenset([number for number, mask in enumerate(starts) if mask & bit])


def activating_links(problem: Problem, fibre: int, slot: int, width: int) -> list[int]:
    """The numbers of the links whose cut switches another session onto a channel of this fibre."""
    channel = slot_mask(slot, width)
    return [link for link, mask in problem.book.activated[fibre].items() if mask & channel]
