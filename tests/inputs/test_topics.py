"""Only a street is a street, only a building a load, and only a built line of the case's voltage is a grid."""

import pytest
import shapely

import gapower
from tests.builders import said, site
from tests.maps import SHORT_CUT, U, along, length_m, write_drawing, write_map

ROAD = {"highway": "residential"}


@pytest.mark.parametrize("own", [ROAD, {}])
@pytest.mark.parametrize(
    "other",
    [
        {"highway": "construction", "construction": "primary"},
        {"highway": "['residential', 'razed']"},
        {"highway": "service", "proposed": "yes"},
        {"highway": "platform"},
        {"highway": "footway", "indoor": "yes"},
        {"razed:highway": "track"},
        {"other_tags": '"railway"=>"rail"'},
        {"power": "minor_line"},
        {"natural": "tree_row"},
        {"fclass": "narrow_gauge"},
        {"type": "Railway track"},
        {"Layer": "V-TOPO-MAJR"},
        {"Road status": "Under construction"},
    ],
)
def test_what_is_no_street(tmp_path, own, other):
    if "highway" in other:
        own = ROAD
    case = along(tmp_path, [(U, own), (SHORT_CUT, other)])
    assert (length_m(case), "feature 2;" in said(case)) == (pytest.approx(520), True)


@pytest.mark.parametrize(
    "tags",
    [
        ROAD | {"railway": "tram", "construction": "yes", "proposed:highway": "primary"},
        {"highway": "track", "railway": "abandoned"},
        {"Layer": "River Road"},
        {"type": "Forest track"},
        {"railway": "yes", "landuse": "residential", "status": "Existing, widening planned"},
        {"Layer": "Proposed routes"},
    ],
)
def test_what_is_one(tmp_path, tags):
    assert length_m(along(tmp_path, [(U, tags), (SHORT_CUT, tags)])) == pytest.approx(320)


@pytest.mark.parametrize(
    ("tags", "where", "expected_m"),
    [
        ({"highway": "proposed"}, "streets.highway=residential,proposed", 320),
        ({"highway": "proposed"}, "streets.highway=*", 520),
        ({"highway": "proposed"}, "streets.highway!=track", 520),
        ({"railway": "rail"}, "streets.highway=* or railway=*", 320),
    ],
)
def test_the_user_overrules_by_naming(tmp_path, tags, where, expected_m):
    assert length_m(along(tmp_path, [(U, ROAD), (SHORT_CUT, tags)], where=where)) == pytest.approx(expected_m)


def test_a_file_without_streets_is_refused_with_the_way_out(tmp_path):
    with pytest.raises(gapower.InputError, match=r"nothing is left of the streets.* --where streets.waterway=canal"):
        along(tmp_path, [(U, {"waterway": "canal"})])
    assert length_m(along(tmp_path, [(U, {"waterway": "canal"})], where="streets.waterway=canal")) == pytest.approx(520)


def test_a_layer_of_unknown_meaning_is_questioned(tmp_path):
    path = write_drawing(tmp_path / "site.dxf", ("C-ROAD", U), ("L17", SHORT_CUT))
    assert "everything under Layer=l17 counts among the streets" in along(tmp_path, path).warnings[0]
    case = along(tmp_path, path, sheets={"streets": "C-ROAD"})
    assert (length_m(case), case.warnings) == (pytest.approx(520), ())


def tapping(folder, near, far, **keys):
    lines = [("LINESTRING (-500 100, 500 100)", near), ("LINESTRING (-500 900, 500 900)", far)]
    grid = write_map(folder / "grid.geojson", *lines)
    return site(folder, {"A": (0, 0, 5)}, **{"preset": "mv_overhead", "crs": "local", "grid": grid} | keys)


