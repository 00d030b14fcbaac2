"""The search that places poles."""

import math

import numba
import numpy as np
import pytest
import shapely

import gapower
from gapower.audit.assess import assess
from gapower.kernels.poles.anneal import anneal, survey
from gapower.kernels.poles.ground import is_blocked, nearest
from gapower.kernels.rng import seeded
from gapower.solvers.poles.cells import Window
from gapower.solvers.poles.search import first_tree_case
from gapower.solvers.poles.sizing import plan_of
from gapower.solvers.poles.village import new_layout, sketch_along, village_of
from tests import villages
from tests.marks import slow_after
from tests.villages import BRIEF, houses_m, village

HOUSES, MIDDLE = houses_m(0, 40), [(140, 140)]


@pytest.mark.parametrize("first", slow_after(1, [0, 15, 30, 45]))
def test_the_checker_agrees_on_random_villages(tmp_path, first):
    found = [villages.faults(seed, tmp_path / str(seed)) for seed in range(first, first + 15)]
    assert [each for each in found if each] == []
    assert found.count(None) <= 4


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"poles": {"angle_cost": 150, "end_cost": 300, "clearance_m": 3}, "economics": {"off_grid_cost": 900}},
        {"new_sources": {"cost": 1500, "capacity_kva": 4}},
    ],
)
def test_the_moves_keep_the_sums_that_a_fresh_survey_and_the_audit_find(tmp_path, keys):
    case = village(tmp_path, HOUSES, sources=MIDDLE, **keys)
    tree = gapower.solve(first_tree_case(case)[0], "mst", bound_seconds=0).best.plan
    model, steps = village_of(case, sketch := sketch_along(case, tree, None))
    layout, rng = new_layout(model, steps, sketch), seeded(1)
    layout.tally["overload_weight"] = 1e5
    survey(model, layout)
    for temperature in (2000.0, 300.0, 0.0):
        anneal(model, layout, rng, 20_000, temperature)
        fresh = new_layout(model, steps, sketch)
        for key in ("x_m", "y_m", "parent"):
            fresh.spot[key] = layout.spot[key]
        fresh.tally["overload_weight"] = 1e5
        survey(model, fresh)
        used = layout.spot["parent"] != -1
        for key in ("cost", "capital", "breach", "trespass", "spans", "children", "services", "load"):
            if key != "load" or model.rules.has_flows:
                assert layout.spot[key][used] == pytest.approx(fresh.spot[key][used]), key
        assert layout.tally["capital"][0] == pytest.approx(fresh.tally["capital"][0])
        assert layout.tally["capital"][0] == pytest.approx(plan_of(case, layout).capital_cost, rel=1e-5)


@numba.njit
def ask(cells, x_m, y_m, along_x_m, along_y_m):
    return is_blocked(cells, x_m, y_m, along_x_m, along_y_m), nearest(cells, x_m, y_m, False)[2]


def test_the_cells_answer_as_shapely_does():
    rng = np.random.default_rng(0)
    walls = shapely.multilinestrings(shapely.linestrings(rng.uniform(0, 400, (6, 2, 2))))
    window = Window(np.array([[0, 0], [400.0, 400]]), 50)
    cells, answers = window.lines([walls], window.size_m / 2), []
    for start, end in rng.uniform(0, 400, (400, 2, 2)):
        end = start + (end - start) * rng.random()
        answers.append(ask(cells, *start, *(end - start))[0])
        assert answers[-1] == walls.intersects(shapely.LineString([start, end]))
        if (apart_m := walls.distance(shapely.Point(start))) < window.size_m / 2:
            assert ask(cells, *start, 0.0, 0.0)[1] == pytest.approx(apart_m)
    assert 100 < sum(answers) < 300


def test_a_far_house_gets_the_fewest_poles_and_the_longest_drop(tmp_path):
    plan = gapower.solve(village(tmp_path, [(218, 0)])).best
    assert plan.capital_cost == pytest.approx(5 * 800 + 10 * 198 + 4 * 20 + 140, abs=1)


def test_one_pole_serves_the_houses_round_it(tmp_path):
    ring = [(45 + 18 * math.cos(turn), 18 * math.sin(turn)) for turn in np.arange(5) * 0.4 * math.pi]
    assert len(gapower.solve(village(tmp_path, ring)).best.pole_table) == 2


def test_the_voltage_changes_the_layout_and_not_only_the_cables(tmp_path):
    free = village(tmp_path, HOUSES, sources=MIDDLE, load_kw=3, flow="ac")
    loose = gapower.solve(free, settings={"effort": 0.1}).best
    thickest = loose.plan.copy()
    thickest["conductor"][thickest["conductor"] == 0] = 1
    limit = 0.85 * assess(loose.case, thickest).worst_drop
    tight = gapower.solve(free.varied({"limits.voltage_drop": limit}), settings={"effort": 0.1})
    assert (tight.feasible, tight.best.worst_drop <= limit, tight.cost_total > loose.cost_total) == (True,) * 3


