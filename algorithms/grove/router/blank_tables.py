"""A search's tables before it begins. On a small network they are reused, as making them takes longer than a search."""

import math
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from ...common.compiled.records import NONE, empty, single_records, zeros
from ...common.compiled.slot_masks import ALL
from ..heap import HeapEntry
from ..tables import Extent, HopRow, TreeHop
from ..topology import Topology
from .paths import FEEDS, PRICE_CLASSES
from .tables import Label, Lasers, RouterTables, StartMasks, Window

WINDOWS, MAX_LABELS, FIRST_HOPS = 32, 2**21, 2**14  # sizes of tables
_KEPT_SHAPES = 32
_SCRATCH = {"tree", "old_hops", "marks", "affecting", "passable", "labels", "heap", "hops"}  # never reset


class BlankTables:
    """`fields` has those of RouterTables that depend only on the network and on the numbers of receivers and words."""

    def __init__(self, topology: Topology, receivers: int, words: int) -> None:
        fibres, nodes = len(topology.fibres), len(topology.network.nodes)
        labels = min(64 * words * (fibres + 1), MAX_LABELS) + FEEDS * PRICE_CLASSES * fibres * words
        hops = receivers * nodes + fibres
        self.fields: dict[str, Any] = dict(
            single_records(RouterTables) | topology.shared_tables(receivers, hops),
            tree=empty(TreeHop, hops),
            tails=topology.graph.tail,
            heads=topology.graph.head,
            passable=empty(int, fibres),
            starts=zeros(StartMasks, words, fibres),
            lasers=zeros(Lasers, words),
            usable=np.full((words, receivers), ALL),
            windows=zeros(Window, WINDOWS),
            settled=zeros(int, words, nodes),
            labels=empty(Label, labels),
            heap=empty(HeapEntry, labels + 1),
            hops=empty(HopRow, FIRST_HOPS),
            states=zeros(Extent, 3, len(topology.cut_names)),
        )
        costs, self.fields["states"]["count"] = self.fields["costs"], NONE
        costs.current = costs.best = self.fields["scope"].outage_bound = math.inf
        self._idle = _idle(topology, receivers, words) if topology.is_small else None
        self._contents = (
            []
            if self._idle is None
            else _contents_of(table for name, table in self.fields.items() if name not in _SCRATCH)
        )

    def release(self) -> None:
        """For the next search. Nothing may use them from now on."""
        if self._idle is not None:
            for memory, content in self._contents:
                memory[:] = content
            self._idle.append(self)


def blank_tables(topology: Topology, receivers: int, words: int) -> BlankTables:
    if topology.is_small:
        with suppress(IndexError):
            return _idle(topology, receivers, words).pop()
    return BlankTables(topology, receivers, words)


@lru_cache(_KEPT_SHAPES)
def _idle(topology: Topology, receivers: int, words: int) -> list[BlankTables]:
    return []


def _contents_of(tables: Iterable[Any]) -> list[tuple[memoryview, bytes]]:
    arrays = (table.base if isinstance(table, np.void) else table for table in tables)
    views = (array.reshape(-1).view(np.uint8).data for array in arrays if array is not None and array.size)
    return [(view, view.tobytes()) for view in views]
