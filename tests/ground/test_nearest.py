import numpy as np
import pytest
import shapely

from gapower.ground.cleaning import Streets, clipped
from gapower.ground.land import allowed_area, land_of, way_lengths_m
from gapower.ground.model import Ground
from gapower.ground.nearest import nearest_by_way


@pytest.mark.parametrize("seed", range(8))
def test_no_point_of_the_lines_has_a_shorter_way(seed):
    rng = np.random.default_rng(seed)
    walls = shapely.buffer(shapely.linestrings(rng.uniform(0, 300, (6, 2, 2))), 4, cap_style="flat")
    ground = Ground(obstacles=shapely.union_all(walls))
    drawn = Streets(rng.uniform(-100, 400, (6, 2)), np.arange(6).reshape(3, 2))
    lines, xy = clipped(drawn, land_of(ground).area, allowed_area(ground)), rng.uniform(0, 300, (12, 2))
    xy, every = xy[~shapely.intersects_xy(ground.obstacles, *xy.T)], shapely.segmentize(lines.segments, 2)
    every = shapely.get_coordinates(every)
    sampled_m = np.array([way_lengths_m(ground, np.tile(at, (len(every), 1)), every).min() for at in xy])
    point, segment, feet, lengths_m = nearest_by_way(ground, lines, xy)
    assert set(point) == set(np.flatnonzero(np.isfinite(sampled_m)))
    assert shapely.distance(lines.segments[segment], shapely.points(feet)).max() < 1e-9
    assert (way_lengths_m(ground, xy[point], feet) <= sampled_m[point] + 1e-6).all()
    assert lengths_m == pytest.approx(way_lengths_m(ground, xy[point], feet))
