"""The incremental prices of both local searches, against the reference after thousands of moves."""

import math

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import distance_matrix

import gapower
from gapower.audit.assess import assess
from gapower.case.plan import make_plan
from gapower.kernels.rng import seeded
from gapower.kernels.search.n_minus_1 import anneal as secure
from gapower.kernels.search.n_minus_1.mesh import EDGE, OPEN, Policy, new_mesh
from gapower.kernels.search.n_minus_1.pricing import load
from gapower.kernels.search.radial.anneal import DESCENT, anneal
from gapower.solvers.local.forests import Workshop
from gapower.solvers.local.graph import search_graph
from gapower.solvers.local.pool import feeders_to_pass
from gapower.solvers.network import arcs_between
from tests import reference, survey
from tests.builders import as_plan, equipped, random_case, random_lines, wind_farm


def hot_descent():
    return np.array([(2e4, 2e3, 1e3, 1e7, math.inf, math.inf, 0, 200_000, 0, 10**9)], DESCENT)


def assert_true_price(case, shop, candidate):
    lines = shop.found(candidate).plan.tolist()
    assert candidate.cost == pytest.approx(reference.cost(case, lines), rel=1e-9)
    assert (candidate.excess == 0) == reference.feasible(case, lines)


@pytest.mark.parametrize("flow", ["nominal", "ac"])
@pytest.mark.parametrize(
    ("seed", "junctions"), [*((seed, 0) for seed in range(16)), *((2 * n, n) for n in range(1, 9))]
)
def test_radial_moves_keep_a_tree_and_its_price(seed, junctions, flow):
    assert_moves_keep_prices(random_case(seed, 2 + seed, flow, junctions=junctions), seed)


def assert_moves_keep_prices(case, seed):
    shop, rng, descent = Workshop(search_graph(case)), seeded(seed), hot_descent()
    best = shop.adopt(as_plan(random_lines(case, seed))).choices
    shop.set_weights(1e4)
    for until in range(20_000, 200_001, 20_000):
        anneal(rng, shop.net, shop.forest, shop.terrain, descent, until, best)
        held = shop.held()
        assert_true_price(case, shop, held)
        shop.hold(held.choices)
        assert shop.held().score == pytest.approx(held.score, abs=1e-6)
    assert descent["moves"] > 1000
    assert_true_price(case, shop, shop.resized())


@pytest.mark.parametrize("flow", ["nominal", "ac"])
@pytest.mark.parametrize("seed", range(12))
def test_moves_keep_the_price_of_bundles_and_sources(seed, flow):
    features = ["parallel", "trench", "priced", *["placed"] * (seed % 3 > 0)]
    assert_moves_keep_prices(equipped(random_case(seed, 4 + seed, flow, junctions=seed % 4), seed, *features), seed)


@pytest.mark.parametrize("seed", range(4))
def test_moves_keep_count_of_the_crossings(seed, tmp_path):
    case, verdicts = wind_farm(tmp_path, seed)[0], set()
    shop, rng = Workshop(search_graph(case)), seeded(seed)
    descent = np.array([(100, 5, 10, 1e4, math.inf, math.inf, 0, 200_000, 0, 10**9)], DESCENT)
    best, tally = shop.savings().choices, shop.terrain.crossings.tally[0]
    shop.set_weights(10)
    for until in range(10_000, 200_001, 10_000):
        anneal(rng, shop.net, shop.forest, shop.terrain, descent, until, best)
        counted, held = int(tally["pairs"]), shop.held()
        found = shop.found(held)
        plan = assess(case, found.plan, courses=found.courses)
        assert (counted, held.cost) == (tally["pairs"], pytest.approx(plan.cost_total))
        # The search also fixes the side on which a line passes a node, so it may count more.
        assert counted or not survey.crossed(plan.lines)
        verdicts.add(bool(counted))
    assert verdicts == {True, False}


@pytest.mark.parametrize(("seed", "junctions"), [*((seed, 0) for seed in range(10)), *((seed, 6) for seed in range(5))])
def test_recombination_passes_whole_feeders(seed, junctions):
    case = random_case(seed, 14, junctions=junctions)
    shop = Workshop(search_graph(case))
    donor, base = (shop.adopt(as_plan(random_lines(case, seed + other))) for other in (0, 100))
    taken = feeders_to_pass(shop.net, base, donor, np.random.default_rng(seed))
    suppliers = shop.net.arc["to"][donor.choices["arc"]]
    inner = (suppliers < case.load_count) & (donor.choices["arc"] >= 0)
    assert taken.any()
    assert (taken[inner] == taken[suppliers[inner]]).all()
    shop.graft(seeded(seed), donor.choices, taken)
    child = shop.held()
    assert_true_price(case, shop, child)
    assert (child.choices["arc"] == donor.choices["arc"])[taken].mean() > 0.5


@pytest.mark.parametrize("layout", ["uniform", "clustered", "roads"])
def test_the_sparse_graph_holds_the_shortest_tree(layout):
    case = gapower.load_case(layout, {"synthetic.loads": 400, "synthetic.sources": 1})
    shop = Workshop(search_graph(case))
    length_km = shop.net.arc["length_km"][shop.shortest_tree().choices["arc"]].sum()
    assert length_km == pytest.approx(minimum_spanning_tree(distance_matrix(case.xy_m, case.xy_m)).sum() / 1000)
    assert len(shop.net.arc) < 30 * 400
    assert shop.net.node["degree"][-1] == 400


@pytest.mark.parametrize("flow", ["nominal", "ac"])
@pytest.mark.parametrize(("literal", "with_junctions"), [(True, False), (False, False), (False, True)])
def test_mesh_moves_keep_true_prices_and_verdicts(literal, with_junctions, flow):
    verdicts = set()
    for seed in range(16):
        case = random_case(seed, 2 + seed % 9, flow, junctions=(1 + seed % 9 // 2) * with_junctions, n_minus_1=True)
        terrain = search_graph(case).new_terrain()
        net, tree, descent = search_graph(case).net, as_plan(random_lines(case, seed)), hot_descent()
        max_drop = net.rules.max_drop if literal else min(net.rules.max_drop, net.rules.emergency_drop)
        inherit = not literal and bool(net.node["q_kvar"].min() >= 0)
        whole = literal or net.rules.watch_sources
        policy = Policy(max_drop, case.settings.limits.parallel_ties, False, whole, inherit, literal)
        mesh, edges, rng = new_mesh(net), np.zeros(len(tree), EDGE), seeded(seed)
        edges["arc"], edges["pin"] = arcs_between(net, tree["start"], tree["end"]), -1
        mesh.tally["excess_weight"] = mesh.tally["unsecured_weight"] = 1e5
        load(net, mesh, policy, edges)
        for until in range(40_000, 200_001, 40_000):
            secure.anneal(rng, net, mesh, policy, terrain, descent, until, mesh.edge.copy())
            live = mesh.edge[mesh.edge["arc"] >= 0]
            plan = make_plan(live["start"], live["end"], live["size"], live["state"] == OPEN)
            price, excess, unsecured = secure.totals(mesh)
            assert price == pytest.approx(reference.cost(case, plan.tolist()), rel=1e-9)
            feasible = excess + unsecured == 0
            # The short cuts may only err on the safe side.
            assert feasible == assess(case, plan).feasible or not (literal or feasible)
            verdicts.add(feasible)
    assert verdicts == {True, False}
