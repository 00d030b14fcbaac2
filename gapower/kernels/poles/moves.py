"""The moves. Each returns whether it has a change to offer."""

import math

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import apart, inline
from gapower.kernels.poles.edits import (
    apart_m,
    fit,
    meeting,
    move,
    new_pole,
    place,
    pulled,
    reroot,
    split,
    stands,
    tidy,
    unhook,
)
from gapower.kernels.poles.ground import nearest, share_along
from gapower.kernels.poles.model import NEW_SOURCE, Layout, Village
from gapower.kernels.rng import Rng, below, chance, coin, draw_share, uniform
from gapower.kernels.search.lists import draw_item
from gapower.tuning import poles as tuning

# Most spots for poles are empty, so a draw of a pole is repeated up to so often.
_DRAWS = 16
_SHIFT_RANGE = math.log(tuning.MOST_SHIFT / tuning.LEAST_SHIFT)


@inline
def pole_of(village: Village, layout: Layout, v: int) -> int:
    """Of a house or a source."""
    return layout.spot[u64(v)].parent if v < village.rules.houses else v


@inline
def draw_neighbour(village: Village, rng: Rng, house: int) -> int:
    """The nearer, the likelier."""
    return village.near[u64(house), u64(below(rng, 1 + below(rng, village.near.shape[1])))]


@apart
def draw_pole(village: Village, layout: Layout, rng: Rng) -> int:
    for _ in range(_DRAWS):
        v = village.rules.fixed + below(rng, len(layout.spot) - village.rules.fixed)
        if stands(village, layout, v):
            return v
    return NONE


@apart
def _step(layout: Layout, rng: Rng, v: int) -> int:
    """A pole at the other end of one of its lines, or itself if it has none."""
    spot = layout.spot[u64(v)]
    if spot.parent >= 0 and below(rng, spot.children + 1) == 0:
        return spot.parent
    return draw_item(rng, layout.spot, spot.child, spot.children) if spot.children else v


@inline
def straightens(village: Village, rng: Rng) -> bool:
    """On open ground a straight line is never the worse one."""
    return not village.rules.has_ground or coin(rng)


@apart
def joint(village: Village, layout: Layout, rng: Rng, v: int, towards: int) -> int:
    """A new pole on a line of v, where that passes nearest to a spot or has its nearest inner pole; or else v."""
    other = _step(layout, rng, v)
    if other == v:
        return v
    low = v if layout.spot[u64(v)].parent == other else other
    spot, target = layout.spot[u64(low)], layout.spot[u64(towards)]
    parent = layout.spot[u64(spot.parent)]
    share = share_along(target.x_m - spot.x_m, target.y_m - spot.y_m, parent.x_m - spot.x_m, parent.y_m - spot.y_m)
    if spot.spans > 1 and coin(rng):
        share = min(max(round(share * spot.spans), 1), spot.spans - 1) / spot.spans
    return split(village, layout, low, share) if 0 < share < 1 else v


@apart
def shift(village: Village, layout: Layout, rng: Rng, v: int) -> bool:
    """Move a pole, as a rule so that no line of it needs another pole, and at times so that one needs one fewer."""
    spot, span_m = layout.spot[u64(v)], village.rules.span_m
    width_m = 2 * span_m * tuning.LEAST_SHIFT * math.exp(_SHIFT_RANGE * uniform(rng))
    x_m, y_m = spot.x_m + width_m * (uniform(rng) - 0.5), spot.y_m + width_m * (uniform(rng) - 0.5)
    shortened = _step(layout, rng, v) if chance(rng, tuning.TIGHTEN_SHARE) else NONE
    other = spot.parent if spot.parent >= 0 else spot.child
    while other != NONE:
        far = layout.spot[u64(other)]
        spans = spot.spans if other == spot.parent else far.spans
        x_m, y_m = pulled(x_m, y_m, far, span_m * max(1, spans - (other == shortened)))
        other = spot.child if other == spot.parent else far.next
    if len(village.ways.piece) and chance(rng, tuning.CORNER_SHARE):
        x_m, y_m, _ = nearest(village.ways, x_m, y_m, True)
    place(village, layout, v, x_m, y_m)
    return True


@apart
def pole_with_room(village: Village, layout: Layout, rng: Rng, house: int, barred: int) -> int:
    """About the nearest among those of its neighbours, or NONE."""
    best, least_m = NONE, math.inf
    for other in village.near[u64(house)]:
        v = pole_of(village, layout, other)
        if v != NONE and v != barred and layout.spot[u64(v)].services < village.rules.max_services:
            distance_m = apart_m(layout, house, v) * (1 + uniform(rng))
            if distance_m < least_m:
                best, least_m = v, distance_m
    return best


@inline
def spur(village: Village, layout: Layout, v: int, house: int) -> int:
    """A new pole that v feeds, just within reach of the house."""
    reach_m = min(village.rules.reach_m, max(apart_m(layout, v, house) / 2, village.rules.clearance_m))
    x_m, y_m = pulled(layout.spot[u64(v)].x_m, layout.spot[u64(v)].y_m, layout.spot[u64(house)], reach_m)
    return new_pole(village, layout, v, x_m, y_m)


@inline
def _own_source(village: Village, layout: Layout, rng: Rng, house: int) -> int:
    spot, width_m = layout.spot[u64(house)], village.rules.reach_m
    x_m, y_m = spot.x_m + width_m * (uniform(rng) - 0.5), spot.y_m + width_m * (uniform(rng) - 0.5)
    return new_pole(village, layout, NEW_SOURCE, x_m, y_m)


