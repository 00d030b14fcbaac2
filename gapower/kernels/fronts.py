"""Pareto fronts of cost against voltage drop. A front runs from its least drop to its least cost."""

import math

from gapower.kernels.arrays import Record, Rows
from gapower.kernels.compile import inline, inner
from gapower.kernels.records import copy_record


class Label(Record):
    """One way to size a subtree."""

    cost: float
    drop: float  # To its worst node.
    drop_beyond: float  # The same, after its first line.
    size: int  # Of its first line.


@inner
def side_by_side(one: Rows[Label], other: Rows[Label], out: Rows[Label]) -> int:
    """The front of two subtrees that leave the same node. Return its length."""
    i = j = count = 0
    while True:
        drop = max(one[i].drop, other[j].drop)
        while i + 1 < len(one) and one[i + 1].drop <= drop:
            i += 1
        while j + 1 < len(other) and other[j + 1].drop <= drop:
            j += 1
        out[count].cost, out[count].drop = one[i].cost + other[j].cost, drop
        count += 1
        if i + 1 < len(one) and (j + 1 == len(other) or one[i + 1].drop <= other[j + 1].drop):
            i += 1
        elif j + 1 < len(other):
            j += 1
        else:
            return count


@inner
def with_cable(known: Rows[Label], beyond: Rows[Label], size: int, cost: float, drop: float, out: Rows[Label]) -> int:
    """The best of the `known` labels, and of those of `beyond` behind one more line. Return how many there are."""
    i = j = count = 0
    least = math.inf
    while i < len(known) or j < len(beyond):
        if j == len(beyond) or (i < len(known) and known[i].drop <= beyond[j].drop + drop):
            copy_record(out[count], known[i])
            i += 1
        else:
            label = out[count]
            label.cost, label.drop = beyond[j].cost + cost, beyond[j].drop + drop
            label.size, label.drop_beyond = size, beyond[j].drop
            j += 1
        if out[count].cost < least:
            least = out[count].cost
            count += 1
    return count


@inline
def cheapest_within(front: Rows[Label], drop: float) -> int:
    """The place of the cheapest label with no more than this drop; failing that, of the one with the least."""
    place = 0
    while place + 1 < len(front) and front[place + 1].drop <= drop:
        place += 1
    return place


@inner
def thin(front: Rows[Label], most: int, out: Rows[Label]) -> int:
    """Copy at most `most` labels, at least three: both ends, and one from each equal stretch of drop between them.

    It is the label that lies furthest below the chord of its stretch. The cheapest would lie at the stretch's end,
    and so lose a little at every line.
    """
    last = len(front) - 1
    if last < most:
        for i in range(last + 1):
            copy_record(out[i], front[i])
        return last + 1
    out[0], count, first = front[0], 1, 1
    for stretch in range(1, most - 1):
        top, end = front[0].drop + (front[last].drop - front[0].drop) * stretch / (most - 2), first
        while end < last and front[end].drop <= top:
            end += 1
        if end > first:
            saving, added = front[first - 1].cost - front[end].cost, front[end].drop - front[first - 1].drop
            best = first
            for i in range(first + 1, end):
                if (front[best].cost - front[i].cost) * added > (front[i].drop - front[best].drop) * saving:
                    best = i
            out[count], count, first = front[best], count + 1, end
    copy_record(out[count], front[last])
    return count + 1
