"""Doubly linked lists in rows with `next` and `previous`: a node's children, or the edges at a vertex."""

from gapower.kernels.arrays import NONE, Array, u64
from gapower.kernels.compile import inline
from gapower.kernels.rng import Rng, below


@inline
def prepended(links: Array, first: int, item: int) -> int:
    """Return the list's new first item."""
    links[u64(item)].next, links[u64(item)].previous = first, NONE
    if first != NONE:
        links[u64(first)].previous = item
    return item


@inline
def without(links: Array, first: int, item: int) -> int:
    """Return the list's new first item."""
    own = links[u64(item)]
    if own.next != NONE:
        links[u64(own.next)].previous = own.previous
    if own.previous == NONE:
        return own.next
    links[u64(own.previous)].next = own.next
    return first


@inline
def draw_item(rng: Rng, links: Array, first: int, count: int) -> int:
    """One of the first `count`."""
    item = first
    for _ in range(below(rng, count)):
        item = links[u64(item)].next
    return item
