"""Parallel cables, a single phase, route costs, few conductor types and sources that cost money."""

import numpy as np
import pytest

import gapower
from gapower.configs.presets import preset, preset_names
from gapower.solvers.compiling import make_ready
from gapower.solvers.progress import Progress
from gapower.solvers.registry import preset_settings, solver_named
from tests import reference
from tests.builders import equipped, random_case, same_cost, site, write_table
from tests.marks import slow_after

FEATURES = ["parallel", "phase", "trench", "stock", "priced", "placed"]


def small(seed, features, loads=3, flow="nominal", **more):
    cables = 3 if features == ["stock"] else 2
    return equipped(random_case(seed, loads, flow, cables, **more), seed, *features)


@pytest.mark.parametrize("features", slow_after(1, [FEATURES, *([each] for each in FEATURES)]), ids="+".join)
def test_exact_and_memetic_agree_with_brute_force(features):
    changed = 0
    for seed in range(16):
        case = small(seed, features, junctions=seed % 3 == 0)
        optimum = reference.best_radial_cost(case)
        assert same_cost(gapower.solve(case, settings={"target_cost": optimum}).cost_total, optimum), seed
        if not (case.settings.new_sources and case.settings.limits.max_feeders):
            proof = gapower.solve(case, "exact")
            assert (proof.proven, same_cost(proof.cost_total, optimum)) == (True, True), seed
            plain = random_case(seed, 3, cables=len(case.conductors), junctions=seed % 3 == 0)
            changed += not same_cost(optimum, gapower.solve(plain, "exact").cost_total)
    assert changed >= 3


@pytest.mark.parametrize("features", [["parallel", "trench"], ["phase", "stock"], ["priced"]], ids="+".join)
@pytest.mark.slow
def test_n_minus_1_agrees_with_brute_force(features):
    for seed in range(6):
        case = small(seed, features, loads=2, n_minus_1=True)
        assert same_cost(gapower.solve(case).cost_total, reference.best_secure_cost(case)), seed


@pytest.mark.parametrize("flow", ["nominal", "ac"])
@pytest.mark.parametrize("algo", preset_names("algo"))
def test_every_solver_prices_them_truly(algo, flow):
    feasible, solver = 0, preset("algo", algo)["solver"]
    for seed in range(12):
        features = [each for rank, each in enumerate(FEATURES) if (seed + rank) % 3]
        features = [each for each in features if each != "stock" or solver != "genetic"]
        most_feeders = {} if solver in ("memetic", "constructive") else {"max_feeders": None}
        case = small(seed, features, 6, "nominal" if algo == "exact" else flow, junctions=seed % 2, **most_feeders)
        # Past the audit, which would mend a wrong price.
        progress, keys = Progress(generations=10), preset_settings(algo)
        make_ready(case, keys)
        lines = solver_named(solver).search(case, keys, 0, progress, None).plan.tolist()
        assert (progress.best_cost < np.inf) == reference.feasible(case, lines), seed
        if progress.best_cost < np.inf:
            feasible += 1
            assert progress.best_cost == pytest.approx(reference.cost(case, lines))
    assert feasible >= 5


@pytest.mark.parametrize("flow", ["nominal", "ac"])
def test_genes_are_priced_truly(flow):
    for seed in range(12):
        case = small(seed, [each for each in FEATURES if each != "stock"], 5, flow, junctions=1, max_feeders=None)
        problem = gapower.problem(case)
        genes = np.array([row for row in problem.random(20, seed) if problem.plan(row)])
        priced, plans = problem.evaluate(genes), [gapower.check(case, problem.plan(row)) for row in genes]
        assert priced.cost == pytest.approx([reference.cost(case, plan.plan.tolist()) for plan in plans])
        assert (priced.violation == 0).tolist() == [plan.feasible for plan in plans]


@pytest.mark.parametrize("algo", ["exact", "memetic"])
@pytest.mark.parametrize(("types", "optimum"), [(1, 795_633.37), (2, 677_877.39)])
def test_yangling_with_few_conductor_types(algo, types, optimum):
    result = gapower.solve(gapower.load_case("yangling", {"limits.max_conductor_types": types}), algo)
    assert (round(result.cost_total, 2), len({line["conductor"] for line in result.best.lines})) == (optimum, types)


def test_laid_cables_are_no_purchase_and_a_second_pays_only_for_itself(tmp_path):
    nodes = {"S": (0, 0), "A": (1000, 0, 1500), "B": (0, 1000, 100), "C": (0, 2000, 100)}
    laid = write_table(
        tmp_path / "laid.csv", "from,to,conductor,parallel", [("S", "A", "YJV22-25", ""), ("S", "B", "YJV22-95", 3)]
    )
    keys = {"limits.max_parallel": 2, "limits.max_conductor_types": 1, "economics.route_cost_per_km": 1000}
    plan = gapower.solve(site(tmp_path, nodes, existing=str(laid), **keys), "exact").best
    assert {line["to"]: (line["conductor"], line["parallel"], line["capital_cost"]) for line in plan.lines} == {
        "A": ("YJV22-25", 2, 178_000),
        "B": ("YJV22-95", 3, 0),
        "C": ("YJV22-25", 1, 178_000),
    }


@pytest.mark.parametrize(
    ("algo", "keys", "named"),
    [
        ("annealed", {"limits.max_conductor_types": 2}, "limits.max_conductor_types"),
        ("annealed", {"limits.max_feeders": 2, "new_sources.cost": 1}, "limits.max_feeders at new_sources"),
        ("exact", {"limits.max_feeders": 2, "new_sources.cost": 1}, "limits.max_feeders at new_sources"),
    ],
)
def test_what_a_solver_cannot_keep_is_refused_by_name(algo, keys, named):
    with pytest.raises(gapower.InputError, match=f"cannot enforce {named}"):
        gapower.solve(gapower.load_case("yangling", keys), algo)
