"""The junctions that a short tree uses, by Mehlhorn's method: at worst twice as long as the shortest."""

import numpy as np

from gapower.case.model import Array
from gapower.ground.graphs import graph_of, nearest_origins, shortest_tree
from gapower.kernels.network import Network
from gapower.solvers.network import through_arcs

# On streets the arc to a source is as long as the path beside it, whose junctions later lines can branch from.
_SOURCE_ARC_HANDICAP = 1 + 1e-9


def useful_nodes(net: Network) -> Array:
    """By load and junction: whether the tree passes it."""
    count, (start, arcs) = len(net.node), through_arcs(net)
    end = arcs["to"].astype(np.int64)
    length_km = arcs["length_km"] * np.where(np.maximum(start, end) >= net.loads, _SOURCE_ARC_HANDICAP, 1)
    useful = net.node["optional"] == 0
    distance_km, before, nearest = nearest_origins(graph_of(count, start, end, length_km), np.flatnonzero(useful))
    # Each node belongs to its nearest load or source; the sources count as one.
    one, other = np.minimum(nearest[[start, end]], net.loads)
    across_km = distance_km[start] + length_km + distance_km[end]
    borders = np.flatnonzero(one < other)
    chosen = borders[shortest_tree(net.loads + 1, one[borders], other[borders], across_km[borders])]
    for node in np.append(start[chosen], end[chosen]).tolist():
        while not useful[node]:
            useful[node], node = True, before[node]
    return useful[: net.loads]
