"""The junctions that a short tree uses."""

import numpy as np

from gapower.case.model import Array
from gapower.ground.graphs import steiner_tree
from gapower.kernels.network import Network
from gapower.solvers.network import through_arcs

# On streets the arc to a source is as long as the path beside it, whose junctions later lines can branch from.
_SOURCE_ARC_HANDICAP = 1 + 1e-9


def useful_nodes(net: Network) -> Array:
    """By load and junction: whether the tree passes it."""
    start, arcs = through_arcs(net)
    end = arcs["to"].astype(np.int64)
    length_km = arcs["length_km"] * np.where(np.maximum(start, end) >= net.fed_count, _SOURCE_ARC_HANDICAP, 1)
    return steiner_tree(start, end, length_km, net.node["optional"] == 0, net.fed_count)[0][: net.fed_count]
