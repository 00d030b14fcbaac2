"""The files in fixtures/faults, each with the value that a planner would expect of it."""

import json
import shlex

import pytest

import gapower
from gapower.report import exports
from tests.builders import distance_m, read_csv, write_table


@pytest.fixture
def run(faults, cli, monkeypatch):
    monkeypatch.setattr(exports, "find_spec", lambda name: None)

    def command(text):
        ended = cli(*shlex.split(text), "--out", "out", *["--algo", "exact"] * text.startswith("plan"))
        if ended.status != 2:
            ended.summary = json.loads((faults / "out" / "summary.json").read_text("utf-8"))
            ended.lines = read_csv(faults / "out" / "lines.csv")
        return ended

    return command


@pytest.mark.parametrize(
    ("command", "figure", "value"),
    [
        ("both_coords_a.csv --crs EPSG:32735", "length_km", "7.00"),
        ("north_first_a.csv --crs EPSG:4547", "length_km", "5.00"),
        ("named_mw_a.csv --column load_kw=rated_power_MW --set voltage_kv=33", "load_kw", "7200"),
        ("named_ft.csv --column 'x_m=X (ft)' --column 'y_m=Y (ft)'", "length_km", "1.609"),
        ("named_kwh.csv --column 'load_kw=Demand (kWh/year)' --load-scale 0.001", "load_kw", "13.14"),
        ("three.csv --set routes=routes_len_a.csv", "cost_total", "59485.69"),
        ("two_nodes_named.xlsx", "loads", "2"),
        ("no_load.csv --source Plant --load-kw 0.3", "load_kw", "0.60"),
        ("houses.kml --source Plant --load-kw 0.3", "length_km", "0.111"),
        ("houses.kmz --source Plant --load-kw 0.3", "length_km", "0.111"),
        ("buildings.csv.gz --source 30.1,-2.101 --load-kw 0.3", "loads", "2"),
        ("footprints.geojson --source 30.1,-2.1", "length_km", "0.111"),
        ("wkt.csv", "length_km", "0.111"),
        ("dms.csv", "length_km", "0.928"),
        ("units2.csv", "load_kw", "1467.0"),
        ("tworow.xlsx", "length_km", "0.949"),
        ("de.csv", "length_km", "0.9492"),
        ("de.csv", "load_kw", "630"),
        ("geo3.csv --set routes=road_wkt.csv", "length_km", "3.324"),
        ("geo3.csv --set routes=road.geojson", "length_km", "3.324"),
        ("junction_a.csv", "cost_total", "19532.38"),
    ],
)
def test_right_values(run, command, figure, value):
    ended = run(f"plan {command}")
    assert (ended.status, f"{ended.summary[figure]:.{len(value.partition('.')[2])}f}") == (0, value)
    assert all(warning.startswith(("no_load.csv", "Under an AC")) for warning in ended.summary["warnings"])


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("plan three.csv --crs EPSG:2263", 2, ["in m, but EPSG:2263 is in US survey foot"]),
        ("plan swapped_source_a.csv --source 9.1,7.3", 0, ["280.9 km", "7.3,9.1 lies among the loads"]),
        ("plan zero_fix.csv", 0, ["zero_fix.csv, row 4", "failed GPS fix"]),
        (
            "plan named_kwh.csv --column 'load_kw=Demand (kWh/year)'",
            2,
            ["'kWh/year' is no unit of power", "--load-scale"],
        ),
        ("plan far.csv --set conductors=cables_usd.csv", 0, ["is in USD, but economics.currency is CNY"]),
        ("plan f_zero_xlsxwriter.xlsx", 0, ["row 4, column 'load_kva': a formula that was never calculated"]),
        ("plan p1.yaml", 0, ["100 %, is implausible"]),
        ("check big.csv plan_parallel.csv", 3, ["2 cables side by side, against limits.max_parallel=1"]),
    ],
)
def test_warnings_and_refusals(run, command, status, words):
    ended = run(command)
    assert (ended.status, [word for word in words if word not in ended.err + ended.out]) == (status, [])