@apart
def _gather(village: Village, layout: Layout, rng: Rng, v: int, house: int) -> None:
    """A new pole takes some of the neighbours of its first house."""
    within_m, rules = village.rules.reach_m * (0.5 + uniform(rng)), village.rules
    for other in village.near[u64(house)]:
        if layout.spot[u64(v)].services >= rules.max_services:
            return
        old = layout.spot[u64(other)].parent
        if other < rules.houses and old != v and apart_m(layout, other, v) < within_m:
            move(village, layout, other, v)
            tidy(village, layout, old, straightens(village, rng))


@apart
def rehouse(village: Village, layout: Layout, rng: Rng, house: int) -> bool:
    """Hang a house on a neighbour's pole, or on a new one beside that, or leave it off the grid."""
    old, kind = layout.spot[u64(house)].parent, draw_share(rng)
    v = pole_of(village, layout, draw_neighbour(village, rng, house))
    if kind < tuning.LEAVE_UP_TO and old != NONE and village.house[u64(house)].off_grid_cost < math.inf:
        move(village, layout, house, NONE)
        tidy(village, layout, old, straightens(village, rng))
        return True
    is_new = kind >= tuning.STANDING_UP_TO
    if is_new and village.rules.places_sources and chance(rng, tuning.SOURCE_SHARE):
        v = _own_source(village, layout, rng, house)
    elif v == NONE:
        return False
    elif is_new:
        v = joint(village, layout, rng, v, house) if kind < tuning.JOINT_AND_SPUR_UP_TO else v
        v = spur(village, layout, v, house) if kind >= tuning.JOINT_UP_TO else v
    elif v == old:
        v = _step(layout, rng, v)
    if v == old:
        return False
    spot = layout.spot[u64(v)]
    if spot.services >= village.rules.max_services:
        ousted = draw_item(rng, layout.spot, spot.house, spot.services)
        move(village, layout, house, v)
        home = old if coin(rng) else pole_with_room(village, layout, rng, ousted, v)
        if home == NONE and village.house[u64(ousted)].off_grid_cost == math.inf:
            return False
        move(village, layout, ousted, home)
        fit(village, layout, home)
    else:
        move(village, layout, house, v)
    fit(village, layout, v)
    if spot.services == 1 and is_new and coin(rng):
        _gather(village, layout, rng, v, house)
        fit(village, layout, v)
    tidy(village, layout, old, straightens(village, rng))
    return True


@apart
def dissolve(village: Village, layout: Layout, rng: Rng, v: int) -> bool:
    """Take a pole down. Its houses go to other poles, and its lines to one of its neighbours."""
    spot = layout.spot[u64(v)]
    while spot.house != NONE:
        house = spot.house
        home = pole_with_room(village, layout, rng, house, v)
        is_far = home == NONE or apart_m(layout, house, home) > 2 * village.rules.reach_m
        if is_far and village.house[u64(house)].off_grid_cost == math.inf:
            return False
        move(village, layout, house, NONE if is_far else home)
        if not is_far:
            fit(village, layout, home)
    heir = _step(layout, rng, v)
    if heir != v and heir != spot.parent:
        reroot(village, layout, heir, v, spot.parent)
    while spot.child != NONE:
        move(village, layout, spot.child, heir)
    parent = spot.parent
    unhook(village, layout, v)
    if stands(village, layout, heir) and coin(rng):
        # Half way, which is where two poles at one corner become one.
        own = layout.spot[u64(heir)]
        place(village, layout, heir, (own.x_m + spot.x_m) / 2, (own.y_m + spot.y_m) / 2)
    tidy(village, layout, parent, straightens(village, rng))
    return True


@apart
def _draw_cut(village: Village, layout: Layout, rng: Rng, v: int, end: int) -> int:
    """A pole on the way from v to its source, short of `end`. A dear line is likelier to go."""
    cut, most = v, 0.0
    if coin(rng):
        return cut
    while v != end and stands(village, layout, v):
        drawn = layout.spot[u64(v)].capital * uniform(rng)
        if drawn > most:
            cut, most = v, drawn
        v = layout.spot[u64(v)].parent
    return cut


@apart
def exchange(village: Village, layout: Layout, rng: Rng, house: int) -> bool:
    """Join two poles or lines, or place a source, and take down another line of the loop."""
    v = layout.spot[u64(house)].parent
    to = pole_of(village, layout, village.near[u64(house), u64(below(rng, village.near.shape[1]))])
    if v == NONE or to == NONE:
        return False
    v = _step(layout, rng, v) if chance(rng, tuning.ASIDE_SHARE) else v
    to = _step(layout, rng, to) if v == to or chance(rng, tuning.ASIDE_SHARE) else to
    if village.rules.places_sources and chance(rng, tuning.SOURCE_SHARE):
        to = NEW_SOURCE
    elif village.rules.has_flows and chance(rng, tuning.EXPRESS_SHARE):
        to = v
        for _ in range(int(tuning.USUAL_BRANCH / uniform(rng))):
            if layout.spot[u64(to)].parent < 0:
                break
            to = layout.spot[u64(to)].parent
    if to >= 0 and to != v:
        to = joint(village, layout, rng, to, v) if coin(rng) else to
        v = joint(village, layout, rng, v, to) if chance(rng, tuning.ASIDE_SHARE) else v
    shared = meeting(layout, v, to)
    if v == shared or v < village.rules.fixed:
        v, to = to, v
    if v == shared or v < village.rules.fixed or layout.spot[u64(v)].parent == to:
        return False
    cut = _draw_cut(village, layout, rng, v, shared)
    old = layout.spot[u64(cut)].parent
    reroot(village, layout, v, cut, to)
    tidy(village, layout, old, straightens(village, rng))
    tidy(village, layout, cut, straightens(village, rng))
    return True
