"""Moves that take many houses off the grid at once, or connect them."""

import math

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import apart
from gapower.kernels.poles.edits import apart_m, carry, fit, move, tidy, unhook
from gapower.kernels.poles.model import Layout, Village
from gapower.kernels.poles.moves import draw_neighbour, draw_pole, joint, pole_of, pole_with_room, spur, straightens
from gapower.kernels.rng import Rng, below, coin, uniform
from gapower.tuning import poles as tuning


@apart
def cut_off(village: Village, layout: Layout, rng: Rng, top: int) -> bool:
    """Take down a pole and all beyond it."""
    old, v, most = layout.spot[u64(top)].parent, top, tuning.USUAL_BRANCH / uniform(rng)
    carry(village, layout, top, old, NONE)
    while v != old:
        spot = layout.spot[u64(v)]
        if spot.house != NONE:
            most -= 1
            if most < 0 or village.house[u64(spot.house)].off_grid_cost == math.inf:
                return False
            unhook(village, layout, spot.house)
        elif spot.child != NONE:
            v = spot.child
        else:
            parent = spot.parent
            unhook(village, layout, v)
            v = parent
    tidy(village, layout, old, straightens(village, rng))
    return True


@apart
def _start_for(village: Village, layout: Layout, rng: Rng, house: int) -> int:
    rules = village.rules
    v = pole_of(village, layout, draw_neighbour(village, rng, house))
    if v != NONE:
        return v
    v = rules.houses + below(rng, rules.fixed - rules.houses) if rules.fixed > rules.houses else NONE
    for _ in range(tuning.POLES_TO_TRY):
        other = draw_pole(village, layout, rng)
        if other != NONE and (v == NONE or apart_m(layout, house, other) < apart_m(layout, house, v)):
            v = other
    return v


@apart
def grow(village: Village, layout: Layout, rng: Rng, house: int) -> bool:
    """Connect a house that is off the grid, and then again and again the nearest such neighbour of one."""
    v = _start_for(village, layout, rng, house) if layout.spot[u64(house)].parent == NONE else NONE
    if v == NONE:
        return False
    v = joint(village, layout, rng, v, house) if coin(rng) else v
    for _ in range(min(int(tuning.USUAL_BRANCH / uniform(rng) - tuning.USUAL_BRANCH) + 1, tuning.MOST_NEW_POLES - 1)):
        home = pole_with_room(village, layout, rng, house, NONE)
        if home == NONE or apart_m(layout, house, home) > village.rules.reach_m:
            home = spur(village, layout, v, house)
        move(village, layout, house, home)
        fit(village, layout, home)
        house, v = _next_house(village, layout)
        if house == NONE:
            break
    return True


@apart
def _next_house(village: Village, layout: Layout) -> tuple[int, int]:
    """Among the neighbours of the houses that the move has connected: the one nearest to such a pole, and that pole."""
    best, pole, least_m = NONE, NONE, math.inf
    for k in range(layout.tally[0].touched):
        house = layout.touched[k]
        if house < village.rules.houses and layout.saved[k].parent == NONE:
            v = layout.spot[u64(house)].parent
            for other in village.near[u64(house)]:
                if pole_of(village, layout, other) == NONE and apart_m(layout, other, v) < least_m:
                    best, pole, least_m = other, v, apart_m(layout, other, v)
    return best, pole
