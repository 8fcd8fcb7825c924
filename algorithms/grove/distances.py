"""How far each node is from the source after each cut. This settles the format and who can be protected."""

import numpy as np

from ..common.compiled.compilation import inline, interpreted_at_first
from ..common.compiled.records import NONE, Matrix, Table
from .heap import HeapEntry, pop, push
from .tables import FibreRow


@inline
def _has(cuts: Table[int], cut: int) -> bool:
    found = False
    for other in cuts:
        found |= other == cut
    return found


@interpreted_at_first
def shortest_distances(
    source: int,
    fibres: Table[FibreRow],
    first_leaving: Table[int],
    leaving: Table[int],
    cuts: Table[int],
    link_cuts: Matrix[int],
    distances: Matrix[float],
    via: Table[int],
    heap: Table[HeapEntry],
    within: Table[float],
) -> None:
    """Dijkstra's algorithm for each row of `distances`, without the links that this one of `cuts` takes.

    `via` gets the last fibre of each shortest path of the last row. A node that light reaches `within` its
    figure regenerates it, and the search goes on from there at 0; for each such node `heap` needs as much room again.
    """
    for row, best in enumerate(distances):
        for node in range(len(via)):
            best[node], via[node] = np.inf, NONE
        best[source], heap[0].key, heap[0].value, size = 0.0, 0.0, source, 1
        while size:
            size -= 1
            km, node = pop(heap, size)
            if km > best[node]:
                continue
            if km <= within[node]:
                km = best[node] = 0.0
            for place in range(first_leaving[node], first_leaving[node + 1]):
                fibre = fibres[leaving[place]]
                if km + fibre.km < best[fibre.head] and not (
                    fibre.down or _has(link_cuts[fibre.link], cuts[row])
                ):
                    best[fibre.head], via[fibre.head] = km + fibre.km, leaving[place]
                    push(heap, size, km + fibre.km, fibre.head)
                    size += 1
