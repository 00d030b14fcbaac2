"""A slice of an annealing, and the survey of a plan."""

import math

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import inline, kernel
from gapower.kernels.poles.branches import cut_off, grow
from gapower.kernels.poles.edits import commit, undo
from gapower.kernels.poles.model import Layout, Village
from gapower.kernels.poles.moves import dissolve, draw_pole, exchange, rehouse, shift
from gapower.kernels.poles.pricing import accepts, best_tariff, measure, overload_of, price, spans_of, trespass_of
from gapower.kernels.rng import Rng, below, chance, coin, draw_share, uniform
from gapower.kernels.search.lists import prepended
from gapower.tuning import poles as tuning


@inline
def _link(village: Village, layout: Layout) -> int:
    """Make the lists, and queue the spots in use so that each follows its parent. Return how many there are."""
    spots, rules, tally, count = layout.spot, village.rules, layout.tally[0], 0
    tally.free = 0
    for v in range(len(spots)):
        spot = spots[v]
        spot.child, spot.house, spot.entry, spot.children, spot.services = NONE, NONE, NONE, 0, 0
        if v >= rules.houses:
            spot.load, spot.pull = 0, 0.0
    for v in range(len(spots)):
        parent = spots[u64(max(spots[v].parent, 0))]
        if spots[v].parent >= 0 and v < rules.houses:
            parent.house, parent.services = prepended(spots, parent.house, v), parent.services + 1
        elif spots[v].parent >= 0:
            parent.child, parent.children = prepended(spots, parent.child, v), parent.children + 1
        elif spots[v].parent == NONE and v >= rules.fixed:
            layout.free[u64(tally.free)], tally.free = v, tally.free + 1
        else:
            layout.queue[u64(count)], count = v, count + 1
    done = 0
    while done < count:
        for fed in (spots[u64(layout.queue[done])].child, spots[u64(layout.queue[done])].house):
            while fed != NONE:
                layout.queue[u64(count)], count, fed = fed, count + 1, spots[u64(fed)].next
        done += 1
    return count


@kernel
def survey(village: Village, layout: Layout) -> None:
    """Work out all else from the positions, the parents, and the houses' own loads and pulls."""
    spots, tally, count = layout.spot, layout.tally[0], _link(village, layout)
    for k in range(count - 1, -1, -1):
        spot = spots[u64(layout.queue[k])]
        if spot.parent >= 0:
            spots[u64(spot.parent)].load += spot.load
            spots[u64(spot.parent)].pull += spot.pull
    tally.capital = tally.overload = 0.0
    for k in range(count):
        v = layout.queue[k]
        spot = spots[u64(v)]
        if not spot.spans:
            measure(village, layout, v)
            spot.spans, spot.trespass = spans_of(village, spot), trespass_of(village, layout, v)
        price(village, layout, v)
        tally.capital += spot.capital
        tally.overload += overload_of(village, spot, v) if v >= village.rules.houses else 0.0
        layout.strain[u64(v)] = 0.0
        if spot.parent >= 0:
            per_m = (
                village.house[u64(v)].service.strain if v < village.rules.houses else best_tariff(village, spot).strain
            )
            layout.strain[u64(v)] = layout.strain[u64(spot.parent)] + per_m * spot.length_m


@inline
def _offers(village: Village, layout: Layout, rng: Rng) -> bool:
    share, house = draw_share(rng), below(rng, village.rules.houses)
    has_room = layout.tally[0].free >= tuning.MOST_NEW_POLES
    if village.rules.leaves_houses and chance(rng, 2 * tuning.BRANCH_SHARE):
        if coin(rng):
            return has_room and grow(village, layout, rng, house)
        v = draw_pole(village, layout, rng)
        return v != NONE and cut_off(village, layout, rng, v)
    if has_room and tuning.SHIFT_UP_TO <= share < tuning.REHOUSE_UP_TO:
        return rehouse(village, layout, rng, house)
    if has_room and share >= tuning.DISSOLVE_UP_TO:
        return not layout.tally[0].keeps_tree and exchange(village, layout, rng, house)
    v = draw_pole(village, layout, rng)
    if v == NONE:
        return False
    return shift(village, layout, rng, v) if share < tuning.SHIFT_UP_TO else dissolve(village, layout, rng, v)


@kernel
def anneal(village: Village, layout: Layout, rng: Rng, moves: int, temperature: float) -> None:
    """The layout must have been surveyed since its prices last changed."""
    for _ in range(moves):
        if _offers(village, layout, rng) and accepts(village, layout, -temperature * math.log(uniform(rng))):
            commit(village, layout)
        else:
            undo(layout)
