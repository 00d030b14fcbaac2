import json

import numpy as np
import pytest
from openpyxl import load_workbook

from tests.browsing import drawn
from tests.builders import YANGLING, read_csv, write_table, yangling_rows

AWKWARD = ["=1+1", "<b>", "@x", "-a", "'=2", "007", "杨凌", 'a,"b"', "</script>"]


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def test_init_plan_and_check_agree(cli, tmp_path):
    assert cli("init", "site").status == 0
    planned = cli("plan", "site/case.yaml")
    assert (planned.status, "651,727.31" in planned.out) == (0, True)
    assert cli("check", "site/case.yaml", "plan/lines.csv").status == 0
    summary, lines = summary_in(tmp_path / "plan"), read_csv(tmp_path / "plan" / "lines.csv")
    assert summary["feasible"]
    assert summary["cost_total"] == pytest.approx(YANGLING, abs=0.005) == summary_in(tmp_path / "check")["cost_total"]
    assert sum(float(line["cost"]) for line in lines) == pytest.approx(summary["cost_total"])
    assert sum(row["new_km"] * row["price_per_km"] for row in summary["bill"]) == pytest.approx(summary["capital_cost"])
    assert {line["normally_open"] for line in lines} == {"false"}


def test_a_checked_plan_that_breaks_a_limit_is_priced_and_ends_with_3(cli, tmp_path):
    cli("plan", "yangling")
    ended = cli("check", "yangling", "plan/lines.csv", "--set", "limits.voltage_drop=0.02")
    summary = summary_in(tmp_path / "check")
    assert (ended.status, summary["feasible"], summary["violations"][0]["limit"]) == (3, False, "voltage_drop")
    assert summary["cost_total"] == pytest.approx(YANGLING, abs=0.005)


def test_an_infeasible_search_leaves_no_plan_not_even_an_earlier_one(cli, tmp_path):
    cli("plan", "yangling")
    ended = cli("plan", "yangling", "--set", "limits.voltage_drop=0.001", "--force")
    assert ended.status == 3
    assert "against a limit of 0.100%" in ended.out
    assert "allow limits.voltage_drop=" in ended.out
    assert {path.name for path in (tmp_path / "plan").iterdir()} == {
        "summary.json",
        "report.html",
        "closest_attempt.csv",
    }
    assert summary_in(tmp_path / "plan")["cost_total"] is None


def test_nothing_is_overwritten_unasked_and_an_input_never(cli, tmp_path):
    cli("plan", "yangling")
    cli("init", "site")
    before = {path: path.read_bytes() for path in tmp_path.glob("*/*")}
    for command in (["plan", "yangling_tight"], ["init", "site"]):
        assert "pass --force" in cli(*command).err
    assert "is an input" in cli("check", "yangling", "plan/lines.csv", "--out", "plan", "--force").err
    assert {path: path.read_bytes() for path in tmp_path.glob("*/*")} == before


def test_awkward_ids_stay_text_and_come_back(cli, tmp_path, open_page):
    rows = [(name, *row[1:]) for name, row in zip(["S", *AWKWARD], yangling_rows(), strict=True)]
    write_table(tmp_path / "nodes.csv", "id,kind,x_m,y_m,load_kva", rows)
    assert (
        cli("plan", "nodes.csv", "--set", "name=<i>", "--set", "limits.n_minus_1=true", "--set=algo.effort=0.1").status
        == 0
    )
    folder = tmp_path / "plan"

    for table in ("lines.csv", "contingencies.csv"):
        assert not [
            cell for row in read_csv(folder / table) for cell in row.values() if cell.startswith(("=", "@", "-a"))
        ]
    assert cli("check", "nodes.csv", folder / "lines.csv", "--set", "limits.n_minus_1=true").status == 0
    assert summary_in(tmp_path / "check")["cost_total"] == pytest.approx(summary_in(folder)["cost_total"])

    book = load_workbook(folder / "plan.xlsx")
    assert [cell.value for cell in book["Nodes"]["A"]] == ["id", *AWKWARD, "S"]
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}

    page = open_page(folder / "report.html")
    assert page.locator("h1").inner_text() == "<i>"
    assert set(page.locator("#lines td:nth-child(2)").all_inner_texts()) >= set(AWKWARD)
    assert {text.split(": worst")[0] for text in page.locator("#labels text").all_text_contents()} >= set(AWKWARD)
    assert page.locator("b:not(.legend b)").count() == 0
    assert len(drawn(page, ".tie")) == summary_in(folder)["ties"] > 0
    assert page.locator("#contingencies tr").count() == 1 + 9
    assert "price of security" in page.locator("#security").inner_text()


def test_geojson_is_in_degrees_and_cut_at_the_date_line(cli, tmp_path):
    rows = [("S", "source", 179.99, -17, 0), ("A", "load", -179.99, -17.02, 90), ("B", "load", 179.98, -17, 90)]
    cli("plan", write_table(tmp_path / "n.csv", "id,kind,lon,lat,load_kw", rows))
    features = json.loads((tmp_path / "plan" / "plan.geojson").read_text())["features"]
    shapes = {each["properties"].get("to") or "at " + each["properties"]["id"]: each["geometry"] for each in features}
    assert shapes["at A"]["coordinates"] == [-179.99, -17.02]
    assert shapes["B"]["coordinates"] == [[179.99, -17], [179.98, -17]]
    halves = [[[179.99, -17], [180, -17.01]], [[-180, -17.01], [-179.99, -17.02]]]
    assert np.array(shapes["A"]["coordinates"]) == pytest.approx(np.array(halves))
