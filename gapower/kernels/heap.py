"""A binary min-heap in a caller's array. Functions return the new size."""

from gapower.kernels.arrays import Record, Rows, u64
from gapower.kernels.compile import inline
from gapower.kernels.records import copy_record


class Entry(Record):
    key: float
    item: int


@inline
def push(heap: Rows[Entry], size: int, key: float, item: int) -> int:
    i = size
    while i > 0 and heap[u64((i - 1) >> 1)].key > key:
        copy_record(heap[u64(i)], heap[u64((i - 1) >> 1)])
        i = (i - 1) >> 1
    heap[u64(i)].key, heap[u64(i)].item = key, item
    return size + 1


@inline
def pop(heap: Rows[Entry], size: int) -> tuple[int, float, int]:
    """The new size, and the key and item that were on top."""
    key, item = heap[0].key, heap[0].item
    size -= 1
    i = 0
    while 2 * i + 1 < size:
        child = 2 * i + 1
        if child + 1 < size and heap[u64(child + 1)].key < heap[u64(child)].key:
            child += 1
        if heap[u64(child)].key >= heap[u64(size)].key:
            break
        copy_record(heap[u64(i)], heap[u64(child)])
        i = child
    copy_record(heap[u64(i)], heap[u64(size)])
    return size, key, item
