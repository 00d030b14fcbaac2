"""Each test against an enumeration."""

from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy.stats import friedmanchisquare, mannwhitneyu, rankdata, wilcoxon

from gapower.comparison import significance


def two_sided(values, observed):
    values = np.array(values)
    return min(1, 2 * min((values <= observed).mean(), (values >= observed).mean()))


@pytest.mark.parametrize("seed", range(12))
def test_the_rank_sum_test_with_ties(seed):
    rng = np.random.default_rng(seed)
    first, second = (rng.choice([1, 2, 3, np.inf], rng.integers(2, 8)) for _ in range(2))
    ranks = rankdata(np.r_[first, second])
    expected = two_sided([*map(sum, combinations(ranks, len(first)))], ranks[: len(first)].sum())
    assert significance.rank_sum(first, second) == ("Mann-Whitney, exact", pytest.approx(expected))
    wins = [(a < b) + (a == b) / 2 for a, b in product(first, second)]
    assert significance.a12(first, second) == pytest.approx(np.mean(wins))


def test_large_samples():
    first, second = np.random.default_rng(0).normal([[0], [0.5]], size=(2, 80))
    exact = mannwhitneyu(first[:30], second[:30], method="exact").pvalue
    assert significance.rank_sum(first[:30], second[:30]).p == pytest.approx(exact)
    assert significance.rank_sum(first, second) == ("Mann-Whitney", pytest.approx(mannwhitneyu(first, second).pvalue))
    assert significance.rank_sum(np.ones(80), np.ones(80)).p == 1
    assert significance.signed_rank(second[:25]).p == pytest.approx(wilcoxon(second[:25], method="exact").pvalue)


@pytest.mark.parametrize("seed", range(8))
def test_the_signed_rank_test_with_ties_and_zeros(seed):
    differences = np.random.default_rng(seed).integers(-1, 3, seed + 1).astype(float)
    kept = differences[differences != 0]
    ranks = rankdata(abs(kept))
    expected = two_sided([ranks @ signs for signs in product([0, 1], repeat=len(kept))], ranks[kept > 0].sum())
    assert significance.signed_rank(differences).p == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(4))
def test_friedmans_test(seed):
    ranks = rankdata(np.random.default_rng(seed).integers(3, size=(4, 3)) + np.array([0, 0, 1]), axis=1)
    spreads = [(np.sum(rows, axis=0) ** 2).sum() for rows in product(*map(permutations, ranks))]
    expected = friedmanchisquare(*ranks.T).statistic, np.mean(spreads >= (ranks.sum(axis=0) ** 2).sum())
    assert significance.friedman(ranks) == pytest.approx(expected)
    assert significance.friedman(np.full((3, 2), 1.5)) == (0, 1)
