"""pandapower as an independent check of the AC flow, the export and the contingencies."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pandapower.shortcircuit
import pytest

import gapower
from gapower.audit.assess import assess
from gapower.report.exports.pandapower import pandapower_json
from gapower.report.states import fault_rows
from tests.builders import as_plan, equipped, random_case, random_lines, with_demand
from tests.marks import slow_after

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def solved(net):
    pp.runpp(net, numba=False, tolerance_mva=1e-9)
    return net


def assert_same_flow(plan):
    net, ac = solved(pp.from_json_string(pandapower_json(plan).decode())), plan.ac
    expected_pu = plan.case.settings.source_voltage_pu - ac.state.drop
    assert net.res_bus.vm_pu[ac.state.node].to_numpy() == pytest.approx(expected_pu, abs=1e-6)
    assert 1000 * net.res_line.pl_mw.sum() == pytest.approx(ac.figures["loss_kw"].sum(), rel=1e-6, abs=1e-6)
    return net


@pytest.mark.parametrize("seed", slow_after(4, range(10)))
def test_random_networks_with_open_ties(seed):
    case = random_case(seed, 3 + 3 * seed, "ac")
    assert_same_flow(assess(case, as_plan(random_lines(case, seed, ties=3))))


@pytest.mark.parametrize("features", [["parallel"], ["phase"], ["parallel", "phase", "placed"]], ids="+".join)
def test_bundles_a_single_phase_and_new_sources(features):
    for seed in range(3):
        case = equipped(random_case(seed, 8, "ac"), seed, *features)
        plan = assess(case, as_plan(random_lines(case, seed)[2 * ("placed" in features) :]))
        assert (plan.figures["parallel"].max(), len(plan.state.placed)) == (
            1 + ("parallel" in features),
            2 * ("placed" in features),
        )
        assert assert_same_flow(plan).res_line.loading_percent.to_numpy() == pytest.approx(
            100 * plan.figures["loading"], abs=1e-4
        )


def test_coincident_points():
    case = gapower.load_case("yangling")
    nodes = case.nodes.copy()
    for key in ("x_m", "y_m"):
        nodes[key][[0, 1, 2]] = nodes[key][[9, 5, 5]]
    plan = gapower.solve(replace(case, nodes=nodes), "exact").best
    assert (plan.figures["length_km"] == 0).any()
    assert_same_flow(plan)


@pytest.mark.parametrize("zero", [["x_ohm_per_km"], ["r_ohm_per_km", "x_ohm_per_km"]])
def test_conductors_without_impedance(zero):
    case = gapower.load_case("yangling")
    conductors = case.conductors.copy()
    conductors[zero] = 0
    assert_same_flow(gapower.solve(replace(case, conductors=conductors), "exact").best)


@pytest.mark.parametrize(
    ("name", "overrides"), [("yangling", {}), ("uniform", {"synthetic.sources": 2, "synthetic.loads": 30})]
)
def test_every_contingency_is_confirmed(name, overrides):
    case = gapower.load_case(name, overrides | {"flow": "ac", "limits.n_minus_1": True})
    plan = gapower.solve(case, settings={"effort": 0.1}).best
    net = pp.from_json_string(pandapower_json(plan).decode())
    closed = net.line.drop(net.switch.element)
    assert len(plan.contingencies) == len(closed) == case.load_count
    for row in plan.contingencies:
        net.line["in_service"] = net.line.index != closed.index[closed.name == f"{row.lost_from} - {row.lost_to}"][0]
        net.switch["closed"] = net.switch.name == f"{row.tie_from} - {row.tie_to}"
        solved(net)
        assert net.switch.closed.sum() == 1
        assert not np.isnan(net.res_bus.vm_pu).any()
        assert 1 - net.res_bus.vm_pu.min() == pytest.approx(row.worst_drop, abs=1e-6)
        assert net.res_line.loading_percent.max() / 100 == pytest.approx(row.worst_loading, abs=1e-6)
        assert row.worst_drop <= 0.10
        assert row.worst_loading <= 1


@pytest.mark.slow
@pytest.mark.ci
@pytest.mark.parametrize(
    "more", [[], ["classes"], ["classes", "scenarios", "warm"], ["phases", "scenarios"]], ids="+".join
)
def test_generation_and_charging_in_every_scenario(more):
    for seed in range(3):
        case = equipped(random_case(seed, 9, "ac"), seed, *["parallel", "placed"] * (seed == 2))
        case = with_demand(case, seed, "generation", "charging", *more)
        plan = assess(case, as_plan(random_lines(case, seed, ties=2)[2 * (seed == 2) :]))
        net, state = pp.from_json_string(pandapower_json(plan).decode()), plan.state
        assert state.solved
        assert plan.worst_rise > 0
        for s, name in enumerate(case.scenarios.names):
            for table in (net.load, net.sgen) if s else ():
                table["p_mw"], table["q_mvar"] = table[f"p_mw:{name}"], table[f"q_mvar:{name}"]
            voltages_pu, lines = solved(net).res_bus.vm_pu[state.node].to_numpy(), net.res_line.loc[state.line]
            assert voltages_pu == pytest.approx(case.settings.source_voltage_pu - state.drops[s], abs=1e-8)
            assert 1000 * lines.pl_mw.to_numpy() == pytest.approx(state.losses_kw[s], abs=1e-5)
            loading = state.currents_a[s] / state.cables["ampacity_a"]
            assert lines.loading_percent.to_numpy() == pytest.approx(100 * loading, abs=1e-4)
            supplied_kva = 1000 * (net.res_ext_grid.p_mw + 1j * net.res_ext_grid.q_mvar).sum()
            assert supplied_kva == pytest.approx(state.supplies_kva[s].sum(), abs=1e-3)


@pytest.mark.parametrize(
    ("source", "keys", "fault"),
    [
        ("housing", {"synthetic.loads": 40}, "1ph"),
        ("town", {"synthetic.loads": 40, "preset": "lv_aerial"}, "1ph"),
        ("uniform", {"synthetic.loads": 20, "source_loop_r_ohm": 0.1, "source_loop_x_ohm": 1.2}, "2ph"),
    ],
)
def test_the_least_fault_currents(source, keys, fault):
    if fault == "1ph":
        # Earlier releases take 0.95 of a low voltage, where IEC 60909 has 0.9 for a tolerance of 10 %.
        pytest.importorskip("pandapower", minversion="3.5")
    plan = gapower.solve(gapower.load_case(source, keys), "savings", bound_seconds=0).attempt
    net, rows = pp.from_json_string(pandapower_json(plan).decode()), fault_rows(plan)
    net.sgen["in_service"] = False
    pp.shortcircuit.calc_sc(net, case="min", fault=fault)
    current_a = 1000 * net.res_bus_sc.ikss_ka[plan.state.node].groupby(plan.state.head).min()
    assert [row["fault_current_a"] for row in rows] == pytest.approx(current_a.tolist(), rel=1e-3)
