"""What the crew gets, and how a changed design is read back."""

import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gapower
from tests.browsing import assert_every_row_leads_to_the_map, drawn
from tests.builders import read_csv, write_table
from tests.villages import BRIEF, houses_m, survey, village, write_village

HOUSES = houses_m(3, 30)
IN_FEET = "EPSG:2229"
PLACES = {"local": (0, 0), "EPSG:32636": (500_000, 900_000), IN_FEET: (6_500_000, 1_850_000)}


def planned(folder, crs="local", **keys):
    path = write_village(folder / "case", HOUSES + PLACES[crs], [np.add(PLACES[crs], 120)], crs=crs, **keys)
    if crs == IN_FEET:
        rewrite(path.with_name("nodes.csv"), lambda table: table.rename(columns={"x_m": "x", "y_m": "y"}))
    result = gapower.solve(case := gapower.load_case(path), settings=BRIEF)
    return case, result, gapower.save(result, folder / "plan", exports=None if crs == "EPSG:32636" else [])


def rewrite(path, change):
    change(pd.read_csv(path, dtype={"id": str})).to_csv(path, index=False)


@pytest.mark.parametrize("crs", PLACES)
def test_a_design_is_read_back_with_or_without_its_table_of_poles(tmp_path, crs):
    case, result, _ = planned(tmp_path, crs)
    alone = shutil.copy(tmp_path / "plan" / "lines.csv", tmp_path)
    rewrite(tmp_path / "plan" / "lines.csv", lambda table: table[["from", "to", "conductor"]])
    for lines in (tmp_path / "plan" / "lines.csv", alone, pd.read_csv(alone)):
        checked = gapower.check(case, lines)
        assert (checked.feasible, checked.cost_total) == (True, pytest.approx(result.cost_total, rel=1e-6))
        assert checked.case.warnings == ()


def test_a_village_in_degrees_is_read_back(cli):
    write_table(Path("houses.csv"), "id,lon,lat", [(f"H{k}", *at) for k, at in enumerate([30, -2] + HOUSES / 111_000)])
    site = ["houses.csv", "--preset", "lv_village", "--load-kw", 0.3, "--source", "30.001,-1.999", "--exports", "none"]
    assert cli("plan", *site, "--set", "algo.effort=0.02", "--out", "plan").status == 0
    assert cli("check", site[0], "plan/lines.csv", *site[1:], "--out", "checked").status == 0
    made, checked = (json.loads(Path(each, "summary.json").read_text("utf-8")) for each in ("plan", "checked"))
    assert (checked["cost_total"], checked["warnings"]) == (pytest.approx(made["cost_total"], rel=1e-6), [])


def test_a_pole_that_was_moved_by_hand_is_judged_where_it_stands(cli, tmp_path):
    _, result, _ = planned(tmp_path)
    for name, by_m, status in (("slightly", 0.002, 0), ("far", 60, 3)):
        rewrite("plan/poles.csv", lambda table, by_m=by_m: table.assign(x_m=table.x_m + by_m * (table.id == "P2")))
        run = cli("check", "case/case.yaml", "plan/lines.csv", "--exports", "none", "--out", name)
        assert run.status == status
    assert all(words in run.out + run.err for words in ("against a limit of 50.00 m", "put another pole into line"))
    capital = json.loads(Path("slightly/summary.json").read_text("utf-8"))["capital_cost"]
    assert survey("case/case.yaml", "slightly") == (pytest.approx(capital, abs=1e-6), [])
    assert capital != result.best.capital_cost


def test_poles_may_be_rows_of_the_nodes(tmp_path):
    path = write_village(tmp_path, [(60, 10)])
    (tmp_path / "nodes.csv").write_text((tmp_path / "nodes.csv").read_text() + "Corner,pole,45,10,\nUnused,pole,9,9,\n")
    plan = gapower.check(gapower.load_case(path), [("S", "Corner", "main"), ("Corner", "H0", "drop")])
    assert (plan.feasible, plan.capital_cost) == (True, pytest.approx(1600 + 10 * np.hypot(45, 10) + 60 + 140))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table[table.id != "P2"], "unknown node 'P2'"),
        (lambda table: table.replace({"id": {"P2": "P1"}}), "P1"),
        (lambda table: table.replace({"id": {"P2": "H1"}}), "'H1' is a load"),
        (lambda table: table.assign(x_m=table.x_m + 5), "the source 'S' stands where the case has it"),
        (lambda table: table.assign(x_m=table.x_m + 1e7), "is far from the site"),
        (lambda table: table.assign(y_m=table.y_m.where(table.id != "P2")), "blank"),
        (lambda table: table.drop(columns="y_m"), "poles.csv"),
    ],
)
def test_a_slip_in_the_table_of_poles_is_named(tmp_path, change, message):
    case, *_ = planned(tmp_path)
    rewrite(tmp_path / "plan" / "poles.csv", change)
    with pytest.raises(gapower.InputError, match=message):
        gapower.check(case, tmp_path / "plan" / "lines.csv")


