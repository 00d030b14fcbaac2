"""The files in fixtures/maps, each with the value that a planner would expect of it."""

import json
import shlex
import shutil

import pytest

import gapower
from tests import maps

TWO = "two.csv --preset lv_cable --streets"
ONE_CABLE = "--preset lv_cable --set limits.max_parallel=1"
HOUSES = "--preset lv_cable --load-kw 10 --source 31.2,2.4"


@pytest.fixture
def plan(cli, tmp_path):
    shutil.copytree(maps.FOLDER, tmp_path, dirs_exist_ok=True)
    return lambda text: cli("plan", *shlex.split(f"{text} --algo savings --bound-seconds 0 --exports none"))


@pytest.mark.parametrize(
    ("command", "figure", "value", "words"),
    [
        ("local.csv --preset lv_cable --streets curve.csv", "length_km", 0.6912, ""),
        (f"{TWO} zm.geojson", "length_km", 0.52, ""),
        (f"{TWO} mixed_z.geojson", "length_km", 0.52, ""),
        (f"{TWO} stub.geojson", "length_km", 0.52, "feature 2, column 'geometry': left out"),
        (f"cut_building.geojson {HOUSES}", "load_kw", 30, "left out and gets no supply"),
        (f"{TWO} xsi.kml", "length_km", 0.52, ""),
        ("local.csv --preset lv_cable --streets roads.dxf", "length_km", 0.52, ""),
        (f"footprints.geojsonl {HOUSES}", "load_kw", 30, ""),
        (f"{TWO} folders.kml --sheet streets=Roads", "length_km", 0.52, "by --sheet streets=Roads: 1 of 2 features"),
        (f"{TWO} cad_layers.geojson --where streets.Layer=ROADS", "length_km", 0.52, "Layer=ROADS: 1 of 2 features"),
        (f"{TWO} proposed.geojson", "length_km", 0.52, "feature 2; highway=proposed (1)"),
        (f"{TWO} nested_tags.geojson", "length_km", 0.52, "waterway=stream (1)"),
        (f"{TWO} overture.geojson", "length_km", 0.52, "subtype=rail (1)"),
        (f"{TWO} cad_layers.geojson", "length_km", 0.52, "Layer=contours (1)"),
        (f"{TWO} folders.kml", "length_km", 0.52, "folder=streams (1)"),
        (f"{TWO} roundabout.geojson", "length_km", 0.34, ""),
        ("one.csv --preset mv_overhead --grid grid_voltage.geojson", "length_km", 3, "not of 20 kV"),
        ("one.csv --preset mv_overhead --grid grid_planned.geojson", "length_km", 3, "status=planned (1)"),
        ("plain.csv --preset lv_cable --set existing=existing_planned.csv", "capital_cost", 6200, "status=planned"),
        (f"landuse.geojson {HOUSES}", "load_kw", 30, "landuse=residential (1)"),
        (f"relation.geojson {HOUSES}", "load_kw", 40, ""),
        (f"{TWO} layer_t.geojson", "length_km", 0.52, ""),
        (f"{TWO} tunnel.geojson", "length_km", 0.52, ""),
        (f"{TWO} osmnx.gpkg", "length_km", 0.72, "crossings taken as bridges"),
        (f"{TWO} bridge.geojson --obstacles river.geojson", "length_km", 0.32, "pass the obstacles"),
        (f"{TWO} map.osm", "length_km", 0.52, "OpenStreetMap contributors"),
        (f"{TWO} overpass.json", "length_km", 0.52, ""),
        (f"houses.geojson {HOUSES} --obstacles houses.geojson", "load_kw", 30, "(3) are supplied at the wall"),
        ("farm.yaml --preset mv_overhead --source 0,0", "length_km", 2.7, "3 loads, 3,000 kW"),
        ("feet.csv --preset lv_cable --streets feet.geojson", "length_km", 0.1585, "take that of the ground's"),
        (
            f"pair.csv {ONE_CABLE} --set limits.voltage_drop=0.2 --set conductors=sheet_r20.csv",
            "loss_kw",
            3.0444,
            "Rac",
        ),
        (f"hot.csv {ONE_CABLE}", "load_kw", 210, "At a working temperature of 70 °C"),
    ],
)
def test_right_values(plan, tmp_path, command, figure, value, words):
    ended = plan(command)
    assert ended.status == 0, ended.err
    summary = json.loads((tmp_path / "plan" / "summary.json").read_text("utf-8"))
    assert summary[figure] == pytest.approx(value, rel=1e-4)
    assert words in ended.out + ended.err


@pytest.mark.parametrize(
    ("headers", "keys", "expected", "is_doubted"),
    [
        ("R (ohm/km),AC resistance (ohm/km)", {}, 0.822, False),
        ("R (ohm/km),Rac (ohm/km)", {"conductor_temperature_c": 70}, 0.641, False),
        ("R (ohm/km),Rac (ohm/km)", {"columns.conductors.r_ohm_per_km": "R (ohm/km)"}, 0.641, False),
        ("R (ohm/km),R90 (ohm/km)", {}, 0.641, True),
        ("R (ohm/km),R0 (ohm/km)", {}, 0.641, False),
    ],
)
def test_two_resistances(tmp_path, headers, keys, expected, is_doubted):
    text = (maps.FOLDER / "sheet_r20.csv").read_text("utf-8").replace("R (ohm/km),Rac (ohm/km)", headers)
    (path := tmp_path / "cables.csv").write_text(text, "utf-8")
    case = gapower.load_case(maps.FOLDER / "pair.csv", {"preset": "lv_cable", "conductors": str(path)} | keys)
    assert (case.conductors["r_ohm_per_km"][0], bool(case.warnings)) == (expected, is_doubted)


@pytest.mark.parametrize(
    ("crs", "headers", "expected_m", "is_doubted"),
    [("3857", "X,Y", 260.6, False), ("32632", "X,Y", 520, False), ("3857", "x_m,y_m", 520, True)],
)
def test_a_layer_lends_its_system_only_where_that_changes_lengths(tmp_path, crs, headers, expected_m, is_doubted):
    for name in ("feet.csv", "feet.geojson"):
        text = (maps.FOLDER / name).read_text().replace("2263", crs).replace("X,Y", headers)
        (tmp_path / name).write_text(
            text.replace("199980", "8399980")
            .replace("200000", "8400000")
            .replace("200100", "8400100")
            .replace("1000", "500")
        )
    case = gapower.load_case(tmp_path / "feet.csv", {"preset": "lv_cable", "streets": str(tmp_path / "feet.geojson")})
    assert (maps.length_m(case), bool(case.warnings)) == (pytest.approx(expected_m, abs=0.5), is_doubted)


def test_a_drawing_in_feet_beside_nodes_in_metres_is_doubted(tmp_path):
    path = maps.write_drawing(tmp_path / "roads.dxf", ("0", maps.U), unit=2)
    assert "its unit is 0.3048 m" in maps.along(tmp_path, path, crs=None).warnings[0]
