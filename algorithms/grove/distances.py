"""How far each node is from the source after each cut. This settles the format and who can be protected."""

import numpy as np

from .compiled import entry
from .heap import pop, push
from .job import NONE, Table


@entry
def measure(
    source: int,
    fibres: Table,
    leaving: Table,
    first_leaving: Table,
    dark: Table,
    far: Table,
    via: Table,
    queue: Table,
) -> None:
    """Dijkstra's algorithm for each row of `far`, without the links that this row of `dark` marks.

    `via` gets the last fibre of each shortest path of the last row.
    """
    for row in range(len(far)):
        for node in range(len(via)):
            far[row, node], via[node] = np.inf, NONE
        far[row, source] = 0.0
        queue[0].key, queue[0].item, size = 0.0, source, 1
        while size:
            km, node = queue[0].key, queue[0].item
            size -= 1
            pop(queue, size)
            if km > far[row, node]:
                continue
            for place in range(first_leaving[node], first_leaving[node + 1]):
                fibre = fibres[leaving[place]]
                if not (fibre.down or dark[row, fibre.link]) and km + fibre.km < far[row, fibre.head]:
                    far[row, fibre.head], via[fibre.head] = km + fibre.km, leaving[place]
                    push(queue, size, km + fibre.km, fibre.head)
                    size += 1
