"""The changes that moves are made of. All go through the journal."""

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import apart, inline
from gapower.kernels.poles.ground import nearest, norm
from gapower.kernels.poles.model import NEW_SOURCE, Layout, Spot, Village
from gapower.kernels.records import copy_record
from gapower.kernels.search.journal import forget, note
from gapower.kernels.search.lists import prepended, without
from gapower.tuning import poles as tuning

# A point that is pulled within a distance ends this much nearer, so that rounding leaves it within.
_WITHIN = 1 - 1e-7


@inline
def touch(layout: Layout, v: int) -> Spot:
    return note(layout, layout.spot, v)


@inline
def apart_m(layout: Layout, v: int, w: int) -> float:
    one, other = layout.spot[u64(v)], layout.spot[u64(w)]
    return norm(one.x_m - other.x_m, one.y_m - other.y_m)


@inline
def stands(village: Village, layout: Layout, v: int) -> bool:
    """Whether it is a pole that the search has set."""
    return v >= village.rules.fixed and layout.spot[u64(v)].parent != NONE


@apart
def unhook(village: Village, layout: Layout, v: int) -> None:
    spot = touch(layout, v)
    if spot.parent >= 0:
        parent = touch(layout, spot.parent)
        for sibling in (spot.next, spot.previous):
            if sibling != NONE:
                touch(layout, sibling)
        if v < village.rules.houses:
            parent.house, parent.services = without(layout.spot, parent.house, v), parent.services - 1
        else:
            parent.child, parent.children = without(layout.spot, parent.child, v), parent.children - 1
    spot.parent, spot.spans = NONE, 0


@apart
def rehook(village: Village, layout: Layout, v: int, to: int) -> None:
    """The loads along the way are the caller's to `carry`."""
    unhook(village, layout, v)
    layout.spot[u64(v)].parent = to
    if to >= 0:
        parent, is_house = touch(layout, to), v < village.rules.houses
        first = parent.house if is_house else parent.child
        if first != NONE:
            touch(layout, first)
        if is_house:
            parent.house, parent.services = prepended(layout.spot, first, v), parent.services + 1
        else:
            parent.child, parent.children = prepended(layout.spot, first, v), parent.children + 1


@apart
def meeting(layout: Layout, one: int, other: int) -> int:
    """The first spot that the ways from both to their sources share, or NONE. It takes a step on each in turn."""
    count, found = 0, NONE
    while (one >= 0 or other >= 0) and found == NONE:
        if one >= 0:
            found = one if layout.is_marked[u64(one)] else NONE
            layout.is_marked[u64(one)], layout.queue[u64(count)], count = True, one, count + 1
            one = layout.spot[u64(one)].parent
        one, other = other, one
    for k in range(count):
        layout.is_marked[u64(layout.queue[k])] = False
    return found


@apart
def carry(village: Village, layout: Layout, v: int, old: int, new: int) -> None:
    """Take what v draws off the way from `old` to its source, and put it on that from `new`."""
    if village.rules.has_flows:
        shared = meeting(layout, old, new) if min(old, new) >= 0 else NONE
        load, pull = layout.spot[u64(v)].load, layout.spot[u64(v)].pull
        for start, sign in ((old, -1), (new, 1)):
            while start >= 0 and start != shared:
                spot = touch(layout, start)
                spot.load, spot.pull, start = spot.load + sign * load, spot.pull + sign * pull, spot.parent


@inline
def move(village: Village, layout: Layout, v: int, to: int) -> None:
    carry(village, layout, v, layout.spot[u64(v)].parent, to)
    rehook(village, layout, v, to)


@apart
def reroot(village: Village, layout: Layout, top: int, cut: int, to: int) -> None:
    """Take all beyond `cut` off its parent, and hang it on `to` by its pole `top`."""
    carry(village, layout, cut, layout.spot[u64(cut)].parent, to)
    whole_load, whole_pull = layout.spot[u64(cut)].load, layout.spot[u64(cut)].pull
    v, load_before, pull_before = top, 0, 0.0
    while to != cut:
        spot = touch(layout, v)
        above, load, pull = spot.parent, spot.load, spot.pull
        spot.load, spot.pull = whole_load - load_before, whole_pull - pull_before
        rehook(village, layout, v, to)
        v, to, load_before, pull_before = above, v, load, pull


