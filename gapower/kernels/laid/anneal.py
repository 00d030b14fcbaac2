"""Annealing: move an open point or take measures back, mend the plan, and keep it or not."""

import math

from gapower.kernels.arrays import NONE, Array, u64
from gapower.kernels.compile import apart, inline, kernel
from gapower.kernels.laid.flow import span
from gapower.kernels.laid.measures import settle
from gapower.kernels.laid.model import Laid, Tree
from gapower.kernels.rng import Rng, below, chance, coin, uniform
from gapower.tuning import reinforcement as tuning

# Two flows of one plan differ by less than this share.
_ROUNDING = 1e-6


@inline
def _copy(target: Array, source: Array) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@inline
def _close_a_tie(laid: Laid, tree: Tree, rng: Rng) -> int:
    """Return one that joins two supplied nodes, after any that only lead towards it; or NONE."""
    tally = tree.tally[0]
    tie = tree.tie[below(rng, tally.ties)]
    for _ in range(tuning.MOST_DEAD_STEPS):
        corridor = laid.corridor[u64(tie)]
        if min(tree.twig_of[u64(corridor.start)], tree.twig_of[u64(corridor.end)]) >= 0:
            return tie
        far = corridor.start if tree.twig_of[u64(corridor.start)] < 0 else corridor.end
        tree.choice[u64(tie)], tie, seen = corridor.first, NONE, 0
        span(laid, tree, False)
        first = tree.twig_of[u64(far)]
        for k in range(tally.ties):
            onward = laid.corridor[u64(tree.tie[k])]
            for end in (tree.twig_of[u64(onward.start)], tree.twig_of[u64(onward.end)]):
                if first <= end < tree.twig[u64(first)].beyond:
                    seen += 1
                    tie = tree.tie[k] if below(rng, seen) == 0 else tie
        if tie < 0:
            break
    return NONE


@inline
def _ring(laid: Laid, tree: Tree, one: int, other: int) -> tuple[int, int]:
    """List the corridors that may be opened on the way up from each twig, in a row of the scratch, and count them."""
    ones, others = 0, 0
    while one != other:
        one_ends, other_ends = tree.twig[u64(one)].busbar == one, tree.twig[u64(other)].busbar == other
        if one_ends and other_ends:
            break
        if one_ends or (other > one and not other_ends):
            tree.scratch[1, others] = corridor = tree.twig[u64(other)].corridor
            others, other = others + laid.corridor[u64(corridor)].may_open, tree.twig[u64(other)].up
        else:
            tree.scratch[0, ones] = corridor = tree.twig[u64(one)].corridor
            ones, one = ones + laid.corridor[u64(corridor)].may_open, tree.twig[u64(one)].up
    return ones, others


@apart
def _exchange(laid: Laid, tree: Tree, rng: Rng) -> None:
    """Close a tie, and open a line of its ring. A ring ends at the busbars, so no transformer is fed backwards."""
    tie = _close_a_tie(laid, tree, rng)
    if tie >= 0:
        corridor = laid.corridor[u64(tie)]
        ones, others = _ring(laid, tree, tree.twig_of[u64(corridor.start)], tree.twig_of[u64(corridor.end)])
        if ones + others:
            side, count = (1, others) if ones == 0 or (others > 0 and coin(rng)) else (0, ones)
            place = below(rng, count) if chance(rng, tuning.ANYWHERE_SHARE) else 0
            while place + 1 < count and chance(rng, tuning.ONWARD_SHARE):
                place += 1
            tree.choice[u64(tie)], tree.choice[u64(tree.scratch[side, place])] = corridor.first, NONE
    span(laid, tree, True)


@inline
def _take_back(laid: Laid, tree: Tree, i: int) -> None:
    corridor = tree.twig[u64(i)].corridor
    if corridor >= 0:
        tree.choice[u64(corridor)] = laid.corridor[u64(corridor)].first


@apart
def _disturb(laid: Laid, tree: Tree, rng: Rng) -> int:
    """Change some options. Return the corridor that should keep its new one for a while, or NONE."""
    measured, count = tree.scratch[0], 0
    for i in range(tree.tally[0].twigs):
        k = tree.twig[i].corridor
        if k >= 0 and tree.choice[u64(k)] != laid.corridor[u64(k)].first:
            measured[count], count = i, count + 1
    i, draw = measured[below(rng, count)] if count else below(rng, tree.tally[0].twigs), uniform(rng)
    if draw < tuning.FORCE_SHARE + tuning.CLEAR_SHARE or not count:
        while tree.twig[u64(i)].up >= 0 and coin(rng):
            i = tree.twig[u64(i)].up
        if draw >= tuning.FORCE_SHARE and count:
            for j in range(i, tree.twig[u64(i)].beyond):
                _take_back(laid, tree, j)
            return NONE
        k = tree.twig[u64(i + below(rng, tree.twig[u64(i)].beyond - i) if coin(rng) else i)].corridor
        if k >= 0:
            corridor = laid.corridor[u64(k)]
            # The cheap options are the likely ones.
            tree.choice[u64(k)] = corridor.first + below(rng, 1 + below(rng, corridor.last - corridor.first))
        return k
    for _ in range(below(rng, tuning.MOST_TAKEN_BACK)):
        _take_back(laid, tree, measured[below(rng, count)])
    _take_back(laid, tree, i)
    return tree.twig[u64(i)].corridor if coin(rng) else NONE


@kernel
def anneal(
    laid: Laid, tree: Tree, rng: Rng, until_work: float, evaluations: int, temperature: float, penalty: float
) -> None:
    """Make moves from `tree.kept`. If its energy is inf, the first move only mends it."""
    tally, is_spanned = tree.tally[0], False
    while tally.work < until_work and tally.evaluations < evaluations:
        _copy(tree.choice, tree.kept)
        if not is_spanned:
            span(laid, tree, True)
        locked, is_new = NONE, tally.energy == math.inf
        is_exchange = not is_new and tally.ties > 0 and chance(rng, tuning.EXCHANGE_SHARE)
        if is_exchange:
            _exchange(laid, tree, rng)
            if tally.ties and chance(rng, tuning.SECOND_EXCHANGE_SHARE):
                _exchange(laid, tree, rng)
        elif not is_new:
            locked = _disturb(laid, tree, rng)
        ceiling = tally.energy * (1 - temperature * math.log(uniform(rng)))
        is_scored, is_spanned = settle(laid, tree, rng, locked, ceiling), not is_exchange
        tally.evaluations, tally.work = tally.evaluations + 1, tally.work + len(laid.corridor)
        if is_scored:
            energy = tally.cost + (penalty * (tuning.LEAST_PENALTY + tally.excess) if tally.excess else 0.0)
            if energy <= ceiling:
                _copy(tree.kept, tree.choice)
                tally.energy, is_spanned = energy, True
            is_nearer = tally.excess < tally.best_excess * (1 - _ROUNDING)
            if is_nearer or (tally.excess <= tally.best_excess * (1 + _ROUNDING) and tally.cost < tally.best_cost):
                _copy(tree.best, tree.choice)
                tally.best_excess, tally.best_cost = tally.excess, tally.cost
