"""Buildings that are both loads and obstacles."""

import numpy as np
import pytest
import shapely

import gapower
from tests import survey
from tests.builders import site, write_table
from tests.maps import write_map

HOUSE = {"building": "yes"}
TERRACE = [shapely.box(x_m, 20, x_m + 10, 50) for x_m in (300, 310, 320)]
BLOCK = shapely.box(400, 20, 460, 80).difference(shapely.box(405, 40, 455, 75))
BEHIND = shapely.box(310, 50, 320, 70)
STREET = "LINESTRING (0 0, 500 0)"


def housed(folder, shapes, obstacles, **keys):
    nodes, obstacles = write_map(folder / "houses.geojson", *shapes), write_map(folder / "walls.geojson", *obstacles)
    keys = {"preset": "lv_cable", "crs": "local", "load_kw": 5, "sources": "0,0", "obstacles": obstacles} | keys
    return gapower.load_case(nodes, keys)


@pytest.mark.parametrize("clearance_m", [0, 2])
@pytest.mark.parametrize("form", ["footprints", "dissolved", "points"])
def test_a_load_moves_to_the_wall_that_faces_the_street(tmp_path, form, clearance_m):
    houses = [*TERRACE, BLOCK, BEHIND]
    walls = {
        "footprints": houses,
        "dissolved": [shapely.union_all(houses)],
        "points": [(each, HOUSE) for each in houses],
    }
    loads, streets = shapely.centroid(houses) if form == "points" else houses, write_map(tmp_path / "s.json", STREET)
    case = housed(tmp_path, loads, walls[form], streets=streets, clearance_m=clearance_m)
    assert case.xy_m[:4] == pytest.approx(np.array([(x, 20 - clearance_m) for x in (305, 315, 325, 430)]), abs=0.05)
    if form != "dissolved":
        assert BEHIND.distance(shapely.Point(case.xy_m[4])) == pytest.approx(clearance_m, abs=0.05)
    result = gapower.solve(case, "exact")
    assert (result.feasible, result.proven) == (True, True)
    assert survey.trespassers(result.best.lines, None, shapely.union_all(houses), clearance_m) == []


def test_without_streets_and_with_an_existing_line(tmp_path):
    row = ("1", "S1", "NAYY 4x50", "LINESTRING (305 35, 280 35, 280 0, 0 0)")
    laid = str(write_table(tmp_path / "laid.csv", "from,to,conductor,wkt", [row]))
    case = housed(tmp_path, [TERRACE[0], BLOCK], [TERRACE[0], BLOCK], existing=laid)
    assert not BLOCK.envelope.buffer(-0.01).intersects(shapely.Point(case.xy_m[1]))
    best = gapower.solve(case, "exact").best
    assert gapower.check(case, best.lines).cost_total == pytest.approx(best.cost_total)


def test_a_load_in_a_lake_is_still_refused(tmp_path):
    lake = shapely.box(200, 10, 380, 90)
    with pytest.raises(gapower.InputError, match="lies in an obstacle"):
        housed(tmp_path, TERRACE, [lake, *((each, HOUSE) for each in TERRACE)])
    with pytest.raises(gapower.InputError, match="lies in an obstacle"):
        site(tmp_path, {"S": (0, 0), "A": (305, 35, 5)}, obstacles=TERRACE)


@pytest.mark.parametrize("walls", [[], [BLOCK]])
def test_the_pond_in_a_yard_does_not_drown_the_house(tmp_path, walls):
    case = housed(tmp_path, [BLOCK], [BLOCK.centroid.buffer(1), *walls])
    assert BLOCK.distance(shapely.Point(case.xy_m[0])) < 0.01
    assert gapower.solve(case, "exact").feasible
