"""The search on a laid network, against the audit, brute force and pandapower."""

import math
from itertools import product

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest

import gapower
from gapower.audit.assess import assess
from gapower.kernels.laid.flow import evaluate
from gapower.kernels.laid.model import new_tree
from gapower.solvers.laid.areas import cut_out, draw_areas
from gapower.solvers.laid.network import bounds_of, usual_network
from tests.marks import slow_after
from tests.nets import assert_as_pandapower, job, random_net, street

QUICK = {"effort": 0.1}
LOSSES = {"economics.energy_price": 0.2, "economics.loss_hours": 2000, "economics.annuity": 0.08}


def random_job(folder, seed, houses=8):
    rng = np.random.default_rng(seed)
    features = [
        LOSSES,
        {"switching": False},
        {"limits.loading": 0.8},
        {"limits.min_voltage_pu": 0.94, "limits.max_voltage_pu": 1.07},
        {"conductor_temperature_c": 70},
        {"economics.switching_cost": 0},
        {"limits.max_parallel": 1},
        {"transformers": None},
        {"nodes": str(folder / "new.csv")},
    ]
    rows = [
        f"N{k},{rng.uniform(0, 500)},{rng.uniform(0, 500)},{kind}"
        for k, kind in enumerate(["load,9", "load,20", "junction,"])
    ]
    (folder / "new.csv").write_text("\n".join(["id,x_m,y_m,kind,load_kw", *rows]))
    keys = {key: value for feature in features if rng.random() < 0.3 for key, value in feature.items()}
    return job(folder, random_net(seed, houses), **keys)


def scored(laid, choice):
    evaluate(laid, tree := new_tree(laid, choice))
    return tree


def random_choice(network, rng):
    choice, corridor = network.first_choice(None), network.laid.corridor
    return np.where(
        choice < 0,
        choice,
        corridor["first"] + rng.integers(0, 99, len(choice)) % np.maximum(corridor["last"] - corridor["first"], 1),
    )


@pytest.mark.parametrize("seed", range(25))
def test_the_kernel_scores_any_options_as_the_audit_does(tmp_path, seed):
    case, rng = random_job(tmp_path, seed), np.random.default_rng(seed)
    network = usual_network(case)
    laid = network.laid._replace(bounds=bounds_of(case, True))
    for _ in range(4):
        tree = scored(laid, choice := random_choice(network, rng))
        audit, tally = assess(case, network.plan_of(choice)), tree.tally[0]
        assert not {"max_parallel", "for_sale", "switching", "radiality"} & {each.limit for each in audit.violations}
        assert (tally["excess"] == 0) == audit.feasible
        if audit.state.solved:
            assert network.true_cost(choice, tally["cost"]) == pytest.approx(audit.cost_total, 1e-8)
            supplied = audit.state.supplied(case)
            np.testing.assert_allclose(
                tree.state["magnitude"].T[:, supplied], audit.state.voltages_pu(case)[:, supplied], atol=1e-9
            )
            for area in draw_areas(laid, tree, rng):
                part, nodes = cut_out(laid, tree, area), np.unique(laid.corridor[["start", "end"]][area].tolist())
                own, fed = scored(part, choice[area]).state["magnitude"], supplied[nodes]
                np.testing.assert_allclose(own[fed], tree.state["magnitude"][nodes[fed]], atol=1e-6)


def brute_force(case):
    """The least cost of all radial choices, by the kernel that the test above holds against the audit."""
    network, least = usual_network(case), math.inf
    laid = network.laid._replace(bounds=bounds_of(case, True))
    tree = new_tree(laid, network.first_choice(None))
    for choice in product(
        *([*range(row["first"], row["last"]), *[-1] * int(row["may_open"])] for row in laid.corridor)
    ):
        if sum(each >= 0 for each in choice) == case.load_count:
            tree.choice[:] = choice
            evaluate(laid, tree)
            if tree.tally["excess"][0] == 0 and tree.tally["cost"][0] < least:
                least, best = tree.tally["cost"][0], np.array(choice)
    return network.true_cost(best, least) if least < math.inf else None


