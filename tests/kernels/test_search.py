"""The incremental prices of both local searches, against the reference after thousands of moves."""

import math

import numpy as np
import pytest
from numba import njit
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

import gapower
from gapower.audit.assess import assess
from gapower.case.plan import make_plan
from gapower.kernels.rng import seeded
from gapower.kernels.search.descent import Descent
from gapower.kernels.search.n_minus_1 import anneal as n_minus_1
from gapower.kernels.search.n_minus_1.mesh import OPEN, Edge, Policy, new_mesh
from gapower.kernels.search.n_minus_1.pricing import set_plan
from gapower.kernels.search.radial.anneal import anneal
from gapower.kernels.search.radial.details import burden_at
from gapower.kernels.search.radial.edits import cut, undo
from gapower.kernels.search.radial.rebuild import joining_cost, penalised
from gapower.solvers.local.forests import RadialSearch
from gapower.solvers.local.graph import search_graph
from gapower.solvers.local.pool import feeders_to_pass
from gapower.solvers.network import arcs_between
from tests import reference, survey
from tests.builders import (
    as_plan,
    equipped,
    random_case,
    random_lines,
    wind_farm,
    with_demand,
    with_few_routes,
    with_some_demand,
)


def hot_descent():
    return np.array([(2e4, 2e3, 1e3, 1e7, math.inf, math.inf, 0, 200_000, 0, 10**9)], Descent)


def assert_true_price(case, searcher, candidate):
    lines = searcher.found(candidate).plan.tolist()
    assert candidate.cost == pytest.approx(reference.cost(case, lines), rel=1e-9)
    assert (candidate.excess == 0) == reference.feasible(case, lines)


@pytest.mark.parametrize("flow", ["nominal", "ac"])
@pytest.mark.parametrize(
    ("seed", "junctions"), [*((seed, 0) for seed in range(16)), *((2 * n, n) for n in range(1, 9))]
)
def test_radial_moves_keep_a_tree_and_its_price(seed, junctions, flow):
    assert_moves_keep_prices(random_case(seed, 2 + seed, flow, junctions=junctions), seed)


def assert_moves_keep_prices(case, seed):
    searcher, rng, descent = RadialSearch(search_graph(case)), seeded(seed), hot_descent()
    best = searcher.adopt(as_plan(random_lines(case, seed))).choices
    searcher.set_weights(1e4)
    for until in range(20_000, 200_001, 20_000):
        anneal(rng, searcher.net, searcher.forest, searcher.terrain, descent, until, best)
        plan = searcher.plan_in_hand()
        assert_true_price(case, searcher, plan)
        searcher.set_plan(plan.choices)
        assert searcher.plan_in_hand().score == pytest.approx(plan.score, abs=1e-6)
    assert descent["moves"] > 1000
    assert_true_price(case, searcher, searcher.resized())


@pytest.mark.parametrize("flow", ["nominal", "ac"])
@pytest.mark.parametrize("seed", range(12))
def test_moves_keep_the_price_of_bundles_and_sources(seed, flow):
    features = ["parallel", "trench", "priced", *["placed"] * (seed % 3 > 0)]
    assert_moves_keep_prices(equipped(random_case(seed, 4 + seed, flow, junctions=seed % 4), seed, *features), seed)


@pytest.mark.parametrize("flow", ["nominal", "ac"])
@pytest.mark.parametrize("seed", range(8))
def test_chains_of_exchanges_among_few_routes_keep_a_tree_and_its_price(seed, flow):
    case = equipped(with_few_routes(random_case(seed, 20, flow), seed, 8), seed, *["priced"] * (seed % 2))
    assert search_graph(case).net.rules.few_routes
    assert_moves_keep_prices(case, seed)


@pytest.mark.parametrize("flow", ["nominal", "ac"])
@pytest.mark.parametrize("seed", range(30))
def test_moves_keep_the_price_of_any_demand(seed, flow):
    case = equipped(random_case(seed, 4 + seed % 9, flow, junctions=seed % 3), seed, *["placed"] * (seed % 4 == 0))
    assert_moves_keep_prices(with_some_demand(case, seed), seed)


@njit
def costs_of_joining(net, forest, root):
    """For each arc of the root: the estimate, from remembered lines."""
    cut(forest, root)
    forest.tally[0].piece += 1
    piece, first, costs = forest.node[root], net.node[root].first, np.empty(net.node[root].degree)
    for k in range(len(costs)):
        costs[k] = joining_cost(net, forest, net.arc[first + k].to, root, np.inf)
        costs[k] += penalised(net, forest, first + k, piece.band, burden_at(net, forest, root, net.rules.detailed))
    undo(forest)
    return costs


