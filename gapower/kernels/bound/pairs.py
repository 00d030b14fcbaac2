"""On open ground any node may feed any other. This prices the pairs that have no link, at a least length."""

import math
from typing import NamedTuple

from gapower.kernels.arrays import Array, Int32, Record, Rows
from gapower.kernels.bound.links import list_offers, rank_offers, reduced_cost
from gapower.kernels.bound.model import FIRST_SLOT, PER_KVA, Choice, Curves, Link, Market, Offers
from gapower.kernels.compile import inline, kernel


class Place(Record):
    """A node, or a block that holds the places from `first` to `end`.

    A block's `row` of the market has no higher price than any of its nodes, so no line from one of them has a lower
    reduced cost than a line from its nearest edge.
    """

    left_km: float
    right_km: float
    bottom_km: float
    top_km: float
    reach_km: float  # The way from the nearest source; a block's longest. No line is shorter than it adds to that.
    row: Int32
    first: Int32
    end: Int32


class Floor(Record):
    """No km of line costs less than `base`, than `per_kva` for each kVA, or than `square` for each squared kVA."""

    base: float
    per_kva: float
    square: float
    knee_kva: float  # Where the first two meet.
    top_kva: float  # No line carries more.


class OpenGround(NamedTuple):
    place_of: Array  # By node.
    onward_kva: Array  # By node: the most that it can pass on.
    places: Rows[Place]  # The blocks, then their nodes.
    blocks: int


@inline
def _least_length_km(start: Place, end: Place) -> float:
    """`end` is a node."""
    across = max(start.left_km - end.left_km, end.left_km - start.right_km, 0.0)
    along = max(start.bottom_km - end.bottom_km, end.bottom_km - start.top_km, 0.0)
    return max(math.sqrt(across * across + along * along), end.reach_km - start.reach_km)


@inline
def _least_before_premiums(floor: Floor, length_km: float, margin: float) -> float:
    if margin <= 0:
        return length_km * floor.base
    at_knee = length_km * floor.base - margin * floor.knee_kva
    at_top = (length_km * floor.per_kva - margin) * floor.top_kva
    # Free cables have only their losses to go by.
    return min(at_knee, at_top) if floor.base > 0 else max(at_top, -margin * margin / (4 * length_km * floor.square))


@kernel
def price_other_pairs(
    market: Market,
    curves: Curves,
    floor: Floor,
    choices: Rows[Choice],
    links: Rows[Link],
    ground: OpenGround,
    trial: Link,
    offers: Offers,
    ranked: Array,
    linked_to: Array,
    costs: Array,
    suppliers: Array,
) -> None:
    """Each choice has a row of `costs`. Replace the dearest by the reduced cost of any cheaper line, until none is.

    `suppliers` notes where those lines start. `trial` is a link on the curve of a new line.
    """
    place_of, onward_kva, places, blocks = ground
    for index in range(len(choices)):
        choice = choices[index]
        node, premiums, dearest = choice.node, 0.0, 0
        end, own_costs = places[place_of[node]], costs[index]
        linked_to[node] = node
        for row in range(choice.first, choice.end):
            linked_to[links[row].supplier] = node
        for column in range(FIRST_SLOT, market.price.shape[1]):
            premiums += market.price[node, column]
        for block in range(blocks):
            # The block itself comes first, and its nodes only if it passes both tests.
            at = block
            while at < places[block].end:
                place, is_block = places[at], at == block
                at = place.end if is_block else at + 1
                length_km = _least_length_km(place, end)
                margin = market.price[node, PER_KVA] - market.price[place.row, PER_KVA]
                cost = _least_before_premiums(floor, length_km, margin)
                if cost - premiums >= own_costs[dearest] or (not is_block and linked_to[place.row] == node):
                    continue
                count = list_offers(market, place.row, node, offers)
                for i in range(count):
                    cost -= offers.gain[offers.column[i]]
                if cost < own_costs[dearest] and is_block:
                    at = place.first
                elif cost < own_costs[dearest]:
                    trial.supplier, trial.length_km, trial.most_kva = place.row, length_km, onward_kva[place.row]
                    rank_offers(market, node, choice.load_kva, count, offers, ranked)
                    cost = reduced_cost(market, curves, trial, node, offers)[0]
                    if cost < own_costs[dearest]:
                        own_costs[dearest], suppliers[index, dearest] = cost, place.row
                        for i in range(len(own_costs)):
                            dearest = i if own_costs[i] > own_costs[dearest] else dearest
