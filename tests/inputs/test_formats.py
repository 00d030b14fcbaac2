"""Files as people save them give the clean file's case."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook
from pyproj import Geod, Transformer

import gapower
from gapower.inputs.numbers import readings
from tests.builders import YANGLING, distance_m, write_table, yangling_rows

HEADER = "id,kind,x_m,y_m,load_kva"
ROWS = yangling_rows()


def assert_is_yangling(path, **overrides):
    case, clean = gapower.load_case(path, overrides), gapower.load_case("yangling")
    for key in ("x_m", "y_m", "load_kw", "load_kvar", "is_source"):
        assert case.nodes[key] == pytest.approx(clean.nodes[key])
    assert gapower.solve(case, "exact").cost_total == pytest.approx(YANGLING, abs=0.005)
    return case


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "gbk"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_chinese_tables(tmp_path, encoding, delimiter):
    rows = [(f"节点{name}", {"source": "电源", "load": "负荷"}[kind], *rest) for name, kind, *rest in ROWS]
    path = write_table(
        tmp_path / "负荷.txt", "编号,类型,X坐标（米）,Y坐标（米）,负荷（kVA）", rows, delimiter, encoding
    )
    assert assert_is_yangling(path).node_ids[0] == "节点1"


def test_windows_code_page_with_decimal_commas_and_units(tmp_path):
    def comma(value):
        return f"{value / 1000:.6f}".replace(".", ",").replace("-", "\u2013")

    rows = [(comma(load), f"Café {name}", "", comma(y), comma(x), kind.upper()) for name, kind, x, y, load in ROWS]
    path = write_table(tmp_path / "loads.csv", "Load [MVA],Node,Remark,Y (km),X (km),TYPE", rows, ";", "cp1252")
    assert assert_is_yangling(path).node_ids[0] == "Café 1"


def test_titles_empty_rows_thousands_and_totals(tmp_path):
    rows = [(name, kind, *(f"{value:,.2f}".replace("-", "\u2212") for value in rest)) for name, kind, *rest in ROWS]
    body = [[], HEADER.split(","), *rows[:4], ["", ""], *rows[4:], ["Total", "", "", "", "12,400.00"]]
    case = assert_is_yangling(write_table(tmp_path / "loads.csv", "Survey of loads", body))
    assert "row 15: a row of totals" in case.warnings[0]


def test_workbook_with_a_cover_sheet_and_title_rows(tmp_path):
    book = Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Survey")
    for row in (["Park loads"], [], ["Node", "Type", "X", "Y", "P (kW)"], *((*row[:4], 0.9 * row[4]) for row in ROWS)):
        sheet.append([None, *row])
    book.save(tmp_path / "loads.xlsx")
    assert_is_yangling(tmp_path / "loads.xlsx")


def test_parquet(tmp_path):
    pq.write_table(pa.table(dict(zip(HEADER.split(","), zip(*ROWS, strict=True), strict=True))), tmp_path / "n.parquet")
    assert_is_yangling(tmp_path / "n.parquet")


@pytest.mark.parametrize("kind", ["csv", "tsv", "xlsx", "parquet"])
def test_conductors_routes_and_plans_in_every_format(tmp_path, kind):
    def save(name, columns):
        path, rows = tmp_path / f"{name}.{kind}", list(zip(*columns.values(), strict=True))
        if kind == "parquet":
            pq.write_table(pa.table(columns), path)
        elif kind == "xlsx":
            book = Workbook()
            for row in [list(columns), *rows]:
                book.active.append(row)
            book.save(path)
        else:
            write_table(path, ",".join(columns), rows, "," if kind == "csv" else "\t")
        return str(path)

    cable = {"Type": ["Al"], "Ampacity (kA)": [0.2], "R (Ω/km)": [0.5], "X (ohm/km)": [0.1], "Price (EUR/m)": [30]}
    tables = {
        "conductors": save("cables", cable),
        "routes": save("routes", {"From": [7], "To": [8], "Length (m)": [2000]}),
        "limits.current_density": None,
    }
    case = gapower.load_case(save("nodes", {"id": [7, 8], "kind": ["source", "load"], "kVA": [0, 1000]}), tables)
    checked = gapower.check(case, save("plan", {"to": [7], "from": [8], "Cable": ["Al"]}))
    assert checked.lines[0]["capital_cost"] == pytest.approx(60_000)
    assert checked.lines[0]["loss_kw"] == pytest.approx(10)
    assert checked.worst_loading == pytest.approx(1000 / (3**0.5 * 10) / 200)


@pytest.mark.parametrize(("lon", "lat"), [(107.99, 34.3), (179.99, -17.0), (-16.4, 15.7), (20.0, 70.0)])
def test_degrees_become_ground_distances_across_zones_and_the_date_line(tmp_path, lon, lat):
    points = [((lon + step + 180) % 360 - 180, lat + step / 2) for step in (0, 0.02, 0.3)]
    features = [
        {"type": "Feature", "id": k, "geometry": {"type": "Point", "coordinates": at}, "properties": {"load_kw": 50}}
        for k, at in enumerate(points)
    ]
    (tmp_path / "nodes.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    case = gapower.load_case(tmp_path / "nodes.geojson", {"sources": ["2"]})
    assert distance_m(case, "0", "2") == pytest.approx(Geod(ellps="WGS84").inv(*points[0], *points[2])[2], rel=1e-5)


def test_villages_with_no_source_and_only_a_population(cli, tmp_path):
    villages = [("Keur A", 15.70, -16.40, 400), ("Keur A", 15.72, -16.41, 250), ("Ndiar", 15.69, -16.37, 900)]
    to_utm = Transformer.from_crs("EPSG:4326", "EPSG:32628", always_xy=True).transform
    projected = [["Name", "X", "Y", "Population"], *((n, *to_utm(lon, lat), p) for n, lat, lon, p in villages)]
    write_table(tmp_path / "degrees.csv", "Name,Latitude,Longitude,Population", villages)
    write_table(tmp_path / "utm.csv", "PROJ.4 +proj=utm +zone=28 +ellps=WGS84 +datum=WGS84 +units=m", projected)
    write_table(tmp_path / "xy.csv", "Name,Y,X,Population", villages)
    flags = ["--column", "load_kw=Population", "--load-scale", "0.1", "--algo", "exact"]

    refused = cli("plan", "xy.csv")
    assert refused.status == 2
    for needed in ("--source", "--column load_kw=", "--load-scale", "--crs EPSG:4326"):
        assert needed in refused.err

    cli("plan", "degrees.csv", "--out", "a", "--source", "-16.39,15.71", *flags)
    cli("plan", "utm.csv", "--out", "b", "--source", "{},{}".format(*to_utm(-16.39, 15.71)), *flags)
    cli("plan", "xy.csv", "--out", "c", "--source", "-16.39,15.71", "--crs", "EPSG:4326", *flags)
    first, *others = (json.loads((tmp_path / out / "summary.json").read_text()) for out in "abc")
    assert (first["loads"], first["load_kw"]) == (3, pytest.approx(155))
    assert [other["cost_total"] for other in others] == pytest.approx([first["cost_total"]] * 2)


@given(st.decimals(-(10**9), 10**9, places=2), st.sampled_from(["", ",", " ", "\u00a0", "'"]), st.booleans())
def test_a_number_has_one_reading_in_any_local_style(value, group, decimal_comma):
    text = f"{value:,.2f}".replace(",", group)
    text = text.translate(str.maketrans(".,", ",.")) if decimal_comma else text
    assert set(readings(text).values()) == {value}


def test_a_row_of_totals_is_no_conductor(tmp_path):
    header = "name,section_mm2,ampacity_a,r_ohm_per_km,x_ohm_per_km,price_per_km"
    path = write_table(tmp_path / "c.csv", header, [(name, 120, 360, 0.1, 0.1, 9) for name in ("Al", "Total")])
    assert gapower.load_case("yangling", {"conductors": str(path), "flow": "AC"}).conductor_names == ("Al",)


@given(st.from_regex(r"-?[0-9]{1,5}(\.[0-9]{0,5})?", fullmatch=True))
def test_the_short_cut_for_plain_numbers_agrees_with_the_long_way(text):
    assert readings(text) == readings(f"'{text}")
