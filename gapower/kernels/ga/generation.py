"""The generation loop: annealed penalty (eq. 10-13), fitness (eq. 14) and the best feasible plan so far."""

import math
from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import NONE, Array, Record, Rows
from gapower.kernels.compile import inline, kernel, pasted
from gapower.kernels.ga.block import Block
from gapower.kernels.ga.evaluate import evaluate
from gapower.kernels.ga.pareto import log_children, rate_fronts
from gapower.kernels.ga.population import Genes, Population, Scratch, Weights
from gapower.kernels.ga.screening import Screen, score_twins, screen_children
from gapower.kernels.ga.selection import select
from gapower.kernels.ga.survival import CHILDREN, PARETO, keep_best, keep_elite
from gapower.kernels.ga.tree_variation import cross_feeders, exchange_branches
from gapower.kernels.ga.variation import REDRAW, UNIFORM, Rates, cross, mutate, rate_leads
from gapower.kernels.network import Network
from gapower.kernels.rng import Rng

# The steps of a generation. The built-in conductors are decoded in SCORING, so CONDUCTORS and SCORED are for a user's.
RATING, SELECTION, CROSSOVER, MUTATION, CONDUCTORS, SCORING, SCORED, RERATING, SURVIVAL, COOLING = range(10)


class Status(Record):
    temperature: float
    cost: float  # Of the best individual seen: least violation first, then least cost.
    violation: float
    generation: int
    evaluations: int
    most_evaluations: int
    evaluated_at: int  # The last generation that had a new plan.
    time_share: float  # Of a time limit, that has passed.
    step: int  # The next one.
    mean_fitness: float
    best_fitness: float


def new_status(temperature: float, most_evaluations: int) -> Rows[Status]:
    """Before generation 0."""
    return np.array([(temperature, math.inf, math.inf, -1, 0, most_evaluations, 0, 0.0, RATING, 0.0, 0.0)], Status)


class Cooling(NamedTuple):
    """From `start` to `lowest`: by a `factor` in each generation, or so as to end with the budget."""

    start: float
    lowest: float
    factor: float
    follows_budget: bool
    generations: int


class Parameters(NamedTuple):
    weights: Weights
    rates: Rates
    reference_cost: float
    cooling: Cooling
    # A built-in operator is its index among those of its kind.
    selection: int
    crossover: int
    mutation: int
    survival: int
    labels: int  # The length of the fronts that decode conductors, or 0 if their genes count.
    own_steps: int  # A bit for each step that the caller takes.
    proportional_share: float
    elitism: bool
    ranges: Array


