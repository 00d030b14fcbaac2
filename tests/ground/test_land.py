"""Obstacles, a boundary and a clearance."""

import math

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import shortest_path

import gapower
from gapower.ground import buffers, graphs, sight, tangents
from gapower.ground.land import Land
from gapower.ground.model import Ground
from tests import survey
from tests.builders import said, site
from tests.footprints import beside, in_rows, scattered

NODES = {"S": (0, 0), "A": (1000, 0, 100)}
WALL = shapely.box(400, -100, 600, 300)


def plain_ways_m(area, xy):
    """Between all points, over every vertex of the area and every straight line within it."""
    points, padded = np.vstack([xy, shapely.get_coordinates(area)]), area.buffer(1e-6)
    one, other = np.triu_indices(len(points), 1)
    shapely.prepare(padded)
    is_free = shapely.covers(padded, shapely.linestrings(np.stack([points[one], points[other]], axis=1)))
    graph = np.zeros((len(points),) * 2)
    graph[one, other] = np.maximum(np.hypot(*(points[one] - points[other]).T), 1e-7) * is_free
    return shortest_path(graph, directed=False)[: len(xy), : len(xy)]


@pytest.mark.parametrize("seed", range(6))
def test_ways_are_the_shortest(seed):
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, 9, endpoint=False)
    boundary = shapely.polygons((rng.uniform(400, 1000, 9) * [np.cos(angles), np.sin(angles)]).T)
    obstacles = shapely.union_all(shapely.polygons(rng.uniform(-400, 400, (4, 1, 2)) + rng.normal(0, 200, (4, 3, 2))))
    area, xy = boundary.difference(obstacles), rng.uniform(-700, 700, (25, 2))
    xy = xy[shapely.contains_xy(area, *xy.T)]
    assert_shortest(Land(Ground(obstacles=obstacles, boundary=boundary)), area, xy)


def assert_shortest(land, area, xy):
    start, end = np.triu_indices(len(xy), 1)
    expected_m = plain_ways_m(area, xy)[start, end]
    assert land.lengths_m(xy[start], xy[end]) == pytest.approx(expected_m, abs=1e-5)
    courses = land.courses(xy[end], xy[start])[np.isfinite(expected_m)]
    assert shapely.length(courses) == pytest.approx(expected_m[np.isfinite(expected_m)], abs=1e-5)
    assert shapely.covers(area.buffer(1e-3), courses).all()
    assert shapely.get_num_coordinates(courses).max() > 2


@pytest.fixture(params=["as they are", "as if large"])
def sizes(request, monkeypatch):
    """Lets a small land take the branches of a large one."""
    if request.param == "as if large":
        monkeypatch.setattr(tangents, "MANY_CORNERS", 0)
        monkeypatch.setattr(graphs, "_MANY_EDGES", 0)
        monkeypatch.setattr(buffers, "_FEW_PARTS", 0)
        monkeypatch.setattr(sight, "_EYES_A_BATCH", 50)
        monkeypatch.setattr(sight, "_WALLS_HELD", 500)


@pytest.mark.usefixtures("sizes")
@pytest.mark.parametrize("seed", range(4))
def test_ways_on_a_lattice_are_the_shortest(seed):
    """Squares and triangles that touch, line up and enclose yards, with points on their walls and corners."""
    rng = np.random.default_rng(seed)
    x, y = 10.0 * np.array(np.nonzero(rng.random((12, 12)) < 0.35))
    rings = shapely.get_coordinates(shapely.box(x, y, x + 10, y + 10)).reshape(-1, 5, 2)
    obstacles = shapely.union_all([shapely.Polygon(ring[: rng.choice([3, 4, 4])]) for ring in rings])
    boundary = shapely.box(0, 0, 120, 120) - shapely.box(50, 60, 70, 120) if seed % 2 else None
    area = (boundary or shapely.box(-50, -50, 200, 200)) - obstacles
    xy = np.unique(5.0 * rng.integers(-2, 27, (40, 2)), axis=0)
    assert_shortest(Land(Ground(obstacles=obstacles, boundary=boundary)), area, xy[shapely.intersects_xy(area, *xy.T)])


@pytest.mark.usefixtures("sizes")
@pytest.mark.parametrize(("layout", "count", "clearance_m"), [(scattered, 70, 0), (in_rows, 70, 0), (scattered, 12, 3)])
def test_ways_among_footprints_are_the_shortest(layout, count, clearance_m):
    rng = np.random.default_rng(0)
    buildings = layout(rng, count)
    land = Land(Ground(obstacles=shapely.union_all(buildings), clearance_m=clearance_m))
    assert_shortest(land, land.area & shapely.box(-900, -900, 900, 900), beside(rng, buildings, 20))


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
