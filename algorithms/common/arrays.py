"""The network and the spectrum book as NumPy arrays, for compiled searches."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from lightgrove.model import Book, Kind, Network

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Words = NDArray[np.uint64]

MC, DAC, DOC = range(3)
_KINDS = {Kind.MC: MC, Kind.DAC: DAC, Kind.DOC: DOC}


class Graph(NamedTuple):
    """Per fibre, then per node. Node v's fibres are `leaving[first_leaving[v] : first_leaving[v + 1]]`."""

    tail: Ints
    head: Ints
    link: Ints
    km: Floats
    cost: Floats
    kind: Ints
    converter: NDArray[np.bool_]
    first_leaving: Ints
    leaving: Ints
    first_entering: Ints
    entering: Ints


class Spectrum(NamedTuple):
    """Slot masks in 64-bit words, slot 0 lowest: [fibre, word], and [fibre, link, word] for `called`."""

    working: Words
    dedicated: Words
    shared: Words
    called: Words


def graph_of(network: Network) -> Graph:
    fibres, number = network.fibres, network.node_number
    tail = np.array([number[fibre.tail] for fibre in fibres], np.int64)
    head = np.array([number[fibre.head] for fibre in fibres], np.int64)

    def grouped(end: Ints) -> tuple[Ints, Ints]:
        order = np.argsort(end, kind="stable").astype(np.int64)
        return np.searchsorted(end[order], np.arange(len(number) + 1)).astype(np.int64), order

    return Graph(
        tail,
        head,
        np.array([network.link_number[fibre.link] for fibre in fibres], np.int64),
        np.array([fibre.km for fibre in fibres], np.float64),
        np.array([fibre.cost for fibre in fibres], np.float64),
        np.array([_KINDS[node.kind] for node in network.nodes], np.int64),
        np.array([node.converter for node in network.nodes], np.bool_),
        *grouped(tail),
        *grouped(head),
    )


def empty_spectrum(network: Network) -> Spectrum:
    fibres, words = len(network.fibres), -(-network.grid.slots // 64)
    working, dedicated, shared = (np.zeros((fibres, words), np.uint64) for _ in range(3))
    return Spectrum(working, dedicated, shared, np.zeros((fibres, len(network.links), words), np.uint64))


class _Mirror:
    def __init__(self, book: Book) -> None:
        self.graph, self.spectrum = graph_of(book.network), empty_spectrum(book.network)
        self._stamps = [0] * len(book.stamps)
        self._called: list[dict[int, int]] = [{} for _ in book.stamps]

    def follow(self, book: Book) -> None:
        _, links, words = self.spectrum.called.shape
        size = 8 * words
        working, dedicated, shared, called = (part.reshape(-1).view(np.uint8).data for part in self.spectrum)

        def put(part: memoryview, row: int, mask: int) -> None:
            part[row * size : (row + 1) * size] = mask.to_bytes(size, "little")

        for fibre, stamp in enumerate(book.stamps):
            if self._stamps[fibre] != stamp:
                self._stamps[fibre] = stamp
                put(working, fibre, book.working[fibre])
                put(dedicated, fibre, book.dedicated[fibre])
                put(shared, fibre, book.shared[fibre])
                before, now = self._called[fibre], book.called[fibre]
                for link, _ in before.items() ^ now.items():
                    put(called, fibre * links + link, now.get(link, 0))
                self._called[fibre] = dict(now)


_mirrors: WeakKeyDictionary[Book, _Mirror] = WeakKeyDictionary()


def arrays_of(book: Book) -> tuple[Graph, Spectrum]:
    """A mirror of a book, for reading only. Only masks that changed since the last call are packed anew."""
    if book not in _mirrors:
        _mirrors[book] = _Mirror(book)
    mirror = _mirrors[book]
    mirror.follow(book)
    return mirror.graph, mirror.spectrum
