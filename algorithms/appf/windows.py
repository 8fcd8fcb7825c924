"""Spectrum-window planes, 64 at a time: bit i of a word stands for the window from slot 64 x word + i."""

from ..common.compiled.arrays import Graph, Spectrum
from ..common.compiled.compilation import kernel
from ..common.compiled.records import Matrix, Table
from ..common.compiled.slot_masks import flood, overlapping_starts
from .tables import CLOSED, FREE, SHARED, SPARE, UNPROTECTED, Demands, Windows


@kernel
def find_windows(
    spectrum: Spectrum, usable: Table[int], windows: Windows, protection: int, word: int, width: int
) -> None:
    """Fill `windows.primary` and `windows.backup`."""
    for fibre in range(len(usable)):
        exclusive = overlapping_starts(spectrum.working[fibre], word, width)
        exclusive |= overlapping_starts(spectrum.dedicated[fibre], word, width)
        backup = 0 if usable[fibre] == CLOSED else ~exclusive
        windows.primary[fibre] = backup & ~overlapping_starts(spectrum.shared[fibre], word, width)
        windows.backup[fibre] = backup if protection >= SHARED else windows.primary[fibre]


@kernel
def _on_two(masks: Table[int], fibres: Table[int]) -> int:
    """The starts that at least two of these fibres have."""
    once = twice = 0
    for fibre in fibres:
        twice |= once & masks[fibre]
        once |= masks[fibre]
    return twice


@kernel
def connected_planes(graph: Graph, windows: Windows, demands: Demands, demand: int, planes: int) -> int:
    """Lines 7 to 9 of Algorithm 2: those of `planes` with enough fibres at the source and destinations.

    Where the paper asks for one fibre of G_p at each, this asks for a path, which APPF would need anyway.
    """
    source, reached = demands.source[demand], windows.reached
    destinations = demands.destinations[demands.first[demand] : demands.first[demand + 1]]
    if demands.protection[demand] != UNPROTECTED:
        first = graph.first_leaving
        planes &= _on_two(windows.backup, graph.leaving[first[source] : first[source + 1]])
        first = graph.first_entering
        for node in destinations:
            planes &= _on_two(windows.backup, graph.entering[first[node] : first[node + 1]])
    if planes:
        for node in range(len(reached)):
            reached[node] = planes if node == source else 0
        flood(graph.tail, graph.head, windows.primary, reached)
        for node in destinations:
            planes &= reached[node]
    return planes


@kernel
def fill_plane(windows: Windows, plane: Table[int], start: int) -> None:
    """The plane of one window, whose bit is `start`."""
    for fibre in range(len(plane)):
        plane[fibre] = (
            FREE if windows.primary[fibre] & start else SPARE if windows.backup[fibre] & start else CLOSED
        )


@kernel
def list_starts(spectrum: Spectrum, starts: Table[int]) -> None:
    """The starting-slot list of a network that sessions also leave: 0, and each slot just past a booking."""
    working, dedicated, shared, activated = spectrum
    for word in range(working.shape[1]):
        below = max(word - 1, 0)  # for word 0 this can only add slot 0
        ends = 1 if word == 0 else 0
        for masks in (working, dedicated, shared):
            ends |= _ends(masks, word, below)
        for fibre in range(len(shared)):
            # A cut's part of the spare that ends where the fibre's spare does is listed already.
            if shared[fibre, word] & ~ends & (shared[fibre, word] << 1 | shared[fibre, below] >> 63 & 1):
                ends |= _ends(activated[fibre], word, below)
        starts[word] = ends


@kernel
def _ends(masks: Matrix[int], word: int, below: int) -> int:
    ends = 0
    for row in range(len(masks)):
        ends |= (masks[row, word] << 1 | masks[row, below] >> 63 & 1) & ~masks[row, word]
    return ends
