"""Nodes that lie where no line may run: in their own building, or in an extract's water."""

from typing import NamedTuple

import numpy as np
import shapely

from gapower.case.model import Array
from gapower.ground.cleaning import Lines
from gapower.ground.land import allowed_area
from gapower.ground.model import Ground
from gapower.ground.walls import open_land, wall_points
from gapower.inputs.context import Findings
from gapower.inputs.lines.courses import crs_of_shapes
from gapower.inputs.nodes.reader import Nodes
from gapower.inputs.shapes import filled
from gapower.system.errors import EXAMPLES, listing

# An obstacle is a building if the nodes' own footprints cover this share of it. Two maps never quite agree.
_COVERED = 0.5


class Obstacles(NamedTuple):
    shapes: Array
    is_building: Array  # By its attributes.


def at_their_walls(
    nodes: Nodes, ground: Ground, obstacles: Obstacles, streets: Lines | None, findings: Findings
) -> Nodes:
    """A node in a building that is an obstacle moves to its wall."""
    shapes, points = obstacles.shapes, shapely.points(nodes.xy_m)
    # The centre of a building round a yard lies outside it.
    node, shape = shapely.STRtree(shapely.convex_hull(shapes)).query(points, "intersects")
    if not len(node):
        return nodes
    is_building = obstacles.is_building | _are_footprints(shapes, nodes)
    node, shape, others = node[is_building[shape]], shape[is_building[shape]], shapes[~is_building]
    radius_m = np.zeros(len(points))
    np.maximum.at(radius_m, node, shapely.hausdorff_distance(points[node], shapes[shape]) + ground.clearance_m)
    radius_m[shapely.STRtree(others).query(points, "intersects")[0]] = 0
    if not radius_m.any() or not len(land := open_land(ground, shapely.geometrycollections(others))):
        return nodes
    radius_m[shapely.STRtree(points).query(land, "contains")[1]] = 0
    if not len(housed := np.flatnonzero((radius_m > 0) & ~nodes.records["optional"])):
        return nodes
    open_streets = shapes[:0] if streets is None else streets.shapes[~streets.in_tunnel]
    findings.assumptions.append(f"Nodes in buildings that are obstacles ({len(housed):,}) are supplied at the wall.")
    return nodes.moved(housed, wall_points(land, nodes.xy_m[housed], radius_m[housed], open_streets))


def _are_footprints(shapes: Array, nodes: Nodes) -> Array:
    if nodes.table is None or not (shapely.area(own := filled(nodes.table.shapes())) > 0).any():
        return np.zeros(len(shapes), bool)
    crs = crs_of_shapes(nodes.table, own, nodes.frame)
    own = shapely.make_valid(shapely.transform(own[shapely.area(own) > 0], lambda xy: nodes.frame.to_plane(xy, crs)))
    footprint, shape = shapely.STRtree(shapes).query(own, "intersects")
    covered = np.bincount(shape, shapely.area(shapely.intersection(own[footprint], shapes[shape])), len(shapes))
    return covered > _COVERED * shapely.area(shapes)


def without_strays(nodes: Nodes, ground: Ground, findings: Findings) -> Nodes:
    """Nobody has chosen the buildings of an extract, so a houseboat must not refuse it."""
    astray = nodes.are_unchosen & ~shapely.intersects_xy(allowed_area(ground), *nodes.xy_m.T)
    if not astray.any() or astray[nodes.are_unchosen].all():
        return nodes
    note_unsupplied(nodes, astray, "they lie where no line may run", findings)
    names = frozenset(nodes.ids[node] for node in np.flatnonzero(astray))
    return nodes.only(np.flatnonzero(~astray))._replace(left_out=nodes.left_out | names)


def note_unsupplied(nodes: Nodes, lost: Array, cause: str, findings: Findings) -> None:
    if names := [nodes.ids[node] for node in np.flatnonzero(lost)]:
        text = f"These buildings ({len(names):,}) are left out and get no supply, since {cause}"
        findings.warnings.append(f"{text}: {listing(names, 2 * EXAMPLES)}")
