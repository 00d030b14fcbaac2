"""Choosing rows by their attributes."""

import json

import pyarrow.parquet as pq
import pytest

import gapower
from tests.builders import said, write_table
from tests.maps import FOLDER, SHORT_CUT, U, along, length_m

PAVED, GRAVEL = {"surface": "Asphalt", "width": 7.0}, {"surface": "gravel", "width": "3.5", "toll:hgv": "yes"}
WAYS_TO_SAY = {
    "columns": lambda tags: tags,
    "nested": lambda tags: {"tags": tags},
    "json": lambda tags: {"tags": json.dumps(tags)},
    "hstore": lambda tags: {"other_tags": ",".join(f'"{key}"=>"{value}"' for key, value in tags.items())},
    "pairs": lambda tags: {"tags": list(tags.items())},
    "lists": lambda tags: {key: [value, value] for key, value in tags.items()},
    "printed lists": lambda tags: {key: str([str(value)] * 2) for key, value in tags.items()},
}


@pytest.mark.parametrize("form", WAYS_TO_SAY)
@pytest.mark.parametrize(
    ("where", "expected_m"),
    [
        ("streets.surface=asphalt,concrete", 520),
        ("streets.Surface != gra*", 520),
        ("streets.toll:hgv!=*", 520),
        ("streets.width>=4", 520),
        ("streets.width>4 or surface=gravel", 320),
        (["streets.surface=*", "streets.width>4"], 520),
    ],
)
def test_conditions(tmp_path, form, where, expected_m):
    say = WAYS_TO_SAY[form]
    case = along(tmp_path, [(U, say(PAVED)), (SHORT_CUT, say(GRAVEL))], where=where)
    assert length_m(case) == pytest.approx(expected_m)
    assert f": {int(expected_m == 520)} of 2 features" in said(case)


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ("streets.surface", "write it as TABLE.NAME=VALUE"),
        ("streets.surfase=x", "no attribute 'surfase'; did you mean 'surface'"),
        ("streets.surface=sand", "leaves nothing; it holds surface=asphalt, surface=gravel"),
        ("streets.width>wide", "> needs a plain number"),
        ("grid.voltage=20000", "the case reads no table of grid"),
        ("streets.width=7 or grid.voltage=1", "names two tables"),
    ],
)
def test_slips_are_refused(tmp_path, where, words):
    with pytest.raises(gapower.InputError, match=words):
        along(tmp_path, [(U, PAVED), (SHORT_CUT, GRAVEL)], where=where)


def test_nodes_conductors_and_a_case_file(cli, tmp_path):
    rows = [("S", "source", 0, 0, "", 1), ("A", "load", 90, 0, 5, 1), ("B", "load", 0, 70, 5, 2)]
    write_table(tmp_path / "nodes.csv", "id,kind,x_m,y_m,load_kw,stage", rows)
    (tmp_path / "case.yaml").write_text("preset: lv_cable\nnodes: nodes.csv\nwhere: [stage<2]")
    ended = cli("plan", "case.yaml", "--where", "conductors.section_mm2>=240", "--exports", "none")
    assert ("1 loads" in ended.out, "not used: stage" in ended.out) == (True, False)
    assert "4x240" in (tmp_path / "plan" / "lines.csv").read_text("utf-8")


def test_a_sheet_that_is_not_there_is_never_passed_over(tmp_path):
    with pytest.raises(gapower.InputError, match="no layer or folder 'Road'; did you mean 'roads'"):
        gapower.load_case(FOLDER / "two.csv", {"streets": str(FOLDER / "folders.kml"), "sheets.streets": "Road"})
    assert "no sheets, layers or folders, so 'Roads'" in said(along(tmp_path, [U], sheets={"streets": "Roads"}))


@pytest.mark.parametrize(
    ("where", "count"), [("streets.Layer!=CONTOURS,X", 1), ("'streets.Layer=R*','streets.Layer=C*'", 2)]
)
def test_in_a_sweep(cli, where, count):
    keys = [f"case={FOLDER / 'two.csv'}", f"case.streets={FOLDER / 'cad_layers.geojson'}", f"case.where={where}"]
    ended = cli("run", "-m", "algo=mst", *keys, "n_jobs=1", "out=sweep")
    assert (ended.status, len(pq.read_table("sweep/trials.parquet"))) == (0, count)
