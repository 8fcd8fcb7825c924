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


_mirrors: WeakKeyDictionary[Book, tuple[Graph, Spectrum, list[int]]] = WeakKeyDictionary()


def arrays_of(book: Book) -> tuple[Graph, Spectrum]:
    """A mirror of a book, for reading only. Only fibres that changed since the last call are packed anew."""
    if book not in _mirrors:
        _mirrors[book] = graph_of(book.network), empty_spectrum(book.network), [0] * len(book.stamps)
    graph, spectrum, stamps = _mirrors[book]
    words = spectrum.working.shape[1]
    for fibre, stamp in enumerate(book.stamps):
        if stamps[fibre] != stamp:
            stamps[fibre] = stamp
            called = book.called[fibre]
            masks = (book.working[fibre], book.dedicated[fibre], book.shared[fibre], *called.values())
            packed = b"".join([mask.to_bytes(8 * words, "little") for mask in masks])
            rows = np.frombuffer(packed, "<u8").reshape(-1, words)
            spectrum.working[fibre], spectrum.dedicated[fibre], spectrum.shared[fibre] = rows[:3]
            spectrum.called[fibre] = 0
            spectrum.called[fibre, list(called)] = rows[3:]
    return graph, spectrum
