"""GIS files, archives, workbooks as people keep them, and code pages."""

import gzip
import json
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl import Workbook
from pyproj import CRS
from shapely import LineString, Point, box

import gapower
from gapower.inputs.formats import gis, opening
from tests.builders import distance_m, said, write_table
from tests.writers import kml, ods_cell, ods_row, placemark, save_layer, save_ods, save_rows, save_zip, xls_book

HEADER = ["id", "kind", "x_m", "y_m", "load_kw"]
ROWS = [HEADER, ["S", "source", 0, 0, None], ["A", "load", 900, 0, 5], ["B", "load", 0, 900, 7]]
FEATURES = [["name", "kind", "load_kw"], ["S", "source", None], ["Mühle", "load", 5]]
IN_UTM = [Point(500_000, 9_000_000), Point(500_300, 9_000_400)]


def loads(case):
    return dict(zip(case.node_ids[: case.load_count], case.nodes["load_kw"].tolist(), strict=False))


def workbook(path, sheets, change=lambda book: None):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(path)
    return path


@pytest.mark.parametrize("name", ["site.shp", "site.shp.zip", "site.gpkg"])
def test_a_layer_brings_its_own_system(tmp_path, name):
    case = gapower.load_case(save_layer(tmp_path / name, FEATURES, IN_UTM, "EPSG:32736"))
    assert (loads(case), case.is_georeferenced, case.warnings) == ({"Mühle": 5}, True, ())
    assert distance_m(case, "S", "Mühle") == pytest.approx(500 / 0.9996, abs=0.01)


def test_a_shapefile_as_it_is_passed_round(tmp_path):
    path = save_layer(tmp_path / "site.shp", FEATURES, IN_UTM, "EPSG:32736", encoding="cp1252")
    whole = gapower.load_case(path)
    assert {file.suffix for file in whole.origin.files} >= {".shp", ".dbf", ".prj"}
    parts = {f"My site/SITE{part.suffix.upper()}": part.read_bytes() for part in tmp_path.glob("site.*")}
    del parts["My site/SITE.CPG"]
    assert gapower.load_case(save_zip(tmp_path / "mail.zip", parts | {"__MACOSX/._SITE.SHP": b"x"})) == whole
    assert "says that it is in EPSG:32736" in said(gapower.load_case(path, {"crs": "EPSG:32735"}))

    path.with_suffix(".prj").write_bytes(path.with_suffix(".prj").read_bytes().replace(b"UTM", b"U\xffM"))
    with pytest.raises(gapower.InputError, match="not a readable GIS file"):
        gapower.load_case(path)
    path.with_suffix(".prj").unlink()
    assert "taken as metres" in said(gapower.load_case(path))
    path.with_suffix(".dbf").unlink()
    with pytest.raises(gapower.InputError, match=r"its \.dbf must lie beside it"):
        gapower.load_case(path)


def test_nodes_and_routes_from_one_geopackage(tmp_path):
    path = save_layer(tmp_path / "site.gpkg", FEATURES, IN_UTM, "EPSG:32736", layer="houses")
    road = LineString([IN_UTM[0], (500_300, 9_000_000), IN_UTM[1]])
    save_layer(path, [["name", "from", "to"], ["Lane", "S", "Mühle"]], [road], "EPSG:32736", layer="roads")
    case = gapower.load_case(path, {"routes": str(path)})
    assert case.routes["length_km"] == pytest.approx([0.7 / 0.9996], abs=1e-5)

    save_layer(path, FEATURES, IN_UTM, "EPSG:32736", layer="shops")
    with pytest.raises(gapower.InputError, match="houses, shops could each be the nodes; choose with --sheet"):
        gapower.load_case(path)
    assert gapower.load_case(path, {"sheet": "shops"}).load_count == 1


def test_footprints_in_geoparquet(tmp_path):
    geo = {"primary_column": "geometry", "columns": {"geometry": {"crs": CRS("EPSG:32736").to_json_dict()}}}
    table = pa.table({"geometry": [box(500_290, 9_000_390, 500_310, 9_000_410).wkb]})
    pq.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), tmp_path / "b.parquet")
    case = gapower.load_case(tmp_path / "b.parquet", {"load_kw": 1, "sources": ["500000,9000000"]})
    assert distance_m(case, "1", "S1") == pytest.approx(500 / 0.9996, abs=0.01)


def test_every_folder_of_a_kml_is_read_and_its_paths_are_not(tmp_path):
    def named(name, at):
        return placemark(at).replace("<Placemark>", f'<Placemark id="0{len(name)}F3"><name>{name}</name>')

    houses = named("007", Point(30.101, -2.1)) + named("Walk", LineString([(30.1, -2.1), (30.2, -2.1)]))
    content = kml(f"{named('Plant', Point(30.1, -2.1))}<Folder><name>Houses</name>{houses}</Folder>")
    (tmp_path / "site.kml").write_text(content, "utf-16")
    case = gapower.load_case(tmp_path / "site.kml", {"sources": ["Plant"], "load_kw": 2})
    assert (loads(case), "a line is no node, so left out" in said(case)) == ({"007": 2}, True)


