"""Random chromosomes, crossover and mutation."""

from typing import NamedTuple

import numpy as np

from gapower.kernels.arrays import Array, u64
from gapower.kernels.compile import inline, kernel
from gapower.kernels.cost import positive
from gapower.kernels.ga.population import STRIDE, Genes, Population, Scratch
from gapower.kernels.lanes import as_bits, lowest_bit
from gapower.kernels.network import Network
from gapower.kernels.rng import Rng, below, bits, fill_bits, high_below, low_uniform
from gapower.kernels.rows import cells, read, swap_words

# The values of `algo.crossover` and `algo.mutation`. The first of each is here, and the others are in `tree_variation`.
CROSSOVERS, MUTATIONS = ("uniform", "feeders"), ("redraw", "exchange")
UNIFORM = REDRAW = 0
# Marks the mask of a pair that crosses, in a bit beyond the lanes.
_CROSSES = u64(1 << 32)


class Rates(NamedTuple):
    """Fixed rates are those whose lowest and highest are equal."""

    crossover_min: float
    crossover_max: float
    mutation_min: float
    mutation_max: float


@inline
def adaptive_rate(lowest: float, highest: float, lead: float) -> float:
    """Eq. 16 and 17, where `lead` is (F - Fmean) / (Fmax - Fmean), or 0 below the mean."""
    return highest - (highest - lowest) * lead


@kernel
def rate_leads(fitness: Array, mean: float, best: float, leads: Array) -> None:
    # Where Fmax = Fmean the equations divide by zero; the highest rates then restore diversity.
    per_spread = 1.0 / (best - mean) if best > mean * (1 + 1e-12) else 0.0
    for k in range(len(fitness)):
        leads[k] = positive((fitness[k] - mean) * per_spread)


@kernel
def randomise(rng: Rng, net: Network, genes: Genes, joined: Array) -> None:
    """Fill `genes` with random trees, by Wilson's loop-erased walks, and random conductors."""
    for row in range(len(genes)):
        for v in range(len(net.node)):
            joined[v] = v >= net.fed_count
        for start in range(net.fed_count):
            genes[row, 2 * start + 1] = below(rng, net.rules.sizes_for_sale)
            v = start
            while not joined[v]:
                genes[row, 2 * v] = below(rng, net.node[v].degree)
                v = net.arc[net.node[v].first + genes[row, 2 * v]].to
            v = start
            while not joined[v]:
                joined[v] = 1
                v = net.arc[net.node[v].first + genes[row, 2 * v]].to


@kernel
def cross(rng: Rng, rates: Rates, old: Population, new: Population, scratch: Scratch) -> None:
    """Breed `new` from the chosen parents, in pairs, by uniform crossover of whole loads.

    A child is marked changed unless it equals a parent, whose score it then takes.
    """
    # Both genes of a load move as one word.
    source, target = old.genes.view(np.uint32), new.genes.view(np.uint32)
    size, width = source.shape
    pairs, parents, words = (size + 1) // 2, scratch.parents, scratch.words
    fill_bits(rng, words[:pairs])
    # The last of an odd population is paired with itself.
    parents[size] = parents[size - 1]
    # Three short loops keep their arrays in registers, and the first is vectorised.
    for pair in range(u64(pairs)):
        lead = max(scratch.leads[parents[u64(2) * pair]], scratch.leads[parents[u64(2) * pair + u64(1)]])
        crosses = low_uniform(words[pair]) < adaptive_rate(rates.crossover_min, rates.crossover_max, lead)
        words[pair] = words[pair] >> u64(32) | _CROSSES if crosses else u64(0)
    for pair in range(pairs):
        i, j = u64(2 * pair), u64(min(2 * pair + 1, size - 1))
        a, b, mask = parents[i], parents[j], words[pair]
        differ = swap_words(source, a, b, target, i, j, 0, mask)
        swapped, kept, crossing = differ & mask, differ & ~mask, u64(0) - u64(mask != 0)
        for start in range(STRIDE, width, STRIDE):
            mask = bits(rng) & crossing
            differ = swap_words(source, a, b, target, i, j, start, mask)
            swapped, kept = swapped | differ & mask, kept | differ & ~mask
        scratch.changed[i] = scratch.changed[j] = (swapped != 0) & (kept != 0)
        # A child that kept none of its own parent's differences is the other parent.
        exchange = (a ^ b) & (u64(0) - u64(kept == 0))
        scratch.todo[i], scratch.todo[j] = a ^ exchange, b ^ exchange
    for k in range(size):
        new.cost[k], new.violation[k] = old.cost[scratch.todo[k]], old.violation[scratch.todo[k]]


@inline
def _list_chances(rate: float, width: int, spared: Array) -> None:
    """That one gene is spared, that two are, and so on. The rest of the table stays 0."""
    chance, entries = 1.0, cells(spared)
    for j in range(u64(width)):
        chance *= 1.0 - rate
        entries[j] = chance


@inline
def _genes_spared(spared: Array, draw: float) -> int:
    """How many of the chances are above the draw."""
    row = 0
    while as_bits(read(spared[row]) > draw) == (1 << STRIDE) - 1:
        row += 1
    return STRIDE * row + np.int64(lowest_bit(~as_bits(read(spared[row]) > draw)))  # type: ignore[return-value]


@kernel
def mutate(rng: Rng, rates: Rates, ranges: Array, genes: Genes, scratch: Scratch) -> None:
    """Redraw each gene from its range, with the rate that the child's own parent earns.

    One draw finds the next gene to mutate: the first at which the chance of none so far falls below it.
    """
    width, count = len(ranges), np.int64(0)
    fill_bits(rng, scratch.words)
    for k in range(len(genes)):
        rate = adaptive_rate(rates.mutation_min, rates.mutation_max, scratch.leads[scratch.parents[k]])
        scratch.todo[u64(count)] = k
        # The chance of no mutation is at least this, which settles most children at once.
        count += low_uniform(scratch.words[k]) >= 1.0 - width * rate
    # Most of the others have the highest rate.
    _list_chances(rates.mutation_max, width, scratch.spared[0])
    for child in scratch.todo[:count]:
        rate = adaptive_rate(rates.mutation_min, rates.mutation_max, scratch.leads[scratch.parents[child]])
        spared, word, gene = scratch.spared[u64(rate != rates.mutation_max)], scratch.words[child], 0
        if rate != rates.mutation_max:
            _list_chances(rate, width, spared)
        while True:
            gene += _genes_spared(spared, low_uniform(word))
            if gene >= width:
                break
            word = bits(rng)
            value = high_below(word, ranges[u64(gene)])
            scratch.changed[child] |= value != genes[child, u64(gene)]
            genes[child, u64(gene)] = value
            gene += 1
