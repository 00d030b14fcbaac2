import subprocess
import sys

import numpy as np
import pytest

import gapower
from gapower.configs.presets import preset, preset_names
from tests import reference
from tests.builders import random_case, same_cost, site
from tests.marks import slow_after

STAR = {"S": (0, 0), "A": (2000, 600, 10), "B": (2000, -600, 10), "J1": (1650, 0), "J2": (0, 5000)}


def with_binding_voltage(case):
    slack = gapower.solve(case.varied({"limits.voltage_drop": None}), "exact")
    has_drop = slack.feasible and slack.best.worst_drop
    return case.varied({"limits.voltage_drop": 0.8 * slack.best.worst_drop}) if has_drop else case, slack.cost_total


@pytest.mark.slow
def test_exact_and_memetic_agree_with_brute_force_under_losses_and_a_binding_voltage():
    binding = used = unused = 0
    for seed in range(40):
        case, slack_cost = with_binding_voltage(random_case(seed, 3 + seed % 2, cables=2, junctions=1 + seed % 3 // 2))
        optimum, result = reference.best_radial_cost(case), gapower.solve(case, "exact")
        assert result.proven
        assert same_cost(result.cost_total, optimum), seed
        assert same_cost(gapower.solve(case, settings={"target_cost": optimum}).cost_total, optimum), seed
        if optimum:
            junctions = case.is_junction[result.best.plan["end"]].sum()
            binding, used = binding + (optimum > slack_cost + 1), used + (junctions > 0)
            unused += junctions < case.is_junction.sum()
    assert min(binding, used, unused) >= 5


def test_memetic_agrees_with_exact_among_many_junctions():
    for seed in range(100, 112):
        case = random_case(seed, 14, junctions=9)
        optimum = gapower.solve(case, "exact").cost_total
        assert same_cost(gapower.solve(case, settings={"target_cost": optimum}).cost_total, optimum), seed


@pytest.mark.parametrize("seed", slow_after(4, range(8)))
def test_n_minus_1_agrees_with_brute_force(seed):
    case = random_case(seed, 3, cables=2, junctions=1, n_minus_1=True)
    assert same_cost(gapower.solve(case).cost_total, reference.best_secure_cost(case))


@pytest.mark.parametrize("algo", preset_names("algo"))
def test_no_solver_builds_to_a_junction_that_feeds_nothing(algo, tmp_path):
    settings = {"generations": 20} if "generations" in preset("algo", algo) else {}
    result = gapower.solve(site(tmp_path, STAR), algo, settings=settings)
    fed = {line["to"] for line in result.best.lines}
    assert fed == {"A", "B", "J1"} or (algo in ("mst", "savings", "plain", "nsga2") and fed == {"A", "B"})
    for seed in range(8):
        case = random_case(seed, 8, junctions=4)
        result = gapower.solve(case, algo, settings=settings)
        plan = result.attempt.plan
        assert set(plan["end"][case.is_junction[plan["end"]]]) <= set(plan["start"])
        assert result.feasible == reference.feasible(case, plan.tolist())
        assert [step.best_cost for step in result.history[-1:]] == pytest.approx([result.cost_total] * result.feasible)


@pytest.mark.parametrize("flow", ["nominal", "ac"])
def test_genes_are_priced_without_their_dead_ends(flow):
    for seed in range(10):
        problem = gapower.problem(case := random_case(seed, 7, flow, junctions=3))
        genes = problem.random(20, seed)
        priced, plans = problem.evaluate(genes), [gapower.check(case, problem.plan(row)) for row in genes]
        assert priced.cost == pytest.approx([reference.cost(case, plan.plan.tolist()) for plan in plans])
        assert np.array_equal(priced.violation == 0, [reference.feasible(case, plan.plan.tolist()) for plan in plans])


def test_lines_that_carry_nothing_get_a_warning_that_names_the_key(tmp_path):
    nodes = STAR | {"Pole": (5000, 0, 0)}
    connected, offered = (site(tmp_path, nodes, zero_loads=word) for word in ("connect", "junction"))
    (warning,) = gapower.save(gapower.solve(connected, "exact"), tmp_path / "one")["warnings"]
    assert ("carry nothing (3.059 km)" in warning, "zero_loads=junction" in warning) == (True, True)
    summary = gapower.save(gapower.solve(offered, "exact"), tmp_path / "other")
    assert (summary["warnings"], summary["loads"]) == ([], 2)


@pytest.mark.slow
def test_recombination_is_compiled_before_the_clock_starts():
    script = """
import gapower
from gapower.kernels.search.radial.reroute import graft_by_paths
gapower.solve(gapower.load_case("town", {"synthetic.loads": 5}), settings={"generations": 0})
assert graft_by_paths.signatures
"""
    subprocess.run([sys.executable, "-c", script], check=True)
