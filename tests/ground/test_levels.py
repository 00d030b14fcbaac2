"""Bridges, tunnels and layers."""

import json

import pytest
import shapely

import gapower
from tests.builders import said, write_shapes
from tests.maps import SHORT_CUT, U, along, length_m

ROAD = {"highway": "residential"}
BRIDGE, TUNNEL = ROAD | {"bridge": "viaduct", "layer": "1"}, ROAD | {"tunnel": "yes", "layer": "-1"}
# It leaves the source, and passes the U's last leg at 300, 50.
OVER, CORNER = "LINESTRING (0 0, 10 50, 300 50, 400 50)", "LINESTRING (0 0, 0 100, 300 100, 300 50, 300 0)"
BY_OVER_M = 2600**0.5 + 290 + 70


@pytest.mark.parametrize(
    ("streets", "expected_m"),
    [
        ([(CORNER, ROAD), (OVER, BRIDGE)], BY_OVER_M),
        ([(CORNER, ROAD), (OVER, TUNNEL)], BY_OVER_M),
        ([(U, ROAD), (OVER, BRIDGE)], 520),
        ([(U, BRIDGE), (OVER, BRIDGE)], 520),
        # Two ways of one bridge meet just above the street.
        ([(U, ROAD), ("LINESTRING (0 0, 10 50, 300.2 50)", BRIDGE), ("LINESTRING (300.2 50, 400 50)", BRIDGE)], 520),
        ([(U, ROAD), ("LINESTRING (0 0, 10 50, 299.8 50)", BRIDGE)], BY_OVER_M),
        # Without OpenStreetMap's tags, a common vertex may come from a drawing program.
        ([CORNER, (OVER, {"bridge": "yes"})], 520),
        ([(U, {"tags": ROAD}), (OVER, {"tags": BRIDGE})], 520),
        ([(U, {"fclass": "path", "bridge": "F"}), (OVER, {"fclass": "trunk", "bridge": "T"})], 520),
    ],
)
def test_levels_meet_as_in_openstreetmap(tmp_path, streets, expected_m):
    assert length_m(along(tmp_path, streets)) == pytest.approx(expected_m, abs=0.01)


@pytest.mark.parametrize("algo", ["savings", "exact"])
@pytest.mark.parametrize(
    ("tags", "expected_m"), [(TUNNEL, 520), (ROAD | {"layer": "-1"}, 330), (ROAD | {"tunnel": "building_passage"}, 330)]
)
def test_no_drop_reaches_a_tunnel(tmp_path, tags, expected_m, algo):
    wall = write_shapes(tmp_path / "wall.csv", shapely.box(350, -20, 360, -10))
    case = along(tmp_path, [(U, ROAD), ("LINESTRING (0 0, 0 -25, 400 -25)", tags)], obstacles=wall)
    assert length_m(case, algo) == pytest.approx(expected_m)


@pytest.mark.parametrize("clearance_m", [0, 15])
@pytest.mark.parametrize("tags", [BRIDGE, TUNNEL, ROAD | {"ford": "yes"}])
def test_a_span_passes_a_river_that_closes_a_street(tmp_path, tags, clearance_m):
    river = write_shapes(tmp_path / "river.csv", shapely.box(140, -900, 160, 900))
    banks = ["LINESTRING (0 0, 0 100, 140 100)", "LINESTRING (160 100, 300 100, 300 0)", SHORT_CUT]
    streets = [("LINESTRING (140 100, 160 100)", tags), *((each, ROAD) for each in banks)]
    case = along(tmp_path, streets, obstacles=river, clearance_m=clearance_m)
    result = gapower.solve(case, "exact")
    assert (1000 * result.best.figures["length_km"].sum(), result.proven) == (pytest.approx(520), True)
    wading = [{"from": "S", "to": "A", "conductor": "NAYY 4x50", "wkt": "LINESTRING (0 0, 300 0, 300 -20)"}]
    assert "obstacles" in {each.limit for each in gapower.check(case, wading).violations}


@pytest.mark.parametrize("write", [list, json.dumps])
@pytest.mark.parametrize(
    ("flag", "between", "expected_m"),
    [("is_tunnel", [0.1, 0.5], 330), ("is_tunnel", [0.5, 1], 520), ("is_under_construction", [0.3, 0.4], 520)],
)
def test_overtures_flags_hold_for_their_stretch(tmp_path, write, flag, between, expected_m):
    flags = {"subtype": "road", "road_flags": write([{"values": [flag], "between": between}])}
    case = along(tmp_path, [(U, {"subtype": "road"}), ("LINESTRING (0 0, 0 -25, 400 -25)", flags)])
    assert length_m(case) == pytest.approx(expected_m)
    assert ("not built" in said(case)) == (flag != "is_tunnel")