@pytest.mark.parametrize(
    ("near", "far", "keys", "expected_m", "warning"),
    [
        ({"voltage": "110000;20000"}, {"voltage": "20000"}, {}, 100, ""),
        ({"Voltage (kV)": 132}, {"Voltage (kV)": 22}, {}, 900, ""),
        ({"kV": 400}, {"kV": 20}, {}, 900, ""),
        ({"VOLTAGE": "66 kV"}, {"VOLTAGE": "20,000 V"}, {}, 900, ""),
        ({"voltage": 400}, {"voltage": 0.4}, {"voltage_kv": 0.4}, 900, ""),
        ({"tags": {"power": "minor_line", "voltage": "230"}}, {}, {"voltage_kv": 0.4}, 100, ""),
        ({"voltage": 400}, {"voltage": 400}, {"voltage_kv": 0.4}, 100, "no clear voltage"),
        ({"power": "line"}, {"power": "minor_line"}, {}, 900, "feature 2: no clear voltage"),
        ({"voltage": None}, {"voltage": 20}, {}, 100, "feature 1: no clear voltage"),
        ({"voltage": 33}, {"voltage": 20}, {"where": "grid.voltage=33"}, 100, ""),
        ({"construction:power": "minor_line"}, {}, {}, 900, ""),
        ({"highway": "primary"}, {}, {}, 900, ""),
        ({"power": "plant"}, {"power": "cable", "voltage": 20000}, {}, 900, ""),
        ({"kV": 20}, {"power": 2.5, "kV": 20}, {}, 100, ""),
        ({"LINE_STATUS": "New"}, {"LINE_STATUS": "Operational"}, {}, 900, ""),
        ({"status": "P"}, {"status": "E"}, {}, 100, "takes e, p for built"),
    ],
)
def test_what_may_be_tapped(tmp_path, near, far, keys, expected_m, warning):
    case = tapping(tmp_path, near, far, **keys)
    assert length_m(case) == pytest.approx(expected_m)
    assert [warning in each for each in case.warnings if "grid" in each] == [True] * bool(warning)


def test_a_grid_of_other_voltages_is_refused(tmp_path):
    with pytest.raises(gapower.InputError, match=r"not of 20 kV.*voltage=220000"):
        tapping(tmp_path, {"voltage": 220000}, {"voltage": 400})


HOUSE, PLOT, SPOT = shapely.box(300, 0, 310, 10), shapely.box(400, 0, 500, 100), "POINT (600 0)"
YES = {"building": "yes"}


@pytest.mark.parametrize(
    ("features", "load_kw"),
    [
        ([(HOUSE, {"type": "way", "tags": YES}), (SPOT, {"type": "node", "tags": {"natural": "tree"}})], 1),
        ([(HOUSE, YES), (PLOT, {"building": "ruins"}), (SPOT, {"building": "no"})], 1),
        ([(HOUSE, YES), (PLOT, {"building": "construction"}), (SPOT, YES)], 3),
        ([(HOUSE, YES), (PLOT, {"building:part": "yes"}), (SPOT, {"amenity": "well", "load_kw": 7})], 8),
        ([(HOUSE, {"height": 4}), (PLOT, {"natural": "wood"}), (SPOT, {"landuse": "farm"})], 2),
        ([(HOUSE, {"building": "Block C"}), SPOT], 2),
        ([(HOUSE, {"fclass": "building", "type": "garage"}), (PLOT, {"fclass": "building"})], 2),
        (
            [(HOUSE.exterior.wkt, {"Layer": "A-BLDG"}), (PLOT.exterior.wkt, {"Layer": "PARCELS"}), (U, {"Layer": "0"})],
            1,
        ),
        ([(SPOT, {"bus": "yes", "id": "node/1"}), (HOUSE, YES | {"id": "way/1"})], 1),
        ([(PLOT, {"landuse": "residential"})], 1),
    ],
)
def test_what_is_a_load(tmp_path, features, load_kw):
    path = write_map(tmp_path / "map.geojson", *features)
    case = gapower.load_case(path, {"load_kw": 1, "sources": "0,0", "crs": "local"})
    assert case.nodes["load_kw"].sum() == load_kw
    assert ("holds no building" in said(case)) == (len(features) == 1)


def test_a_source_or_a_chosen_row_needs_no_building(tmp_path):
    features = [(HOUSE, YES), (PLOT, {"amenity": "school"}), (SPOT, {"power": "substation", "name": "East"})]
    keys = {"load_kw": 1, "sources": "East", "crs": "local", "where": "building=* or amenity=school or name=East"}
    assert gapower.load_case(write_map(tmp_path / "map.geojson", *features), keys).is_load.sum() == 2
