from dataclasses import replace

import numpy as np
import pytest

import gapower
from gapower.kernels.ga.block import suits_lanes
from gapower.kernels.ga.evaluate import evaluate
from gapower.kernels.ga.population import Weights, new_population, new_scratch
from gapower.kernels.ga.variation import randomise
from gapower.kernels.rng import seeded
from gapower.solvers.network import network_of
from tests import reference
from tests.builders import random_case

WEIGHTS = Weights(current=2.0, voltage=3.0, power_factor=5.0, source=7.0)


def decode(net, row):
    arcs = net.arc[net.node["first"][: net.loads] + row[: 2 * net.loads : 2]]
    sizes = np.where(arcs["forced_conductor"] >= 0, arcs["forced_conductor"], row[1 : 2 * net.loads : 2])
    return [(int(u), v, int(size), False) for v, (u, size) in enumerate(zip(arcs["to"], sizes, strict=True))]


@pytest.mark.parametrize("flow", ["nominal", "ac"])
@pytest.mark.parametrize("seed", range(14))
def test_trees_and_invalid_chromosomes_match_the_reference(seed, flow):
    case, size = random_case(seed, [2, 5, 9, 17][seed % 4], flow), 70
    net, rng = network_of(case, 30), np.random.default_rng(seed)
    pop, parents, scratch = new_population(net, size), new_population(net, size), new_scratch(net, size, False)
    randomise(seeded(seed), net, parents.genes, scratch.queue)
    pop.genes[:] = parents.genes
    pop.genes[::2, : 2 * net.loads : 2] = rng.integers(net.node["degree"][: net.loads], size=(size // 2, net.loads))
    scratch.todo[:size] = scratch.parents[:size] = np.arange(size)
    chromosomes = [decode(net, row) for row in pop.genes]

    invalid = evaluate(net, WEIGHTS, pop, parents.genes, scratch, size)

    states = [reference.flow(case, lines, flow == "ac") for lines in chromosomes]
    assert sorted(scratch.todo[:invalid]) == [k for k, state in enumerate(states) if state is None]
    for k, (lines, state) in enumerate(zip(chromosomes, states, strict=True)):
        if state is None:
            assert k % 2 == 0
            assert pop.cost[k] == pop.violation[k] == np.inf
            continue
        excess = sum(getattr(WEIGHTS, kind) * value for kind, value in reference.excesses(case, state).items())
        assert pop.cost[k] == pytest.approx(reference.cost(case, lines), rel=1e-9)
        assert pop.violation[k] == pytest.approx(excess, rel=1e-6, abs=1e-6)
        assert (pop.violation[k] == 0) == reference.feasible(case, lines)

    for _ in range(net.loads):
        invalid = evaluate(net, WEIGHTS, pop, parents.genes, scratch, invalid)
    assert all(reference.flow(case, decode(net, row), False) for row in pop.genes)


def plain_case(seed, loads):
    """Without forced or laid cables, and with no limit on the sources."""
    case = random_case(seed, loads, max_feeders=None, max_parallel=[1, 7][seed % 2])
    nodes, routes = case.nodes.copy(), None if case.routes is None or loads > 30 else case.routes.copy()
    nodes["capacity_kva"] = np.nan
    if routes is not None:
        routes["conductor"] = routes["existing"] = -1
    return replace(case, nodes=nodes, routes=routes)


@pytest.mark.parametrize("loads", [1, 4, 9, 16, 17, 24, 25, 45])
def test_lanes_equal_the_general_kernel(loads):
    for seed in range(12):
        net, size = network_of(plain_case(seed, loads), 12), 1 + 7 * seed
        assert suits_lanes(net)
        rng, parents, outcomes = np.random.default_rng(seed), new_population(net, size), []
        randomise(seeded(seed), net, parents.genes, np.zeros(len(net.node), np.uint32))
        genes, todo = parents.genes.copy(), rng.permutation(size)
        genes[1::3, : 2 * loads : 2] = rng.integers(net.node["degree"][:loads], size=(len(genes[1::3]), loads))
        for in_lanes in (True, False):
            pop, scratch = new_population(net, size), new_scratch(net, size, in_lanes)
            pop.genes[:], scratch.todo[:size], scratch.parents[:size] = genes, todo, np.arange(size)
            invalid = evaluate(net, WEIGHTS, pop, parents.genes, scratch, size - seed % 2)
            outcomes.append((pop.cost, pop.genes, scratch.todo[:invalid], pop.violation == 0, pop.violation))
        for lanes, general in zip(outcomes[0][:-1], outcomes[1], strict=False):
            np.testing.assert_array_equal(lanes, general)
        np.testing.assert_allclose(outcomes[0][-1], outcomes[1][-1], rtol=1e-12)


@pytest.mark.parametrize(
    "keys",
    [{"flow": "ac"}, {"limits.max_feeders": 2}, {"limits.max_parallel": 3}, {"new_sources": {"cost": 1e5}}],
    ids=str,
)
def test_lanes_leave_to_the_general_kernel_what_they_cannot_price(keys):
    assert not suits_lanes(network_of(gapower.load_case("yangling", keys), 12))


@pytest.mark.parametrize(
    ("algo", "keys", "evaluations"),
    [
        ("annealed", {}, 84_205),
        ("plain", {}, 98_626),
        ("annealed", {"flow": "ac", "limits.voltage_drop": 0.02}, 91_552),
    ],
)
def test_a_seed_takes_the_course_that_it_took_in_the_first_release(algo, keys, evaluations):
    case = gapower.load_case("yangling", keys)
    assert gapower.solve(case, algo, seed=3, settings={"generations": 200}, bound_seconds=0).evaluations == evaluations
