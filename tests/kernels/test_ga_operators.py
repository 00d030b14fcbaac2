"""Each operator's probabilities against the paper's equations, with fixed seeds."""

import numpy as np
import pytest
from scipy.stats import binomtest, chisquare

import gapower
from gapower.kernels.ga.block import new_block
from gapower.kernels.ga.evaluate import evaluate
from gapower.kernels.ga.generation import evolve, new_status, rate_fitness
from gapower.kernels.ga.population import new_population, new_scratch
from gapower.kernels.ga.selection import RULES, select
from gapower.kernels.ga.survival import keep_elite
from gapower.kernels.ga.variation import Rates, cross, mutate, randomise, rate_leads
from gapower.kernels.rng import seeded
from gapower.solvers.ga.parameters import parameters_for
from gapower.solvers.network import network_of
from gapower.solvers.registry import preset_settings

RATES = Rates(0.5, 0.95, 0.0005, 0.1)
UNLIKELY = 1e-4
FEW_ABOVE_MEAN = np.array([3.0, 1.0, 9.0, 2.0, 4.0, 1.5, 12.0, 2.5, 3.5, 0.5])
MOST_ABOVE_MEAN = np.array([9.0, 1.0, 10.0, 0.5, 11.0, 12.0, 2.0, 9.5, 10.5, 1.5])


def network(loads=9):
    return network_of(gapower.load_case("uniform", {"synthetic.loads": loads}), 12)


def proportional(fitness):
    return fitness / fitness.sum()


def linear_rank(fitness):
    size, rank = len(fitness), 1 + np.argsort(np.argsort(-fitness))
    return 2 * (size - rank + 1) / (size * (size + 1))


@pytest.mark.parametrize(
    ("rule", "fitness", "law"),
    [
        ("hybrid", MOST_ABOVE_MEAN, proportional),
        ("hybrid", FEW_ABOVE_MEAN, linear_rank),
        ("proportional", FEW_ABOVE_MEAN, proportional),
        ("rank", MOST_ABOVE_MEAN, linear_rank),
        ("hybrid", np.ones(10), proportional),
    ],
)
def test_selection_follows_equation_15(rule, fitness, law):
    rng, scratch, counts = seeded(1), new_scratch(network(), 10), np.zeros(10)
    for _ in range(10_000):
        select(rng, RULES.index(rule), 0.6, fitness, fitness.mean(), fitness.max(), scratch)
        counts += np.bincount(scratch.parents[:10], minlength=10)
    assert chisquare(counts, law(fitness) * counts.sum()).pvalue > UNLIKELY


def paper_rate(lowest, highest, own, fitness):
    if own < fitness.mean():
        return highest
    return highest - (highest - lowest) * (own - fitness.mean()) / (fitness.max() - fitness.mean())


def bred_from(net, parents, size):
    scratch = new_scratch(net, size)
    rate_leads(FEW_ABOVE_MEAN, FEW_ABOVE_MEAN.mean(), FEW_ABOVE_MEAN.max(), scratch.leads)
    scratch.parents[:size] = np.resize(parents, size)
    return new_population(net, size), scratch


@pytest.mark.parametrize("loads", [16, 40])
@pytest.mark.parametrize("parents", [(1, 3), (1, 2), (6, 4)])
def test_crossover_follows_equation_16(parents, loads):
    net, pairs = network(loads), 20_000
    old, (new, scratch) = new_population(net, 2 * pairs), bred_from(net, parents, 2 * pairs)
    old.genes[:10, : 2 * loads], old.cost[:10] = np.arange(10)[:, None], np.arange(10)
    cross(seeded(2), RATES, old, new, scratch)
    genes, crossed = new.genes[:, : 2 * loads], scratch.changed[::2] == 1
    rate = paper_rate(0.5, 0.95, FEW_ABOVE_MEAN[list(parents)].max(), FEW_ABOVE_MEAN)
    assert binomtest(int(crossed.sum()), pairs, rate).pvalue > UNLIKELY
    assert (genes[::2] + genes[1::2] == sum(parents)).all()
    assert (genes[:, ::2] == genes[:, 1::2]).all()
    assert (genes[::2][crossed] == parents[0]).mean(axis=0) == pytest.approx(0.5, abs=0.025)
    unchanged = scratch.changed == 0
    assert (genes[unchanged] == new.cost[unchanged, None]).all()