def test_a_hamlet_is_connected_where_its_houses_together_pay_for_the_line(tmp_path):
    def hamlet(y_m, count):
        return [(300 + 6 * math.cos(k), y_m + 6 * math.sin(k)) for k in range(count)]

    case = village(tmp_path, [(10, 0), *hamlet(300, 15), *hamlet(-300, 3)], economics={"off_grid_cost": 1500})
    assert gapower.solve(case, settings={"effort": 0.2}).best.off_grid == ["H16", "H17", "H18"]


def test_a_budget_is_used_and_goes_by_the_weights(tmp_path):
    case = village(tmp_path, HOUSES, sources=MIDDLE)
    whole = gapower.solve(case, settings=BRIEF).best.capital_cost
    plans = [gapower.solve(case.varied({"limits.capital": s * whole}), settings=BRIEF).best for s in (0, 0.4, 0.7, 1.2)]
    left = [len(plan.off_grid) for plan in plans]
    assert 40 == left[0] > left[1] > left[2] > left[3] == 0
    assert 0.7 * whole - 2000 < plans[2].capital_cost <= 0.7 * whole
    clinic = int(plans[2].off_grid[0][1:])
    keys = {"columns": {"weight": np.where(np.arange(40) == clinic, 100, 1)}, "limits": {"capital": 0.7 * whole}}
    weighted = gapower.solve(village(tmp_path, HOUSES, sources=MIDDLE, **keys), settings=BRIEF)
    assert f"H{clinic}" not in weighted.best.off_grid


@pytest.mark.parametrize("algo", ["memetic", "ils"])
def test_a_seed_gives_one_plan_on_any_number_of_cores(tmp_path, algo):
    case = village(tmp_path, HOUSES, sources=MIDDLE)
    one, two, other = (gapower.solve(case, algo, seed=s, settings=BRIEF, cores=n) for s, n in ((1, 1), (1, 2), (2, 1)))
    assert one.best.lines == two.best.lines != other.best.lines
    assert [step.best_cost for step in one.history] == sorted({step.best_cost for step in one.history}, reverse=True)
    assert (one.history[-1].best_cost, one.proven, one.lower_bound) == (one.cost_total, False, None)


@pytest.mark.parametrize("keys", [{}, {"poles": None, "service": None, "economics": {"off_grid_cost": 230}}])
def test_every_stop_rule_ends_the_search_with_a_plan(tmp_path, keys):
    case = village(tmp_path, HOUSES, sources=MIDDLE, **keys)
    first = gapower.solve(case, settings={"generations": 0})
    assert (first.feasible, first.generations) == (True, 0)
    for most in (1, 50, 200_000):
        counted = gapower.solve(case, settings={"max_evaluations": most, "effort": None})
        assert (counted.feasible, counted.evaluations <= most) == (True, True)
    assert counted.cost_total < first.cost_total
    for settings in ({"time_limit_s": 1e-6}, {"time_limit_s": 0.2, "effort": None}, BRIEF | {"stagnation": 1}):
        assert gapower.solve(case, settings=settings).feasible
    assert gapower.solve(case, settings={"target_cost": 2 * first.cost_total}).generations == 0


def test_a_start_is_never_made_worse_and_may_lack_poles(tmp_path):
    case = village(tmp_path, HOUSES, sources=MIDDLE)
    good = gapower.solve(case, settings={"effort": 0.2}).best
    assert gapower.solve(case, start=good, settings={"effort": 1e-4}).cost_total <= good.cost_total
    from_roof_to_roof = gapower.solve(case.varied({"poles": None, "service": None}), "mst", bound_seconds=0).best
    assert gapower.solve(case, start=from_roof_to_roof, settings=BRIEF).feasible


@pytest.mark.parametrize(
    ("keys", "call", "message"),
    [
        ({}, lambda case: gapower.solve(case, "annealed"), "cannot plan with poles, service; use algo=memetic"),
        ({}, lambda case: gapower.solve(case, "exact"), "poles"),
        ({}, lambda case: gapower.solve(case, "mst"), "cannot plan with poles"),
        ({}, gapower.problem, "poles"),
        ({}, gapower.front, "a front does not go with poles"),
        ({"limits": {"no_crossings": True}}, gapower.solve, "limits.no_crossings with poles"),
        ({"poles": None}, gapower.solve, "service needs poles or streets"),
        ({"poles": None, "service": None}, gapower.problem, "economics.connection_cost"),
        ({"limits": {"capital": 9}}, lambda case: gapower.solve(case, settings={"target_cost": 9}), "target_cost"),
        ({"poles": None, "streets": [shapely.LineString([(0, 0), (9, 0)])]}, gapower.solve, "further from a street"),
    ],
)
def test_what_does_not_go_together_is_refused_by_name(tmp_path, keys, call, message):
    with pytest.raises(gapower.InputError, match=message):
        call(village(tmp_path, HOUSES[:5], **keys))
