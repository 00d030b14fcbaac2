"""OpenStreetMap's own formats."""

import gzip
import json

import pytest
import shapely

import gapower
from gapower.case.projection import from_lon_lat
from tests.builders import said, write_shapes, write_table
from tests.extracts import Extract, as_xml, in_degrees, town
from tests.maps import FOLDER, length_m, write_map

KEYS = {"preset": "lv_cable", "load_kw": 2, "sources": "31.2,2.4"}
FORMATS = ["town.osm", "town.json", "town.osm.pbf"]


def village():
    """A street over a river, two houses on each bank, and much else."""
    extract = Extract()
    extract.way((0, 0), (90, 0), highway="residential")
    extract.way((90, 0), (130, 0), highway="residential", bridge="yes", layer="1")
    extract.way((130, 0), (300, 0), (300, 100), highway="residential")
    extract.way((0, 0), (300, 100), highway="proposed")
    extract.way((0, 0), (0, 100), (300, 100), highway="track")
    extract.way((0, 0), (299, 99), railway="rail")
    banks = [extract.way((100, -500), (100, 500), (120, 500)), extract.way((100, -500), (120, -500), (120, 500))]
    extract.area(banks, natural="water")
    extract.box(20, 10, building="house", flats="3")
    extract.node((60, -15), building="hut")
    extract.area([extract.box(190, 10, 20, 20)], [extract.box(195, 15)], building="school")
    extract.box(310, 90, building="yes")
    extract.box(0, 0, 300, 100, landuse="residential")
    extract.node((50, 0), highway="bus_stop")
    return extract


@pytest.mark.parametrize("name", FORMATS)
def test_one_extract_gives_buildings_streets_and_water(tmp_path, name):
    case = gapower.load_case(village().write(tmp_path / name), KEYS)
    loads = {name.partition("/")[0] for name, is_load in zip(case.node_ids, case.is_load, strict=True) if is_load}
    assert (loads, case.nodes["load_kw"].sum(), case.warnings) == ({"node", "way", "relation"}, 8, ())
    assert length_m(case, "exact") == pytest.approx(395 + 15 + 15 + 20 + 15, abs=0.1)
    assert "not used" not in said(case)


@pytest.mark.parametrize("name", FORMATS)
def test_what_the_edge_cuts(tmp_path, name):
    extract = village()
    extract.way((0, 0), (0, -50), (150, -900), (300, -50), (300, 0), highway="primary", bridge="yes")
    house = extract.box(400, 0, building="yes")
    extract.lacking = {(150, -900), (410, 10)}
    case = gapower.load_case(extract.write(tmp_path / name), KEYS)
    assert [each.partition("of them: ")[2] for each in case.warnings] == [f"way/{house}"]
    assert case.ground.streets.length == pytest.approx(400 + 100 + 400 - 20, abs=0.5)


def test_a_boundary_chooses_the_buildings(tmp_path):
    boundary = write_map(tmp_path / "west.geojson", in_degrees(shapely.box(-10, -50, 95, 50)))
    case = gapower.load_case(village().write(tmp_path / "town.osm"), KEYS | {"boundary": boundary})
    assert (case.is_load.sum(), "beyond the boundary: 2 of the buildings" in said(case)) == (2, True)
    elsewhere = write_map(tmp_path / "far.geojson", in_degrees(shapely.box(900, 900, 950, 950)))
    with pytest.raises(gapower.InputError, match="holds no buildings within the boundary"):
        gapower.load_case(tmp_path / "town.osm", KEYS | {"boundary": elsewhere})


def test_keys_and_tags_change_what_is_taken(tmp_path):
    path = village().write(tmp_path / "town.osm.pbf")
    assert gapower.load_case(path, KEYS | {"streets": None, "obstacles": None}).ground is None
    assert gapower.load_case(path, KEYS | {"where": "building=house,hut"}).is_load.sum() == 2
    assert gapower.load_case(path, KEYS | {"where": "landuse=residential"}).is_load.sum() == 1
    housing = {"columns.customers": "flats", "preset": "lv_cable_housing"}
    assert gapower.load_case(path, KEYS | housing).nodes["customers"].max() == 3
    with pytest.raises(gapower.InputError, match="is OpenStreetMap's data, which gives only nodes, streets"):
        gapower.load_case(path, KEYS | {"conductors": str(path)})


def test_what_josm_writes(tmp_path):
    records = village().records()
    for record in records:
        record |= {"id": -record["id"], "nodes": [-ref for ref in record.get("nodes", ())]}
        record["members"] = [member | {"ref": -member["ref"]} for member in record.get("members", ())]
        record |= {"action": "delete"} if record["tags"].get("building") == "hut" else {}
    (tmp_path / "town.osm.gz").write_bytes(gzip.compress(as_xml(records[::-1])))
    assert gapower.load_case(tmp_path / "town.osm.gz", KEYS).is_load.sum() == 3


