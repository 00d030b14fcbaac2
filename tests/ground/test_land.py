"""Obstacles, a boundary and a clearance."""

import math
from itertools import combinations

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import shortest_path

import gapower
from gapower.ground.land import Land
from gapower.ground.model import Ground
from tests import survey
from tests.builders import said, site

NODES = {"S": (0, 0), "A": (1000, 0, 100)}
WALL = shapely.box(400, -100, 600, 300)


def plain_ways_m(area, xy):
    """Between all points, over every vertex of the area and every straight line within it."""
    points, padded = np.vstack([xy, shapely.get_coordinates(area)]), area.buffer(1e-6)
    graph = np.zeros((len(points),) * 2)
    for a, b in combinations(range(len(points)), 2):
        graph[a, b] = math.dist(points[a], points[b]) * padded.covers(shapely.linestrings(points[[a, b]]))
    return shortest_path(graph, directed=False)[: len(xy), : len(xy)]


@pytest.mark.parametrize("seed", range(6))
def test_ways_are_the_shortest(seed):
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, 9, endpoint=False)
    boundary = shapely.polygons((rng.uniform(400, 1000, 9) * [np.cos(angles), np.sin(angles)]).T)
    obstacles = shapely.union_all(shapely.polygons(rng.uniform(-400, 400, (4, 1, 2)) + rng.normal(0, 200, (4, 3, 2))))
    area, xy = boundary.difference(obstacles), rng.uniform(-700, 700, (25, 2))
    xy = xy[shapely.contains_xy(area, *xy.T)]
    start, end = np.triu_indices(len(xy), 1)
    land, expected_m = Land(Ground(obstacles=obstacles, boundary=boundary)), plain_ways_m(area, xy)[start, end]
    assert land.lengths_m(xy[start], xy[end]) == pytest.approx(expected_m)
    courses = land.courses(xy[start], xy[end])[np.isfinite(expected_m)]
    assert shapely.length(courses) == pytest.approx(expected_m[np.isfinite(expected_m)])
    assert shapely.covers(area.buffer(1e-3), courses).all()
    assert shapely.get_num_coordinates(courses).max() > 2


@pytest.mark.parametrize(
    ("keys", "length_m"),
    [
        ({"obstacles": [WALL]}, 200 + 2 * math.hypot(400, 100)),
        ({"obstacles": [WALL], "boundary": [shapely.box(0, 0, 1000, 400)]}, 200 + 2 * 500),
        ({"obstacles": [shapely.box(400, 0, 600, 300)]}, 1000),
        # Two obstacles that share an edge leave no way between them.
        ({"obstacles": [shapely.box(400, -300, 600, 0), shapely.box(400, 0, 600, 300)]}, 200 + 2 * 500),
        # A drawing's closed line is an outline.
        ({"obstacles": [WALL.boundary]}, 200 + 2 * math.hypot(400, 100)),
        ({"obstacles": ["POINT (500 0)"], "clearance_m": 300}, 2 * 400 + 600 * math.asin(0.6)),
    ],
)
def test_a_line_takes_the_shortest_way_round(tmp_path, keys, length_m):
    plan = gapower.solve(site(tmp_path, NODES, **keys), "exact").best
    assert 1000 * plan.lines[0]["length_km"] == pytest.approx(length_m, rel=4e-3 if "clearance_m" in keys else 1e-9)
    assert survey.courses(plan.lines)[0].length == pytest.approx(1000 * plan.lines[0]["length_km"])


@pytest.mark.parametrize("clearance_m", [0, 10])
@pytest.mark.parametrize("far_m", [(-4e6, 0), (0, -4e6), (4e6, 4e6), (-1e9, 1e9)])
def test_a_stray_obstacle_far_away_changes_nothing(tmp_path, far_m, clearance_m):
    alone, with_stray = (
        gapower.solve(site(tmp_path, NODES, obstacles=shapes, clearance_m=clearance_m), "exact").cost_total
        for shapes in ([WALL], [WALL, shapely.Point(far_m).buffer(10, 1)])
    )
    assert with_stray == pytest.approx(alone, rel=1e-12)


def test_without_a_boundary_a_node_may_lie_far_away(tmp_path):
    case = site(tmp_path, NODES | {"S2": (-5e6, 0)}, obstacles=[WALL])
    assert gapower.solve(case, "exact").best.lines[0]["length_km"] == pytest.approx(0.2 + 2 * math.hypot(0.4, 0.1))


def test_a_clearance_is_kept(tmp_path):
    plan = gapower.solve(site(tmp_path, NODES, obstacles=[WALL], clearance_m=25), "exact").best
    assert 25 <= survey.courses(plan.lines)[0].distance(WALL) < 1.011 * 25


def test_an_invalid_polygon_is_mended_with_a_warning(tmp_path):
    case = site(tmp_path, NODES, obstacles=["POLYGON ((400 -100, 600 300, 400 300, 600 -100, 400 -100))"])
    assert "not a valid polygon" in said(case)
    assert case.ground.obstacles.area == pytest.approx(200 * 400 / 2)


def test_a_node_just_beyond_the_border_is_reached(tmp_path):
    case = site(tmp_path, NODES, boundary=[shapely.box(0, -100, 999.97, 100)])
    assert gapower.solve(case, "exact").best.lines[0]["length_km"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"obstacles": [shapely.box(900, -50, 1100, 50)]}, "'A'.* lies in an obstacle"),
        ({"boundary": [shapely.box(0, -50, 999, 50)]}, "'A'.* lies outside the boundary"),
        (
            {"obstacles": [shapely.box(1010, -50, 1100, 50)], "clearance_m": 20},
            "'A'.* within clearance_m=20 of an obstacle",
        ),
        ({"obstacles": [WALL], "boundary": [shapely.box(0, -50, 1000, 50)]}, "'A'.* is unreachable"),
        ({"obstacles": ["LINESTRING (500 -50, 500 50)"]}, "holds no polygon .* needs clearance_m"),
        ({"obstacles": ["POLYGON ((0 0, 1 1))"]}, "is no shape that can be read"),
        ({"obstacles": [shapely.box(9.01, 48.01, 9.02, 48.02)]}, "seems to be in degrees"),
        ({"obstacles": [shapely.box(5e5, 5e6, 6e5, 6e6)]}, "km from the nodes"),
        ({"boundary": "nowhere.geojson"}, "nowhere.geojson"),
    ],
)
def test_refusals(tmp_path, keys, words):
    with pytest.raises(gapower.InputError, match=words):
        site(tmp_path, NODES, **keys)
