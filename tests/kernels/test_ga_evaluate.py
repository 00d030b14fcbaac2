import numpy as np
import pytest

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
    sizes = np.where(arcs["only"] >= 0, arcs["only"], row[1 : 2 * net.loads : 2])
    return [(int(u), v, int(size), False) for v, (u, size) in enumerate(zip(arcs["to"], sizes, strict=True))]


@pytest.mark.parametrize("flow", ["nominal", "ac"])
@pytest.mark.parametrize("seed", range(14))
def test_trees_and_invalid_chromosomes_match_the_reference(seed, flow):
    case, size = random_case(seed, [2, 5, 9, 17][seed % 4], flow), 70
    net, rng = network_of(case, 30), np.random.default_rng(seed)
    pop, parents, scratch = new_population(net, size), new_population(net, size), new_scratch(net, size)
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