@apart
def new_pole(village: Village, layout: Layout, parent: int, x_m: float, y_m: float) -> int:
    tally = layout.tally[0]
    tally.taken += 1
    v = layout.free[u64(tally.free - tally.taken)]
    spot = touch(layout, v)
    spot.x_m, spot.y_m, spot.load, spot.pull = x_m, y_m, 0, 0.0
    rehook(village, layout, v, parent)
    return v


@inline
def split(village: Village, layout: Layout, v: int, share: float) -> int:
    """A new pole on the line of v, at this share of the way to its parent."""
    spot = layout.spot[u64(v)]
    parent = layout.spot[u64(spot.parent)]
    x_m, y_m = spot.x_m + share * (parent.x_m - spot.x_m), spot.y_m + share * (parent.y_m - spot.y_m)
    pole = new_pole(village, layout, spot.parent, x_m, y_m)
    layout.spot[u64(pole)].load, layout.spot[u64(pole)].pull = spot.load, spot.pull
    rehook(village, layout, v, pole)
    return pole


@apart
def tidy(village: Village, layout: Layout, v: int, straightens: bool) -> None:
    """Take down v and the poles before it if they feed nothing. With `straightens`, one that only bends a line too."""
    while stands(village, layout, v) and not layout.spot[u64(v)].services:
        spot = layout.spot[u64(v)]
        parent = spot.parent
        if spot.children == 1 and (straightens or parent == NEW_SOURCE):
            rehook(village, layout, spot.child, parent)
        if spot.children:
            return
        unhook(village, layout, v)
        v = parent


@inline
def pulled(x_m: float, y_m: float, to: Spot, within_m: float) -> tuple[float, float]:
    """The nearest point within this distance of a spot."""
    distance_m = norm(x_m - to.x_m, y_m - to.y_m)
    if distance_m <= within_m:
        return x_m, y_m
    share = _WITHIN * within_m / distance_m
    return to.x_m + share * (x_m - to.x_m), to.y_m + share * (y_m - to.y_m)


@apart
def place(village: Village, layout: Layout, v: int, x_m: float, y_m: float) -> None:
    """Set a pole as near to this point as its houses and the streets let it stand."""
    spot = touch(layout, v)
    for _ in range(tuning.FITTING_ROUNDS):
        before, house = (x_m, y_m), spot.house
        while house != NONE:
            x_m, y_m = pulled(x_m, y_m, layout.spot[u64(house)], village.rules.reach_m)
            house = layout.spot[u64(house)].next
        if len(village.ways.piece):
            x_m, y_m, _ = nearest(village.ways, x_m, y_m, False)
        if (x_m, y_m) == before:
            break
    if (x_m, y_m) != (spot.x_m, spot.y_m):
        spot.x_m, spot.y_m, spot.spans = x_m, y_m, 0
        if spot.parent >= 0:
            touch(layout, spot.parent)
        for fed in (spot.child, spot.house):
            while fed != NONE:
                touch(layout, fed).spans, fed = 0, layout.spot[u64(fed)].next


@inline
def fit(village: Village, layout: Layout, v: int) -> None:
    if stands(village, layout, v):
        place(village, layout, v, layout.spot[u64(v)].x_m, layout.spot[u64(v)].y_m)


@inline
def commit(village: Village, layout: Layout) -> None:
    tally = layout.tally[0]
    tally.free, tally.taken = tally.free - tally.taken, 0
    for k in range(tally.touched):
        v = layout.touched[k]
        if v >= village.rules.fixed and layout.spot[u64(v)].parent == NONE:
            layout.free[u64(tally.free)], tally.free = v, tally.free + 1
    forget(layout, layout.spot)


@inline
def undo(layout: Layout) -> None:
    tally = layout.tally[0]
    for k in range(tally.touched):
        copy_record(layout.spot[u64(layout.touched[k])], layout.saved[k])
    tally.touched = tally.taken = 0
