"""From streets as they are drawn to segments that meet at shared vertices."""

from typing import NamedTuple

import numpy as np
import shapely

from gapower.ground import segments
from gapower.ground.graphs import components
from gapower.ground.model import CONTACT_M, Array, Shape


class Lines(NamedTuple):
    """Streets as they are drawn."""

    shapes: Array
    levels: Array  # 0 on the ground, and otherwise above or below it.
    in_tunnel: Array
    spans: Array  # Whether it passes what lies in its way: as a bridge, a tunnel or a ford.
    share_nodes: bool = False  # As in OpenStreetMap, where lines with a common vertex meet on any level.

    @classmethod
    def on_the_ground(cls, shapes: Array) -> "Lines":
        return cls(shapes, np.zeros(len(shapes)), np.zeros(len(shapes), bool), np.zeros(len(shapes), bool))


class Streets(NamedTuple):
    xy: Array  # By vertex.
    ends: Array  # By segment: its two vertices.
    in_tunnel: Array | None = None  # By segment.

    @classmethod
    def of_lines(cls, lines: Array) -> "Streets":
        """Segments that share no vertex."""
        starts, ends, _ = segments.segments_of(lines)
        return cls(np.concatenate([starts, ends]), np.arange(2 * len(starts)).reshape(2, -1).T)

    @property
    def segments(self) -> Array:
        return segments.straight(*self.xy[self.ends.T])

    @property
    def open_segments(self) -> Array:
        """With None for those that no service drop can reach, unless that is all of them."""
        found = self.segments
        if self.in_tunnel is not None and not self.in_tunnel.all():
            found[self.in_tunnel] = None
        return found

    def pieces(self, xy: Array, ends: Array, old: Array) -> "Streets":
        """Streets whose segments come from the `old` ones."""
        return Streets(xy, ends, None if self.in_tunnel is None else self.in_tunnel[old])

    def only(self, kept: Array) -> "Streets":
        return self.pieces(self.xy, self.ends[kept], kept)


class Mending(NamedTuple):
    """How often each thing was done."""

    gaps: int  # Vertices joined to one nearby.
    t_junctions: int  # Vertices joined to a segment.
    doubled: int  # Segments left out.
    crossings: int  # Joined.
    bridges: int  # Crossings that were not.


def clean(lines: Lines, gap_m: float, join_crossings: bool | None) -> tuple[Streets, Mending]:
    """Lines of different levels meet only where one ends, or at a shared node.

    Where `join_crossings` is None, lines that cross without a shared vertex meet unless the map shows otherwise.
    """
    (xy, line), levels = shapely.get_coordinates(lines.shapes, return_index=True), lines.levels
    is_end = np.diff(line, prepend=-1, append=-1) != 0
    is_end = is_end[1:] | is_end[:-1]
    place = segments.distinct_points(xy)[1]
    keys = np.column_stack([xy, np.where(np.isin(place, place[is_end]) | lines.share_nodes, 0, levels[line])])
    _, first, drawn = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    xy, drawn, steps = xy[first], drawn.ravel(), np.flatnonzero(line[1:] == line[:-1])
    drawn_part = components(len(xy), drawn[steps], drawn[steps + 1])[drawn[steps]]

    # Off the ground only a loose end is mended: any other vertex there may lie just above another street.
    single = steps[segments.distinct_pairs(drawn[steps], drawn[steps + 1])[0]]
    is_loose = np.bincount(np.append(drawn[single], drawn[single + 1]), minlength=len(xy))[drawn] == 1
    vertex = _close_gaps(xy, drawn, line, levels[line], is_end, is_loose, gap_m)
    gaps = len(xy) - len(np.unique(vertex))
    real = vertex[steps] != vertex[steps + 1]
    steps, drawn_part = steps[real], drawn_part[real]
    ends, owner = np.column_stack([vertex[steps], vertex[steps + 1]]), line[steps]

    visit, segment = shapely.STRtree(segments.straight(*xy[ends.T])).query(shapely.points(xy[vertex]), "dwithin", gap_m)
    share = segments.share_along(xy[vertex[visit]], *xy[ends[segment].T])
    level = levels[owner[segment]]
    meets = (share > 0) & (share < 1) & (vertex[visit, None] != ends[segment]).all(axis=1)
    own_level, is_other = levels[line[visit]], line[visit] != owner[segment]
    on_ground = (own_level == 0) & (level == 0) & (is_other | is_end[visit])
    meets &= on_ground | (is_loose[visit] & ((level == 0) | (is_other & (level == own_level))))
    joining, segment, share = vertex[visit[meets]], segment[meets], share[meets]
    # A loose end moves onto the street, which then stays straight.
    loose = np.bincount(ends.ravel(), minlength=len(xy))[joining] == 1
    xy[joining[loose]] = segments.at_share(share[loose], *xy[ends[segment[loose]].T])
    ends, old = segments.split(ends, segment, share, joining)
    single, place = segments.distinct_pairs(*ends.T)
    in_tunnel = np.bincount(place, ~lines.in_tunnel[owner[old]]) == 0
    doubled, ends, old = len(ends) - len(single), ends[single], old[single]

    ones, others = map(np.concatenate, zip((old[:0], old[:0]), *segments.crossing_segments(xy, ends), strict=True))
    meets = levels[owner[old[ones]]] == levels[owner[old[others]]]
    if join_crossings is None:
        # OpenStreetMap shares a vertex wherever streets meet. A drawing that did so would not fall into parts.
        meets &= levels.any() | (drawn_part[old[ones]] != drawn_part[old[others]])
        meets &= levels[owner[old[ones]]] == 0
    else:
        meets &= join_crossings
    streets = _join_crossings(Streets(xy, ends, in_tunnel), ones[meets], others[meets])
    return streets, Mending(gaps, len(np.unique(joining)), doubled, int(meets.sum()), int((~meets).sum()))


def _close_gaps(
    xy: Array, vertex: Array, line: Array, level: Array, is_end: Array, is_loose: Array, gap_m: float
) -> Array:
    """The vertex of each visit, once those that lie close together are one. No vertex moves further than `gap_m`."""
    points = shapely.points(xy[vertex])
    ones, others = shapely.STRtree(points).query(points, "dwithin", gap_m)
    both_end, is_other = is_end[ones] & is_end[others], line[ones] != line[others]
    meets = (level[ones] == 0) & (level[others] == 0) & (both_end | is_other)
    meets |= is_loose[ones] & (both_end | (is_other & ((level[others] == 0) | (level[others] == level[ones]))))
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
    xy, ends, _ = streets
    points = segments.crossing_points(xy, ends[ones], ends[others])
    vertex = np.tile(len(xy) + segments.merged_points(points, CONTACT_M), 2)
    segment, xy = np.concatenate([ones, others]), np.concatenate([xy, points])
    shares = segments.share_along(xy[vertex], *xy[ends[segment].T])
    return streets.pieces(xy, *segments.split(ends, segment, shares, vertex))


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
    ends = np.concatenate([streets.ends[whole], vertex.reshape(2, -1).T])
    return streets.pieces(xy, ends, np.append(np.flatnonzero(whole), cut[owner[real]]))
