"""A case as the pole search sees it, and a first layout."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from gapower.case.model import Array, Case
from gapower.case.poles import is_beyond_a_service, pole_ways, strip_along
from gapower.case.routing import courses_of
from gapower.case.tables import records
from gapower.case.transformers import sizes_of_new_sources
from gapower.ground.graphs import nearest_pairs, triangulation
from gapower.ground.land import land_of
from gapower.ground.segments import norm
from gapower.kernels.arrays import NONE, Rows
from gapower.kernels.poles.model import NEW_SOURCE, House, Layout, Rules, Spot, Supply, Tally, Village
from gapower.solvers.busbars import at_no_load, stand_in
from gapower.solvers.poles.cells import Window
from gapower.solvers.poles.tariffs import tariffs_of
from gapower.tuning import poles as tuning

# Stands in for no limit on a count.
_ANY = 2**30


class Sketch(NamedTuple):
    """The spots of a layout: the case's loads, its sources, and poles."""

    xy_m: Array
    parent: Array


def fixed_nodes(case: Case) -> Array:
    return np.flatnonzero(~case.is_junction)


def without_poles(case: Case) -> Case:
    """The same site with lines from load to load, which pay for their poles by the kilometre."""
    rules, conductors = case.settings.poles, case.conductors.copy()
    assert rules
    conductors["withdrawn"] |= np.arange(len(conductors)) == case.service_conductor
    per_km = case.settings.economics.route_cost_per_km + 1000 * rules.cost / rules.max_span_m
    keys = {"poles": None, "service": None, "economics.route_cost_per_km": min(per_km, 1e15)}
    keys |= {"limits.max_conductor_types": None}
    return replace(case, conductors=conductors).varied(keys)


def ideal(case: Case) -> Case:
    return stand_in(case, at_no_load(case)) if case.has_own_busbars else case


def sketch_along(case: Case, plan: Array, courses: Array | None) -> Sketch:
    """From a plan `without_poles`, whose lines run from their suppliers: a pole at each of its nodes and bends."""
    count, fixed = len(case.nodes), fixed_nodes(case)
    courses = courses_of(case, plan, courses)
    is_short = np.zeros(len(plan), bool)
    if case.has_streets:
        # A load near its street has its pole there, and is the last point of its course.
        xy_m, line = shapely.get_coordinates(courses, return_index=True)
        last = np.searchsorted(line, np.arange(len(plan)), "right") - 1
        is_short = case.is_load[plan["end"]] & ~is_beyond_a_service(case, norm(xy_m[last] - xy_m[last - 1]))
    pole = np.full(count, NONE)
    pole[case.fed_count :] = np.arange(case.is_load.sum(), len(fixed))
    used = np.union1d(np.append(plan["start"], plan["end"]), np.flatnonzero(case.is_load))
    used = used[used < case.fed_count]
    pole[used] = len(fixed) + np.arange(len(used))
    points = [*case.xy_m[fixed], *case.xy_m[used]]
    parent = [*pole[fixed[: case.is_load.sum()]], *[NONE] * (count - case.fed_count), *[NEW_SOURCE] * len(used)]
    for start, end, course, short in zip(pole[plan["start"]], pole[plan["end"]], courses, is_short, strict=True):
        way_m = shapely.get_coordinates(course)[: -1 if short else None]
        points[end] = way_m[-1]
        for bend in way_m[1:-1]:
            points.append(bend)
            parent.append(start)
            start = len(parent) - 1
        parent[end] = start
    return Sketch(np.array(points), np.array(parent))


def sketch_of(case: Case, plan: Array) -> Sketch:
    """Of a staked case and a plan whose lines run from their suppliers. A load that feeds others gets a pole."""
    plan = plan[~plan["normally_open"]]
    fixed, holds = fixed_nodes(case), np.unique(np.append(plan["start"], plan["end"][case.is_junction[plan["end"]]]))
    holds = holds[holds < case.fed_count]
    spot = np.full(len(case.nodes), NONE)
    spot[fixed] = np.arange(len(fixed))
    pole = spot.copy()
    pole[holds] = len(fixed) + np.arange(len(holds))
    parent = np.append(np.full(len(fixed), NONE), np.full(len(holds), NEW_SOURCE))
    parent[pole[plan["end"]]] = pole[plan["start"]]
    parent[spot[holds[case.is_load[holds]]]] = pole[holds[case.is_load[holds]]]
    return Sketch(case.xy_m[np.append(fixed, holds)], parent)


def new_layout(village: Village, steps: Array, sketch: Sketch) -> Layout:
    count = len(sketch.parent) + village.rules.houses + 2 * tuning.MOST_NEW_POLES
    spots = np.zeros(count, Spot)
    spots["parent"] = NONE
    own = spots[: len(sketch.parent)]
    (own["x_m"], own["y_m"]), own["parent"] = sketch.xy_m.T, sketch.parent
    spots["load"][: len(steps)] = steps
    tally = np.zeros(1, Tally)
    tally["inflation"], tally["budget"], tally["budget_width"] = 1, math.inf, 1
    touched, free, queue = np.zeros((3, count + 2), np.int32)
    return Layout(spots, tally, touched, np.zeros(count, Spot), free, queue, np.zeros(count, bool), np.zeros(count))


def on_land(case: Case, xy_m: Array) -> Array:
    """A node may lie just beyond a border, but the search must not."""
    return land_of(case.ground).footholds(xy_m) if case.ground and case.ground.has_borders else xy_m


