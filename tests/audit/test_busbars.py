"""Sources with a voltage or a transformer of their own, and loads that no source can carry."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest

import gapower
from gapower.audit.assess import assess
from gapower.audit.capacity import shortfall
from tests.builders import random_case, read, read_csv, with_some_demand

HEADER = "id,kind,x_m,y_m,load_kw,capacity_kva,voltage_pu,uk_percent,ur_percent"
LOADS = "A,load,1000,0,600\nB,load,2000,0,500\nC,load,5000,0,700"
TWO_SOURCES = f"{HEADER}\nS,source,0,0,50,1600,1.04,6,1\nT,source,6000,0,,1000,0.99,,\n{LOADS}"
LINES = [("S", "A", "YJV22-35"), ("A", "B", "YJV22-35"), ("T", "C", "YJV22-35")]


def test_the_flow_is_pandapowers(tmp_path):
    checked = gapower.check(read(tmp_path, TWO_SOURCES, flow="ac"), LINES)
    summary = gapower.save(checked, tmp_path / "out", exports="pandapower")
    pp.runpp(net := pp.from_json(tmp_path / "out" / "pandapower.json"), numba=False)
    expected = dict(zip(net.bus.name, net.res_bus.vm_pu, strict=True))
    voltages = {row["id"]: float(row["vm_pu"]) for row in read_csv(tmp_path / "out" / "buses.csv")}
    assert voltages | {"above S": 1.04} == pytest.approx(expected, abs=1e-8)
    assert voltages["S"] < 1.02
    assert checked.worst_drop == pytest.approx(expected["S"] - expected["B"])
    assert summary["sources"][0]["loading"] == pytest.approx(net.res_trafo.loading_percent[0] / 100)
    assert summary["loss_kw"] == pytest.approx(1000 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()), 1e-5)
    assert checked.cost_losses == pytest.approx(summary["loss_kw"] * 0.55 * 2000)
    assert checked.cost_total == pytest.approx(checked.cost_losses + checked.cost_investment)


def test_absolute_limits_count_the_transformer_under_the_nominal_flow_too(tmp_path):
    case = read(tmp_path, TWO_SOURCES, **{"limits.max_voltage_pu": 1.01, "limits.min_voltage_pu": 0.987})
    busbar_pu = 1.04 - 1150 / 1600 * (0.01 + np.tan(np.arccos(0.9)) * np.sqrt(0.06**2 - 0.01**2))
    broken = {(each.limit, each.where): each.value for each in gapower.check(case, LINES).violations}
    assert broken.pop(("max_voltage_pu", "node S")) == pytest.approx(busbar_pu)
    assert list(broken) == [("min_voltage_pu", "node C")]


def test_one_voltage_for_all_sources_is_the_setting(tmp_path):
    own = read(tmp_path, f"{HEADER}\nS,source,0,0,,,1.03,,\n{LOADS}")
    assert own == read(tmp_path, f"{HEADER}\nS,source,0,0,,,,,\n{LOADS}", source_voltage_pu=1.03)


@pytest.mark.parametrize(("header", "cell"), [("Voltage (kV)", "10"), ("voltage", "10"), ("UK", "yes"), ("ur", "3")])
def test_columns_that_mean_something_else(tmp_path, header, cell):
    assert not read(
        tmp_path, f"id,kind,x_m,y_m,load_kw,capacity_kva,{header}\nS,source,0,0,,5000,{cell}\n{LOADS}"
    ).has_own_busbars


def with_busbars(case, seed):
    rng, nodes = np.random.default_rng(seed), case.nodes.copy()
    sources, total_kva = nodes[case.load_count :], np.hypot(nodes["load_kw"], nodes["load_kvar"]).sum()
    sources["voltage_pu"] = case.settings.source_voltage_pu + rng.uniform(0, 0.02, len(sources))
    sources["capacity_kva"], sources["uk_percent"], sources["ur_percent"] = 1 + rng.uniform(1, 3) * total_kva, 4, 1
    return replace(case, nodes=nodes)


@pytest.mark.parametrize("seed", range(16))
def test_a_search_is_judged_by_the_true_busbars(seed):
    limits = {"n_minus_1": True} if seed % 4 == 3 else {}
    plain = with_some_demand(random_case(seed, 6, ("nominal", "ac")[seed % 2], **limits), seed)
    case = with_busbars(plain, seed).varied({"limits.min_voltage_pu": plain.settings.source_voltage_pu - 0.05})
    result = gapower.solve(case, settings={"effort": 0.1})
    assert (result.lower_bound, result.proven and result.feasible) == (None, False)
    assert result.feasible == assess(case, result.attempt.plan).feasible
    assert not result.feasible or result.history[-1].best_cost == result.cost_total


def test_a_plan_leaves_room_for_the_transformers_drop(cli, tmp_path):
    source, keys = "S,source,0,0,,2500,1.02,{},{}", {"flow": "ac", "limits.min_voltage_pu": 0.975}
    ideal, real = (read(tmp_path, f"{HEADER}\n{source.format(*each)}\n{LOADS}", **keys) for each in (("", ""), (6, 1)))
    assert [each.limit for each in gapower.check(real, gapower.solve(ideal).best).violations][:1] == ["min_voltage_pu"]
    best = gapower.solve(real).best
    assert 0.975 <= np.nanmin(best.state.voltages_pu(real)) < 0.98
    for algo in ("exact", "annealed"):
        with pytest.raises(gapower.InputError, match=r"nodes\.uk_percent, nodes\.ur_percent; use algo=memetic"):
            gapower.solve(real, algo)
    assert gapower.front(real, time_limit_s=0.5).best.feasible


@pytest.mark.parametrize("flow", ["nominal", "ac"])
@pytest.mark.parametrize(
    ("capacity_kva", "cause"), [(900, "together may supply only 1,800.0"), (700, "together"), (0, "node C alone")]
)
def test_loads_beyond_the_sources_are_said_to_be(cli, flow, capacity_kva, cause):
    sources = [f"S{k},source,0,{k},,{capacity_kva or 750}" for k in range(2 if capacity_kva else 4)]
    Path("nodes.csv").write_text("\n".join(["id,kind,x_m,y_m,load_kw,capacity_kva", *sources, LOADS]))
    done = cli("plan", "nodes.csv", "--set", f"flow={flow}", "--set", "algo.effort=0.05")
    assert (done.status, "No feasible plan exists." in done.out, cause in done.out) == (3, True, True)


def test_a_shortfall_is_claimed_only_where_solvers_find_no_plan():
    claims = 0
    for seed in range(60):
        case = with_some_demand(random_case(seed, 4, ("nominal", "ac")[seed % 2]), seed)
        nodes = case.nodes.copy()
        nodes["capacity_kva"][case.load_count :] = np.random.default_rng(seed).uniform(0.2, 1) * nodes["load_kw"].sum()
        if shortfall(case := replace(case, nodes=nodes)):
            claims += 1
            assert not gapower.solve(
                case, "memetic" if seed % 2 else "exact", settings={"max_evaluations": 2000}, bound_seconds=0
            ).feasible
    assert 10 < claims < 50


def test_a_bound_of_nothing_is_not_printed(cli):
    Path("nodes.csv").write_text(f"id,kind,x_m,y_m,load_kw\nS,source,0,0,\n{LOADS}")
    Path("routes.csv").write_text("from,to,existing\nS,A,YJV22-95\nA,B,YJV22-95\nB,C,YJV22-95")
    Path("lines.csv").write_text("from,to,conductor\nS,A,YJV22-120\nA,B,YJV22-95\nB,C,YJV22-95")
    done = cli("check", "nodes.csv", "lines.csv", "--set", "routes=routes.csv", "--set", "economics.energy_price=0")
    assert (done.status, "cheaper" in done.out) == (0, False)
    assert json.loads(Path("check/summary.json").read_text("utf-8"))["optimality"] is None
