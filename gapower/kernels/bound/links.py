"""The reduced cost of a link: the least, over all that it might carry, of its cost less its gain from trade."""

import math

from gapower.kernels.arrays import Array, u64
from gapower.kernels.bound.model import FIRST_SLOT, PER_FEEDER, PER_KVA, Curves, Link, Market, Offers
from gapower.kernels.compile import inline


@inline
def list_offers(market: Market, supplier: int, node: int, offers: Offers) -> int:
    """List the slots whose load has a higher premium at the node than at its supplier, and return how many."""
    u, v, count = u64(supplier), u64(node), 0
    for column in range(u64(FIRST_SLOT), u64(market.price.shape[1])):
        theirs = market.price[u, column]
        paid = theirs if market.tracked[u, column] == market.tracked[v, column] else 0.0
        offers.gain[column] = market.price[v, column] - paid
    for column in range(u64(FIRST_SLOT), u64(market.price.shape[1])):
        offers.column[u64(count)] = column
        count += offers.gain[column] > 0
    return count


@inline
def rank_offers(market: Market, node: int, load_kva: float, count: int, offers: Offers, ranked: Array) -> None:
    """Fill `ranked` with the listed columns, best first: the order in which a fractional knapsack takes them."""
    v = u64(node)
    for i in range(u64(count)):
        column = offers.column[i]
        offers.gain_per_kva[i], ranked[i] = offers.gain[column] / market.tracked_kva[v, column], 0
    # Counting the better ones has no branch to mispredict, and so beats sorting on lists as short as these.
    for i in range(u64(count)):
        own, rank = offers.gain_per_kva[i], 0
        for other in range(u64(count)):
            rank += offers.gain_per_kva[other] > own
        while ranked[u64(rank)]:
            rank += 1
        ranked[u64(rank)], offers.slope[u64(rank)] = offers.column[i], own
    flow_kva, total = load_kva, 0.0
    for i in range(u64(count)):
        offers.flow_kva[i], offers.total[i] = flow_kva, total
        flow_kva += market.tracked_kva[v, ranked[i]]
        total += offers.gain[ranked[i]]
    # Then come the loads that the node does not track: as many as it likes, at no premium.
    offers.flow_kva[count], offers.total[count], offers.slope[count] = flow_kva, total, 0.0
    offers.flow_kva[count + 1] = math.inf


@inline
def reduced_cost(market: Market, curves: Curves, link: Link, node: int, offers: Offers) -> tuple[float, float, int]:
    """With the flow and the piece that give it; inf if nothing carries the node's own load. `offers` are ranked."""
    margin = market.price[node, PER_KVA] - market.price[link.supplier, PER_KVA] - link.outage_cost_per_kva
    least, best_kva, best_piece = math.inf, 0.0, 0
    flow_kva, slope, i, one = offers.flow_kva, offers.slope, u64(0), u64(1)
    for number in range(curves.first[link.curve], curves.first[link.curve + 1]):
        piece = curves.piece[u64(number)]
        low, top = max(piece.low_kva, flow_kva[0]), min(piece.top_kva, link.most_kva)
        if low > top:
            continue
        linear, rise = link.length_km * piece.linear - margin, 2 * link.length_km * piece.square
        # The piece is convex and the gain concave, so the least lies where their slopes cross.
        while flow_kva[i] > top or (flow_kva[i] > low and slope[i - one] < linear + rise * flow_kva[i]):
            i -= one
        while flow_kva[i + one] <= low or (flow_kva[i + one] < top and slope[i] > linear + rise * flow_kva[i + one]):
            i += one
        low, top = max(low, flow_kva[i]), min(top, flow_kva[i + one])
        kva = max(low, min(top, (slope[i] - linear) / rise)) if slope[i] > linear else low
        cost = link.length_km * piece.base + (link.fixed_cost if piece.is_bought else 0.0)
        cost += (linear + rise / 2 * kva) * kva - offers.total[i] - slope[i] * (kva - flow_kva[i])
        if cost < least:
            least, best_kva, best_piece = cost, kva, number
    return least + market.price[link.supplier, PER_FEEDER], best_kva, best_piece
