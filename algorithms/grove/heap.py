"""A binary heap in a table of QUEUED records. The caller keeps its size."""

from .compiled import kernel
from .job import Table


@kernel
def push(queue: Table, size: int, key: float, item: int) -> None:
    while size and queue[(size - 1) >> 1].key > key:
        above = (size - 1) >> 1
        queue[size].key, queue[size].item = queue[above].key, queue[above].item
        size = above
    queue[size].key, queue[size].item = key, item


@kernel
def pop(queue: Table, size: int) -> None:
    """Remove `queue[0]`, given the size without it."""
    key, item, place = queue[size].key, queue[size].item, 0
    while 2 * place + 1 < size:
        below = 2 * place + 1
        below += queue[below + 1].key < queue[below].key
        if queue[below].key >= key:
            break
        queue[place].key, queue[place].item = queue[below].key, queue[below].item
        place = below
    queue[place].key, queue[place].item = key, item
