"""Links by which nodes that lie far from the streets share one way to them."""

import numpy as np

from gapower.ground.graphs import components, graph_of, nearest_origins, shortest_tree, triangulation
from gapower.ground.land import way_lengths_m
from gapower.ground.model import CONTACT_M, Array, Ground
from gapower.ground.segments import distinct_pairs, norm


def spur_links(ground: Ground, xy: Array, services_m: Array, far_m: float) -> Array:
    """Pairs of these points. In the shortest tree that joins all to the streets, they lie on the way to a far one."""
    count, is_far = len(xy), services_m > far_m
    if not is_far.any():
        return np.zeros((0, 2), int)
    pairs = triangulation(xy)
    pairs = pairs[distinct_pairs(*pairs.T)[0]]
    # Ways are dear among obstacles, so first leave out the pairs that cannot serve.
    pairs = pairs[norm(xy[pairs[:, 0]] - xy[pairs[:, 1]]) < services_m[pairs].max(axis=1) - CONTACT_M]
    group = components(count, *pairs.T)
    pairs = pairs[np.isin(group[pairs[:, 0]], group[is_far])]
    lengths_m = np.append(services_m, way_lengths_m(ground, xy[pairs[:, 0]], xy[pairs[:, 1]]) + CONTACT_M)
    # All streets are one more vertex.
    edges = np.vstack([np.column_stack([np.arange(count), np.full(count, count)]), pairs])
    tree = edges[shortest_tree(count + 1, edges[:, 0], edges[:, 1], lengths_m)]
    before = nearest_origins(graph_of(count + 1, tree.ravel(), tree[:, ::-1].ravel()), np.array([count]))[1].tolist()
    links: dict[int, int] = {}
    for point in np.flatnonzero(is_far).tolist():
        while point not in links and before[point] != count:
            links[point] = before[point]
            point = before[point]
    return np.array(sorted(links.items()), int).reshape(-1, 2)
