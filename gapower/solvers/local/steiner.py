"""The junctions that a short tree uses, by Mehlhorn's method: at worst twice as long as the shortest."""

import numpy as np

from gapower.case.model import Array
from gapower.ground.graphs import graph_of, nearest_origins
from gapower.ground.segments import distinct_pairs
from gapower.kernels.network import Network
from gapower.solvers.network import through_arcs

# On streets the arc to a source is as long as the path beside it, whose junctions later lines can branch from.
_SOURCE_ARC_HANDICAP = 1 + 1e-9


def useful_nodes(net: Network) -> Array:
    """By load and junction: whether the tree passes it."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    count, (start, arcs) = len(net.node), through_arcs(net)
    end = arcs["to"].astype(np.int64)
    length_km = arcs["length_km"] * np.where(np.maximum(start, end) >= net.loads, _SOURCE_ARC_HANDICAP, 1)
    useful = net.node["optional"] == 0
    distance_km, before, nearest = nearest_origins(graph_of(count, start, end, length_km), np.flatnonzero(useful))
    # Each node belongs to its nearest load or source; the sources count as one.
    one, other = np.minimum(nearest[[start, end]], net.loads)
    across_km = distance_km[start] + length_km + distance_km[end]
    borders = np.flatnonzero(one < other)
    borders = borders[np.argsort(across_km[borders], kind="stable")]
    borders = borders[np.sort(distinct_pairs(one[borders], other[borders])[0])]
    # Ranks give the same tree as lengths, and tell which border each of its edges is.
    tree = minimum_spanning_tree(graph_of(net.loads + 1, one[borders], other[borders], 1.0 + np.arange(len(borders))))
    chosen = borders[tree.data.astype(int) - 1]
    for node in np.append(start[chosen], end[chosen]).tolist():
        while not useful[node]:
            useful[node], node = True, before[node]
    return useful[: net.loads]
