"""The crossings of a forest. A new line takes its cheapest course, and a feeder in its way may bend round it."""

import math

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import inline, inner
from gapower.kernels.cost import NEXT_TO_NOTHING
from gapower.kernels.demand import NO_DEMAND
from gapower.kernels.network import Network
from gapower.kernels.search.crossings import Crossings, add_cables, change, crossed, first_crossed, is_built, route_of
from gapower.kernels.search.neighbours import origin_of
from gapower.kernels.search.radial.edits import add_demand
from gapower.kernels.search.radial.forest import Forest
from gapower.kernels.search.radial.pricing import price_node
from gapower.tuning import memetic as tuning


@inline
def rebend(net: Network, forest: Forest, crossings: Crossings, v: int) -> bool:
    """A move that makes the line to v choose its course afresh."""
    node = forest.node[u64(v)]
    course = crossings.course[u64(node.arc)]
    if course.shortest == node.arc and (course.longer == NONE or not crossings.tally[0].pairs):
        return False
    add_demand(forest, v, NO_DEMAND)
    node.arc = course.longer if course.shortest == node.arc else course.shortest
    return True


@inner
def _lay(net: Network, forest: Forest, crossings: Crossings, v: int) -> int:
    """Build the line to v on the course that is cheapest with its crossings, and return how many it has."""
    node, count = forest.node[u64(v)], crossings.tally[0]
    arc, best, best_price, fewest = crossings.course[u64(node.arc)].shortest, NONE, math.inf, len(crossings.route)
    cost_per_km = node.cost / max(net.arc[u64(node.arc)].length_km, NEXT_TO_NOTHING)
    while arc != NONE and fewest:
        pairs = crossed(crossings, route_of(crossings, arc), fewest)
        price = cost_per_km * net.arc[u64(arc)].length_km + count.weight * pairs
        if pairs < fewest and price < best_price:
            best, best_price, fewest = arc, price, pairs
        forest.tally[0].work += tuning.COURSE_WORK
        arc = crossings.course[u64(arc)].longer
    node.arc = best
    price_node(net, forest, v, net.rules.detailed)
    add_cables(crossings, route_of(crossings, best), 1)
    count.pairs += fewest
    return fewest


@inline
def _make_way(net: Network, forest: Forest, crossings: Crossings, route: int) -> None:
    """Let a line that `route` crosses choose its course afresh."""
    other = first_crossed(crossings, route)
    arc = NONE if other == NONE else crossings.route[u64(other)].arc
    if arc == NONE or crossings.course[u64(crossings.course[u64(arc)].shortest)].longer == NONE:
        return
    v = origin_of(net, arc)
    v = v if v < net.fed_count and forest.node[u64(v)].arc == arc else net.arc[u64(arc)].to
    add_demand(forest, v, NO_DEMAND)
    change(crossings, other, -1)
    _lay(net, forest, crossings, v)


@inner
def untangle(net: Network, forest: Forest, crossings: Crossings) -> None:
    """Follow the journal's edits, which must be priced. Lines that change their course join the journal."""
    edited, waiting = forest.tally[0].touched, 0
    for k in range(edited):
        old = forest.saved[k]
        if forest.touched[k] < net.fed_count and old.arc != NONE and old.arc != forest.node[u64(forest.touched[k])].arc:
            is_reversed = old.parent < net.fed_count and forest.node[u64(old.parent)].arc == net.arc[u64(old.arc)].back
            if not is_reversed:
                change(crossings, route_of(crossings, old.arc), -1)
    for k in range(edited):
        v = forest.touched[k]
        arc = forest.node[u64(v)].arc
        if v < net.fed_count and arc != NONE and not is_built(crossings, route_of(crossings, arc)):
            for _ in range(_lay(net, forest, crossings, v)):
                forest.stack[min(waiting, tuning.MOST_TO_BEND)] = v
                waiting += 1
    if waiting <= tuning.MOST_TO_BEND:
        for k in range(waiting):
            _make_way(net, forest, crossings, route_of(crossings, forest.node[u64(forest.stack[k])].arc))
