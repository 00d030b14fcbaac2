"""SplitMix64 with explicit state, so that a result depends on its seed alone."""

import numpy as np

from gapower.kernels.arrays import Array, u64
from gapower.kernels.compile import inline

# The state of a generator: one word.
Rng = Array
_STEP = u64(0x9E3779B97F4A7C15)


def seeded(seed: int) -> Rng:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)


@inline
def mix(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    return z ^ (z >> u64(31))


@inline
def bits(rng: Rng) -> np.uint64:
    state = rng[0] + _STEP
    rng[0] = state
    return mix(state)


@inline
def fill_bits(rng: Rng, words: Array) -> None:
    """As many calls of `bits`, but in vector lanes."""
    state = rng[0]
    for k in range(len(words)):
        words[k] = mix(state + u64(k + 1) * _STEP)
    rng[0] = state + u64(len(words)) * _STEP


@inline
def high_below(word: np.uint64, count: int) -> np.uint64:
    """An index below `count` from the high half of `word`."""
    return ((word >> u64(32)) * u64(count)) >> u64(32)


@inline
def high_uniform(word: np.uint64) -> np.float64:
    """A number in [0, 1) from the high half of `word`."""
    return low_uniform(word >> u64(32))


@inline
def low_uniform(word: np.uint64) -> np.float64:
    """A number in [0, 1) from the low half of `word`."""
    return np.float64(np.uint32(word)) * 2.0**-32


@inline
def below(rng: Rng, count: int) -> int:
    return np.int64(high_below(bits(rng), count))  # type: ignore[return-value]


@inline
def chance(rng: Rng, share: float) -> bool:
    return bits(rng) >> u64(32) < u64(share * 2.0**32)  # type: ignore[return-value]


@inline
def coin(rng: Rng) -> bool:
    return not chance(rng, 0.5)


@inline
def draw_share(rng: Rng) -> float:
    """A number in [0, 1), to choose among several things by their running sum of shares."""
    return high_uniform(bits(rng))


@inline
def draw_from(rng: Rng, options: tuple[int, ...]) -> int:
    return options[below(rng, len(options))]


@inline
def uniform(rng: Rng) -> float:
    """A number strictly between 0 and 1, so its logarithm is finite."""
    return (np.int64(bits(rng) >> u64(12)) + 0.5) * 2.0**-52
