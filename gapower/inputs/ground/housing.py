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
    shapes, hulls = obstacles.shapes, shapely.STRtree(shapely.convex_hull(obstacles.shapes))
    # The centre of a building round a yard lies outside it.
    if not hulls.query(shapely.points(nodes.xy_m), "intersects").size:
        return nodes
    footprints = _footprints(nodes)
    is_building = obstacles.is_building | _are_covered(shapes, footprints)
    nodes = _out_of_ponds(nodes, footprints, others := shapes[~is_building])
    node, shape = hulls.query(points := shapely.points(nodes.xy_m), "intersects")
    node, shape = node[is_building[shape]], shape[is_building[shape]]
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


def _footprints(nodes: Nodes) -> Array:
    """By node, on the plane; None for one that is drawn as a point."""
    found = np.full(len(nodes.ids), None)
    if nodes.table is not None:
        drawn = filled(nodes.table.shapes())
        crs, own = crs_of_shapes(nodes.table, drawn, nodes.frame), np.flatnonzero(shapely.area(drawn) > 0)
        node = np.flatnonzero(np.isin(nodes.rows, own))
        if len(node):
            found[node] = shapely.make_valid(nodes.frame.on_plane(drawn[nodes.rows[node]], crs))
    return found


def _are_covered(shapes: Array, footprints: Array) -> Array:
    own, shape = shapely.STRtree(shapes).query(footprints, "intersects")
    covered = np.bincount(shape, shapely.area(shapely.intersection(footprints[own], shapes[shape])), len(shapes))
    return covered > _COVERED * shapely.area(shapes)


def _out_of_ponds(nodes: Nodes, footprints: Array, ponds: Array) -> Nodes:
    """The centre of a building may be the pond in its yard."""
    wet = np.unique(shapely.STRtree(ponds).query(shapely.points(nodes.xy_m), "intersects")[0])
    wet = wet[shapely.disjoint(footprints[wet], shapely.points(nodes.xy_m[wet]))]
    return nodes.moved(wet, shapely.get_coordinates(shapely.point_on_surface(footprints[wet]))) if len(wet) else nodes


def are_astray(nodes: Nodes, ground: Ground) -> Array:
    return ~shapely.intersects_xy(allowed_area(ground), *nodes.xy_m.T)


def without_strays(nodes: Nodes, ground: Ground, findings: Findings) -> Nodes:
    """Nobody has chosen the buildings of an extract, so a houseboat must not refuse it."""
    if not (ground.has_borders and nodes.are_unchosen.any()):
        return nodes
    astray = nodes.are_unchosen & are_astray(nodes, ground)
    if not astray.any() or astray[nodes.are_unchosen].all():
        return nodes
    note_unsupplied(nodes, astray, "they lie where no line may run", findings)
    names = frozenset(nodes.ids[node] for node in np.flatnonzero(astray))
    return nodes.only(np.flatnonzero(~astray))._replace(left_out=nodes.left_out | names)


def note_unsupplied(nodes: Nodes, lost: Array, cause: str, findings: Findings) -> None:
    if names := [nodes.ids[node] for node in np.flatnonzero(lost)]:
        text = f"These buildings ({len(names):,}) are left out and get no supply, since {cause}"
        findings.warnings.append(f"{text}: {listing(names, 2 * EXAMPLES)}")
