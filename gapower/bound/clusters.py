"""Premiums that make every cluster of loads pay for a line into it. They add up to the shortest tree."""

import numpy as np

from gapower.case.model import Array
from gapower.ground.graphs import shortest_tree
from gapower.kernels.bound.model import NO_LOAD


def cluster_premiums(one: Array, other: Array, cost: Array, is_load: Array, root: int) -> tuple[Array, Array, Array]:
    """Tracked loads and premiums by node and slot, and the nodes in an order that keeps clusters together.

    Kruskal's method joins the nodes by these edges. A cluster grows under one of its loads until it meets a larger
    one or the root, and each member's premium on that load is how far the cost has risen since it came in.
    """
    count = len(is_load)
    slots = max(1, int(count).bit_length() - 1)
    tracked, premium = np.full((count, slots), NO_LOAD, np.int32), np.zeros((count, slots))
    # A cluster goes by its first member, which is a load if it has any.
    cluster, members, since = list(range(count)), [[node] for node in range(count)], np.zeros(count)
    ranks = np.where(np.arange(count) == root, 2, is_load).tolist()
    tree = shortest_tree(count, one, other, cost)
    low, high = np.sort([one[tree], other[tree]], axis=0).tolist()
    for first, second, height in zip(low, high, cost[tree].tolist(), strict=True):
        ended, goes_on = sorted((cluster[first], cluster[second]), key=lambda each: (ranks[each], len(members[each])))
        moved = members[ended]
        if len(moved) > 1 and ranks[ended]:
            # A cluster that ends later and holds this one is at least twice as large, and so has another slot.
            slot = len(moved).bit_length() - 2
            tracked[moved, slot], premium[moved, slot] = ended, height - since[moved]
        for node in moved:
            cluster[node], since[node] = goes_on, height
        if len(members[goes_on]) == 1:
            since[goes_on] = height
        members[goes_on] += moved
        members[ended] = []
    return tracked, premium, np.concatenate([each for each in members if each])
