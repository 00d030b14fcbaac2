"""The keys and columns for generation, customers, charging and phases."""

import pytest

import gapower
from gapower.report.words import assumptions
from tests.builders import YANGLING, read, said

HEAD = "id,kind,x_m,y_m,"
CABLES = "name,r_ohm_per_km,x_ohm_per_km,ampacity_a,price_per_km"
HOMES = {"home": {"limit": 0.07, "exponent": 0.75}}


def nodes(header, first, second):
    blanks = "," * header.count(",")
    return f"{HEAD}{header}\nS,source,0,0,{blanks}\nA,load,100,0,{first}\nB,load,200,0,{second}"


@pytest.mark.parametrize(
    ("header", "first", "second", "expected"),
    [
        ("load_kw,generation_kw", "5,", ",30", (30, 0)),
        ("load_kw,PV (kWp)", "5,0", "0,30", (30, 0)),
        ("load_kw,generation_mw,generation_kvar", "5,,", "0,0.03,-6", (30, -6)),
        ("load_kw", "5", "-30", (30, 0)),
        ("load_kva", "5", "-30", (30, 0)),
        ("load_kw,load_kvar", "5,1", "-30,6", (30, -6)),
        ("generation_kw", "0", "30", (30, 0)),
    ],
)
def test_generation_is_read_from_its_column_or_a_negative_load(tmp_path, header, first, second, expected):
    case = read(tmp_path, nodes(header, first, second), zero_loads="junction")
    assert case.nodes[["generation_kw", "generation_kvar", "load_kw", "load_kvar"]][1].item() == (*expected, 0, 0)
    assert case.is_load[1]
    assert case.scenarios.names == ("peak", "feed_in")
    assert "set limits.voltage_rise" in case.warnings[-1]


@pytest.mark.parametrize(
    ("header", "cells", "keys", "warning"),
    [
        ("phases", "1", {}, "'phases': not used; every load counts as balanced"),
        ("Phase", "L2", {}, "'Phase': not used; every load counts as balanced"),
        ("pv", "8", {}, "--column generation_kw=pv"),
        ("generation_kva", "8", {}, "--column generation_kw=generation_kva"),
        ("customers", "4", {}, "the case has no coincidence"),
        ("customers served", "4", {"coincidence": HOMES}, "if it counts a row's customers"),
        ("uk_percent", "4", {}, "only if its row gives uk_percent and capacity_kva"),
        ("class", "homes", {"coincidence": HOMES}, "coincidence.home: not used, since no load is of that class"),
        ("class", "shop", {"scenarios.day.load.shops": 2}, "scenarios.day.load.shops: not used"),
        ("generation_kw", "8", {"scenarios.day.load": 2}, "the generation is not used"),
    ],
)
def test_what_would_change_the_flows_and_is_not_used_is_a_warning(tmp_path, header, cells, keys, warning):
    case = read(tmp_path, nodes(f"load_kw,{header}", f"5,{cells}", f"5,{cells}"), **keys)
    assert warning in "\n".join(case.warnings)


def test_columns_that_change_nothing_leave_the_hash_alone(tmp_path):
    plain = read(tmp_path, nodes("load_kw", "5", "5"), conductors=f"{CABLES}\nc,1,0.1,100,9")
    table = nodes("load_kw,phases,customers,class,generation_kw", "5,3,1,home,0", "5,ABC,1,shop,")
    more = read(tmp_path, table, conductors=f"{CABLES},c_nf_per_km,phases,for_sale\nc,1,0.1,100,9,200,3,yes")
    assert (more, more.warnings) == (plain, plain.warnings)
    assert more.varied({"flow": "ac"}) != plain.varied({"flow": "ac"})


@pytest.mark.parametrize(
    ("header", "row", "warns"),
    [
        ("", "ABC 2x16,1,0.1,100,9", True),
        (",cores", "thin,1,0.1,100,9,2", True),
        (",phases", "ABC 2x16,1,0.1,100,9,1", False),
        ("", "NA2XY 4x50,1,0.1,100,9", False),
        ("", "2x3x95,1,0.1,100,9", False),
        ("", "NA2XS2Y 1x95,1,0.1,100,9", False),
    ],
)
def test_a_cable_with_two_cores_is_not_silently_taken_for_three_phases(tmp_path, header, row, warns):
    assert ("two cores" in said(read(tmp_path, conductors=f"{CABLES}{header}\n{row}"))) == warns


