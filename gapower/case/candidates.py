"""The routes that a solver may choose from."""

import numpy as np

from gapower.case.model import Array, Case

_NEAREST_SOURCES = 3


def candidate_routes(case: Case, neighbours: int, keep: Array | None = None) -> Array:
    """The listed routes, or else a connected graph that is linear in size and holds the lines of plan `keep`."""
    if case.routes is not None:
        routes = case.routes
    else:
        count = len(case.nodes)
        pairs = np.column_stack(np.triu_indices(count, 1)) if count <= neighbours + 1 else _sparse(case, neighbours)
        if keep is not None:
            pairs = np.vstack([pairs, np.column_stack([keep["start"], keep["end"]])])
        low, high = np.divmod(np.unique(pairs.min(axis=1).astype(np.int64) * count + pairs.max(axis=1)), count)
        routes = case.routes_between(low[low != high], high[low != high])
    return routes[np.minimum(routes["start"], routes["end"]) < case.load_count]


def _sparse(case: Case, neighbours: int) -> Array:
    xy_m, loads = case.xy_m, case.load_count
    near = _nearest(xy_m, xy_m, neighbours + 1)
    # Any load may head a feeder; near neighbours alone would cap the feeders that leave a source.
    gates = _nearest(xy_m[:loads], xy_m[loads:], min(_NEAREST_SOURCES, len(xy_m) - loads))
    gates[:, 1] += loads
    return np.vstack([near, gates, _triangulation(xy_m)])


def _nearest(points: Array, targets: Array, count: int) -> Array:
    from scipy.spatial import KDTree

    found = KDTree(targets).query(points, count)[1]
    return np.column_stack([np.repeat(np.arange(len(points)), count), np.ravel(found)])


def _triangulation(xy_m: Array) -> Array:
    """Delaunay edges, which hold the shortest tree and so join distant clusters."""
    from scipy.spatial import Delaunay

    centred = xy_m - xy_m.mean(axis=0)
    # Far corners keep collinear sites from being degenerate.
    corners = 10.0 * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
    mesh = Delaunay(np.vstack([centred / (np.abs(centred).max() or 1.0), corners]))
    coincident = mesh.coplanar[:, [0, 2]]
    pairs = np.vstack([mesh.simplices[:, [0, 1]], mesh.simplices[:, [1, 2]], mesh.simplices[:, [0, 2]], coincident])
    return pairs[pairs.max(axis=1) < len(xy_m)]
