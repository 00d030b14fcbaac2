"""Selection rules (eq. 15)."""

import numpy as np

from gapower.kernels.arrays import Array, u64
from gapower.kernels.compile import inline, kernel
from gapower.kernels.ga.population import Scratch
from gapower.kernels.rng import Rng, fill_bits, high_below, low_uniform

# The values of `algo.selection`; a rule reaches `select` as its index.
RULES = ("hybrid", "proportional", "rank")
HYBRID, PROPORTIONAL, RANK = range(len(RULES))


@inline
def _proportional(rng: Rng, fitness: Array, best: float, words: Array, chosen: Array) -> None:
    """Accept a uniform draw with probability F / Fmax: a roulette wheel with no search."""
    size, count = len(fitness), 0
    while count < size:
        wanted = size - count
        fill_bits(rng, words[:wanted])
        for k in range(wanted):
            candidate = high_below(words[k], size)
            words[k] = candidate << u64(1) | u64(low_uniform(words[k]) * best < fitness[candidate])
        for k in range(wanted):
            word = words[k]
            chosen[u64(count)] = word >> u64(1)
            count += int(np.int64(word & u64(1)))


@inline
def _linear_rank(rng: Rng, fitness: Array, words: Array, chosen: Array) -> None:
    """Take the fitter of a pair, with no sort.

    Of the H(H+1)/2 pairs with repetition, rank l wins H-l+1. The spare value of the second draw
    gives the pair (i, i) the same chance as any other.
    """
    size = len(fitness)
    fill_bits(rng, words)
    for k in range(size):
        word = words[k]
        first, second = high_below(word, size), high_below(word << u64(32), size + 1)
        second = first if second == u64(size) else second
        chosen[k] = first + (second - first) * u64(fitness[second] > fitness[first])


@kernel
def select(rng: Rng, rule: int, share: float, fitness: Array, mean: float, best: float, scratch: Scratch) -> None:
    """Draw one parent for each place in the next generation."""
    if rule == HYBRID:
        above = 0
        for k in range(len(fitness)):
            above += fitness[k] > mean
        rule = PROPORTIONAL if above >= share * len(fitness) else RANK
    if rule == PROPORTIONAL:
        _proportional(rng, fitness, best, scratch.words, scratch.parents)
    else:
        _linear_rank(rng, fitness, scratch.words, scratch.parents)