@inline
def _mean_and_best(fitness: Array) -> tuple[float, float]:
    # Four running sums overlap, in an order that is the same on every processor.
    size, a, b, c, d = len(fitness), 0.0, 0.0, 0.0, 0.0
    for k in range(size // 4):
        a, b = a + fitness[4 * k], b + fitness[4 * k + 1]
        c, d = c + fitness[4 * k + 2], d + fitness[4 * k + 3]
    for k in range(size & ~3, size):
        a += fitness[k]
    # Positive floats order like their bits, and an integer maximum is vectorised.
    words, top = fitness.view(np.int64), 0
    for k in range(size):
        top = max(top, words[k])
    return (a + b + c + d) / size, np.int64(top).view(np.float64)


@kernel
def rate_fitness(pop: Population, reference_cost: float, temperature: float) -> tuple[float, float]:
    """Set every fitness, and return the mean and the highest."""
    # The floor keeps a plan that costs nothing finite.
    penalty, floor = reference_cost / temperature, reference_cost * 1e-12
    for k in range(len(pop.fitness)):
        pop.fitness[k] = 1.0 / (pop.cost[k] + penalty * pop.violation[k] + floor)
    return _mean_and_best(pop.fitness)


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


@inline
def _cooled(cooling: Cooling, status: Status) -> float:
    if not cooling.follows_budget:
        return max(status.temperature * cooling.factor, cooling.lowest)
    counted = max(status.generation / cooling.generations, status.evaluations / status.most_evaluations)
    return cooling.start * (cooling.lowest / cooling.start) ** min(max(counted, status.time_share), 1.0)


@kernel
def evolve(
    rng: Rng,
    net: Network,
    parameters: Parameters,
    pops: tuple[Population, Population],
    scratch: Scratch,
    block: Block,
    screen: Screen | None,
    statuses: Rows[Status],
    best: Array,
    until: int,
) -> None:
    """Run up to generation `until`, the first that improves on `best`, or the last evaluation that is allowed.

    It also returns before each step that is the caller's own, who takes it and moves `step` on. Generation g is
    `pops[g % 2]`, and generation 0 only scores the first population. numba compiles this apart for a `screen` of None,
    so the paper's operators pay nothing for the others.
    """
    status, improved, has_fronts = statuses[0], False, parameters.survival == PARETO
    while True:
        step, is_spent = status.step, status.evaluations >= status.most_evaluations and status.generation >= 0
        is_done = step == RATING and (improved or is_spent or status.generation >= until)
        if is_done or parameters.own_steps >> step & 1:
            return
        status.step, status.generation = step + 1, status.generation + (step == RATING)
        new, old = pops[status.generation & 1], pops[1 - (status.generation & 1)]
        if step == RATING and status.generation == 0:
            status.step = CONDUCTORS
            for k in range(len(new.cost)):
                scratch.changed[k] = 1
        elif step == RATING:
            if has_fronts:
                status.mean_fitness, status.best_fitness = _mean_and_best(old.fitness)
            else:
                rated = rate_fitness(old, parameters.reference_cost, status.temperature)
                status.mean_fitness, status.best_fitness = rated
            rate_leads(old.fitness, status.mean_fitness, status.best_fitness, scratch.leads)
        elif step == SELECTION:
            mean, top = status.mean_fitness, status.best_fitness
            select(rng, parameters.selection, parameters.proportional_share, old.fitness, mean, top, scratch)
        elif step == CROSSOVER:
            if parameters.crossover == UNIFORM:
                cross(rng, parameters.rates, old, new, scratch)
            elif screen is not None:
                cross_feeders(rng, net, parameters.rates, old, new, scratch, screen.tree)
        elif step == MUTATION:
            if parameters.mutation == REDRAW:
                mutate(rng, parameters.rates, parameters.ranges, new.genes, scratch)
            elif screen is not None:
                exchange_branches(rng, net, parameters.rates, parameters.ranges, new.genes, scratch, screen)
        elif step == SCORING:
            if screen is not None:
                screen_children(net, old, new, status.generation > 0, parameters.labels, scratch.changed, screen)
            left = status.most_evaluations - status.evaluations
            spent = _score_changed(net, parameters.weights, new, old.genes, scratch, left, block)
            status.evaluations += spent
            status.evaluated_at = status.generation if spent else status.evaluated_at
            if screen is not None:
                score_twins(old, new, screen.twin)
                if has_fronts:
                    log_children(net, new, scratch.changed, screen.tree, screen.fronts)
            improved = _note_best(new, status, best)
        elif step == RERATING and has_fronts:
            if screen is not None:
                rate_fronts(old, new, screen.twin, screen.fronts, screen.heap)
            status.step = SURVIVAL if status.generation else RATING
        elif step == RERATING and status.generation == 0:
            status.step = RATING
        elif step == RERATING and (parameters.elitism or parameters.survival != CHILDREN):
            status.best_fitness = rate_fitness(new, parameters.reference_cost, status.temperature)[1]
        elif step == SURVIVAL:
            if parameters.survival == CHILDREN:
                if parameters.elitism:
                    keep_elite(old, new, status.best_fitness)
            elif screen is not None:
                keep_best(old, new, screen)
        elif step == COOLING:
            status.temperature, status.step = _cooled(parameters.cooling, status), RATING