def test_capacitance_is_read_in_any_unit_and_at_the_case_s_frequency(tmp_path):
    case = read(tmp_path, conductors=f"{CABLES},C (µF/km)\nc,1,0.1,100,9,0.25", frequency_hz=60)
    assert case.conductors["b_us_per_km"] == pytest.approx([94.248], abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"nodes": nodes("load_kw,generation_kw", "5,", "5,-3")}, "'-3' is negative"),
        ({"nodes": nodes("load_kw,customers", "5,2.5", "5,1"), "coincidence": HOMES}, "a whole number of customers"),
        ({"nodes": nodes("load_kw,customers", "5,0", "5,1"), "coincidence": HOMES}, "a whole number of customers"),
        ({"conductors": f"{CABLES},phases\nc,1,0.1,100,9,2"}, "must be 3, or 1"),
        ({"conductors": f"{CABLES},for_sale\nc,1,0.1,100,9,no"}, "at least one conductor must be for sale"),
        (
            {
                "conductors": f"{CABLES},for_sale\nc,1,0.1,100,9,no\nd,1,0.1,100,9,",
                "routes": "from,to,conductor\nS,A,c\nA,B,",
            },
            "route S - A: demands c, which is not for sale",
        ),
        ({"scenarios.peak.lod": 1}, "scenarios.peak.lod: unknown key; did you mean 'load'"),
        ({"scenarios.peak.load": -1}, "scenarios.peak.load: must be a factor"),
        ({"scenarios.peak.load.home": "much"}, "scenarios.peak.load: must be a factor"),
        ({"scenarios.a.loss_hours": 5000, "scenarios.b.loss_hours": 5000}, "more than a year"),
        ({"coincidence.home.limit": 0.07}, "coincidence.home.exponent: missing"),
        ({"limits.min_voltage_pu": 1.01}, "above source_voltage_pu=1"),
        ({"limits.max_voltage_pu": 0.99}, "below source_voltage_pu=1"),
        ({"limits.loop_impedance_ohm": 0.1, "source_loop_x_ohm": 0.2}, "the sources alone have 0.2 ohm"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, keys, message):
    with pytest.raises(gapower.InputError, match=message):
        read(tmp_path, **keys)


def test_a_load_is_too_heavy_only_if_no_scenario_or_coincidence_lightens_it(tmp_path):
    table, keys = nodes("load_kw,customers", "5,1", "2000,120"), {"preset": "lv_cable"}
    with pytest.raises(gapower.InputError, match="no cable can carry load 'B'"):
        read(tmp_path, table, **keys)
    assert read(tmp_path, table, coincidence={"default": HOMES["home"]}, **keys).scenarios.reduced == [0]
    assert read(tmp_path, table, scenarios={"light": {"load": 0.1}}, **keys).scenarios.names == ("light",)


@pytest.mark.parametrize(("header", "cell"), [("phases", "1"), ("c_nf_per_km", "210")])
def test_a_line_s_own_phases_or_charging_are_not_silently_left_out(tmp_path, header, cell):
    case = read(tmp_path, routes=f"from,to,{header}\nS,A,\nA,B,{cell}")
    assert f"column '{header}': not used; a line has the {header} of its conductor" in case.warnings[-1]


def test_a_class_without_a_coincidence_is_named(tmp_path):
    case = read(tmp_path, nodes("load_kw,class", "5,", "5,house"), preset="lv_cable_housing")
    assert "These classes have no coincidence, so all of their peaks add up: house." in assumptions(case)


def test_scenarios_in_a_sweep_and_in_its_stored_case(tmp_path):
    keys = (
        "case.scenarios.peak.load=1,1.2",
        "case.coincidence.default.limit=0.5",
        "case.coincidence.default.exponent=0.5",
    )
    folder = gapower.sweep("algo=exact", *keys, "n_jobs=1", f"out={tmp_path}")
    low, high = sorted(gapower.compare(folder).summary["median"].to_pylist())
    assert low < high < YANGLING
