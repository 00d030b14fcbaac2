"""The prices to start from: those of straight lines under the cost curves. Nothing here bears on the proof."""

import math
from typing import NamedTuple

import numpy as np

from gapower.bound.clusters import cluster_premiums
from gapower.bound.curves import NEW_LINE, SOURCE, floor_of, pieces_of, tangents
from gapower.bound.relaxation import Relaxation
from gapower.case.model import Array
from gapower.ground.graphs import graph_of, nearest_origins
from gapower.kernels.bound.model import FIRST_SLOT, NO_LOAD, PER_KVA, Curves, Market
from gapower.tuning import bound as tuning


class Opening(NamedTuple):
    market: Market
    typical_cost: Array  # By node: that of one of its shorter links.
    swing_kva: float  # By about this much a line's flow changes when its prices do.


def _from_sources(relaxed: Relaxation, weight: Array) -> Array:
    """The least sum of the links' weights on a way to each node; 0 where there is none."""
    graph = graph_of(relaxed.root + 1, relaxed.links["supplier"], relaxed.head, weight)
    return np.nan_to_num(nearest_origins(graph, np.flatnonzero(relaxed.is_free))[0], posinf=0)


def _typical_flow(relaxed: Relaxation, distance_km: Array) -> float:
    """The mean flow, if each load came by its shortest way and all lines were as short as their nodes allow."""
    loads_kva, links = relaxed.load_kva[relaxed.load_kva > 0], relaxed.links
    if not len(loads_kva):
        return 1.0
    shortest_km = np.full(relaxed.root + 1, np.inf)
    is_line = links["curve"] != SOURCE
    np.minimum.at(shortest_km, relaxed.head[is_line], links["length_km"][is_line])
    length_km = tuning.TREE_OVER_NEAREST * shortest_km[np.isfinite(shortest_km)].sum()
    if length_km and not relaxed.case.settings.new_sources:
        return float(max(relaxed.load_kva @ distance_km / length_km, loads_kva.mean()))
    # Every node may be a source, and a line carries something between one load and a whole source.
    return math.sqrt(loads_kva.mean() * max(relaxed.most_kva, loads_kva.mean()))


def _straight_costs(relaxed: Relaxation, curves: Curves, typical_kva: float) -> tuple[Array, Array]:
    """By link: the fixed part and the part for each kVA of a line under its curve, near the typical flow."""
    links = relaxed.links
    fixed, per_kva = links["fixed_cost"].copy(), links["outage_cost_per_kva"].copy()
    for curve in np.unique(links["curve"]).tolist():
        own, pieces = links["curve"] == curve, pieces_of(curves, curve)
        if curve == SOURCE:
            # Sources that cannot carry all the load are paid for by the kVA.
            own &= (links["most_kva"] < relaxed.load_kva.sum()) & (links["most_kva"] > 0)
            fixed[own], per_kva[own] = 0, fixed[own] / links["most_kva"][own]
        elif len(pieces):
            steepest = floor_of(pieces[pieces["linear"] == 0])["per_kva"]
            slopes = np.linspace(0, steepest or 2 * typical_kva * pieces["square"].max(), tuning.SLOPES_TRIED)
            intercepts, kva, touched = tangents(pieces, slopes)
            best = (intercepts + slopes * min(typical_kva, kva[-1])).argmax()
            fixed[own] = fixed[own] if pieces["is_bought"][touched[best]] else 0
            fixed[own] += intercepts[best] * links["length_km"][own]
            per_kva[own] += slopes[best] * links["length_km"][own]
    return fixed, per_kva


def _typical_costs(relaxed: Relaxation, cost: Array) -> Array:
    first, end = (np.searchsorted(relaxed.head, np.arange(relaxed.root + 1), side) for side in ("left", "right"))
    ordered = np.append(cost[np.lexsort((cost, relaxed.head))], 0)
    own = ordered[np.where(end > first, np.minimum(first + tuning.TYPICAL_RANK, end - 1), -1)]
    if not own.any():
        return np.ones(len(own))
    own = np.minimum(own, tuning.MOST_TYPICAL * np.median(own[own > 0]))
    # Where nodes lie close, their prices must still keep up with those round them.
    return np.maximum(own, own[own > 0].mean())


def opening(relaxed: Relaxation, curves: Curves, slots: int) -> Opening:
    """Each node tracks the loads of its clusters, and about its `slots` nearest."""
    links, head, count = relaxed.links, relaxed.head, relaxed.root + 1
    distance_km = _from_sources(relaxed, links["length_km"])
    typical_kva = _typical_flow(relaxed, distance_km)
    fixed, per_kva = _straight_costs(relaxed, curves, typical_kva)
    typical_cost = _typical_costs(relaxed, np.nan_to_num(np.maximum(fixed, 0) + per_kva * typical_kva, posinf=0))
    # A line whose cost hardly grows with its flow leaps to its knee as soon as that pays.
    floor = floor_of(pieces_of(curves, NEW_LINE))
    knee_kva = min(float(floor["knee_kva"]), relaxed.most_kva) if floor["base"] else 0.0
    swing_kva = math.sqrt(typical_kva * max(typical_kva, knee_kva))

    supplier = np.where(relaxed.is_free[links["supplier"]], relaxed.root, links["supplier"])
    tracked, premium, order = cluster_premiums(supplier, head, fixed, relaxed.is_load, relaxed.root)
    loads = order[relaxed.is_load[order]]
    near = np.full((count, min(slots, len(loads))), NO_LOAD, np.int32)
    if slots:
        # Neighbours get different slots. A node then tracks, for each slot, the nearest load that has it.
        near[loads, np.arange(len(loads)) % slots] = loads
        detour_km = links["length_km"] - tuning.TOWARDS_THE_SOURCE * (
            distance_km[head] - distance_km[links["supplier"]]
        )
        inner = ~relaxed.is_free[links["supplier"]]
        upstream = graph_of(count, head[inner], links["supplier"][inner], detour_km[inner])
        for column in near.T:
            nearest = nearest_origins(upstream, np.flatnonzero(column != NO_LOAD))[2]
            column[nearest >= 0] = nearest[nearest >= 0]

    tracked = np.hstack([np.full((count, FIRST_SLOT), NO_LOAD, np.int32), tracked, near])
    price = np.hstack([np.zeros((count, FIRST_SLOT)), premium, np.zeros(near.shape)])
    is_own = tracked == np.arange(count)[:, None]
    price += is_own * tuning.OWN_PREMIUM * typical_cost[:, None]
    price[:, PER_KVA] = _from_sources(relaxed, per_kva)
    # A load's flow counts once: in the node's own load, or else in its slot among the near ones.
    tracked_kva = np.where(is_own | (tracked == NO_LOAD), 0, relaxed.load_kva[tracked])
    tracked_kva[:, : FIRST_SLOT + premium.shape[1]] = 0
    return Opening(Market(price, tracked, tracked_kva), typical_cost, swing_kva)
