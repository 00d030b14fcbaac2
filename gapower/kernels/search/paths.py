"""The memory of Dijkstra's search through unused junctions, for both local searches."""

from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import NONE, Array, Int32, Record, Rows, u64
from gapower.kernels.compile import inline
from gapower.kernels.handles import by_handle
from gapower.kernels.heap import Entry, push
from gapower.kernels.network import Network
from gapower.kernels.search.crossings import Crossings


class Visit(Record):
    price: float
    search: int  # The number of the search that made it.
    arc: Int32  # That led here; NONE where the search started.


@by_handle
class Paths(NamedTuple):
    visit: Rows[Visit]  # By node.
    heap: Rows[Entry]
    searches: Array  # One number, which makes all older visits void.


class Terrain(NamedTuple):
    """What a search needs beyond a network where there are junctions or a choice of sources, or no crossings."""

    paths: Paths
    crossings: Crossings


def new_paths(net: Network) -> Paths:
    return Paths(np.zeros(len(net.node), Visit), np.zeros(len(net.arc) + 1, Entry), np.zeros(1, np.int64))


@inline
def begin(paths: Paths) -> None:
    paths.searches[0] += 1


@inline
def start_at(paths: Paths, v: int) -> None:
    visit = paths.visit[u64(v)]
    visit.price, visit.search, visit.arc = 0.0, paths.searches[0], NONE


@inline
def is_visited(paths: Paths, v: int) -> bool:
    return paths.visit[u64(v)].search == paths.searches[0]


@inline
def is_cheaper(paths: Paths, v: int, price: float) -> bool:
    return not is_visited(paths, v) or price < paths.visit[u64(v)].price


@inline
def offer(net: Network, paths: Paths, size: int, arc: int, price: float) -> int:
    """Queue the far end of `arc`, unless it was reached as cheaply before. Return the heap's size."""
    v = net.arc[u64(arc)].to
    if not is_cheaper(paths, v, price):
        return size
    visit = paths.visit[u64(v)]
    visit.price, visit.search, visit.arc = price, paths.searches[0], arc
    return push(paths.heap, size, price, v)
