"""The work among thousands of small obstacles."""

import numpy as np
import pytest
import shapely
from scipy.sparse import csgraph

import gapower
from gapower.ground import graphs, land, sight, tangents
from gapower.ground.buffers import buffered
from gapower.ground.land import Land, land_of, loosened, way_lengths_m
from gapower.ground.model import Ground
from gapower.solvers.local.graph import search_graph
from tests import survey
from tests.builders import site
from tests.footprints import beside, in_rows, scattered


def town(layout, count, points, **keys):
    rng = np.random.default_rng(0)
    buildings = layout(rng, count)
    return Ground(obstacles=shapely.union_all(buildings), **keys), beside(rng, buildings, points)


def counted(monkeypatch, owner, name, count):
    """A list that gains `count` of the result of each call."""
    counts, function = [], getattr(owner, name)

    def counting(*arguments, **keywords):
        result = function(*arguments, **keywords)
        counts.append(count(result))
        return result

    monkeypatch.setattr(owner, name, counting)
    return counts


@pytest.mark.parametrize("layout", [scattered, in_rows])
def test_sight_tests_grow_far_slower_than_pairs_of_corners(monkeypatch, layout):
    tested, totals = counted(monkeypatch, tangents.Tangents, "_grazes", np.size), []
    walls = counted(monkeypatch, sight, "_members", lambda members: len(members[0]))
    for count in (400, 1600):
        ground, xy = town(layout, count, 20)
        Land(ground).lengths_m(xy[:10], xy[10:])
        totals.append([sum(tested), sum(walls)])
        tested[:] = walls[:] = []
    # There are sixteen times as many pairs.
    assert (np.divide(totals[1], totals[0]) < 8).all()


def test_a_straight_row_joins_each_corner_to_its_neighbours_alone():
    x = 20.0 * np.arange(100)
    row = Land(Ground(obstacles=shapely.union_all(shapely.box(x, 0, x + 10, 10))))
    assert row.lengths_m(np.array([(-4.0, 3)]), np.array([(1994.0, 3)])) == pytest.approx([2000])
    assert row._tangents._between_corners.nnz < 4 * len(row.corners)


def test_one_search_serves_all_ways_to_a_source_and_the_others_stay_near(monkeypatch):
    monkeypatch.setattr(graphs, "_MANY_EDGES", 0)
    ground, xy = town(scattered, 1600, 200)
    near = np.hypot(*(xy[:, None] - xy).T).argsort(axis=1)[:, 1]
    reached = counted(monkeypatch, csgraph, "dijkstra", lambda found: np.isfinite(found[0]).sum())
    way_lengths_m(ground, np.vstack([xy, xy]), np.vstack([xy[near], xy[0 * near]]))
    assert 0 < sum(reached) < 8 * len(land_of(ground).corners)


@pytest.mark.parametrize("no_crossings", [False, True])
def test_a_plan_among_many_corners_asks_for_few_ways(tmp_path, monkeypatch, no_crossings):
    ground, (source, *loads) = town(in_rows, 1300, 61)
    nodes = {"S": source} | {f"L{number}": (*at, 20) for number, at in enumerate(loads)}
    case = site(tmp_path, nodes, obstacles=[ground.obstacles], **{"limits.no_crossings": no_crossings})
    asked = counted(monkeypatch, Land, "lengths_m", len)
    search_graph(case)
    assert 0 < sum(asked) < 12 * len(loads)
    result = gapower.solve(case, settings={"effort": 0.02}, cores=1)
    assert survey.trespassers(result.best.lines, obstacles=ground.obstacles) == []
    assert result.history[-1].best_cost == pytest.approx(result.cost_total, rel=1e-9)
    assert result.bound.cost <= result.cost_total


def test_streets_need_no_second_land():
    ground = town(scattered, 5, 2)[0]
    assert land_of(ground) is land_of(Ground(shapely.LineString([(0, 0), (1, 1)]), ground.obstacles))


def test_the_bound_drops_a_clearance_only_among_very_many_corners(monkeypatch):
    ground = town(scattered, 5, 2, clearance_m=2.0)[0]
    assert loosened(ground).clearance_m == pytest.approx(1.93, abs=0.01)
    monkeypatch.setattr(land, "_MOST_CORNERS_TWICE", 100)
    assert loosened(ground).clearance_m == 0


@pytest.mark.parametrize("by_m", [-3, 4])
def test_a_buffer_in_groups_is_the_buffer_of_the_whole(by_m):
    thin = [shapely.Point(-50, 0), shapely.LineString([(-55, 0), (-90, 0)])]
    shape = shapely.union_all([*scattered(np.random.default_rng(0), 400), *thin])
    grouped = buffered(shape, by_m)
    assert grouped.is_valid
    assert (grouped ^ shape.buffer(by_m)).area < 1e-6