@pytest.mark.slow
@pytest.mark.ci
@pytest.mark.parametrize("seed", range(6))
def test_joints_differ_by_what_the_plans_with_them_do(seed):
    case = random_case(seed, 14, voltage_drop=None, max_feeders=None)
    case = with_demand(case, seed, *["classes", "scenarios"] * (seed % 2))
    searcher = RadialSearch(search_graph(case))
    plan, net = searcher.savings().choices, searcher.net
    searcher.set_weights(1e5)
    for root in range(case.load_count):
        searcher.set_plan(plan)
        estimate, other, prices = costs_of_joining(net, searcher.forest, root), plan.copy(), []
        beyond = reference.flow(case, searcher.found(searcher.plan_in_hand()).plan.tolist(), False).beyond[root]
        for arc in net.node["first"][root] + np.arange(len(estimate)):
            other["arc"][root], price = arc, np.inf
            if net.arc["to"][arc] not in beyond:
                searcher.set_plan(other)
                price = np.dot(searcher.plan_in_hand().score, [1e5, 1])
            prices.append(price)
        assert estimate - estimate.min() == pytest.approx(np.subtract(prices, min(prices)), abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_moves_keep_count_of_the_crossings(seed, tmp_path):
    case, verdicts = wind_farm(tmp_path, seed)[0], set()
    searcher, rng = RadialSearch(search_graph(case)), seeded(seed)
    descent = np.array([(100, 5, 10, 1e4, math.inf, math.inf, 0, 200_000, 0, 10**9)], Descent)
    best, tally = searcher.savings().choices, searcher.terrain.crossings.tally[0]
    searcher.set_weights(10)
    for until in range(10_000, 200_001, 10_000):
        anneal(rng, searcher.net, searcher.forest, searcher.terrain, descent, until, best)
        counted, own = int(tally["pairs"]), searcher.plan_in_hand()
        found = searcher.found(own)
        plan = assess(case, found.plan, courses=found.courses)
        assert (counted, own.cost) == (tally["pairs"], pytest.approx(plan.cost_total))
        # The search also fixes the side on which a line passes a node, so it may count more.
        assert counted or not survey.crossed(plan.lines)
        verdicts.add(bool(counted))
    assert verdicts == {True, False}


@pytest.mark.parametrize(("seed", "junctions"), [*((seed, 0) for seed in range(10)), *((seed, 6) for seed in range(5))])
def test_recombination_passes_whole_feeders(seed, junctions):
    case = random_case(seed, 14, junctions=junctions)
    searcher = RadialSearch(search_graph(case))
    donor, base = (searcher.adopt(as_plan(random_lines(case, seed + other))) for other in (0, 100))
    taken = feeders_to_pass(searcher.net, base, donor, np.random.default_rng(seed))
    suppliers = searcher.net.arc["to"][donor.choices["arc"]]
    inner = (suppliers < case.load_count) & (donor.choices["arc"] >= 0)
    assert taken.any()
    assert (taken[inner] == taken[suppliers[inner]]).all()
    searcher.graft(seeded(seed), donor.choices, taken)
    child = searcher.plan_in_hand()
    assert_true_price(case, searcher, child)
    assert (child.choices["arc"] == donor.choices["arc"])[taken].mean() > 0.5


@pytest.mark.parametrize("layout", ["uniform", "clustered", "roads"])
def test_the_sparse_graph_holds_the_shortest_tree(layout):
    case = gapower.load_case(layout, {"synthetic.loads": 400, "synthetic.sources": 1})
    searcher = RadialSearch(search_graph(case))
    length_km = searcher.net.arc["length_km"][searcher.shortest_tree().choices["arc"]].sum()
    assert length_km == pytest.approx(minimum_spanning_tree(cdist(case.xy_m, case.xy_m)).sum() / 1000)
    assert len(searcher.net.arc) < 30 * 400
    assert searcher.net.node["degree"][-1] == 400


@pytest.mark.parametrize("flow", ["nominal", "ac"])
@pytest.mark.parametrize(("checks_all_feeders", "with_junctions"), [(True, False), (False, False), (False, True)])
def test_mesh_moves_keep_true_prices_and_verdicts(checks_all_feeders, with_junctions, flow):
    verdicts = set()
    for seed in range(16):
        case = random_case(seed, 2 + seed % 9, flow, junctions=(1 + seed % 9 // 2) * with_junctions, n_minus_1=True)
        terrain = search_graph(case).new_terrain()
        net, tree, descent = search_graph(case).net, as_plan(random_lines(case, seed)), hot_descent()
        max_drop = net.limit.max_drop if checks_all_feeders else min(net.limit.max_drop, net.limit.emergency_drop)
        inherits_ties = not checks_all_feeders and bool(net.node["demand"]["q_kvar"].min() >= 0)
        prices_whole = checks_all_feeders or net.limit.watch_sources
        policy = Policy(
            max_drop, case.settings.limits.parallel_ties, False, prices_whole, inherits_ties, checks_all_feeders
        )
        mesh, edges, rng = new_mesh(net), np.zeros(len(tree), Edge), seeded(seed)
        edges["arc"], edges["forced_size"] = arcs_between(net, tree["start"], tree["end"]), -1
        mesh.tally["excess_weight"] = mesh.tally["tie_weight"] = 1e5
        set_plan(net, mesh, policy, edges)
        for until in range(40_000, 200_001, 40_000):
            n_minus_1.anneal(rng, net, mesh, policy, terrain, descent, until, mesh.edge.copy())
            live = mesh.edge[mesh.edge["arc"] >= 0]
            plan = make_plan(live["start"], live["end"], live["size"], live["state"] == OPEN)
            price, excess, lacks_tie = n_minus_1.totals(mesh)
            assert price == pytest.approx(reference.cost(case, plan.tolist()), rel=1e-9)
            feasible = excess + lacks_tie == 0
            # The short cuts may only err on the safe side.
            assert feasible == assess(case, plan).feasible or not (checks_all_feeders or feasible)
            verdicts.add(feasible)
    assert verdicts == {True, False}