@pytest.mark.parametrize(
    ("load_kw", "keys"), [(14, {}), (25, {}), (25, LOSSES), (55, {"limits.min_voltage_pu": 0.93}), (150, {})]
)
def test_it_finds_the_optimum_of_a_street(tmp_path, load_kw, keys):
    case = job(tmp_path, street(load_kw), **{"limits.max_parallel": 1, "limits.voltage_drop": 0.06} | keys)
    least, result = brute_force(case), gapower.solve(case, settings=QUICK)
    assert result.cost_total == (least and pytest.approx(least))
    assert (least is None, result.proven) == (load_kw == 150, False)


@pytest.mark.parametrize("seed", slow_after(10, range(20)))
def test_a_plan_holds_in_the_audit_and_checks_again_at_its_cost(tmp_path, seed):
    """A disagreement with the audit is an error in tests."""
    case = random_job(tmp_path, seed)
    result = gapower.solve(case, seed=seed, settings={"effort": 0.03})
    kinds = {each.limit for each in result.attempt.violations}
    assert not kinds & {"max_parallel", "for_sale", "switching", "radiality", "connectivity"}
    assert gapower.check(case, result.attempt).element_rows == result.attempt.element_rows
    again = gapower.solve(case, start=result.attempt, settings={"generations": 0})
    assert not result.feasible or again.cost_total <= result.cost_total
    # The net keeps its resistances at 20 °C.
    if result.feasible and seed % 2 == 0 and case.settings.resistance_factor == 1:
        summary = gapower.save(result, tmp_path / "out", exports="pandapower")
        assert_as_pandapower(result.best, pp.from_json(tmp_path / "out" / "pandapower.json"))
        assert sum(row["capital_cost"] for row in summary["measures"]) == pytest.approx(summary["capital_cost"])
        assert gapower.check(case, tmp_path / "out" / "lines.csv").cost_total == pytest.approx(result.cost_total, 1e-12)


def test_only_lines_with_a_switch_change_their_state(tmp_path):
    net = street(load_kw=11)
    measures = [gapower.save(gapower.solve(job(tmp_path, net), settings=QUICK), tmp_path / "a", exports=[])["measures"]]
    assert [(row["measure"], row["index"]) for row in measures[0]] == [("open", 5), ("close", 13)]
    del net.tables["switch"][:3]
    assert gapower.solve(job(tmp_path, net), settings=QUICK).cost_total > 10_000
    fixed = job(tmp_path, street(load_kw=11), switching=False)
    assert gapower.solve(fixed, settings=QUICK).cost_total > 10_000
    assert {each.limit for each in gapower.check(fixed, tmp_path / "a" / "lines.csv").violations} == {"switching"}


def test_a_network_that_needs_nothing_is_proven(tmp_path):
    result = gapower.solve(job(tmp_path, street(load_kw=3), **{"economics.switching_cost": 0}))
    assert (result.cost_total, result.proven, result.best.changes_nothing) == (0, True, True)


def test_a_load_that_is_cut_off_gets_a_supply(tmp_path):
    net = street(load_kw=3)
    net.line(15, joint := net.bus(800, 0), in_service=False)
    net.line(joint, house := net.bus(900, 0), [False])
    net.line(house, net.bus(950, 0), [False])
    net.add("load", bus=house, p_mw=0.001)
    case = job(tmp_path, net)
    assert [each.where for each in gapower.check(case).violations] == [f"node {house}"]
    assert gapower.solve(case, settings=QUICK).cost_total == 200
    assert not gapower.solve(job(tmp_path, net, switching=False), settings=QUICK).feasible


