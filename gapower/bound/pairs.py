"""The pairs of nodes on open ground that have no link. Blocks of neighbours rule most of them out at once."""

import numpy as np

from gapower.bound.curves import NEW_LINE, floor_of, pieces_of
from gapower.bound.relaxation import Relaxation
from gapower.case.model import Array, Case
from gapower.ground.land import way_lengths_m
from gapower.kernels.bound.model import FIRST_SLOT, Curves, Link, Market, Offers
from gapower.kernels.bound.pairs import OpenGround, Place, price_other_pairs
from gapower.tuning import bound as tuning


class OtherPairs:
    def __init__(self, relaxed: Relaxation, offers: Offers) -> None:
        from scipy.spatial import KDTree

        case = relaxed.case
        self._relaxed, self._offers, xy_km = relaxed, offers, case.xy_m / 1000
        self.has_borders = bool(case.ground and case.ground.has_borders)
        self._order = KDTree(xy_km, leafsize=tuning.SMALLEST_BLOCK // 4).indices
        first = self._first = np.arange(
            0, len(xy_km), max(int(tuning.BLOCK_OVER_ROOT * len(xy_km) ** 0.5), tuning.SMALLEST_BLOCK)
        )
        blocks, ordered_km = len(first), xy_km[self._order]
        places = np.zeros(blocks + len(ordered_km), Place)
        places["left_km"], places["bottom_km"] = np.vstack([np.minimum.reduceat(ordered_km, first), ordered_km]).T
        places["right_km"], places["top_km"] = np.vstack([np.maximum.reduceat(ordered_km, first), ordered_km]).T
        if self.has_borders:
            reach_km = _reach_m(case)[self._order] / 1000
            places["reach_km"] = np.append(np.maximum.reduceat(reach_km, first), reach_km)
        places["row"] = np.append(relaxed.root + 1 + np.arange(blocks), self._order)
        places["first"][:blocks], places["end"][:blocks] = blocks + first, np.append(blocks + first[1:], len(places))
        self._ground = OpenGround(blocks + np.argsort(self._order), relaxed.onward_kva, places, blocks)

    def undercut(self, market: Market, curves: Curves, choices: Array, least: Array) -> bool:
        """Lower each node's `least` reduced cost to that of any other line. Link those that do, and say if any did."""
        relaxed, trial, ranked = self._relaxed, np.zeros(1, Link), np.zeros_like(self._offers.column)
        trial["curve"], choices = NEW_LINE, choices[choices["node"] < relaxed.case.fed_count]
        costs = np.repeat(least[: len(choices), None], tuning.LINKS_ROUND_OBSTACLES if self.has_borders else 1, axis=1)
        suppliers, linked_to = np.full(costs.shape, -1), np.full(relaxed.root + 1, -1)
        market, floor = self._with_blocks(market), floor_of(pieces_of(curves, NEW_LINE))
        room = trial[0], self._offers, ranked, linked_to
        for first in range(0, len(choices), tuning.NODES_A_CALL):
            own = slice(first, first + tuning.NODES_A_CALL)
            price_other_pairs(
                market, curves, floor, choices[own], relaxed.links, self._ground, *room, costs[own], suppliers[own]
            )
        least[: len(choices)] = costs.min(axis=1)
        if found := bool((suppliers >= 0).any()):
            relaxed.add_pairs(suppliers[suppliers >= 0], choices["node"][np.nonzero(suppliers >= 0)[0]])
        return found

    def _with_blocks(self, market: Market) -> Market:
        """A block has its nodes' lowest prices, and so a premium only on a load that all of them track."""
        price, tracked = market.price[self._order], market.tracked[self._order]
        lowest, load = np.minimum.reduceat(price, self._first), np.minimum.reduceat(tracked, self._first)
        lowest[:, FIRST_SLOT:] *= (load == np.maximum.reduceat(tracked, self._first))[:, FIRST_SLOT:]
        return Market(np.vstack([market.price, lowest]), np.vstack([market.tracked, load]), market.tracked_kva)


def _reach_m(case: Case) -> Array:
    """By node: the way from the nearest source, or the distance to the first that was not measured if that is less."""
    from scipy.spatial import KDTree

    sources_m = case.xy_m[case.fed_count :]
    if not len(sources_m):
        return np.zeros(len(case.nodes))
    measured = min(tuning.NEAREST_SOURCES, len(sources_m))
    apart_m, nearest = KDTree(sources_m).query(case.xy_m, [*range(1, measured + 2)])
    ways_m = way_lengths_m(case.ground, sources_m[nearest[:, :measured].ravel()], case.xy_m.repeat(measured, axis=0))
    # Where no way leads to a source, none leads to a node that has one either.
    return np.nan_to_num(np.minimum(ways_m.reshape(-1, measured).min(axis=1), apart_m[:, measured]), posinf=0)
