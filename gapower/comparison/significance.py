"""Two-sided tests that stay valid for small samples with many ties, as the costs of repeated runs are."""

from typing import NamedTuple

import numpy as np

from gapower.case.model import Array

# SciPy's exact rank tests assume no ties, and its permutation test samples above 20 runs or so. Counting the sums of
# ranks is exact, and takes about (smaller sample x both samples) squared steps: this allows 30 runs against 30.
_MOST_EXACT_STEPS = 4_000_000
PERMUTATIONS = 20_000
NO_TEST = "none"


class Test(NamedTuple):
    name: str
    p: float


def _doubled_ranks(values: Array) -> Array:
    """Whole numbers, also where ties share a rank."""
    from scipy.stats import rankdata

    return np.rint(2 * rankdata(values)).astype(np.int64)


def _both_tails(counts: Array, observed: int) -> float:
    return float(min(1, 2 * min(counts[: observed + 1].sum(), counts[observed:].sum()) / counts.sum()))


def a12(first: Array, second: Array) -> float:
    """Vargha and Delaney's effect size: the chance that a value of `first` is the lower one, ties counting half."""
    above = _doubled_ranks(np.r_[first, second])[len(first) :].sum() - len(second) * (len(second) + 1)
    return float(above / (2 * len(first) * len(second)))


def rank_sum(first: Array, second: Array) -> Test:
    from scipy.stats import mannwhitneyu

    fewer, more = sorted((first, second), key=len)
    ranks, size = _doubled_ranks(np.r_[fewer, more]), len(fewer)
    if (size * len(ranks)) ** 2 > _MOST_EXACT_STEPS:
        return Test("Mann-Whitney", float(mannwhitneyu(ranks[:size], ranks[size:]).pvalue) if np.ptp(ranks) else 1.0)
    # The ways to choose so many ranks with such a sum.
    ways = np.zeros((size + 1, size * ranks.max() + 1))
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] = ways[1:, rank:] + ways[:-1, :-rank]
    return Test("Mann-Whitney, exact", _both_tails(ways[size], ranks[:size].sum()))


def fisher(first: Array, second: Array) -> Test:
    from scipy.stats import fisher_exact

    table = [[int(each.sum()), int(len(each) - each.sum())] for each in (first, second)]
    return Test("Fisher, exact", float(fisher_exact(table).pvalue))


def sign(runs: Array, constant: float) -> Test:
    """Whether runs fall more often on one side of a deterministic result. Ties say nothing."""
    from scipy.stats import binomtest

    below, above = int((runs < constant).sum()), int((runs > constant).sum())
    return Test("sign, exact", float(binomtest(below, below + above).pvalue) if below + above else 1.0)


def signed_rank(differences: Array) -> Test:
    differences = differences[differences != 0]
    ranks = _doubled_ranks(np.abs(differences))
    chances = np.r_[1.0, np.zeros(ranks.sum())]
    for rank in ranks:
        chances = (chances + np.roll(chances, rank)) / 2
    return Test("Wilcoxon, exact", _both_tails(chances, ranks[differences > 0].sum()))


def friedman(ranks: Array) -> tuple[float, float]:
    """The statistic, corrected for ties, and its p from permutations. `ranks` has a row for each case."""
    from scipy.stats import permutation_test

    centred = ranks - (ranks.shape[1] + 1) / 2
    if not (spread := (centred**2).sum()):
        return 0.0, 1.0

    def statistic(*columns: Array, axis: int) -> Array:
        return (len(columns) - 1) * sum(column.sum(axis) ** 2 for column in columns) / spread

    options = {"permutation_type": "samples", "vectorized": True, "alternative": "greater", "batch": 1000}
    test = permutation_test(centred.T, statistic, n_resamples=PERMUTATIONS, random_state=0, **options)
    return float(test.statistic), float(test.pvalue)


def holm(p_values: Array) -> Array:
    order, adjusted = np.argsort(p_values, kind="stable"), np.empty(len(p_values))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)))
    return adjusted