def test_waypoints(tmp_path):
    points = '<wpt lat="-2.1" lon="30.1"><name>Plant</name></wpt><wpt lat="-2.1" lon="30.101"><name>1.10</name></wpt>'
    track = '<trk><trkseg><trkpt lat="-2" lon="30"/><trkpt lat="-2.1" lon="30"/></trkseg></trk>'
    (tmp_path / "walk.gpx").write_text(f'<gpx version="1.1" creator="x">{points}{track}</gpx>')
    case = gapower.load_case(tmp_path / "walk.gpx", {"sources": ["Plant"], "load_kw": 2})
    assert (loads(case), "tracks and routes are left out" in said(case)) == ({"1.10": 2}, True)


def test_without_pyogrio_the_extra_is_named(faults, monkeypatch):
    monkeypatch.setattr(gis, "find_spec", lambda name: None)
    with pytest.raises(gapower.InputError, match=r'pip install "pyogrio>=[\d.]+"$'):
        gapower.load_case("houses.kml")


@pytest.mark.parametrize("name", ["n.csv.gz", "n.csv.zip", "n.xlsx", "n.ods"])
def test_an_archive_is_refused_before_it_unpacks_too_far(tmp_path, monkeypatch, name):
    monkeypatch.setattr(opening, "MAX_UNPACKED_BYTES", 50)
    with pytest.raises(gapower.InputError, match="unpacks to more than the limit"):
        gapower.load_case(save_rows(tmp_path / name, ROWS))


@pytest.mark.parametrize(
    "name", ["n.csv.gz", "n.csv.zip", "n.xlsx", "n.xls", "n.ods", "n.kml", "n.kmz", "n.gpkg", "n.shp"]
)
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    path = tmp_path / name
    is_layer = path.suffix in (".kml", ".kmz", ".gpkg", ".shp")
    save_layer(path, FEATURES, [Point(30.1, -2.1), Point(30.2, -2.1)]) if is_layer else save_rows(path, ROWS)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * (9 if name == "n.shp" else 3) // 10])
    with pytest.raises(gapower.InputError, match=name):
        gapower.load_case(path)


def test_a_zip_whose_index_points_nowhere(tmp_path):
    path = save_rows(tmp_path / "n.csv.zip", ROWS)
    path.write_bytes(path.read_bytes()[:-3] + b"\x3c\0\0")
    with pytest.raises(gapower.InputError, match="not a readable"):
        gapower.load_case(path)


def test_a_packed_file_of_another_kind(tmp_path):
    path = save_layer(tmp_path / "n.geojson", FEATURES, [Point(30.1, -2.1), Point(30.2, -2.1)])
    (tmp_path / "n.geojson.gz").write_bytes(gzip.compress(path.read_bytes()))
    assert gapower.load_case(tmp_path / "n.geojson.gz") == gapower.load_case(path)
    with pytest.raises(gapower.InputError, match=r"several tables \(a.csv, b.csv\)"):
        gapower.load_case(save_zip(tmp_path / "n.zip", {"a.csv": "", "b.csv": ""}))


def test_hidden_rows_and_columns_are_read_with_a_warning(tmp_path):
    def hide(book):
        book["Loads"].row_dimensions[3].hidden = book["Loads"].column_dimensions["E"].hidden = True

    rows = (ods_row(map(ods_cell, row), 'table:visibility="filter"' * (row[0] == "A")) for row in ROWS)
    columns = '<table:table-column table:number-columns-repeated="4"/><table:table-column table:visibility="collapse"/>'
    for path in (
        workbook(tmp_path / "n.xlsx", {"Loads": ROWS}, hide),
        save_ods(tmp_path / "n.ods", columns + "".join(rows)),
    ):
        case = gapower.load_case(path)
        assert loads(case) == {"A": 5, "B": 7}
        assert "row 3: hidden or filtered out" in case.warnings[0]
        assert "column 'load_kw': hidden" in case.warnings[1]


def test_a_hidden_sheet_is_read_only_if_it_is_named_or_the_only_one(tmp_path):
    book = xls_book({"Now": ROWS[:3], "nodes": ROWS})
    book.get_sheet(1).visibility = 1
    book.save(tmp_path / "n.xls")
    assert [gapower.load_case(tmp_path / "n.xls", keys).load_count for keys in ({}, {"sheet": "nodes"})] == [1, 2]

    def hide(book):
        book["Data"].sheet_state = "hidden"

    case = gapower.load_case(workbook(tmp_path / "n.xlsx", {"Cover": [["Survey"]], "Data": ROWS}, hide))
    assert "sheet 'Data': hidden" in case.warnings[0]


def test_each_table_can_name_its_sheet(cli, tmp_path):
    short, long = ([["from", "to", "length_km"], ["S", "A", km], ["S", "B", km]] for km in (1, 2))
    workbook(tmp_path / "n.xlsx", {"Loads": ROWS, "Short": short, "Long": long})
    command = ["plan", "n.xlsx", "--set", "routes=n.xlsx", "--algo", "mst"]
    assert "choose with --sheet routes=NAME" in cli(*command).err
    assert cli(*command, "--sheet", "routes=Long", "--sheet", "Loads").status == 0
    assert json.loads((tmp_path / "plan" / "summary.json").read_text())["length_km"] == 4


