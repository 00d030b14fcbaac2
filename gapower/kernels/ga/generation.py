"""The generation loop: annealed penalty (eq. 10-13), fitness (eq. 14) and the best feasible plan so far."""

import math
from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import NONE, Array, Record, Rows
from gapower.kernels.compile import inline, kernel, pasted
from gapower.kernels.ga.block import Block
from gapower.kernels.ga.evaluate import evaluate
from gapower.kernels.ga.population import Genes, Population, Scratch, Weights
from gapower.kernels.ga.selection import keep_elite, select
from gapower.kernels.ga.variation import Rates, cross, mutate, rate_leads
from gapower.kernels.network import Network
from gapower.kernels.rng import Rng


class Status(Record):
    temperature: float
    cost: float  # Of the best individual seen: least violation first, then least cost.
    violation: float
    generation: int
    evaluations: int
    most_evaluations: int


class Parameters(NamedTuple):
    weights: Weights
    rates: Rates
    reference_cost: float
    cooling: float
    min_temperature: float
    selection: int
    proportional_share: float
    elitism: bool
    ranges: Array


@kernel
def rate_fitness(pop: Population, reference_cost: float, temperature: float) -> tuple[float, float]:
    """Set every fitness, and return the mean and the highest."""
    # The floor keeps a plan that costs nothing finite.
    penalty, floor = reference_cost / temperature, reference_cost * 1e-12
    size = len(pop.fitness)
    for k in range(size):
        pop.fitness[k] = 1.0 / (pop.cost[k] + penalty * pop.violation[k] + floor)
    # Four running sums overlap, in an order that is the same on every processor.
    a = b = c = d = 0.0
    for k in range(size // 4):
        a, b = a + pop.fitness[4 * k], b + pop.fitness[4 * k + 1]
        c, d = c + pop.fitness[4 * k + 2], d + pop.fitness[4 * k + 3]
    for k in range(size & ~3, size):
        a += pop.fitness[k]
    # Positive floats order like their bits, and an integer maximum is vectorised.
    words, top = pop.fitness.view(np.int64), 0
    for k in range(size):
        top = max(top, words[k])
    return (a + b + c + d) / size, np.int64(top).view(np.float64)


@inline
def _beats(costs: Array, violations: Array, k: int, violation: float, cost: float) -> bool:
    return (violations[k] < violation) | ((violations[k] == violation) & (costs[k] < cost))


@kernel
def best_row(costs: Array, violations: Array, violation: float, cost: float) -> int:
    """The row of least violation and then least cost, if it beats those given by more than rounding; else NONE."""
    found, cost, better = NONE, cost * (1 - 1e-12), 0
    for k in range(len(costs)):
        better += _beats(costs, violations, k, violation, cost)
    # Counting is vectorised, and nearly always spares the search.
    if better:
        for k in range(len(costs)):
            if _beats(costs, violations, k, violation, cost):
                found, cost, violation = k, costs[k], violations[k]
    return found


@inline
def _note_best(pop: Population, status: Status, best: Array) -> bool:
    found = best_row(pop.cost, pop.violation, status.violation, status.cost)
    if found >= 0:
        status.cost, status.violation = pop.cost[found], pop.violation[found]
        for j in range(len(best)):
            best[j] = pop.genes[found, j]
    return found >= 0


@pasted
def _score_changed(
    net: Network, weights: Weights, pop: Population, fallback: Genes, scratch: Scratch, most: int, block: Block
) -> int:
    """Those that `most` evaluations do not reach score inf."""
    count = np.int64(0)
    for k in range(len(pop.cost)):
        scratch.todo[np.uint64(count)] = k
        count += scratch.changed[k]
    evaluations = 0
    # Each round reverts at least one gene of a child to its parent's tree, so the repair ends.
    while count:
        allowed = min(int(count), most - evaluations)
        for k in range(allowed, count):
            pop.cost[scratch.todo[k]] = pop.violation[scratch.todo[k]] = math.inf
        evaluations += allowed
        count = np.int64(evaluate(net, weights, pop, fallback, scratch, allowed, block))
    return evaluations


@kernel
def evolve(
    rng: Rng,
    net: Network,
    parameters: Parameters,
    pops: tuple[Population, Population],
    scratch: Scratch,
    block: Block,
    statuses: Rows[Status],
    best: Array,
    until: int,
) -> None:
    """Run up to generation `until`, the first that improves on `best`, or the last evaluation that is allowed.

    Generation g is `pops[g % 2]`. Generation 0 only scores the random population.
    """
    status = statuses[0]
    while status.generation < until and status.evaluations < status.most_evaluations:
        status.generation += 1
        new, old = pops[status.generation & 1], pops[1 - (status.generation & 1)]
        if status.generation:
            mean, top = rate_fitness(old, parameters.reference_cost, status.temperature)
            select(rng, parameters.selection, parameters.proportional_share, old.fitness, mean, top, scratch)
            rate_leads(old.fitness, mean, top, scratch.leads)
            cross(rng, parameters.rates, old, new, scratch)
            mutate(rng, parameters.rates, parameters.ranges, new.genes, scratch)
        else:
            for k in range(len(new.cost)):
                scratch.changed[k] = 1
        left = status.most_evaluations - status.evaluations
        status.evaluations += _score_changed(net, parameters.weights, new, old.genes, scratch, left, block)
        improved = _note_best(new, status, best)
        if status.generation:
            if parameters.elitism:
                keep_elite(old, new, rate_fitness(new, parameters.reference_cost, status.temperature)[1])
            status.temperature = max(status.temperature * parameters.cooling, parameters.min_temperature)
        if improved:
            return