def village_of(case: Case, sketch: Sketch) -> tuple[Village, Array]:
    """With each house's load in steps. The ground is known as far as the sketch goes."""
    poles, xy_m, count = case.settings.poles, case.xy_m[fixed_nodes(case)], int(case.is_load.sum())
    assert poles
    margin_m = tuning.MARGIN_M + float(norm(on_land(case, xy_m) - xy_m).max())
    window, ways = Window(sketch.xy_m, poles.max_span_m), [pole_ways(case)] if case.has_streets else []
    borders = [land_of(case.ground).walls] if case.ground and case.ground.has_borders else []
    verges = [strip_along(each, tuning.MARGIN_SHARE * poles.verge_m).boundary for each in ways]
    clearance_m = poles.clearance_m and poles.clearance_m + tuning.MARGIN_M
    roofs_m = xy_m[: count * bool(clearance_m)]
    cheapest_per_m = (tariffs := tariffs_of(case, 1.0)).lines["capital"].min()
    scale = float(poles.cost + poles.max_span_m * cheapest_per_m) or 1.0
    rules = Rules(
        houses=count,
        fixed=len(xy_m),
        span_m=poles.max_span_m - margin_m,
        reach_m=case.settings.max_service_m - margin_m,
        clearance_m=clearance_m,
        max_services=poles.max_drops or _ANY,
        max_feeders=case.settings.limits.max_feeders or _ANY,
        pole_capital=poles.cost,
        pole_cost=max(poles.cost, tuning.LEAST_POLE_COST * scale),
        angle_capital=poles.angle_cost,
        end_capital=poles.end_cost,
        straight_cos=math.cos(math.radians(tuning.MARGIN_SHARE * poles.straight_deg)),
        connection_capital=case.settings.economics.connection_cost,
        scale=scale,
        has_flows=True,
        has_ground=bool(borders or ways or clearance_m),
        places_sources=case.settings.new_sources is not None,
        leaves_houses=bool(case.may_be_left.any()),
    )
    cells = (
        window.lines([*borders, *verges], window.size_m / 2),
        window.lines(borders, window.size_m / 2),
        window.lines(ways, window.size_m),
        window.pieces(roofs_m, roofs_m, clearance_m),
    )
    none = np.zeros(0)
    village = Village(none, _neighbours(xy_m, count), none, none, none, *cells, _site_prices(case, window), rules)
    return with_room(case, village, 1.0), tariffs.steps


def _site_prices(case: Case, window: Window) -> Array:
    """By cell, that of the nearest node. The last is for any place beyond the cells."""
    if not (prices := case.nodes["fixed_cost"][: case.fed_count]).any():
        return np.zeros(0)
    return np.append(prices[nearest_pairs(window.centres_m, case.xy_m[: case.fed_count], 1)[:, 1]], prices.max())


def with_room(case: Case, village: Village, room: float) -> Village:
    """With the prices of a search that uses only this share of each electrical limit."""
    tariffs, houses = tariffs_of(case, room), np.zeros(village.rules.houses, House)
    houses["service"], houses["weight"] = (
        tariffs.services,
        case.weights[case.is_load] / case.weights[case.is_load].mean(),
    )
    houses["off_grid_cost"] = np.nan_to_num(case.off_grid_costs[case.is_load], nan=np.inf)
    houses["is_too_heavy"] = tariffs.is_too_heavy & case.may_be_left[case.is_load]
    supplies, lines = _supplies(ideal(case), tariffs.supply_kva), tariffs.lines
    is_flat = (lines["cost"].min(axis=1) == lines["cost"][0].min()).all() and not lines["strain"].any()
    has_flows = not is_flat or tariffs.overload.any() or (supplies["most_load"] < len(lines) - 1).any()
    rules = village.rules._replace(has_flows=bool(has_flows))
    return village._replace(house=houses, supply=supplies, tariff=lines, overload=tariffs.overload, rules=rules)


def _supplies(case: Case, supply_kva: Array) -> Rows[Supply]:
    sources, sizes = case.nodes[case.fed_count :], sizes_of_new_sources(case)
    capacity_kva = np.append(sources["capacity_kva"], sizes["rating_kva"])
    own_kva = np.append(np.abs(case.scenarios.own_kva[:, case.fed_count :]).max(axis=0), np.zeros(len(sizes)))
    spare_kva = np.nan_to_num(capacity_kva, nan=np.inf) * case.settings.limits.loading - own_kva
    # Half a step stands in for none, which could not be divided by.
    most_load = np.maximum(np.searchsorted(supply_kva, spare_kva, "right") - 1, 0.5)
    return records(Supply, {"capital": np.append(sources["fixed_cost"], sizes["price"]), "most_load": most_load})


def _neighbours(xy_m: Array, houses: int) -> Array:
    """Nearest first. Those of the triangulation are always among them, since they lead across to other hamlets."""
    across = triangulation(xy_m)
    across, near = np.vstack([across, across[:, ::-1]]), nearest_pairs(xy_m[:houses], xy_m, tuning.NEIGHBOURS + 1)
    pairs, first = np.unique(np.vstack([across, near]), axis=0, return_index=True)
    distance_m = norm(xy_m[pairs[:, 0]] - xy_m[pairs[:, 1]])
    order = np.lexsort((distance_m, first >= len(across), pairs[:, 0] == pairs[:, 1], pairs[:, 0]))
    count = max(1, min(tuning.NEIGHBOURS, len(xy_m) - 1))
    chosen = order[np.searchsorted(pairs[:, 0], np.arange(houses))[:, None] + np.arange(count)]
    return pairs[np.take_along_axis(chosen, distance_m[chosen].argsort(axis=1, kind="stable"), 1), 1].astype(np.int32)
