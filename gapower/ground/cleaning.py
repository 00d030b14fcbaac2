"""From streets as they are drawn to segments that meet at shared vertices."""

from typing import NamedTuple

import numpy as np
import shapely

from gapower.ground import segments
from gapower.ground.graphs import components
from gapower.ground.model import CONTACT_M, Array, Shape


class Streets(NamedTuple):
    xy: Array  # By vertex.
    ends: Array  # By segment: its two vertices.

    @property
    def segments(self) -> Array:
        return segments.straight(*self.xy[self.ends.T])


class Mending(NamedTuple):
    """How often each thing was done."""

    gaps: int  # Vertices joined to one nearby.
    t_junctions: int  # Vertices joined to a segment.
    doubled: int  # Segments dropped.
    crossings: int  # Joined.
    bridges: int  # Crossings that were not.


def clean(lines: Array, levels: Array, gap_m: float, join_crossings: bool | None) -> tuple[Streets, Mending]:
    """`levels` is 0 for a line on the ground; lines of different levels meet only where one ends.

    Where `join_crossings` is None, lines that cross without a shared vertex meet unless the map shows otherwise.
    """
    xy, line = shapely.get_coordinates(lines, return_index=True)
    is_end = np.diff(line, prepend=-1, append=-1) != 0
    is_end = is_end[1:] | is_end[:-1]
    keys = np.column_stack([xy, np.where(is_end, 0, levels[line])])
    _, first, drawn = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    xy, drawn, steps = xy[first], drawn.ravel(), np.flatnonzero(line[1:] == line[:-1])
    drawn_part = components(len(xy), drawn[steps], drawn[steps + 1])[drawn[steps]]

    vertex = _close_gaps(xy, drawn, line, levels[line], is_end, gap_m)
    gaps = len(xy) - len(np.unique(vertex))
    real = vertex[steps] != vertex[steps + 1]
    steps, drawn_part = steps[real], drawn_part[real]
    ends, owner = np.column_stack([vertex[steps], vertex[steps + 1]]), line[steps]

    visit, segment = shapely.STRtree(segments.straight(*xy[ends.T])).query(shapely.points(xy[vertex]), "dwithin", gap_m)
    share = segments.share_along(xy[vertex[visit]], *xy[ends[segment].T])
    level = levels[owner[segment]]
    meets = (share > 0) & (share < 1) & (vertex[visit, None] != ends[segment]).all(axis=1)
    meets &= ((line[visit] != owner[segment]) & (levels[line[visit]] == level)) | (is_end[visit] & (level == 0))
    joining, segment, share = vertex[visit[meets]], segment[meets], share[meets]
    # A loose end moves onto the street, which then stays straight.
    loose = np.bincount(ends.ravel(), minlength=len(xy))[joining] == 1
    xy[joining[loose]] = segments.at_share(share[loose], *xy[ends[segment[loose]].T])
    ends, old = segments.split(ends, segment, share, joining)
    single = segments.distinct_pairs(*ends.T)[0]
    doubled, ends, old = len(ends) - len(single), ends[single], old[single]

    ones, others = map(np.concatenate, zip((old[:0], old[:0]), *segments.crossing_segments(xy, ends), strict=True))
    meets = levels[owner[old[ones]]] == levels[owner[old[others]]]
    if join_crossings is None:
        # OpenStreetMap shares a vertex wherever streets meet. A drawing that did so would not fall into parts.
        meets &= levels.any() | (drawn_part[old[ones]] != drawn_part[old[others]])
    else:
        meets &= join_crossings
    streets = _join_crossings(Streets(xy, ends), ones[meets], others[meets])
    return streets, Mending(gaps, len(np.unique(joining)), doubled, int(meets.sum()), int((~meets).sum()))


def _close_gaps(xy: Array, vertex: Array, line: Array, level: Array, is_end: Array, gap_m: float) -> Array:
    """The vertex of each visit, once those that lie close together are one. No vertex moves further than `gap_m`."""
    points = shapely.points(xy[vertex])
    ones, others = shapely.STRtree(points).query(points, "dwithin", gap_m)
    meets = (is_end[ones] & is_end[others]) | ((line[ones] != line[others]) & (level[ones] == level[others]))
    meets |= is_end[ones] & (line[ones] != line[others]) & (level[others] == 0)
    pairs = np.column_stack([vertex[ones], vertex[others]])[meets & (vertex[ones] != vertex[others])]
    # A vertex inside a line stays, so that the line keeps its shape.
    weight = np.bincount(vertex, 2 - is_end)
    pairs = np.where((weight[pairs[:, 0]] > weight[pairs[:, 1]])[:, None], pairs[:, ::-1], pairs)
    leader, leads = np.arange(len(xy)), np.zeros(len(xy), bool)
    for moved, kept in pairs[np.argsort(segments.norm(xy[pairs[:, 0]] - xy[pairs[:, 1]]), kind="stable")].tolist():
        moved, kept = (kept, moved) if leads[moved] else (moved, kept)
        if leader[moved] == moved != leader[kept] and not leads[moved]:
            leader[moved], leads[leader[kept]] = leader[kept], True
    return leader[vertex]


def _join_crossings(streets: Streets, ones: Array, others: Array) -> Streets:
    xy, ends = streets
    points = segments.crossing_points(xy, ends[ones], ends[others])
    vertex = np.tile(len(xy) + segments.merged_points(points, CONTACT_M), 2)
    segment, xy = np.concatenate([ones, others]), np.concatenate([xy, points])
    return Streets(xy, segments.split(ends, segment, segments.share_along(xy[vertex], *xy[ends[segment].T]), vertex)[0])


def clipped(streets: Streets, area: Shape, lenient: Shape) -> Streets:
    """What lies in `area`. A segment that stays within the larger `lenient` is kept whole."""
    lines = streets.segments
    whole = shapely.covers(lenient, lines)
    cut = np.flatnonzero(~whole & shapely.intersects(lenient, lines))
    pieces, owner = shapely.get_parts(shapely.intersection(lines[cut], area), return_index=True)
    real = shapely.length(pieces) > CONTACT_M
    tips = [shapely.get_coordinates(shapely.get_point(pieces[real], end)) for end in (0, -1)]
    xy, old = np.concatenate([streets.xy, *tips]), np.tile(streets.ends[cut[owner[real]]], (2, 1))
    vertex = np.arange(len(streets.xy), len(xy))
    for end in old.T:
        vertex = np.where(segments.norm(xy[vertex] - xy[end]) <= CONTACT_M, end, vertex)
    return Streets(xy, np.concatenate([streets.ends[whole], vertex.reshape(2, -1).T]))