@pytest.mark.parametrize("parent", [1, 2, 6])
def test_mutation_follows_equation_17(parent):
    size, ranges = 200_000, np.array([9, 13, 2] * 6, np.uint32)
    pop, scratch = bred_from(network(), [parent], size)
    mutate(seeded(3), RATES, ranges, pop.genes, scratch)
    rate = paper_rate(0.0005, 0.1, FEW_ABOVE_MEAN[parent], FEW_ABOVE_MEAN)
    for column, width in enumerate(ranges):
        shares = np.r_[1 - rate + rate / width, np.full(width - 1, rate / width)]
        assert chisquare(np.bincount(pop.genes[:, column], minlength=width), size * shares).pvalue > UNLIKELY
    assert (scratch.changed == pop.genes.any(axis=1)).all()
    assert binomtest(int((scratch.changed == 0).sum()), size, np.prod(1 - rate + rate / ranges)).pvalue > UNLIKELY


def test_equal_fitness_gets_the_highest_rates():
    leads = np.ones(4)
    rate_leads(np.full(4, 0.1), 0.1, 0.1, leads)
    assert not leads.any()


@pytest.mark.parametrize("seed", range(20))
def test_elitism_keeps_the_best_of_children_and_fitter_parents(seed):
    rng, (parents, children) = np.random.default_rng(seed), (new_population(network(), 7) for _ in range(2))
    for pop, top in ((parents, 2), (children, 1 + seed % 3)):
        pop.fitness[:] = pop.cost[:] = pop.genes[:, 0] = rng.integers(1, 1000 * top, 7)
    pooled = [*children.fitness, *parents.fitness[parents.fitness > children.fitness.max()]]
    keep_elite(parents, children, children.fitness.max())
    assert sorted(children.fitness) == sorted(pooled)[-7:]
    assert list(children.genes[:, 0]) == list(children.cost) == list(children.fitness)


def test_fitness_follows_equations_10_to_14():
    pop, rng = new_population(network(), 11), np.random.default_rng(0)
    pop.cost[:], pop.violation[:] = rng.uniform(1, 9, 11), rng.uniform(0, 2, 11)
    expected = 1 / (pop.cost + 5.0 * pop.violation / 0.25)
    assert rate_fitness(pop, 5.0, 0.25) == pytest.approx((expected.mean(), expected.max()))
    assert pop.fitness == pytest.approx(expected)


def test_random_chromosomes_are_uniform_over_all_trees():
    net = network(3)
    pop = new_population(net, 16_000)
    randomise(seeded(4), net, pop.genes, np.zeros(4, np.uint32))
    counts = np.unique(pop.genes[:, :6:2], axis=0, return_counts=True)[1]
    assert len(counts) == 4**2
    assert chisquare(counts).pvalue > UNLIKELY


@pytest.mark.parametrize(("algo", "final"), [("annealed", 300 * 0.999**60), ("plain", 10.0)])
@pytest.mark.parametrize("loads", [9, 35])
def test_generations_cool_and_keep_true_scores(algo, final, loads):
    """A child that is not evaluated again must still carry the score of its own genes."""
    net, size, settings, rng = network(loads), 51, preset_settings(algo), seeded(5)
    pops, scratch = (new_population(net, size), new_population(net, size)), new_scratch(net, size)
    parameters, best = parameters_for(net, settings), np.zeros(2 * loads, np.uint16)
    randomise(rng, net, pops[0].genes, np.zeros(len(net.node), np.uint32))
    status = new_status(300 if algo == "annealed" else 10, 10**9)
    for generation in range(61):
        evolve(rng, net, parameters, pops, scratch, new_block(net), None, status, best, generation)
        pop, fresh = pops[generation % 2], new_population(net, size)
        fresh.genes[:], scratch.todo[:size] = pop.genes, np.arange(size)
        assert evaluate(net, parameters.weights, fresh, pop.genes, scratch, size, new_block(net)) == 0
        assert (list(pop.cost), list(pop.violation)) == (list(fresh.cost), list(fresh.violation))
        assert (status["violation"], status["cost"]) <= min(zip(pop.violation, pop.cost * (1 + 1e-9), strict=True))
    assert status["temperature"] == pytest.approx(final)
    assert size < status["evaluations"] < 61 * size * 2
