"""A flag never takes away in silence what the case file says."""

import json
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import gapower
from tests.builders import write_files

NODES = "id,x_m,y_m,load_kw,scaling,in_service\nA,0,0,10,2,true\nB,100,0,10,2,false\nC,200,0,10,2,true\nD,9,9,0,2,true"
EQUIPMENT = "conductors: lv_aerial\nvoltage_kv: 0.4\neconomics: {annuity: 0.1, energy_price: 0.1, loss_hours: 2000}"
OFFER = {"cost": 300, "capacity_kva": 25}


def planned(cli, case, *flags):
    write_files({"nodes.csv": NODES, "case.yaml": f"nodes: nodes.csv\n{case}"})
    ended = cli("plan", "case.yaml", "--algo", "mst", "--bound-seconds", 0, *flags)
    assert ended.status == 0, ended.err
    return json.loads(Path("plan/summary.json").read_text("utf-8"))


@pytest.mark.parametrize(
    ("equipment", "flags"), [(EQUIPMENT, []), ("preset: lv_aerial", []), (EQUIPMENT, ["--preset", "lv_aerial"])]
)
def test_asking_for_new_sources_keeps_those_of_the_file(cli, equipment, flags):
    summary = planned(cli, f"{equipment}\nnew_sources: {OFFER}", "--new-sources", *flags)
    assert summary["settings"]["new_sources"] == OFFER
    dearer = gapower.load_case("case.yaml", {"new_sources": {}, "new_sources.cost": 400})
    assert dearer.settings.new_sources.model_dump() == OFFER | {"cost": 400}


@pytest.mark.parametrize(
    ("case", "flags"), [("ignore: [scaling]", []), ("ignore: scaling", []), ("", ["--set", "ignore=[scaling]"])]
)
def test_ignore_adds_to_the_columns_that_are_left_out(cli, case, flags):
    summary = planned(cli, f"{EQUIPMENT}\nsources: [A]\n{case}", "--ignore", "in_service", *flags)
    assert (summary["loads"], summary["load_kw"]) == (3, 30)


def test_a_source_that_the_flag_replaces_is_named(cli):
    warnings = planned(cli, f"{EQUIPMENT}\nsources: [A]", "--source", "C")["warnings"]
    assert "--source replaces the case's own sources; to keep A, pass it too" in warnings
    warnings = planned(cli, f"{EQUIPMENT}\nsources: [A]", "--source", "C", "--source", "A", "--force")["warnings"]
    assert not [text for text in warnings if "--source" in text]


def test_the_sheet_of_the_flag_wins(cli):
    book = openpyxl.Workbook()
    for name, load_kw in (("Now", 10), ("Later", 20)):
        sheet = book.create_sheet(name)
        for row in (("id", "kind", "x_m", "y_m", "load_kw"), ("S", "source", 0, 0, 0), ("A", "load", 90, 0, load_kw)):
            sheet.append(row)
    book.save("nodes.xlsx")
    flags = "--set", "nodes=nodes.xlsx", "--sheet", "Later"
    assert planned(cli, f"{EQUIPMENT}\nsheets: {{nodes: Now}}", *flags)["load_kw"] == 20


@pytest.mark.slow
def test_optimised_python_gives_one_line(tmp_path):
    command = [sys.executable, "-O", "-m", "gapower", "run", "-m", "algo=savings", "seed=range(2)"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (ended.returncode, ended.stderr.count("\n"), "PYTHONOPTIMIZE" in ended.stderr) == (2, 1, True)
