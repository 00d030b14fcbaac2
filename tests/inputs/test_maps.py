"""The files in fixtures/maps, each with the value that a planner would expect of it."""

import json
import shlex
import shutil

import pytest

from tests import maps

TWO = "two.csv --preset lv_cable --streets"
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
    ],
)
def test_right_values(plan, tmp_path, command, figure, value, words):
    ended = plan(command)
    assert ended.status == 0, ended.err
    summary = json.loads((tmp_path / "plan" / "summary.json").read_text("utf-8"))
    assert summary[figure] == pytest.approx(value, rel=1e-4)
    assert words in ended.out + ended.err
