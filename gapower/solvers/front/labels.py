"""Fronts of partial plans in investment, losses and drop, and the front of all sums of such fronts."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from gapower.case.model import Array
from gapower.tuning import front as tuning

INVESTMENT, LOSSES, DROP = range(3)
# Joins two arrays of labels. One that is not wanted gets the investment inf. A worse part never gives a better sum.
Join = Callable[[Array, Array], Array]


class Labels:
    def __init__(self, values: Array, lines: Array) -> None:
        """By rising investment. A row of `lines` has a code for each node's line, or 0, so that rows add up."""
        self.values, self.lines = values, lines

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def rows(self) -> Array:
        """Block by block. The last label fills its block."""
        padded = -(-len(self) // tuning.BLOCK_LABELS) * tuning.BLOCK_LABELS
        return np.minimum(np.arange(padded), len(self) - 1).reshape(-1, tuning.BLOCK_LABELS)


class _Side:
    """The first fronts of all pairs, or the second, as one table."""

    def __init__(self, fronts: Sequence[Labels]) -> None:
        self.values, self.lines = (np.concatenate([getattr(f, key) for f in fronts]) for key in ("values", "lines"))
        firsts = np.cumsum([0, *map(len, fronts[:-1])])
        self.rows = np.concatenate([front.rows + first for front, first in zip(fronts, firsts, strict=True)])
        self.counts = np.array([len(front.rows) for front in fronts])
        self.blocks = self.values[self.rows]


def _front_of(values: Array) -> Array:
    """The rows that are wanted and unbeaten, by rising investment."""
    # Every user of the Python API imports this module, and few find a front.
    import moocore

    rows = np.flatnonzero(values[:, INVESTMENT] < np.inf)
    if len(rows) > 1:
        rows = rows[moocore.is_nondominated(values[rows, : DROP + values[rows, DROP].any()])]
    return rows[np.argsort(values[rows, INVESTMENT])]


class _Sieve:
    """Rules out most of the labels that a known front beats, and none of the others."""

    def __init__(self, known: Array) -> None:
        drops = np.unique(known[:, DROP])
        self._investments, self._drops = known[:, INVESTMENT].copy(), drops[:: 1 + len(drops) // tuning.DROP_LEVELS]
        self._least = np.full((len(self._drops) + 1, len(known) + 1), np.inf)
        losses = np.where(known[:, DROP] <= self._drops[:, None], known[:, LOSSES], np.inf)
        self._least[1:, 1:] = np.minimum.accumulate(losses, axis=1)

    def passes(self, values: Array) -> Array:
        level = np.searchsorted(self._drops, values[..., DROP], "right")
        least = self._least[level, np.searchsorted(self._investments, values[..., INVESTMENT], "right")]
        return (values[..., LOSSES] <= least) & (values[..., INVESTMENT] < np.inf)


def front_of_sums(pairs: Sequence[tuple[Labels, Labels]], join: Join, check: Callable[[], None]) -> Labels | None:
    """Of each label of a pair's first front with each of its second. `check` is called now and then, and may raise."""
    if not pairs:
        return None
    one, other = map(_Side, zip(*pairs, strict=True))
    sizes = one.counts * other.counts
    pair = np.repeat(np.arange(len(pairs)), sizes)
    i, j = np.divmod(np.arange(len(pair)) - (np.cumsum(sizes) - sizes)[pair], other.counts[pair])
    i, j = i + (np.cumsum(one.counts) - one.counts)[pair], j + (np.cumsum(other.counts) - other.counts)[pair]
    # One sum from each two blocks gives a rough front, which beats even the best corner of most blocks.
    rough = join(one.blocks[i, 0], other.blocks[j, 0])
    sieve = _Sieve(rough[_front_of(rough)])
    is_open = sieve.passes(join(one.blocks.min(axis=1)[i], other.blocks.min(axis=1)[j]))
    i, j, step = i[is_open], j[is_open], tuning.SUMS_AT_A_TIME // tuning.BLOCK_LABELS**2
    values, parts = np.zeros((0, 3)), np.zeros((0, 2), int)
    for first in range(0, len(i), step):
        check()
        own_i, own_j = i[first : first + step], j[first : first + step]
        sums = join(one.blocks[own_i, :, None], other.blocks[own_j, None])
        block, a, b = sieve.passes(sums).nonzero()
        values = np.concatenate([values, sums[block, a, b]])
        parts = np.concatenate([parts, np.column_stack([one.rows[own_i[block], a], other.rows[own_j[block], b]])])
        kept = _front_of(values)
        values, parts = values[kept], parts[kept]
    return Labels(values, one.lines[parts[:, 0]] + other.lines[parts[:, 1]]) if len(values) else None
