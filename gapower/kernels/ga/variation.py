"""Random chromosomes, crossover and mutation."""

import math
from typing import NamedTuple

import numpy as np

from gapower.kernels.compile import inline, kernel
from gapower.kernels.ga.population import Population, Scratch
from gapower.kernels.network import Array, Network
from gapower.kernels.rng import below, bits, high_below, low_uniform

u64 = np.uint64
_GAP_BITS = 12


class Rates(NamedTuple):
    """Fixed rates are those whose lowest and highest are equal."""

    crossover_min: float
    crossover_max: float
    mutation_min: float
    mutation_max: float


@inline
def _adaptive_rate(lowest: float, highest: float, fitness: float, mean: float, per_spread: float) -> float:
    """Eq. 16 and 17."""
    lead = (fitness - mean) * per_spread
    return highest - (highest - lowest) * (lead if lead > 0.0 else 0.0)


@kernel
def randomise(rng: Array, net: Network, genes: Array, joined: Array) -> None:
    """Fill `genes` with random trees, by Wilson's loop-erased walks, and random conductors."""
    for row in range(len(genes)):
        for v in range(len(net.node)):
            joined[v] = v >= net.loads
        for start in range(net.loads):
            genes[row, 2 * start + 1] = below(rng, len(net.cable))
            v = start
            while not joined[v]:
                genes[row, 2 * v] = below(rng, net.node[v].degree)
                v = net.arc[net.node[v].first + genes[row, 2 * v]].to
            v = start
            while not joined[v]:
                joined[v] = 1
                v = net.arc[net.node[v].first + genes[row, 2 * v]].to


@kernel
def cross(
    rng: Array, rates: Rates, mean: float, best: float, old: Population, new: Population, scratch: Scratch
) -> None:
    """Breed `new` from the chosen parents, in pairs, by uniform crossover of whole loads.

    Sets each child's mutation rate, and marks it changed unless it equals a parent, whose score it then takes.
    """
    # Both genes of a load move as one word.
    source, target = old.genes.view(np.uint32), new.genes.view(np.uint32)
    size, loads = source.shape
    # Where Fmax = Fmean the equations divide by zero; the highest rates then restore diversity.
    per_spread = 1.0 / (best - mean) if best > mean * (1 + 1e-12) else 0.0
    for pair in range((size + 1) // 2):
        # The last of an odd population is paired with itself.
        i, j = u64(2 * pair), u64(min(2 * pair + 1, size - 1))
        a, b = scratch.parents[i], scratch.parents[j]
        fit_a, fit_b = old.fitness[a], old.fitness[b]
        rate = _adaptive_rate(rates.crossover_min, rates.crossover_max, max(fit_a, fit_b), mean, per_spread)
        word = bits(rng)
        crossing = u64(0) - u64(low_uniform(word) < rate)
        swapped = kept = u64(0)
        for v in range(loads):
            if v & 31 == 0 and v:
                word = bits(rng)
            gene_a, gene_b = u64(source[a, v]), u64(source[b, v])
            swap = (gene_a ^ gene_b) & crossing & (u64(0) - (word >> u64(63)))
            word <<= u64(1)
            target[i, v], target[j, v] = gene_a ^ swap, gene_b ^ swap
            swapped |= swap
            kept |= gene_a ^ gene_b ^ swap
        scratch.changed[i] = scratch.changed[j] = (swapped != 0) & (kept != 0)
        scratch.rates[i] = _adaptive_rate(rates.mutation_min, rates.mutation_max, fit_a, mean, per_spread)
        scratch.rates[j] = _adaptive_rate(rates.mutation_min, rates.mutation_max, fit_b, mean, per_spread)
        a, b = (b, a) if kept == 0 else (a, b)
        new.cost[i], new.violation[i] = old.cost[a], old.violation[a]
        new.cost[j], new.violation[j] = old.cost[b], old.violation[b]


def gap_table(rate: float) -> Array:
    """The geometric gap for each slice of [0, 1), or -1 where a slice holds more than one gap."""
    with np.errstate(divide="ignore", invalid="ignore"):
        edges = np.floor(np.log(np.linspace(0, 1, 2**_GAP_BITS + 1)) / np.log1p(-rate))
    return np.where((edges[:-1] == edges[1:]) & (edges[1:] < 2**15), edges[1:], -1).astype(np.int16)


@kernel
def mutate(rng: Array, top_rate: float, gaps: Array, ranges: Array, genes: Array, scratch: Scratch) -> None:
    """Redraw each gene from its range with its child's rate.

    Geometric jumps visit genes at `top_rate`, and a visit counts with probability rate / `top_rate`.
    """
    if top_rate == 0.0:
        return
    size, width = genes.shape
    per_log, per_width = 1.0 / math.log1p(-top_rate), 1.0 / width
    place = -1
    while True:
        word = bits(rng)
        gap = np.int64(gaps[word >> u64(64 - _GAP_BITS)])
        if gap < 0:
            gap = np.int64(min(math.log((np.int64(word >> u64(32)) + 0.5) * 2.0**-32) * per_log, 2.0**60))
        place += 1 + int(gap)
        if place >= size * width:
            return
        row = u64(np.int64((place + 0.5) * per_width))
        column = u64(place) - row * u64(width)
        before = u64(genes[row, column])
        hit = u64(0) - u64(low_uniform(word) * top_rate < scratch.rates[row])
        flip = (high_below(bits(rng), ranges[column]) ^ before) & hit
        genes[row, column] = before ^ flip
        scratch.changed[row] |= flip != 0