def test_what_overpass_writes(tmp_path):
    ring = "".join(f'<nd lon="{x}" lat="{y}"/>' for x, y in in_degrees(shapely.box(90, -5, 110, 5)).exterior.coords)
    tags = '<tag k="building" v="yes"/>'
    (tmp_path / "town.xml").write_text(
        f'<osm><note>ODbL</note><way id="1"><center lon="31.2" lat="2.401"/><nd ref="7"/><nd ref="8"/>{tags}</way>'
        f'<relation id="1"><member type="way" ref="2" role="outer">{ring}</member><tag k="type" v="multipolygon"/>'
        f"{tags}</relation><remark> runtime error: Query timed out </remark></osm>"
    )
    case = gapower.load_case(tmp_path / "town.xml", KEYS)
    assert length_m(case, "mst") == pytest.approx(100 + 110.6, abs=0.1)
    assert all(words in said(case) for words in ("Overpass says: runtime error", "holds no streets"))


def test_a_grid_from_an_extract(tmp_path):
    extract = Extract()
    extract.way((-500, 100), (500, 100), power="line", voltage="220000")
    extract.way((-500, 300), (500, 300), power="cable", voltage="20000", location="underground")
    keys = {"preset": "mv_overhead", "grid": str(extract.write(tmp_path / "power.osm.pbf"))}
    assert length_m(gapower.load_case(FOLDER / "one.csv", keys)) == pytest.approx(300, abs=0.1)


@pytest.mark.parametrize("name", FORMATS)
def test_a_damaged_file_is_refused(tmp_path, name):
    path = village().write(tmp_path / name)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(gapower.InputError, match=r"not (valid|a readable) (OSM XML|JSON|.pbf)"):
        gapower.load_case(path, KEYS)
    (tmp_path / "odd.json").write_text(json.dumps({"elements": [{"type": "way"}]}))
    with pytest.raises(gapower.InputError, match="not valid OpenStreetMap data"):
        gapower.load_case(tmp_path / "odd.json", KEYS)


def test_an_extract_is_planned_and_checked_with_a_preset_and_a_load(cli, tmp_path):
    flags = [town(60).write(tmp_path / "town.osm.pbf"), "--preset", "lv_cable", "--load-kw", "3", "--exports", "none"]
    planned, checked = cli("plan", *flags, "--set", "algo.effort=0.05"), cli("check", *flags, "plan/lines.csv")
    assert (planned.status, checked.status, "so transformers are placed" in planned.out) == (0, 0, True)
    first, second = (json.loads((tmp_path / name / "summary.json").read_text("utf-8")) for name in ("plan", "check"))
    assert (first["loads"], first["cost_total"]) == (60, pytest.approx(second["cost_total"]))
    assert "no source" in cli("plan", *flags, "--set", "new_sources=null").err


def test_buildings_that_no_line_reaches_do_not_refuse_an_extract(tmp_path):
    extract = village()
    extract.area([extract.box(500, 0, 200, 200)], [extract.box(550, 50, 100, 100)], natural="water")
    boat, island = extract.box(510, 10, building="houseboat"), extract.box(600, 100, building="cabin")
    extract.way((0, 300), (50, 300), highway="service")
    extract.box(20, 310, building="farm")
    case = gapower.load_case(extract.write(tmp_path / "town.osm"), KEYS)
    lost = [each.rpartition(": ")[2] for each in case.warnings if "get no supply" in each]
    assert (case.is_load.sum(), lost) == (5, [f"way/{boat}", f"way/{island}"])
    assert gapower.solve(case, "savings").feasible


@pytest.mark.parametrize("states_it", [False, True])
def test_a_boundary_in_the_system_of_the_nodes(tmp_path, states_it):
    x_m, y_m = from_lon_lat(31.2, 2.4, "EPSG:32636")
    spot = f"{'SRID=32636;' * states_it}POINT ({x_m + 50} {y_m - 20})"
    nodes = write_table(tmp_path / "nodes.csv", "wkt", [[spot]])
    keys = {"sources": f"{x_m},{y_m}", "streets": str(village().write(tmp_path / "town.osm"))}
    keys["boundary"] = write_shapes(tmp_path / "plot.csv", shapely.Point(x_m, y_m).buffer(80))
    case = gapower.load_case(nodes, KEYS | keys | {"crs": None if states_it else "EPSG:32636"})
    assert length_m(case) == pytest.approx(70, abs=0.2)
