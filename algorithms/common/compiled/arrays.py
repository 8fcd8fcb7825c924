"""The network and the spectrum book as tables, for compiled searches."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast
from weakref import WeakKeyDictionary

import numpy as np

from lightgrove.model import Book, Kind, Modulation, Network
from lightgrove.model.grid import KM_TOLERANCE
from lightgrove.model.paths import digraph_of
from lightgrove.model.reach import reach

from .compilation import kernel
from .records import NONE, Matrix, Table, table, zeros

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


class SparseSpectrum(NamedTuple):
    """The same, in memory that grows with what is booked."""

    working: Matrix[int]
    dedicated: Matrix[int]
    shared: Matrix[int]
    keys: Table[int]  # a hash table of fibres and links, at most half full; see `place_of`
    activated: Matrix[int]  # [place, word]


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


def _words(network: Network) -> int:
    return -(-(network.grid.slots + network.grid.guard_slots) // 64)


def empty_spectrum(network: Network) -> Spectrum:
    fibres, words = len(network.fibres), _words(network)
    return Spectrum._make([*zeros(int, 3, fibres, words), zeros(int, fibres, len(network.links), words)])


@kernel
def place_of(keys: Table[int], fibre: int, link: int) -> int:
    """The row of `SparseSpectrum.activated` that has them, or else the empty one that would."""
    place = (fibre * 0x9E3779B1 + link * 0x85EBCA6B) >> 8 & (len(keys) - 1)
    while keys[place] != NONE and keys[place] != fibre << 32 | link:
        place = (place + 1) & (len(keys) - 1)
    return place


def _bytes_of(masks: Table[Any]) -> memoryview:
    return masks.reshape(-1).view(np.uint8).data


class _Mirror:
    """Packs again only the masks that have changed."""

    def __init__(self, book: Book, masks: Sequence[Matrix[int]]) -> None:
        self._masks, self._size = list(map(_bytes_of, masks)), 8 * masks[0].shape[1]
        self._outdated = {
            fibre: set(links) for fibre, links in enumerate(book.activated) if book.stamps[fibre]
        }
        book.outdated.append(self._outdated)

    def _put(self, part: memoryview, row: int, mask: int) -> None:
        part[row * self._size : (row + 1) * self._size] = mask.to_bytes(self._size, "little")

    def changed_activations(self, book: Book) -> list[tuple[int, int, int]]:
        """By fibre and link. It also brings the other masks up to date."""
        (working, dedicated, shared), size, changes = self._masks, self._size, []
        for fibre, links in self._outdated.items():
            row, activated = slice(fibre * size, (fibre + 1) * size), book.activated[fibre]
            working[row] = book.working[fibre].to_bytes(size, "little")
            dedicated[row] = book.dedicated[fibre].to_bytes(size, "little")
            shared[row] = book.shared[fibre].to_bytes(size, "little")
            changes += [(fibre, link, activated.get(link, 0)) for link in links]
        self._outdated.clear()
        return changes


class _DenseMirror(_Mirror):
    def __init__(self, book: Book) -> None:
        self.graph, self.spectrum = graph_of(book.network), empty_spectrum(book.network)
        super().__init__(book, self.spectrum[:3])

    def update(self, book: Book) -> None:
        activated, links = _bytes_of(self.spectrum.activated), len(book.network.links)
        for fibre, link, mask in self.changed_activations(book):
            self._put(activated, fibre * links + link, mask)


class _SparseMirror(_Mirror):
    def __init__(self, book: Book) -> None:
        self._parts = list(zeros(int, 3, len(book.network.fibres), _words(book.network)))
        super().__init__(book, self._parts)
        self._make_room(0)

    def _make_room(self, entries: int) -> None:
        rows = 1 << (4 * entries + 63).bit_length()
        keys, activated = table(int, np.full(rows, NONE)), zeros(int, rows, self._size // 8)
        self.spectrum = SparseSpectrum._make([*self._parts, keys, activated])
        self._keys, self._rows, self._places = keys.data, _bytes_of(activated), dict[tuple[int, int], int]()

    def update(self, book: Book) -> None:
        changes = self.changed_activations(book)
        if 2 * (len(self._places) + len(changes)) > len(self._keys):
            changes = [(fibre, *one) for fibre, masks in enumerate(book.activated) for one in masks.items()]
            self._make_room(len(changes))
        for fibre, link, mask in changes:
            if (place := self._places.get((fibre, link))) is None:
                place = self._places[fibre, link] = place_of(cast(Any, self._keys), fibre, link)
                self._keys[place] = fibre << 32 | link
            self._put(self._rows, place, mask)


_dense: WeakKeyDictionary[Book, _DenseMirror] = WeakKeyDictionary()
_sparse: WeakKeyDictionary[Book, _SparseMirror] = WeakKeyDictionary()


def arrays_of(book: Book) -> tuple[Graph, Spectrum]:
    """A mirror of a book, for reading only."""
    mirror = _dense.get(book) or _dense.setdefault(book, _DenseMirror(book))
    mirror.update(book)
    return mirror.graph, mirror.spectrum


def sparse_spectrum_of(book: Book) -> SparseSpectrum:
    """Likewise."""
    mirror = _sparse.get(book) or _sparse.setdefault(book, _SparseMirror(book))
    mirror.update(book)
    return mirror.spectrum
