"""One chromosome as a tree: its order from the leaves up, the lines that it builds, and its feeders."""

from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import Array, Int32, Record, Rows, UInt64, u64
from gapower.kernels.compile import inline, inner
from gapower.kernels.network import Network
from gapower.kernels.rng import mix


class Place(Record):
    """A node in the tree."""

    signature: UInt64  # Of the feeder that it heads.
    arc: Int32
    up: Int32
    waiting: Int32  # For so many that it feeds.
    built: Int32  # 0 for a junction that leads to no load.
    head: Int32  # The first node of its feeder.


class Tree(NamedTuple):
    place: Rows[Place]
    order: Array  # Every node before its supplier.


def new_tree(net: Network) -> Tree:
    return Tree(np.zeros(len(net.node), Place), np.zeros(net.fed_count + 1, np.uint32))


@inline
def arc_in(net: Network, row: Array, v: int) -> int:
    return np.int64(net.node[u64(v)].first) + np.int64(row[u64(2 * v)])  # type: ignore[return-value]


@inline
def supplier_in(net: Network, row: Array, v: int) -> int:
    return np.int64(net.arc[u64(arc_in(net, row, v))].to)  # type: ignore[return-value]


@inner
def read_tree(net: Network, row: Array, tree: Tree) -> bool:
    """Fill `tree`, or return False if the row has a cycle."""
    place, order = tree.place, tree.order
    for v in range(len(place)):
        # A source waits for one more than it feeds, so that it never looks like a leaf.
        place[v].waiting, place[v].built, place[v].signature = v >= net.fed_count, not net.node[v].optional, 0
    for v in range(net.fed_count):
        place[v].arc, place[v].up = arc_in(net, row, v), supplier_in(net, row, v)
        place[u64(place[v].up)].waiting += 1
    done = count = 0
    for v in range(net.fed_count):
        order[u64(count)] = v
        count += place[v].waiting == 0
    while done < count:
        own = place[order[u64(done)]]
        above = place[u64(own.up)]
        above.waiting, above.built, order[u64(count)] = above.waiting - 1, above.built | own.built, own.up
        done, count = done + 1, count + (above.waiting == 0)
    for i in range(count - 1, -1, -1):
        v = order[u64(i)]
        own = place[v]
        own.head = place[u64(own.up)].head if own.up < net.fed_count else np.int32(v)
        place[u64(own.head)].signature += mix(u64(own.arc + 1)) * u64(own.built)
    return count == net.fed_count


@inline
def signature_of(net: Network, row: Array, tree: Tree, with_conductors: bool) -> np.uint64:
    """A hash of the plan. It leaves out the genes that are ignored, so rows that differ only in those are equal."""
    signature = u64(0)
    for v in range(net.fed_count):
        own = tree.place[v]
        signature += own.signature
        if with_conductors and own.built:
            size, forced = np.int64(row[2 * v + 1]), net.arc[u64(own.arc)].forced_conductor
            if forced >= 0:
                # Such a route takes only the number of cables from the gene, and a new source nothing.
                size = (size - net.cable[u64(size)].conductor) * (forced < net.rules.sizes)
            signature += mix(u64(size + 1) << u64(32) | u64(own.arc))
    return signature