def test_a_seed_repeats_and_the_stop_rules_hold(tmp_path):
    case = job(tmp_path, random_net(3, 30), **LOSSES)
    one, other = (gapower.solve(case, seed=1, settings=QUICK) for _ in range(2))
    assert (one.attempt.element_rows, one.evaluations) == (other.attempt.element_rows, other.evaluations)
    assert gapower.solve(case, settings={"max_evaluations": 50}).evaluations == 50
    assert gapower.solve(case, settings={"generations": 2, "effort": None}).generations == 2
    assert gapower.solve(case, settings={"target_cost": 1e9}).generations <= 1


@pytest.fixture(scope="module")
def feeder(tmp_path_factory):
    pp.to_json(pn.case33bw(), path := tmp_path_factory.mktemp("feeder") / "case33bw.json")
    return path


@pytest.mark.parametrize("algo", ["memetic", "ils", "decoded"])
def test_the_feeder_of_baran_and_wu_reaches_its_published_losses(feeder, algo):
    case = gapower.load_case(feeder, {"economics.energy_price": 1, "economics.loss_hours": 1})
    assert gapower.check(case).cost_total == pytest.approx(202.677, abs=1e-3)
    result = gapower.solve(case, algo, settings={"target_cost": 139.552})
    assert result.cost_total == pytest.approx(139.551, abs=1e-3)
    assert {row["element"] for row in result.best.lines if row["normally_open"]} == {
        f"line {k}" for k in (6, 8, 13, 31, 36)
    }


@pytest.mark.parametrize("keys", [{}, {"conductors": "mv_overhead", "voltage_kv": 12.66, "limits.max_parallel": 2}])
def test_other_solvers_take_a_plain_feeder(feeder, keys):
    case = gapower.load_case(feeder, LOSSES | {"limits.min_voltage_pu": 0.7} | keys)
    best = gapower.solve(case, settings={"effort": 0.3}).cost_total
    for algo in ("savings", "annealed", "nsga2"):
        result = gapower.solve(case, algo, settings={"generations": 30})
        assert len(result.attempt.lines) == 37
        assert not result.feasible or result.cost_total >= best * (1 - 1e-9)
    assert len(gapower.problem(case).ranges) == 2 * 32


def test_what_cannot_take_a_network_says_why(cli, tmp_path):
    case = job(tmp_path, street())
    for algo in ("annealed", "exact", "mst", lambda problem, seed: None):
        with pytest.raises(gapower.InputError, match="a network with transformers; use algo=memetic"):
            gapower.solve(case, algo)
    assert "a front does not go with a network" in cli("front", "case.yaml").err
    assert "cannot be listed with network" in cli("plan", "case.yaml", "--alternatives", 2).err
    assert "cannot enforce limits.max_feeders" in cli("plan", "case.yaml", "--set", "limits.max_feeders=1").err
    assert (
        "max feeders at source 3" in cli("check", "case.yaml", "--set", "limits.max_feeders=1", "--exports", "none").out
    )


def test_a_sweep_shows_the_cost_of_growth_and_repeats(cli, tmp_path, no_plots):
    job(tmp_path, street(load_kw=25))
    keys = (
        "case=case.yaml",
        "algo=memetic",
        "algo.effort=0.1",
        "case.scenarios.peak.load=0.2,1,2.5",
        "n_jobs=1",
        "trace=1",
    )
    assert cli("run", "-m", *keys, "out=growth").status == 0
    trials, lines = (pd.read_parquet(f"growth/{name}.parquet") for name in ("trials", "lines"))
    assert 0 == trials.cost_total[0] < trials.cost_total[1] < trials.cost_total[2]
    own = lines[lines.trial_id == trials.trial_id[2]]
    assert own.element.str.contains("trafo").any()
    assert (
        gapower.check(gapower.load_case("case.yaml", {"scenarios.peak.load": 2.5}), own).cost_total
        == trials.cost_total[2]
    )
    (tmp_path / "grid.json").unlink()
    assert "All 3 trials end with the same cost" in cli("rerun", "growth", "--out", "again", "--cores", 1).out
    assert cli("compare", "growth", "--out", "report").status == 0