def test_merged_cells_in_every_workbook(tmp_path):
    rows = [*ROWS[:3], [*ROWS[3][:4], None]]
    old = xls_book({"Loads": rows})
    old.get_sheet(0).merge(2, 3, 4, 4)
    old.save(tmp_path / "n.xls")
    cells = [[ods_cell(cell, 'table:number-rows-spanned="2"' * (cell == 5)) for cell in row] for row in rows]
    save_ods(tmp_path / "n.ods", "".join(map(ods_row, cells)))
    workbook(tmp_path / "n.xlsx", {"Loads": rows}, lambda book: book["Loads"].merge_cells("E3:E4"))
    for name in ("n.xls", "n.ods", "n.xlsx"):
        case = gapower.load_case(tmp_path / name)
        assert (loads(case), "row 4, column 'load_kw': merged" in said(case)) == ({"A": 5, "B": 5}, True)


def test_an_error_in_a_cell_is_no_blank(tmp_path):
    rows = [*ROWS[:3], [*ROWS[3][:4], "#DIV/0!"]]
    old = xls_book({"Loads": rows})
    old.get_sheet(0).row(3).set_cell_error(4, "#DIV/0!")
    old.save(tmp_path / "n.xls")
    workbook(tmp_path / "n.xlsx", {"Loads": rows})
    cells = [[ods_cell(cell) for cell in row] for row in rows]
    mark = 'xmlns:c="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0" c:value-type="error"'
    for name, value in (("blank.ods", '"string" office:string-value=""'), ("zero.ods", '"float" office:value="0"')):
        cells[3][4] = f"<table:table-cell office:value-type={value} {mark}><text:p>#DIV/0!</text:p></table:table-cell>"
        save_ods(tmp_path / name, "".join(map(ods_row, cells)))
    for name in ("n.xls", "n.xlsx", "blank.ods", "zero.ods"):
        with pytest.raises(gapower.InputError, match="row 4, column 'load_kw': '#DIV/0!' is not a number"):
            gapower.load_case(tmp_path / name)


def test_rows_of_double_height_are_one_row(tmp_path):
    def merge(book):
        for column in "ABCDE":
            book["Loads"].merge_cells(f"{column}4:{column}5")

    case = gapower.load_case(workbook(tmp_path / "n.xlsx", {"Loads": ROWS}, merge))
    assert (loads(case), case.warnings) == ({"A": 5, "B": 7}, ())


def test_a_formula_with_no_result_is_no_blank(tmp_path):
    workbook(tmp_path / "n.xlsx", {"Loads": [*ROWS, ["C", "load", 5, 5, "=E3*2"]]})
    last = ods_row([*map(ods_cell, ["C", "load", 5, 5]), ods_cell(None, 'table:formula="of:=[.E3]*2"')])
    save_ods(tmp_path / "n.ods", "".join(ods_row(map(ods_cell, row)) for row in ROWS) + last)
    for name in ("n.xlsx", "n.ods"):
        with pytest.raises(gapower.InputError, match=r"row 5, column 'load_kw': .*never calculated"):
            gapower.load_case(tmp_path / name)


def test_an_ods_that_repeats_itself_without_end_is_refused(tmp_path):
    row = ods_row([ods_cell(1, 'table:number-columns-repeated="16000"')], 'table:number-rows-repeated="1000000"')
    with pytest.raises(gapower.InputError, match="spans more than the limit"):
        gapower.load_case(save_ods(tmp_path / "n.ods", row))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Подстанция", "Ферма"]),
        ("cp1251", ["ПС СЕВЕРНАЯ", "ТП-1"]),
        ("cp1253", ["Υποσταθμός", "Αγρόκτημα"]),
        ("cp1256", ["محطة فرعية", "مزرعة"]),
        ("cp874", ["สถานีไฟฟ้า", "ฟาร์ม"]),
        ("cp932", ["変電所", "さくら農場"]),
        ("cp1250", ["Łódź", "Świętokrzyska"]),
        ("cp1252", ["Île à Vache", "São João"]),
        ("gbk", ["杨凌", "农场"]),
    ],
)
def test_code_pages(tmp_path, encoding, names):
    rows = [(names[0], "source", 0, 0, 0), (names[1], "load", 900, 0, 5)]
    case = gapower.load_case(write_table(tmp_path / "n.csv", ",".join(HEADER), rows, encoding=encoding))
    assert (case.node_ids, "not UTF-8" in case.warnings[0]) == (tuple(names[::-1]), True)


def test_a_map_in_one_line_and_a_file_of_blank_lines_are_told_from_a_network():
    """In a process of its own, since the fault is a search that does not end."""
    program = r"""if True:
        from pathlib import Path
        from gapower.inputs.formats.networks import network_format
        for piece in (b'{"type":"Point","coordinates":[1.5,2]},', b"a,", b"\r\n"):
            assert network_format(piece * 100_000, Path("streets.geojson")) is None
    """
    subprocess.run([sys.executable, "-c", program], check=True, timeout=120)
