"""Which starts a search for feeds works on."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from lightgrove.model.feeds import Feeds, every_feed

from ...common.slot_masks import ANY_START, bits, first_of_runs, in_two_or_more, overlapping_starts
from ...common.windows import free_starts, reachable_starts
from ...method import Problem

LOWEST, EMPTIEST = 40, 8  # how many of each are tried for one transmitter


class Layers:
    """The spectrum that is free for one width, beside the `pinned` feeds."""

    def __init__(self, problem: Problem, width: int, pinned: Feeds) -> None:
        network, request = problem.network, problem.request
        self._width, masks = width, free_starts(problem, width)
        hops = {hop for path in every_feed(pinned) for hop in path}
        self.pinned = sorted({hop[2] for hop in hops})
        for link, tail, slot, _ in hops:
            masks[network.fibre_from[link, tail].number] &= ~overlapping_starts(slot, width)
        # Above all traffic every start is alike, and each feed can have a layer of its own.
        in_use = max(problem.book.working + problem.book.dedicated + problem.book.shared).bit_length()
        top = max([in_use, *(slot + width for slot in self.pinned)]) + 2 * width * len(request.destinations)
        size = -(-min(top + 1, network.grid.slots) // 8)
        packed = b"".join((mask & (1 << 8 * size) - 1).to_bytes(size, "little") for mask in masks)
        rows = np.frombuffer(packed, np.uint8).reshape(len(masks), size)
        self._free = np.unpackbits(rows, axis=1, bitorder="little").view(np.bool_)
        self._room = self._free.sum(axis=0, dtype=np.int32)
        reached, self._usable = reachable_starts(problem, masks, convert=True), []
        for name in request.destinations:
            ways_in = [
                masks[fibre.number] & _passing(problem, reached, fibre.tail)
                for fibre in network.entering[name]
            ]
            self._usable.append(reached[name] if request.partial else in_two_or_more(ways_in))
        self._distinct = first_of_runs(set(masks))

    def single(self) -> list[int]:
        """The starts that might serve all receivers: the lowest ones, and then those with the most free fibres."""
        mask = self._distinct & (1 << len(self._room)) - 1
        for usable in self._usable:
            mask &= usable
        starts = list(bits(mask))
        emptiest = sorted(starts, key=lambda start: -self._room[start])[:EMPTIEST]
        return [start for start in starts if start in emptiest or start <= starts[:LOWEST][-1]]

    def emptiest(self, starts: Sequence[int]) -> list[int]:
        return sorted(starts, key=lambda start: -self._room[start])

    def several(self, most: int) -> Iterator[list[int]]:
        """Ever more starts that do not overlap. The first ones leave no receiver without a start that it can use."""
        starts, rating = list(self.pinned), self._room.astype(float)
        every = (1 << len(rating)) - 1
        usable = np.zeros((len(self._usable), len(rating)), bool)
        for row, mask in zip(usable, self._usable, strict=True):
            row[list(bits(mask & every))] = True
        for start in starts:
            rating[max(start - self._width + 1, 0) : start + self._width] = 0
        count, offered = max(2, len(starts) + 1), len(starts)
        while len(starts) < most + len(self.pinned) and rating.any():
            lacking = usable[~usable[:, starts].any(axis=1)]
            gains = lacking.sum(axis=0) * (rating > 0)
            starts.append(start := int((gains * (rating.max() + 1) + rating).argmax()))
            rating[max(start - self._width + 1, 0) : start + self._width] = 0
            if len(starts) >= count and gains.max() in (0, len(lacking)):
                count, offered = 2 * len(starts), len(starts)
                yield list(starts)
        if len(starts) > offered:
            yield starts

    def free(self, starts: Sequence[int]) -> NDArray[np.bool_]:
        """By layer and fibre. Where two pinned starts overlap, the earlier gets the fibres that both could use."""
        free = self._free[:, list(starts)].T.copy()
        for later, start in enumerate(starts[: len(self.pinned)]):
            for earlier in range(later):
                if abs(starts[earlier] - start) < self._width:
                    free[later] &= ~free[earlier]
        return free


def _passing(problem: Problem, reached: dict[str, int], node: str) -> int:
    """The starts on which light can leave a node."""
    return ANY_START if reached[node] and problem.network.node(node).converter else reached[node]
