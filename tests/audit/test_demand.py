"""Generation, scenarios, coincidence and the limits that come with them, in the audit."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gapower
from gapower.audit.assess import assess
from gapower.case.json_form import to_json
from gapower.case.restoring import from_json
from tests import reference
from tests.builders import DEMAND_FEATURES, as_plan, random_case, random_lines, read, with_demand, with_some_demand

KERBER = {"limit": 0.07, "exponent": 0.75}
STREET = "id,kind,x_m,y_m,load_kw,generation_kw\nS,source,0,0,,\nA,load,100,0,20,\nB,load,300,0,10,100"
CABLES = "name,r_ohm_per_km,x_ohm_per_km,ampacity_a,price_per_km,phases,for_sale\n"
CABLES += "four,0.6,0.08,200,9000,3,yes\ntwo,0.6,0.08,200,5000,1,yes\nold,0.6,0.08,200,1,3,no"


def checked(folder, cables=("four", "four"), nodes=STREET, **keys):
    case = read(folder, nodes, preset="lv_cable", conductors=CABLES, **keys)
    return gapower.check(
        case, [{"from": a, "to": b, "conductor": c} for a, b, c in zip("SA", "AB", cables, strict=True)]
    )


def broken(plan):
    return {(each.limit, each.where) for each in plan.violations}


@given(st.integers(0, 10_000), st.sampled_from(["nominal", "ac"]), st.booleans())
def test_the_audit_agrees_with_the_reference(seed, flow, secure):
    case = with_some_demand(random_case(seed, 1 + seed % 6, flow, n_minus_1=secure, parallel_ties=True), seed)
    lines = random_lines(case, seed, 4 * secure)
    found, closed = assess(case, as_plan(lines)), [line for line in lines if not line[3]]
    if found.state.solved:
        for drops, scenario in zip(found.state.drops, reference.scenarios(case), strict=True):
            expected = reference.flow(case, closed, flow == "ac", scenario=scenario)
            assert drops == pytest.approx([expected.drop[v] for v in found.state.node], abs=1e-9)
        assert found.cost_total == pytest.approx(reference.cost(case, lines), rel=1e-8)
        assert found.feasible == reference.feasible(case, lines)


def test_generation_brings_a_scenario_in_which_the_voltage_rises(tmp_path):
    plan = checked(tmp_path, **{"limits.voltage_rise": 0.03})
    x_per_r, tan_phi = 0.08 / 0.6, math.tan(math.acos(0.9))
    rise = 0.6 * (0.3 * 85 - (0.1 * 3 + 0.2 * 1) * (1 + x_per_r * tan_phi)) / 160
    assert plan.worst_rise == pytest.approx(rise)
    assert broken(plan) == {("voltage_rise", "node A"), ("voltage_rise", "node B")}
    assert "node B in scenario feed_in" in plan.violations[0].message
    assert plan.cost_total == checked(tmp_path, scenarios={"peak": {}}).cost_total


def test_a_line_carries_the_coincident_peak_of_its_own_customers(tmp_path):
    nodes = "id,kind,x_m,y_m,load_kw,customers,class\nS,source,0,0,,,\nA,load,100,0,150,15,home\nB,load,300,0,10,,home"
    plan = checked(tmp_path, nodes=nodes, coincidence={"home": KERBER})
    flows_kw = [line["current_a"] * math.sqrt(3) * 0.4 * 0.9 for line in plan.lines]
    assert flows_kw == pytest.approx([160 * (0.07 + 0.93 / 8), 10])


def test_one_phase_has_six_times_the_drop_and_feeds_no_three(tmp_path):
    three, one = (checked(tmp_path, (name, name), scenarios={"peak": {}}) for name in ("four", "two"))
    assert (one.worst_drop, one.worst_loading) == pytest.approx((6 * three.worst_drop, 3 * three.worst_loading))
    assert ("phases", "line A - B") in broken(checked(tmp_path, ("two", "four")))
    assert ("phases", "line A - B") not in broken(checked(tmp_path, ("four", "two")))


@pytest.mark.parametrize(
    ("keys", "limit", "where", "value"),
    [
        ({"limits.loading": 0.6}, "loading", "line A - B", 0.6062),
        ({"limits.min_voltage_pu": 0.985}, "min_voltage_pu", "node B", 0.9800),
        ({"limits.max_voltage_pu": 1.05}, "max_voltage_pu", "node B", 1.0936),
        ({"limits.loop_impedance_ohm": 0.3, "source_loop_r_ohm": 0.04}, "loop_impedance_ohm", "node B", 0.4029),
    ],
)
def test_each_limit_names_its_place_and_value(tmp_path, keys, limit, where, value):
    assert checked(tmp_path).feasible
    (violation,) = checked(tmp_path, **keys).violations
    assert (violation.limit, violation.where, violation.value) == (limit, where, pytest.approx(value, abs=1e-4))


def test_a_conductor_that_is_not_for_sale_may_only_stay_where_it_lies(tmp_path):
    routes = "from,to,existing\nS,A,old\nA,B,"
    assert broken(checked(tmp_path, ("old", "old"), routes=routes)) == {("for_sale", "line A - B")}


def test_warm_conductors_have_more_resistance(tmp_path):
    assert checked(tmp_path, conductor_temperature_c=70).cost_losses == pytest.approx(
        1.2015 * checked(tmp_path).cost_losses
    )


def test_a_stored_case_keeps_all_of_it_and_the_order_of_its_scenarios():
    case = with_demand(random_case(3, 5, "ac"), 3, *DEMAND_FEATURES)
    turned = case.varied({"scenarios": dict(reversed(case.settings.model_dump()["scenarios"].items()))})
    assert turned != case
    for each in (case, turned):
        stored = from_json(json.loads(json.dumps(to_json(each), sort_keys=True)))
        assert (stored, stored.scenarios.names, stored.class_names) == (each, each.scenarios.names, each.class_names)
