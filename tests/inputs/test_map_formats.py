"""The formats and the shapes of maps."""

import bz2
import json
import math
import struct
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import gapower
from gapower.inputs.shapes import read_shapes
from tests.builders import said, write_shapes
from tests.maps import FOLDER, SHORT_CUT, U, along, length_m, write_drawing

ARC = struct.pack("<BII6d", 1, 8, 3, 0, 0, 100, 100, 200, 0)


def test_arcs_in_every_notation():
    text = "CIRCULARSTRING (0 0, 100 100, 200 0)"
    cells = [ARC, ARC.hex(), text, f"SRID=2056;MULTICURVE (\n{text})", "CIRCULARSTRING (0 0, 1)", None, U]
    expected = [*[100 * math.pi] * 4, math.nan, math.nan, 500]
    assert list(shapely.length(read_shapes(cells))) == pytest.approx(expected, rel=1e-4, nan_ok=True)


@pytest.mark.parametrize("broken", ["LINESTRING (5 5)", "LINESTRING (5 5, 6 NaN)", "POLYGON ((0 0, 1 1))", "road"])
def test_a_broken_shape_is_left_out_unless_all_are(tmp_path, broken):
    case = along(tmp_path, write_shapes(tmp_path / "streets.csv", U, broken))
    assert length_m(case) == pytest.approx(520)
    assert "row 3, column 'wkt': left out" in said(case)
    with pytest.raises(gapower.InputError, match="row 2, column 'wkt'"):
        along(tmp_path, write_shapes(tmp_path / "streets.csv", broken))


@pytest.mark.parametrize("encoding", ["WKB", "linestring"])
def test_geoparquet_names_its_own_geometry(tmp_path, encoding):
    line = shapely.from_wkt(U)
    cell = line.wkb if encoding == "WKB" else [{"x": x, "y": y} for x, y in line.coords]
    geo = {"primary_column": "axis", "columns": {"axis": {"encoding": encoding, "crs": None}}}
    table = pa.table({"axis": [cell]}).replace_schema_metadata({"geo": json.dumps(geo)})
    pq.write_table(table, tmp_path / "streets.parquet")
    for keys in ({}, {"columns.streets.geometry": "axis"}):
        assert length_m(along(tmp_path, tmp_path / "streets.parquet", **keys)) == pytest.approx(520)


def test_a_sequence_of_features_may_have_separators_and_be_packed(tmp_path):
    lines = (FOLDER / "footprints.geojsonl").read_text().splitlines()
    (path := tmp_path / "houses.bz2").write_bytes(bz2.compress("".join(f"\x1e{line}\r\n" for line in lines).encode()))
    assert gapower.load_case(path, {"load_kw": 1, "sources": "31.2,2.4"}).is_load.sum() == 3


@pytest.mark.parametrize(("unit", "expected_m"), [(0, 1000), (4, 1000), (2, 304.8)])
def test_a_drawing_gives_nodes_in_its_unit_and_no_texts(tmp_path, unit, expected_m):
    path = write_drawing(tmp_path / "site.dxf", ("0", "POINT (1000 0)"), ("0", "North gate"), unit=unit)
    case = gapower.load_case(path, {"load_kw": 1, "sources": "2000,0"})
    assert length_m(case) == pytest.approx(expected_m)
    assert "hatches or paper space: 1." in said(case)


def test_a_drawing_is_never_taken_for_a_file_of_links(tmp_path):
    other = write_shapes(tmp_path / "other.csv", "LINESTRING (0 0, 300 0)")
    link = f"<OGRVRTLayer name='other'><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>"
    text = f"999\n<OGRVRTDataSource>{link}</OGRVRTDataSource>\n{(FOLDER / 'roads.dxf').read_text()}"
    (tmp_path / "roads.dxf").write_text(text)
    assert length_m(along(tmp_path, tmp_path / "roads.dxf")) == pytest.approx(520)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.csv", b"AC1032\0\0\0", "an AutoCAD DWG drawing"),
        ("a.dgn", b"\xd0\xcf\x11\xe0", "a MicroStation drawing"),
        ("a", b"fgb\x03fgb\x00", "a FlatGeobuf file"),
        ("a.tif", b"II*\0\x08\0", "a TIFF or GeoTIFF raster"),
        ("a.mbtiles", b"SQLite format 3\0", "a set of map tiles"),
        ("a.7z", b"7z\xbc\xaf\x27\x1c", "an archive other than"),
        ("a.gml", b'<?xml version="1.0"?>\n<ogr:FeatureCollection a="b">', "a GML file"),
        ("a.osm", b"<!DOCTYPE html>\n<html><body>Too busy", "a web page"),
        ("a.xml", b'<?xml version="1.0"?><LandXML>', "XML with the root <LandXML>"),
        ("a.json", b'{"type": "Topology", "objects": {}}', "TopoJSON"),
        ("a.json", b'{"geometryType": "esriGeometryPolyline", "features": []}', "Esri's JSON"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(gapower.InputError, match=f"is {words}.* a format that gapower does not read"):
        along(tmp_path, tmp_path / name)


def test_a_geodatabase_is_named_as_a_folder_and_in_a_zip(tmp_path):
    (tmp_path / "roads.gdb").mkdir()
    with zipfile.ZipFile(tmp_path / "roads.zip", "w") as archive:
        archive.writestr("roads.gdb/a00000001.gdbtable", "")
    for name in ("roads.gdb", "roads.zip"):
        with pytest.raises(gapower.InputError, match="is an Esri geodatabase"):
            along(tmp_path, tmp_path / name)


@pytest.mark.parametrize("ending", [b"\r", b"  \r\n"])
def test_a_drawing_with_other_line_ends(tmp_path, ending):
    (tmp_path / "roads.dxf").write_bytes(ending.join([b"999", b"", *(FOLDER / "roads.dxf").read_bytes().split()]))
    assert length_m(along(tmp_path, tmp_path / "roads.dxf")) == pytest.approx(520)


def test_a_drawing_in_utf8_with_a_dimension(tmp_path):
    dimension = [("0", SHORT_CUT, "A1"), ("Defpoints", "POINT (0 0)", "A1")]
    case = along(tmp_path, write_drawing(tmp_path / "a.dxf", ("Straßen", U), ("Höhenlinien", SHORT_CUT), *dimension))
    assert (length_m(case), case.warnings) == (pytest.approx(520), ())