def test_degrees_beside_metres_give_lines_of_3_and_4_km(faults):
    case = gapower.load_case("both_coords_a.csv", {"crs": "EPSG:32735"})
    assert [distance_m(case, "Kiln", other) for other in ("Yard", "Ginnery")] == pytest.approx([3000, 4000], abs=2)


def test_a_plan_is_checked_at_its_own_length(run):
    ended = run("check far900.csv plan_len.csv")
    assert (ended.status, ended.summary["length_km"], round(ended.summary["worst_drop"], 3)) == (3, 14, 0.099)
    assert ended.summary["ac"]["worst_drop"] > 0.099


def test_a_length_below_the_route_gets_a_warning_and_does_not_count(run, faults):
    write_table(faults / "short.csv", "from,to,conductor,length_km", [("S", "A", "YJV22-25", 0.4)])
    ended = run("check far900.csv short.csv")
    assert (ended.status, ended.summary["length_km"], "shorter than the line's route" in ended.err) == (0, 1, True)


def test_a_line_out_of_service_supplies_nothing(run):
    ended = run("check three.csv plan_out_of_service.csv")
    assert (ended.status, ended.summary["problems"]) == (3, ["node B is not connected to a source"])


def test_sizes_in_awg(run):
    ended = run("plan far.csv --set conductors=cables_awg.csv")
    assert (ended.status, ended.lines[0]["conductor"]) == (0, "Gauge2")


def existing(routes):
    case = gapower.load_case("nodes.csv", {"routes": routes})
    return [case.conductor_names[size] if size >= 0 else None for size in case.routes["existing"]]


def test_existing_lines_under_another_header(faults):
    assert existing("r_exist.csv") == ["YJV22-50"] * 4


def test_merged_cells_keep_their_value(faults):
    assert distance_m(gapower.load_case("merged_km.xlsx"), "S", "A") == pytest.approx(949, abs=0.5)
    assert existing("merged_existing.xlsx") == ["YJV22-50"] * 3 + [None]


def test_cyrillic(faults):
    assert gapower.load_case("cp1251.csv").node_ids[-1] == "Мибо Тимети"


@pytest.mark.parametrize(
    ("table", "key", "value"),
    [
        ("cables_kft.csv", "r_ohm_per_km", 0.853),
        ("cables_kft.csv", "price_per_km", 1804.5),
        ("c_pp2.csv", "ampacity_a", 252),
        ("cables_mh.csv", "x_ohm_per_km", 0.0817),
    ],
)
def test_catalogues(run, table, key, value):
    assert gapower.load_case("far.csv", {"conductors": table}).conductors[key] == pytest.approx(value, rel=3e-4)
    assert run(f"plan far.csv --set conductors={table}").status == 0


def test_existing_lines_forbid_no_other(run):
    lines = run("plan three.csv --set existing=routes_existing.csv").lines
    assert [(line["from"], line["to"], line["existing"]) for line in lines] == [("S", "A", "true"), ("A", "B", "false")]


def test_two_cables_side_by_side(run):
    ended = run("check big.csv plan_parallel.csv --set limits.max_parallel=2")
    assert (ended.status, round(ended.summary["cost_investment"], 2)) == (0, 51_383.88)
    assert round(float(ended.lines[0]["current_a"]) / (2 * 50), 2) == 1.92


def test_a_load_that_no_single_cable_carries(run):
    command = "plan heavy_lv.csv --set voltage_kv=0.4 --set conductors=cables_lv.csv"
    assert "limits.max_parallel" in run(command).err
    (line,) = run(f"{command} --set limits.max_parallel=3").lines
    assert (line["conductor"], line["parallel"]) == ("ABC70", "3")


def test_a_single_phase_has_twice_the_drop(faults, cli):
    keys = ["voltage_kv=0.23", "phases=1", "power_factor=1", "conductors=cables_lv.csv"]
    ended = cli("plan", "single_phase_b.csv", *(f"--set={key}" for key in keys))
    assert (ended.status, "10.049% against" in ended.out, "0.23 kV single-phase" in ended.out) == (3, True, True)
