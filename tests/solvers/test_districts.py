"""A district must price a change as the whole network does."""

from dataclasses import replace

import numpy as np
import pytest

import gapower
from gapower.kernels.rng import seeded
from gapower.solvers.local.descent import Schedule
from gapower.solvers.local.districts import District, Divider
from gapower.solvers.local.forests import RadialSearch
from gapower.solvers.local.graph import search_graph
from gapower.solvers.local.radial import ByDistricts, suits_districts
from gapower.solvers.progress import Progress
from gapower.tuning import memetic as tuning
from tests.builders import with_few_routes

_HEAVY = {"synthetic.loads": 90, "synthetic.sources": 3, "synthetic.mean_load_kva": 500}
_CASES = {
    "plain": ("uniform", _HEAVY),
    "voltage": ("clustered", _HEAVY | {"limits.voltage_drop": 0.003, "flow": "ac"}),
    "feeders": ("uniform", _HEAVY | {"limits.max_feeders": 3}),
    "crossings": ("uniform", _HEAVY | {"limits.no_crossings": True}),
    "new sources": ("roads", _HEAVY | {"new_sources": {"cost": 2e5, "capacity_kva": 4000}}),
    "streets": ("town", {"synthetic.loads": 80, "synthetic.sources": 4}),
}


def case_of(kind):
    if kind != "capacity":
        return gapower.load_case(*_CASES[kind])
    case = case_of("plain")
    nodes = case.nodes.copy()
    nodes["capacity_kva"][case.load_count :] = np.array([0.2, 0.35, 0.5]) * nodes["load_kw"].sum() / 0.9
    return replace(case, nodes=nodes)


@pytest.mark.parametrize("kind", [*_CASES, "capacity"])
def test_a_change_in_a_district_is_the_same_change_in_the_whole(kind):
    searcher, rng = RadialSearch(search_graph(case_of(kind))), np.random.default_rng(0)
    search = ByDistricts(searcher, whole := searcher.savings(), rng, Progress())
    groups, shared = search.survey()
    districts = Divider(searcher.net, rng).divide(groups, len(groups) / 4)
    assert len(districts) > 1
    assert sorted(np.concatenate(districts)) == list(range(searcher.net.fed_count))
    changed = 0
    for nodes in districts:
        assert not set(groups[nodes]) & set(np.delete(groups, nodes)) - {-1}
        district, choices = District(searcher.graph, nodes, shared), whole.choices[nodes]
        own = RadialSearch(district.graph)
        choices["arc"] = district.own_arcs(choices["arc"])
        own.set_plan(choices)
        own.set_weights(1.0)
        before = own.plan_in_hand()
        # Hot, and with hardly a penalty, so that it breaks limits.
        own.annealed(seeded(1), Schedule(3.0, 3.0, 10_000), whole.cost / len(groups), Progress())
        after = own.plan_in_hand()
        after.choices["arc"] = district.whole_arcs(after.choices["arc"])
        joined = search.joined([(nodes, after.choices)])
        changed += after.cost != before.cost
        assert np.subtract(joined.score, whole.score) == pytest.approx(np.subtract(after.score, before.score), abs=1e-6)
    assert changed


@pytest.mark.parametrize("kind", [*_CASES, "capacity"])
def test_districts_that_share_sources_and_ground_end_in_a_plan_as_good_as_a_population_s(kind, monkeypatch):
    case, settings = case_of(kind), {"effort": 0.03}
    bred = gapower.solve(case, settings=settings)
    monkeypatch.setattr(tuning, "LINES_FOR_DISTRICTS", 0)
    monkeypatch.setattr(tuning, "FEEDERS_FOR_DISTRICTS", 0)
    monkeypatch.setattr(tuning, "FREE_LINES_FOR_DISTRICTS", 0)
    divided = gapower.solve(case, settings=settings)
    assert divided.generations > bred.generations
    assert divided.cost_total == pytest.approx(bred.cost_total, rel=0.03)
    costs = [step.best_cost for step in divided.history]
    assert costs == sorted(costs, reverse=True)


@pytest.mark.parametrize(("spare", "divided"), [(60, False), (150, True)])
def test_a_laid_grid_with_few_open_routes_is_searched_as_a_whole(spare, divided):
    case = gapower.load_case("uniform", {"synthetic.loads": 320, "synthetic.sources": 16})
    searcher = RadialSearch(search_graph(with_few_routes(case, 0, spare)))
    assert suits_districts(searcher.net, searcher.savings()) == divided


@pytest.mark.parametrize("parallel_ties", [True, False])
@pytest.mark.slow
def test_rings_form_at_hundreds_of_loads(parallel_ties):
    keys = {"synthetic.loads": 300, "limits.n_minus_1": True, "limits.parallel_ties": parallel_ties}
    result = gapower.solve(gapower.load_case("uniform", keys), settings={"effort": 0.04})
    assert result.cost_total < 1.3 * result.radial.cost_total


@pytest.mark.slow
def test_a_gain_in_any_district_counts_against_stagnation():
    case = gapower.load_case("uniform", {"synthetic.loads": 1500})
    assert gapower.solve(case, settings={"stagnation": 3, "generations": 12}).generations == 12
