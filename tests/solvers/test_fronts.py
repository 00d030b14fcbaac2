"""The exact front and the searched one, and the next-best plans."""

import numpy as np
import pytest

import gapower
from gapower.audit.assess import assess
from gapower.solvers.alternatives import layout_of, next_best
from gapower.solvers.front import labels
from gapower.solvers.progress import Progress
from gapower.tuning import front as tuning
from tests import reference
from tests.builders import YANGLING, as_plan, equipped, random_case, wind_farm, with_odd_cables
from tests.marks import slow_after


def varied_case(seed, loads):
    features = [name for bit, name in enumerate(("trench", "priced", "placed", "parallel")) if seed >> bit & 1]
    limits = {"max_feeders": None} if "placed" in features else {}
    case = random_case(seed, loads - ("parallel" in features), cables=3 - seed % 2, junctions=seed % 5 == 0, **limits)
    return equipped(case, seed, *features)


@pytest.mark.parametrize("seed", range(16))
def test_the_exact_front_is_that_of_brute_force(seed):
    front = gapower.front(case := varied_case(seed, 4 if seed % 2 else 3))
    assert front.proven
    assert front.points == pytest.approx(reference.front(case), abs=1e-4)


def test_a_binding_drop_brings_points_that_the_loose_front_lacks():
    new = 0
    for seed in range(12):
        loose = with_odd_cables(random_case(seed, 3, voltage_drop=None), seed)
        if drops := [plan.worst_drop for plan in gapower.front(loose).plans if plan.worst_drop > 0]:
            front = gapower.front(case := loose.varied({"limits.voltage_drop": 0.99 * np.median(drops)}))
            assert (front.proven, front.points) == (True, pytest.approx(reference.front(case), abs=1e-4))
            new += bool({plan.worst_drop for plan in front.plans} - {*drops})
    assert new > 2


@pytest.mark.parametrize("drops", [0, 1])
def test_the_front_of_sums_is_that_of_all_sums(drops, monkeypatch):
    monkeypatch.setattr(tuning, "SUMS_AT_A_TIME", 640)
    rng, pairs = np.random.default_rng(0), []
    for count in (1, 7, 30, 41):
        investment = np.sort(rng.random((2, count)))
        values = np.dstack([investment, 0.1 / (0.1 + investment), drops * rng.random((2, count))])
        pairs.append([labels.Labels(each, each) for each in values])
    sums = np.concatenate([(one.values[:, None] + other.values).reshape(-1, 3) for one, other in pairs])
    unbeaten = sorted(point.tolist() for point in sums if (sums <= point).all(axis=1).sum() == 1)
    found = labels.front_of_sums(pairs, np.add, lambda: None)
    assert found.values.tolist() == found.lines.tolist() == unbeaten


def test_searches_find_the_corners_of_the_exact_front(monkeypatch):
    case = gapower.load_case("uniform", {"synthetic.loads": 5, "synthetic.mean_load_kva": 900})
    exact = gapower.front(case)
    monkeypatch.setattr(tuning, "MOST_EXACT_NODES", 0)
    searched = gapower.front(case, time_limit_s=600)
    assert (exact.proven, searched.proven) == (True, False)
    for weight in (0.01, 0.3, 1, 3, 30):
        assert (searched.points @ [1, weight]).min() == pytest.approx((exact.points @ [1, weight]).min(), rel=0.002)


def test_a_proof_that_runs_out_of_room_leaves_the_front_to_searches(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_LABELS", 10)
    monkeypatch.setattr(tuning, "SEARCHES", 3)
    front = gapower.front(gapower.load_case("yangling"), time_limit_s=600)
    assert (front.proven, len(front.plans), round(front.best.cost_total, 2)) == (False, 4, YANGLING)


@pytest.mark.slow
@pytest.mark.ci
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("uniform", {"flow": "ac"}),
        ("uniform", {"limits.n_minus_1": True}),
        ("uniform", {"limits.no_crossings": True}),
        ("uniform", {"limits.max_conductor_types": 1}),
        ("town", {}),
        ("town", {"preset": "lv_cable", "new_sources": {}}),
    ],
)
def test_every_plan_of_a_searched_front_passes_check_at_its_cost(name, keys, monkeypatch):
    monkeypatch.setattr(tuning, "SEARCHES", 4)
    monkeypatch.setattr(tuning, "EFFORT", 0.01)
    front = gapower.front(case := gapower.load_case(name, keys | {"synthetic.loads": 12}), time_limit_s=600)
    assert (front.proven, len(front.plans) > 1) == (False, True)
    assert front.points == pytest.approx(reference.unbeaten(front.points), abs=1e-4)
    for plan in front.plans:
        checked = gapower.check(case, plan.lines)
        assert (checked.feasible, checked.cost_total) == (True, pytest.approx(plan.cost_total))


@pytest.mark.parametrize("seed", slow_after(6, range(12)))
def test_the_next_best_layouts_are_those_of_brute_force(seed):
    case, least = varied_case(seed, 4 if seed % 2 else 3), {}
    for _, lines in reference.feasible_trees(case):
        ends = {node for line in lines for node in line[:2]}
        # A line to an unused junction makes no other layout.
        if all(sum(v in line[:2] for line in lines) > 1 for v in ends if case.is_junction[v]):
            plan = assess(case, as_plan(lines))
            least[layout_of(plan)] = min(least.get(layout_of(plan), np.inf), plan.cost_total)
    best = gapower.solve(case, "exact").best
    gapower.solve(case, settings={"generations": 0})
    costs = [plan.cost_total for plan in next_best(best, 4, 0, Progress())] if best else []
    assert costs == pytest.approx(sorted(least.values())[1:5])


def test_the_next_best_layouts_keep_the_ground(tmp_path):
    for case in (wind_farm(tmp_path, 1)[0], gapower.load_case("town", {"synthetic.loads": 30})):
        best = gapower.solve(case, settings={"effort": 0.2}, bound_seconds=0).best
        others = next_best(best, 3, 0, Progress())
        assert len({layout_of(plan) for plan in (best, *others)}) == 4
        for plan in others:
            checked = gapower.check(case, plan.lines)
            assert (checked.feasible, checked.cost_total) == (True, pytest.approx(plan.cost_total))
            assert plan.cost_total == pytest.approx(best.cost_total, rel=0.05)
