import numpy as np
import pytest

import gapower
from gapower.audit.assess import assess
from tests import reference
from tests.builders import random_case, same_cost, write_table
from tests.marks import slow_after

N_MINUS_1 = {"limits.n_minus_1": True}
# In loads, by seed.
SIZES = [1, 2, 2, 3, 3, 3] * 4 + [4] * 4


@pytest.mark.parametrize("seed", slow_after(6, range(len(SIZES))))
def test_agrees_with_brute_force(seed):
    loads = SIZES[seed]
    flow = "ac" if seed % 5 == 1 and loads < 4 else "nominal"
    case = random_case(seed, loads, flow, cables=3 if loads < 3 else 2, n_minus_1=True)
    optimum = reference.best_secure_cost(case)
    result = gapower.solve(case, settings={"target_cost": optimum})
    assert same_cost(result.cost_total, optimum)
    assert result.feasible == reference.feasible(case, result.attempt.plan.tolist())


@pytest.mark.parametrize("seed", [1001, 1031], ids=["a late upgrade spares an early one", "a tie beside a laid cable"])
def test_sizes_that_a_greedy_choice_misses(seed):
    case = random_case(seed, 3, "ac" if seed == 1001 else "nominal", n_minus_1=True)
    assert same_cost(gapower.solve(case).cost_total, reference.best_secure_cost(case))


@pytest.mark.parametrize(
    ("name", "overrides"), [("yangling", {}), ("uniform", {"synthetic.loads": 40, "synthetic.sources": 2})]
)
@pytest.mark.slow
def test_cheaper_than_doubling_and_than_adding_ties(name, overrides):
    case = gapower.load_case(name, overrides | N_MINUS_1)
    joint, ties = (gapower.solve(case, settings={"effort": 0.2, "keep_tree": keep}) for keep in (False, True))
    spare = joint.radial.plan.copy()
    spare["normally_open"] = True
    doubled = assess(case, np.concatenate([joint.radial.plan, spare]))
    assert doubled.feasible
    assert joint.radial.cost_total < joint.cost_total < ties.cost_total < doubled.cost_total
    closed = ties.best.plan[~ties.best.plan["normally_open"]]
    assert set(closed[["start", "end"]].tolist()) == set(ties.radial.plan[["start", "end"]].tolist())


def test_a_secure_start_is_never_made_worse():
    case = gapower.load_case("yangling", N_MINUS_1)
    good = gapower.solve(case).best
    assert gapower.solve(case, settings={"generations": 0}, start=good).cost_total == pytest.approx(good.cost_total)


def test_lines_that_cannot_be_backed_up_are_named(cli, tmp_path):
    nodes = [("S", "source", 0, ""), ("A", "load", 300, "yes"), ("B", "load", 300, "yes"), ("C", "load", 200, "yes")]
    write_table(
        tmp_path / "routes.csv", "from,to,length_km", [("S", "A", 1), ("A", "B", 1), ("B", "S", 1), ("B", "C", 1)]
    )
    settings = ["--set=routes=routes.csv", "--set=limits.n_minus_1=true", "--set=limits.parallel_ties=false"]

    refused = cli("plan", write_table(tmp_path / "nodes.csv", "id,kind,load_kva,secure", nodes), *settings)
    assert refused.status == 3
    assert "line B - C cannot be backed up: no tie reaches the loads beyond it\n" in refused.out

    write_table(tmp_path / "nodes.csv", "id,kind,load_kva,secure", [*nodes[:3], ("C", "load", 200, "no")])
    accepted = cli("plan", "nodes.csv", "--force", *settings)
    assert accepted.status == 0
    assert "180 (allowed)" in accepted.out