def test_every_file_has_the_poles_and_the_houses_left_out(tmp_path, open_page):
    import pandapower as pp

    _, result, summary = planned(tmp_path, "EPSG:32636", economics={"off_grid_cost": 800}, flow="ac", load_kw=1)
    out, left = tmp_path / "plan", result.best.off_grid
    poles = [row["id"] for row in read_csv(out / "poles.csv")]
    assert (len(poles), summary["connected"], summary["warnings"]) == (summary["poles"], 30 - len(left), [])
    assert 0 < len(left) < 30
    assert [row["id"] for row in read_csv(out / "off_grid.csv")] == summary["off_grid"] == left
    folders = {each[0].text: len(each) - 1 for each in ElementTree.parse(out / "plan.kml").iterfind(".//{*}Folder")}
    assert (folders["Poles"], folders["Loads off the grid"]) == (len(poles) - 1, len(left))
    kinds = [each["properties"].get("kind") for each in json.loads((out / "plan.geojson").read_text())["features"]]
    assert (kinds.count("pole"), kinds.count("off_grid")) == (len(poles) - 1, len(left))
    assert openpyxl.load_workbook(out / "plan.xlsx")["Poles"].max_row == len(poles) + 1
    pp.runpp(net := pp.from_json(out / "pandapower.json"), numba=False, tolerance_mva=1e-12)
    assert 1 - net.res_bus.vm_pu.min() == pytest.approx(result.best.worst_drop, abs=1e-8)
    assert len(net.load) == 30 - len(left)
    page = open_page(out / "report.html")
    assert [len(drawn(page, f".{kind}")) for kind in ("pole", "off_grid")] == [len(poles) - 1, len(left)]
    assert page.locator("#off-grid tbody td:first-child").all_inner_texts() == left
    assert_every_row_leads_to_the_map(page)
    assert page.locator("#connections tbody tr").count() == 30 - len(left)
    assert all(words in page.locator("#bill").inner_text() for words in ("Poles, end", "service drops", "Connections"))


@pytest.mark.parametrize("keys", [{}, {"poles": None, "service": None}])
def test_a_plan_that_connects_nobody_is_written_and_read_back(tmp_path, keys, open_page):
    case, result, summary = planned(tmp_path, "EPSG:32636", economics={"off_grid_cost": 10}, **keys)
    assert (result.cost_total, summary["connected"], summary["warnings"]) == (300, 0, [])
    assert gapower.check(case, tmp_path / "plan" / "lines.csv").cost_total == 300
    gapower.save(result, tmp_path / "plan", force=True, exports=[])
    page = open_page(tmp_path / "plan" / "report.html")
    page.fill("#find", name := result.best.off_grid[0])
    page.press("#find", "Enter")
    assert page.inner_text("#card").startswith(f"Load off the grid {name}:")


@pytest.mark.slow
def test_a_sweep_stores_designs_that_check_compare_and_repeat(cli):
    case = village("case", HOUSES, sources=[(120, 120)], economics={"off_grid_cost": 800})
    sweep = ["case=case/case.yaml", "algo=memetic,ils", "algo.effort=0.02", "seed=0,1", "n_jobs=1", "out=runs"]
    assert cli("run", "-m", *sweep).status == 0
    trials, lines = pd.read_parquet("runs/trials.parquet"), pd.read_parquet("runs/lines.parquet")
    for trial in trials.itertuples():
        checked = gapower.check(case, lines[lines.trial_id == trial.trial_id].drop(columns="trial_id"))
        assert (checked.cost_total, len(checked.off_grid)) == (pytest.approx(trial.cost_total), trial.off_grid_loads)
    assert (cli("compare", "runs", "--out", "report").status, cli("rerun", "runs", "--out", "again").status) == (0, 0)
    assert list(pd.read_parquet("again/trials.parquet").cost_total) == list(trials.cost_total)
