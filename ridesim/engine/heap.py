"""A binary heap in an array of records, by `time_s` and then by `order`.

Its owner is a struct with that array, `heap`, and its length, `heaped`.
"""

from typing import Any

from ridesim.common.arrays import record_type

ENTRY = record_type([("time_s", "f8"), ("order", "i8"), ("kind", "i4"), ("who", "i8")])


def push(owner: Any, time_s: float, order: int, kind: int, who: int) -> None:
    """Add an entry."""
    heap = owner.heap
    at = owner.heaped
    owner.heaped += 1
    while at and is_before(time_s, order, heap[(at - 1) >> 1]):
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    write(heap[at], time_s, order, kind, who)


def pop(owner: Any) -> None:
    """Take out the first entry."""
    owner.heaped -= 1
    heap = owner.heap
    last = owner.heaped
    at = 0
    child = 1
    while child < last:
        child += is_before(heap[child + 1].time_s, heap[child + 1].order, heap[child])
        if not is_before(heap[child].time_s, heap[child].order, heap[last]):
            break
        heap[at] = heap[child]
        at = child
        child = 2 * child + 1
    heap[at] = heap[last]


def write(entry: Any, time_s: float, order: int, kind: int, who: int) -> None:
    """Fill in an entry."""
    entry.time_s = time_s
    entry.order = order
    entry.kind = kind
    entry.who = who


def is_before(time_s: float, order: int, entry: Any) -> bool:
    """Whether a time and an order come before an entry's."""
    return (time_s < entry.time_s) | ((time_s == entry.time_s) & (order < entry.order))
