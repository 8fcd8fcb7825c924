"""The network and the spectrum book as tables, for compiled searches."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from lightgrove.model import Book, Kind, Modulation, Network
from lightgrove.model.grid import KM_TOLERANCE
from lightgrove.model.paths import digraph_of
from lightgrove.model.reach import reach

from .records import Matrix, Table, table, zeros

MC, DAC, DOC = range(3)
_KINDS = {Kind.MC: MC, Kind.DAC: DAC, Kind.DOC: DOC}
_ROUNDING_KM = KM_TOLERANCE / 2  # inside the tolerance of the verifier, which adds lengths in another order


class Graph(NamedTuple):
    """A network, with nodes, links and fibres by their numbers."""

    tail: Table[int]  # by fibre, as are the next four
    head: Table[int]
    link: Table[int]
    km: Table[float]
    cost: Table[float]
    kind: Table[int]  # by node: MC, DAC or DOC
    first_leaving: Table[int]  # node v's fibres are `leaving[first_leaving[v] : first_leaving[v + 1]]`
    leaving: Table[int]
    first_entering: Table[int]  # likewise
    entering: Table[int]


class Spectrum(NamedTuple):
    """The slot masks of a book, as in `slot_masks.py`."""

    working: Matrix[int]  # [fibre, word], as are the next two
    dedicated: Matrix[int]
    shared: Matrix[int]
    activated: Table[Matrix[int]]  # [fibre, link, word]: the shared spare that a cut of the link activates


def reach_of(network: Network, modulation: Modulation | None) -> float:
    """The greatest length that a compiled search may accept in a format."""
    return reach(network, modulation) + _ROUNDING_KM


def graph_of(network: Network) -> Graph:
    graph = digraph_of(network)

    def grouped(ends: list[int]) -> tuple[Table[int], Table[int]]:
        firsts = np.searchsorted(sorted(ends), range(len(network.nodes) + 1))
        return table(int, firsts), table(int, np.argsort(ends, kind="stable"))

    return Graph(
        table(int, graph.tail),
        table(int, graph.head),
        table(int, [network.link_number[fibre.link] for fibre in network.fibres]),
        table(float, graph.km),
        table(float, graph.cost),
        table(int, [_KINDS[node.kind] for node in network.nodes]),
        *grouped(graph.tail),
        *grouped(graph.head),
    )


def empty_spectrum(network: Network) -> Spectrum:
    fibres, words = len(network.fibres), -(-(network.grid.slots + network.grid.guard_slots) // 64)
    return Spectrum._make([*zeros(int, 3, fibres, words), zeros(int, fibres, len(network.links), words)])


class _Mirror:
    def __init__(self, book: Book) -> None:
        self.graph, self.spectrum = graph_of(book.network), empty_spectrum(book.network)
        self._stamps = [0] * len(book.stamps)
        self._activated: list[dict[int, int]] = [{} for _ in book.stamps]

    def update(self, book: Book) -> None:
        _, links, words = self.spectrum.activated.shape
        size = 8 * words
        working, dedicated, shared, activated = (
            part.reshape(-1).view(np.uint8).data for part in self.spectrum
        )

        def put(part: memoryview, row: int, mask: int) -> None:
            part[row * size : (row + 1) * size] = mask.to_bytes(size, "little")

        for fibre, stamp in enumerate(book.stamps):
            if self._stamps[fibre] != stamp:
                self._stamps[fibre] = stamp
                put(working, fibre, book.working[fibre])
                put(dedicated, fibre, book.dedicated[fibre])
                put(shared, fibre, book.shared[fibre])
                before, now = self._activated[fibre], book.activated[fibre]
                for link, _ in before.items() ^ now.items():
                    put(activated, fibre * links + link, now.get(link, 0))
                self._activated[fibre] = dict(now)


_mirrors: WeakKeyDictionary[Book, _Mirror] = WeakKeyDictionary()


def arrays_of(book: Book) -> tuple[Graph, Spectrum]:
    """A mirror of a book, for reading only. Only masks that changed since the last call are packed again."""
    if book not in _mirrors:
        _mirrors[book] = _Mirror(book)
    mirror = _mirrors[book]
    mirror.update(book)
    return mirror.graph, mirror.spectrum
