"""Sizing a fixed tree, against trying every combination of cables."""

from itertools import product

import numpy as np
import pytest

import gapower
from gapower.audit.assess import assess
from gapower.audit.faults import loops_ohm
from gapower.solvers.local.forests import RadialSearch
from gapower.solvers.local.graph import search_graph
from tests import reference
from tests.builders import as_plan, equipped, random_case, random_lines, with_demand, with_odd_cables


def sizings(case, tree):
    """Every way to size it whose lines keep their own limits, with its worst drop."""
    free = case.varied({"limits.voltage_drop": None})
    options = [[line for line in reference.possible_lines(case, end) if line[0] == start] for start, end, *_ in tree]
    for lines in product(*options):
        if reference.feasible(free, lines):
            drops = reference.flow(case, lines, case.settings.flow == "ac").drop.values()
            yield reference.cost(case, lines), max(drops)


def sized(case, tree, labels=None):
    searcher = RadialSearch(search_graph(case))
    choices = searcher.adopt(as_plan(tree)).choices
    found = searcher.resized(labels) if labels else searcher.polished(choices)
    return assess(case, searcher.found(found).plan)


def tight_trees(flow, seeds):
    for seed in seeds:
        is_bundled = seed % 4 == 0
        case = random_case(seed, 3 if is_bundled else 5, flow, power_factor_deviation=None, max_feeders=None)
        case = with_odd_cables(equipped(case, seed, *["parallel"] * is_bundled), seed)
        tree = random_lines(case, seed)
        if (every := sorted(sizings(case, tree))) and (least := min(drop for _, drop in every)) > 0:
            yield case, tree, every, least


@pytest.mark.parametrize(("flow", "tolerance"), [("nominal", 1e-9), ("ac", 1e-3)])
def test_a_tree_gets_the_cheapest_cables_that_keep_the_limit(flow, tolerance):
    binding = 0
    for (case, tree, every, least), share in product(tight_trees(flow, range(24)), (0.02, 0.3, 0.7)):
        # Under AC a cable's losses also move the drops of other branches a little, which sizing leaves out.
        limit = least * (1 + tolerance) + share * (every[0][1] - least)
        expected = next(cost for cost, drop in every if drop <= limit)
        found = sized(case.varied({"limits.voltage_drop": limit}), tree)
        assert (found.feasible, found.cost_total) == (True, pytest.approx(expected, rel=tolerance)), case.name
        binding += expected > every[0][0]
    assert binding > 20


def test_a_tree_that_cannot_keep_the_limit_gets_its_least_drop():
    trees = list(tight_trees("nominal", range(8)))
    for case, tree, _, least in trees:
        assert sized(case.varied({"limits.voltage_drop": least / 2}), tree).worst_drop == pytest.approx(least)
    assert len(trees) > 3


def test_short_fronts_lose_little_on_a_long_feeder():
    case = gapower.load_case("roads", {"synthetic.loads": 200, "synthetic.mean_load_kva": 20})
    shortest = gapower.solve(case, "mst").best
    case = case.varied({"limits.voltage_drop": 0.4 * shortest.worst_drop})
    tree = shortest.plan.tolist()
    best, quick, crude = (sized(case, tree, labels) for labels in (None, 48, 3))
    assert all(plan.feasible for plan in (best, quick, crude))
    assert 1.05 * shortest.cost_total < best.cost_total <= quick.cost_total < 1.01 * best.cost_total < crude.cost_total


@pytest.mark.parametrize(("flow", "tolerance"), [("nominal", 1e-9), ("ac", 1e-3)])
@pytest.mark.parametrize("more", [[], ["loop"], ["phases"]], ids=str)
def test_drop_and_rise_are_weighed_together(flow, tolerance, more):
    """The limits are those that a random sizing just keeps, so that both bind and some sizing is feasible."""
    together = 0
    for seed in range(14):
        case = random_case(seed, 4, flow, power_factor_deviation=None, max_feeders=None, voltage_drop=None)
        case = with_demand(with_odd_cables(case, 2 * seed), seed, "generation", "classes", *more)
        free, tree = (
            case.varied({"limits.voltage_rise": None, "limits.loop_impedance_ohm": None}),
            random_lines(case, seed),
        )
        options = [
            [line for line in reference.possible_lines(case, end) if line[0] == start] for start, end, *_ in tree
        ]
        if not (plans := [plan for lines in product(*options) if (plan := assess(free, as_plan(lines))).feasible]):
            continue
        figures = np.array(
            [(each.worst_drop, each.worst_rise, abs(loops_ohm(free, each.state)).max()) for each in plans]
        )
        figures, costs = figures[:, : 2 + ("loop" in more)], np.array([each.cost_total for each in plans])
        for limits in np.random.default_rng(seed).choice(figures, 3) * (1 + tolerance) + 1e-9:
            keys = dict(zip(("voltage_drop", "voltage_rise", "loop_impedance_ohm"), limits.tolist(), strict=False))
            found = sized(free.varied({f"limits.{key}": limit for key, limit in keys.items()}), tree)
            expected = costs[(figures <= limits).all(axis=1)].min()
            assert (found.feasible, found.cost_total) == (True, pytest.approx(expected, rel=tolerance)), seed
            together += expected > max(costs[column].min() for column in (figures <= limits).T)
    # With one phase, the order of the phases mostly binds instead.
    assert together > 0 or more == ["phases"]
