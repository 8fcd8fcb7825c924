"""A binary heap in a table. The caller keeps its size."""

from ..common.compiled.compilation import kernel
from ..common.compiled.records import Record, Table


class HeapEntry(Record):
    only_indexed = True
    key: float  # the least comes first
    value: int  # a node or a label


@kernel
def push(heap: Table[HeapEntry], size: int, key: float, value: int) -> None:
    while size and heap[(size - 1) >> 1].key > key:
        above = (size - 1) >> 1
        heap[size].key, heap[size].value = heap[above].key, heap[above].value
        size = above
    heap[size].key, heap[size].value = key, value


@kernel
def pop(heap: Table[HeapEntry], size: int) -> tuple[float, int]:
    """Remove and return the first entry, given the size without it."""
    first, key, value, place = (heap[0].key, heap[0].value), heap[size].key, heap[size].value, 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += heap[child + 1].key < heap[child].key
        if heap[child].key >= key:
            break
        heap[place].key, heap[place].value = heap[child].key, heap[child].value
        place = child
    heap[place].key, heap[place].value = key, value
    return first
