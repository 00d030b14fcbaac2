"""Lines as arrays of vertices and straight segments."""

from collections.abc import Iterator

import numpy as np
import shapely

from gapower.ground.model import Array

# Boxes are compared for this many segments at a time, which bounds the memory.
_SEGMENTS_A_QUERY = 1000


def straight(starts: Array, ends: Array) -> Array:
    return shapely.linestrings(np.stack([starts, ends], axis=1).reshape(-1, 2, 2))


def furthest_apart_m(ones: Array, others: Array) -> Array:
    """Of each pair of courses; NaN where one is missing."""
    # Older versions of GEOS warn of a repeated point, though their answer is right.
    with np.errstate(invalid="ignore"):
        return shapely.hausdorff_distance(ones, others)


def segments_of(lines: Array) -> tuple[Array, Array, Array]:
    """The start and end of every segment, and its line."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    inner = np.flatnonzero(line[1:] == line[:-1])
    return xy[inner], xy[inner + 1], line[inner]


def norm(vectors: Array) -> Array:
    return np.hypot(vectors[..., 0], vectors[..., 1])


def cross(ones: Array, others: Array) -> Array:
    """Positive where `others` point to the left of `ones`."""
    return ones[..., 0] * others[..., 1] - ones[..., 1] * others[..., 0]


def share_along(points: Array, starts: Array, ends: Array) -> Array:
    """Where each point's nearest point lies on its segment, from 0 to 1."""
    along = ends - starts
    squared = (along**2).sum(axis=1)
    return np.clip(((points - starts) * along).sum(axis=1) / np.where(squared > 0, squared, 1), 0, 1)


def at_share(shares: Array, starts: Array, ends: Array) -> Array:
    return np.where(shares[:, None] < 1, starts + shares[:, None] * (ends - starts), ends)


def distinct_points(xy: Array) -> tuple[Array, Array]:
    """The first row of each distinct point, and each row's place among them."""
    _, first, place = np.unique(xy[:, 0] + 1j * xy[:, 1], return_index=True, return_inverse=True)
    return first, place


def distinct_pairs(ones: Array, others: Array) -> tuple[Array, Array]:
    """The same for pairs of indices, in either order."""
    keys = np.minimum(ones, others).astype(np.int64) << 32 | np.maximum(ones, others)
    _, first, place = np.unique(keys, return_index=True, return_inverse=True)
    return first, place


def merged_points(xy: Array, within_m: float) -> Array:
    """For each point, the first one that it is linked to by steps no longer than `within_m`."""
    first, place = distinct_points(xy)
    points = shapely.points(xy[first])
    ones, others = shapely.STRtree(points).query(points, "dwithin", within_m)
    leader = first.copy()
    while (leader[others] < leader[ones]).any():
        np.minimum.at(leader, ones, leader[others])
    return leader[place]


def runs(starts: Array, counts: Array) -> Array:
    """The ranges of these starts and lengths, one after another."""
    return np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)


def matches(keys: Array, table: Array) -> tuple[Array, Array]:
    """Every pair of a place in `keys` and a place in `table` that hold the same value."""
    order = np.argsort(table, kind="stable")
    first, last = (np.searchsorted(table[order], keys, side) for side in ("left", "right"))
    return np.repeat(np.arange(len(keys)), last - first), order[runs(first, last - first)]


def split(ends: Array, segment: Array, share: Array, vertex: Array) -> tuple[Array, Array]:
    """Insert each `vertex` into its `segment`, a row of `ends`. Return the pieces in order, and their old rows."""
    rows = np.arange(len(ends))
    old = np.concatenate([rows, segment, rows])
    order = np.lexsort((np.concatenate([np.full(len(ends), -1.0), share, np.full(len(ends), 2.0)]), old))
    chain, old = np.concatenate([ends[:, 0], vertex, ends[:, 1]])[order], old[order]
    piece = np.flatnonzero((old[1:] == old[:-1]) & (chain[1:] != chain[:-1]))
    return np.column_stack([chain[piece], chain[piece + 1]]), old[piece]


def crossing_segments(xy: Array, ends: Array) -> Iterator[tuple[Array, Array]]:
    """In batches, the pairs of segments that cross inside both. Each pair comes once."""
    starts, stops = xy[ends[:, 0]], xy[ends[:, 1]]
    shapes = straight(starts, stops)
    tree = shapely.STRtree(shapes)

    def parted(ones: Array, others: Array) -> tuple[Array, Array]:
        """The pairs in which the first's line has the ends of the second on either side, turned round."""
        along = stops[ones] - starts[ones]
        kept = cross(along, starts[others] - starts[ones]) * cross(along, stops[others] - starts[ones]) < 0
        return others[kept], ones[kept]

    for first in range(0, len(ends), _SEGMENTS_A_QUERY):
        ones, others = tree.query(shapes[first : first + _SEGMENTS_A_QUERY])
        ones += first
        yield parted(*parted(ones[ones < others], others[ones < others]))


def crossing_points(xy: Array, ones: Array, others: Array) -> Array:
    """Where the segments with these ends cross."""
    start, along, across = xy[ones[:, 0]], xy[ones[:, 1]] - xy[ones[:, 0]], xy[others[:, 1]] - xy[others[:, 0]]
    return start + along * (cross(xy[others[:, 0]] - start, across) / cross(along, across))[:, None]
