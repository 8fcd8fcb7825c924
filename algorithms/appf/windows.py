"""Spectrum-window planes, 64 at a time: bit i of a word stands for the window from slot 64 x word + i."""

import numpy as np

from ..common.arrays import Graph, Ints, Spectrum, Words
from .tables import CLOSED, FREE, NONE, SHARED, SPARE, Demands, Windows, inner

_ZERO, _ONE, _TOP, _ONES = np.uint64(0), np.uint64(1), np.uint64(63), np.uint64(2**64 - 1)


@inner
def band(word: int, slot: int, width: int) -> np.uint64:
    """The part of a window that lies in one word of a slot mask."""
    low, high = max(slot - 64 * word, 0), min(slot + width - 64 * word, 64)
    return _ONES >> np.uint64(64 - high + low) << np.uint64(low)


@inner
def _spread(low: Words, high: Words, width: int) -> None:
    """Set in `low` each start of a window of up to 64 slots that holds a bit of it, or of the next word."""
    covered = 1
    while covered < width:
        step = min(covered, width - covered)
        down, up = np.uint64(step), np.uint64(64 - step)
        for place in range(len(low)):
            low[place] |= low[place] >> down | high[place] << up
            high[place] |= high[place] >> down
        covered += step


@inner
def find_windows(
    spectrum: Spectrum, usable: Ints, windows: Windows, protection: int, word: int, width: int
) -> None:
    """Fill `windows.primary` and `windows.backup`, which are the paper's G_p and G_b."""
    working, dedicated, shared, _ = spectrum
    primary, backup, low, high = windows.primary, windows.backup, windows.low, windows.high
    for fibre in range(len(usable)):
        primary[fibre] = backup[fibre] = _ZERO if usable[fibre] == CLOSED else _ONES
    for part in range((width + 63) >> 6):
        for ahead, masks in enumerate((low, high)):
            # Past the last word any will do, as windows that leave the grid are never asked about.
            at = np.uint64(min(word + part + ahead, working.shape[1] - 1))
            for fibre in range(len(usable)):
                masks[2 * fibre] = working[fibre, at] | dedicated[fibre, at]
                masks[2 * fibre + 1] = shared[fibre, at]
        _spread(low, high, min(width - 64 * part, 64))
        for fibre in range(len(usable)):
            primary[fibre] &= ~(low[2 * fibre] | low[2 * fibre + 1])
            backup[fibre] &= ~low[2 * fibre] if protection >= SHARED else primary[fibre]


@inner
def _twice(masks: Words, fibres: Ints) -> np.uint64:
    once = twice = _ZERO
    for fibre in fibres:
        twice |= once & masks[fibre]
        once |= masks[fibre]
    return twice


@inner
def promising(graph: Graph, windows: Windows, demands: Demands, demand: int, planes: np.uint64) -> np.uint64:
    """Lines 7 to 9 of Algorithm 2: those of `planes` with enough fibres at the source and destinations.

    Where the paper asks for one fibre of G_p at each, this asks for a path, which APPF would need anyway.
    """
    source, reached = demands.source[demand], windows.reached
    destinations = demands.destinations[demands.first[demand] : demands.first[demand + 1]]
    if demands.protection[demand] != NONE:
        first = graph.first_leaving
        planes &= _twice(windows.backup, graph.leaving[first[source] : first[source + 1]])
        first = graph.first_entering
        for node in destinations:
            planes &= _twice(windows.backup, graph.entering[first[node] : first[node + 1]])
    for node in range(len(reached)):
        reached[node] = _ZERO
    reached[source] = grown = planes
    while grown:
        grown = _ZERO
        for fibre in range(len(graph.tail)):
            new = reached[graph.tail[fibre]] & windows.primary[fibre] & ~reached[graph.head[fibre]]
            reached[graph.head[fibre]] |= new
            grown |= new
    for node in destinations:
        planes &= reached[node]
    return planes


@inner
def fill_plane(windows: Windows, plane: Ints, bit: np.uint64) -> None:
    for fibre in range(len(plane)):
        plane[fibre] = (
            FREE if windows.primary[fibre] & bit else SPARE if windows.backup[fibre] & bit else CLOSED
        )


@inner
def list_starts(spectrum: Spectrum, starts: Words) -> None:
    """The starting-slot list of a network that sessions also leave: 0, and each slot just past a booking."""
    working, dedicated, shared, called = spectrum
    for word in range(working.shape[1]):
        below = max(word - 1, 0)  # for word 0 this can only add slot 0
        ends = _ONE if word == 0 else _ZERO
        for masks in (working, dedicated, shared):
            ends |= _ends(masks, word, below)
        for fibre in range(len(shared)):
            # A call that ends where the fibre's spare does is listed already.
            if shared[fibre, word] & ~ends & (shared[fibre, word] << _ONE | shared[fibre, below] >> _TOP):
                ends |= _ends(called[fibre], word, below)
        starts[word] = ends


@inner
def _ends(masks: Words, word: int, below: int) -> np.uint64:
    ends, at, before = _ZERO, np.uint64(word), np.uint64(below)
    for row in range(len(masks)):
        ends |= (masks[row, at] << _ONE | masks[row, before] >> _TOP) & ~masks[row, at]
    return ends
