"""What a report says of scenarios and faults, and what its verdict covers."""

import json
from pathlib import Path

import pytest
import shapely

import gapower
from tests.builders import read_csv, site

HOT = "id,kind,x_m,y_m,load_kw\nS,source,0,0,\nA,load,210,0,210"
PV = "id,kind,x_m,y_m,load_kw,generation_kw\nS,source,0,0,,\nA,load,200,0,20,\nB,load,400,0,10,120\nC,load,0,90,9,"


def planned(cli, table, *flags):
    Path("nodes.csv").write_text(table)
    ended = cli("plan", "nodes.csv", "--out", "out", "--force", "--exports", "none", *flags)
    assert ended.status == 0
    return json.loads(Path("out/summary.json").read_text("utf-8"))


def test_a_preset_warns_where_warm_conductors_would_break_a_limit(cli):
    flags = "--preset", "lv_cable", "--set", "limits.max_parallel=1"
    summary = planned(cli, HOT, *flags)
    assert "working temperature of 70 °C, voltage drop at node A: 5.2" in summary["warnings"][-1]
    assert "conductors at 20 °C" in summary["verdict"]
    assert not planned(cli, HOT.replace("0,210", "0,150"), *flags)["warnings"]
    warm = planned(cli, HOT, "--preset", "lv_cable", "--set", "conductor_temperature_c=70")
    assert (warm["warnings"], "conductors at 70 °C" in warm["verdict"]) == ([], True)


def test_the_verdict_does_not_claim_what_the_ac_flow_breaks(tmp_path):
    case = gapower.load_case("yangling_tight")
    plan = gapower.solve(case, "exact").best
    for limit, words in ((1.0, "its limits only under the nominal flow"), (1.1, "every limit")):
        checked = gapower.check(case.varied({"limits.voltage_drop": limit * plan.worst_drop}), plan)
        verdict = gapower.save(checked, tmp_path / str(limit), bound_seconds=0, exports=[])["verdict"]
        assert verdict.startswith(f"The plan keeps {words}. This covers all loads at their peaks at once")


def test_a_plan_from_a_grid_says_that_the_grid_is_unchecked(tmp_path):
    case = site(tmp_path, {"A": (0, 100, 50)}, grid=[shapely.LineString([(-99, 0), (99, 0)])])
    verdict = gapower.save(gapower.solve(case, "exact"), tmp_path / "out", exports=[])["verdict"]
    assert verdict.endswith("The grid upstream of the taps is unchecked.")


def test_each_scenario_has_its_figures_and_its_profile(cli, open_page):
    name = "<b>noon</b>"
    scenarios = f"scenarios={{peak: {{}}, '{name}': {{load: 0.1, generation: 0.85}}}}"
    summary = planned(cli, PV, "--preset", "lv_cable_housing", "--set", scenarios)
    peak, noon = summary["scenarios"]
    assert (peak["worst_drop"], peak["worst_rise"], peak["loss_hours"]) == (summary["worst_drop"], 0, 2000)
    assert 0.02 < noon["worst_rise"] == summary["worst_rise"] <= 0.03
    assert noon["supply_kw"] < -90
    assert f"the scenarios peak, {name} with coincidence, under the AC flow" in summary["verdict"]
    assert float(read_csv(Path("out/sources.csv"))[0]["generation_kw"]) == 120
    page = open_page(Path("out/report.html").resolve())
    assert page.locator(".profile").count() == 2
    assert page.locator("#profile-2 text", has_text="limit").count() == 1
    assert page.locator("#scenarios td.text").all_inner_texts() == ["peak", name]
    assert page.locator("#faults td:nth-child(2)").all_inner_texts() == [
        row["node"] for row in summary["fault_currents"]
    ]
    assert {row["node"] for row in summary["fault_currents"]} == {"B", "C"}


@pytest.mark.parametrize("preset", ["lv_cable_housing", "lv_aerial_housing"])
def test_a_housing_preset_holds_as_a_flag_as_a_key_and_from_init(cli, preset):
    assert cli("init", "site", "--preset", preset).status == 0
    Path("case.yaml").write_text(f"preset: {preset}\nnodes: site/nodes.csv\ncoincidence: {{default: {{limit: 0.07}}}}")
    cases = [gapower.load_case(path) for path in ("site/case.yaml", "case.yaml")]
    assert cases == [gapower.load_case("site/nodes.csv", {"preset": preset})] * 2
    settings = cases[0].settings
    assert (settings.flow, settings.conductor_temperature_c, cases[0].scenarios.reduced) == ("ac", 70, [0])
