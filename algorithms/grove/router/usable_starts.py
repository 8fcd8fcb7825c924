"""The starts on which a search may still find a plan, seen from Python."""

from functools import reduce
from operator import and_

import numpy as np
from numpy.typing import NDArray

from ...common.compiled.records import NONE, Ints
from ...common.compiled.slot_masks import ALL, wrapped
from .annealing import CONSTRUCT, RULE_OUT, advance
from .search import BURST, Search

Usable = NDArray[np.bool_]  # [receiver, start]


class UsableStarts:
    """A search begins with those on which working light can reach each receiver."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self.discarded = self._ruled_out = False

    def rule_out(self) -> None:
        """Keep those on which a path leads to each receiver after every cut."""
        if not self._ruled_out:
            tables = self._search.tables
            self._ruled_out, tables.scope.rated = True, False
            advance(tables, RULE_OUT, len(tables.cuts), BURST, 0.0)

    def by_receiver(self) -> Usable:
        usable = _unpacked(self._search.tables.usable)
        for number, start in self._search.pinned_receivers.items():
            usable[number, :start] = usable[number, start + 1 :] = False
        return usable

    def any_for_all(self) -> bool:
        if self._search.pinned_receivers:
            return bool(self.by_receiver().all(axis=0).any())
        return any(reduce(and_, word) for word in self._search.tables.usable.tolist())

    def emptiest(self) -> int:
        """The one with the most free fibres, of those that no cut rules out for any receiver. Or NONE."""
        if self.discarded:
            self._search.tables.usable.fill(ALL)
            self._ruled_out = False
        self.rule_out()
        rating = free_fibres(self._search) * self.by_receiver().all(axis=0)
        return int(rating.argmax()) if rating.any() else NONE

    def windows(self) -> int:
        """How many windows the next constructions choose from."""
        advance(self._search.tables, CONSTRUCT, 0, BURST, 0.0)
        return int(self._search.tables.scope.windows)

    def discard_windows(self) -> None:
        """They gave no plan. The next ones are chosen from the usable starts above them."""
        tables = self._search.tables
        if self._ruled_out:
            words, bits = divmod(int(tables.windows["start"][tables.scope.windows - 1]) + 1, 64)
            listed_all = tables.scope.windows < len(tables.windows)
            tables.usable[: tables.scope.words if listed_all else words] = 0
            tables.usable[words : words + 1] &= wrapped(ALL << bits)
            self.discarded = True
        self.rule_out()
        tables.scope.words, tables.scope.rated = len(tables.starts), False


def free_fibres(search: Search) -> Ints:
    """By start, on how many fibres its window is free."""
    counts: Ints = _unpacked(search.tables.starts["free"]).sum(axis=0)
    return counts


def _unpacked(masks: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Masks by [word, column] as flags by [column, start]."""
    as_bytes = np.ascontiguousarray(masks.T).view(np.uint8)
    return np.unpackbits(as_bytes, axis=1, bitorder="little").view(np.bool_)
