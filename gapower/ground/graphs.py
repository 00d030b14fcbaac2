"""SciPy's graph routines on lists of edges. SciPy is slow to import, so only a case that needs it does."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gapower.ground.model import Array

# Distances are held for this many vertices at a time, over all origins.
_DISTANCES_HELD = 4_000_000
# A first search goes only this many times as far as the straight line, which settles most pairs.
_USUAL_DETOUR = 3.0
# With more edges, a search costs more than a call. Then these shorter ones come first, and origins share a call only
# if their furthest targets are within this ratio.
_MANY_EDGES, _SLIGHT_DETOURS, _REACH_RATIO = 200_000, (1.1, 1.5), 1.25


def graph_of(count: int, starts: Array, ends: Array, lengths: Array | None = None) -> Any:
    """Directed edges. Of several between two vertices, the shortest counts."""
    from scipy.sparse import csr_array

    # SciPy takes a length of zero for no edge.
    weights = np.ones(len(starts)) if lengths is None else np.maximum(lengths, 1e-12)
    graph = csr_array((weights, (starts.astype(np.int32), ends.astype(np.int32))), shape=(count, count))
    if lengths is None or graph.nnz == len(weights):
        return graph
    # SciPy has added them up.
    pairs = starts.astype(np.int64) * count + ends
    order = np.argsort(pairs)
    first = np.flatnonzero(np.diff(pairs[order], prepend=-1))
    return graph_of(count, starts[order[first]], ends[order[first]], np.minimum.reduceat(weights[order], first))


def components(count: int, starts: Array, ends: Array) -> Array:
    from scipy.sparse.csgraph import connected_components

    return connected_components(graph_of(count, starts, ends), directed=False)[1]


def shortest_tree(count: int, ones: Array, others: Array, lengths: Array) -> Array:
    """The places of its edges, shortest first."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    # Ranks give the same tree as lengths, and tell which edge each of its own is.
    order = np.argsort(lengths, kind="stable")
    low, high = np.sort([ones[order], others[order]], axis=0)
    ranks = minimum_spanning_tree(graph_of(count, low, high, 1.0 + np.arange(len(order)))).data
    return order[np.sort(ranks).astype(int) - 1]


def steiner_tree(starts: Array, ends: Array, lengths: Array, is_needed: Array, first_root: int) -> tuple[Array, float]:
    """By vertex whether it passes, and its length. By Mehlhorn's method, it is at worst twice as long as the shortest.

    Each edge is given in both directions. The vertices from `first_root` on count as one.
    """
    useful = is_needed.copy()
    away, before, nearest = nearest_origins(graph_of(len(useful), starts, ends, lengths), np.flatnonzero(useful))
    # Each vertex belongs to the nearest that is needed.
    one, other = np.minimum(nearest[[starts, ends]], first_root)
    borders = np.flatnonzero(one < other)
    across = away[starts] + lengths + away[ends]
    chosen = borders[shortest_tree(first_root + 1, one[borders], other[borders], across[borders])]
    for node in np.append(starts[chosen], ends[chosen]).tolist():
        while not useful[node]:
            useful[node], node = True, before[node]
    passed = np.flatnonzero(useful & ~is_needed)
    return useful, float(lengths[chosen].sum() + (away[passed] - away[before[passed]]).sum())


def nearest_pairs(points: Array, targets: Array, count: int) -> Array:
    """Each point with each of its `count` nearest targets."""
    from scipy.spatial import KDTree

    count = min(count, len(targets))
    found = KDTree(targets).query(points, count)[1]
    return np.column_stack([np.repeat(np.arange(len(points)), count), np.ravel(found)])


def nearest_origins(graph: Any, origins: Array) -> tuple[Array, Array, Array]:
    """For each vertex: its distance from the nearest origin, the vertex before it, and that origin."""
    from scipy.sparse.csgraph import dijkstra

    return dijkstra(graph, indices=origins, min_only=True, return_predecessors=True)


def shortest_paths(
    graph: Any, origins: Array, targets: Array, at_least: Array, trace: bool
) -> tuple[Array, list[list[int]]]:
    """The length between each pair, or inf, and with `trace` its vertices. `at_least` only guides the search."""
    from scipy.sparse.csgraph import dijkstra

    lengths, paths = np.full(len(origins), np.inf), [[0]] * (len(origins) * trace)
    is_large = graph.nnz > _MANY_EDGES
    for detour in (*_SLIGHT_DETOURS * is_large, _USUAL_DETOUR, np.inf):
        open_pairs = np.flatnonzero(np.isinf(lengths))
        starts, rank = np.unique(origins[open_pairs], return_inverse=True)
        reach = np.zeros(len(starts))
        np.maximum.at(reach, rank, at_least[open_pairs])
        for batch in _batches(reach, max(1, _DISTANCES_HELD // graph.shape[0]), is_large):
            own = np.isin(rank, batch)
            pairs, rows = open_pairs[own], np.searchsorted(batch, rank[own])
            found, before = dijkstra(graph, True, starts[batch], True, limit=detour * (reach[batch].max() or 1.0))
            lengths[pairs] = found[rows, targets[pairs]]
            for pair, row in zip(pairs.tolist(), rows.tolist(), strict=True) if trace else ():
                paths[pair] = _path_to(before[row], int(targets[pair]))
    return lengths, paths


def _batches(reach: Array, size: int, by_reach: bool) -> Iterator[Array]:
    """Of origins. All searches of a batch go as far as its furthest."""
    grade = np.floor(np.log1p(reach) / np.log(_REACH_RATIO)) * by_reach
    for each in np.unique(grade):
        alike = np.flatnonzero(grade == each)
        yield from np.split(alike, range(size, len(alike), size))


def _path_to(before: Array, vertex: int) -> list[int]:
    path = [vertex]
    while (vertex := int(before[vertex])) >= 0:
        path.append(vertex)
    return path[::-1]


def triangulation(xy_m: Array) -> Array:
    """Delaunay edges, which hold the shortest tree and so join distant clusters."""
    from scipy.spatial import Delaunay

    centred = xy_m - xy_m.mean(axis=0)
    # Far corners keep collinear sites from being degenerate.
    corners = 10.0 * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
    mesh = Delaunay(np.vstack([centred / (np.abs(centred).max() or 1.0), corners]))
    coincident = mesh.coplanar[:, [0, 2]]
    pairs = np.vstack([mesh.simplices[:, [0, 1]], mesh.simplices[:, [1, 2]], mesh.simplices[:, [0, 2]], coincident])
    return pairs[pairs.max(axis=1) < len(xy_m)]
