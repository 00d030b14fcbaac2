"""What a spot and its line cost, and whether a move is to stand."""

import math

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import apart, inline
from gapower.kernels.cost import positive
from gapower.kernels.poles.edits import apart_m
from gapower.kernels.poles.ground import cell_at, is_blocked, nearest
from gapower.kernels.poles.model import Layout, Spot, Supply, Tally, Tariff, Village
from gapower.tuning import poles as tuning

# Sums of the same breaches differ by less than this.
_ROUNDING = 1e-11
# Every other breach counts 1 or more. A pole is easily shifted, so none of those may be taken in exchange for this one.
_FOR_CLEARANCE = 1e-3


@inline
def measure(village: Village, layout: Layout, v: int) -> None:
    spot = layout.spot[u64(v)]
    spot.length_m, spot.trespass = apart_m(layout, v, spot.parent) if spot.parent >= 0 else 0.0, 0.0


@inline
def spans_of(village: Village, spot: Spot) -> int:
    return max(1, math.ceil(spot.length_m / village.rules.span_m))


@inline
def best_tariff(village: Village, spot: Spot) -> Tariff:
    offers, best, least = village.tariff[u64(spot.load if village.rules.has_flows else 0)], 0, math.inf
    for cable in range(len(offers)):
        cost = offers[cable].cost + spot.pull * offers[cable].strain
        if cost < least:
            best, least = cable, cost
    return offers[u64(best)]


@inline
def _supply_of(village: Village, spot: Spot, v: int) -> Supply:
    """A given source's own, or the least size that carries the load of a new one."""
    row = min(v, village.rules.fixed) - village.rules.houses
    while v >= village.rules.fixed and row < len(village.supply) - 1 and spot.load > village.supply[u64(row)].most_load:
        row += 1
    return village.supply[u64(row)]


@inline
def overload_of(village: Village, spot: Spot, v: int) -> float:
    """Of a pole's line, or of its source."""
    if not village.rules.has_flows:
        return 0.0
    if spot.parent >= 0:
        return village.overload[u64(spot.load)]
    return positive(spot.load / _supply_of(village, spot, v).most_load - 1)


@inline
def _price_house(village: Village, tally: Tally, spot: Spot, v: int) -> None:
    house, rules = village.house[u64(v)], village.rules
    if spot.parent == NONE:
        spot.capital, spot.breach = house.off_grid_cost, 0.0
        spot.cost = tally.inflation * house.off_grid_cost + tally.worth * house.weight
        return
    spot.capital = rules.connection_capital + spot.length_m * house.service.capital
    # Less the strain that its limit allows, or else its own price on the drop would drive it off the grid.
    spot.cost = (
        rules.connection_capital + spot.length_m * (house.service.cost + spot.pull * house.service.strain) - spot.pull
    )
    spot.breach = (spot.length_m / rules.reach_m if spot.length_m > rules.reach_m else 0.0) + house.is_too_heavy


@inline
def _type_capital(village: Village, layout: Layout, spot: Spot) -> float:
    rules, spans = village.rules, spot.children + (spot.parent >= 0)
    if spans != 2 or not rules.angle_capital:
        return rules.end_capital if spans < 2 else rules.angle_capital
    one = layout.spot[u64(spot.child)]
    other = layout.spot[u64(spot.parent if spot.parent >= 0 else one.next)]
    x_m, y_m, other_x_m, other_y_m = spot.x_m - one.x_m, spot.y_m - one.y_m, other.x_m - spot.x_m, other.y_m - spot.y_m
    lengths_m2 = math.sqrt((x_m * x_m + y_m * y_m) * (other_x_m * other_x_m + other_y_m * other_y_m))
    return 0.0 if x_m * other_x_m + y_m * other_y_m >= rules.straight_cos * lengths_m2 else rules.angle_capital


@inline
def price(village: Village, layout: Layout, v: int) -> None:
    spot, rules, tally = layout.spot[u64(v)], village.rules, layout.tally[0]
    if v < rules.houses:
        _price_house(village, tally, spot, v)
        return
    if spot.parent == NONE and not spot.children + spot.services:
        spot.cost = spot.capital = spot.breach = 0.0
        return
    poles, capital = spot.spans or spans_of(village, spot), _type_capital(village, layout, spot)
    cost = poles * rules.pole_cost + tally.overload_weight * overload_of(village, spot, v)
    spot.breach = positive(float(spot.services - rules.max_services))
    if spot.parent >= 0:
        tariff = best_tariff(village, spot)
        cost += capital + spot.length_m * (tariff.cost + spot.pull * tariff.strain)
        cost += rules.scale * positive(1 - spot.length_m / tuning.SHORTEST_SPAN_M)
        capital += spot.length_m * tariff.capital
    else:
        capital += _supply_of(village, spot, v).capital
        if v >= rules.fixed and len(village.site_price):
            capital += village.site_price[cell_at(village.ways, spot.x_m, spot.y_m)]
        cost += capital
        spot.breach += positive(float(spot.children + spot.services - rules.max_feeders))
    spot.cost, spot.capital = cost, capital + poles * rules.pole_capital


@apart
def trespass_of(village: Village, layout: Layout, v: int) -> float:
    """It falls as a blocked line gets shorter or a pole leaves a house, so that moves can mend it bit by bit."""
    spot, rules, found = layout.spot[u64(v)], village.rules, 0.0
    if spot.parent == NONE:
        return found
    parent = layout.spot[u64(spot.parent if spot.parent >= 0 else v)]
    x_m, y_m = parent.x_m - spot.x_m, parent.y_m - spot.y_m
    if is_blocked(village.service_walls if v < rules.houses else village.span_walls, spot.x_m, spot.y_m, x_m, y_m):
        found += 1 + spot.length_m / rules.span_m
    spans = spans_of(village, spot)
    for k in range(spans if rules.clearance_m and v >= rules.fixed else 0):
        from_house_m = nearest(village.roofs, spot.x_m + x_m * k / spans, spot.y_m + y_m * k / spans, False)[2]
        found += _FOR_CLEARANCE * positive(1 - from_house_m / rules.clearance_m)
    return found


@inline
def _over_budget(tally: Tally, capital: float) -> float:
    over = positive(capital - tally.budget)
    return over * (tally.budget_slope + over / (2 * tally.budget_width))


@inline
def accepts(village: Village, layout: Layout, most_cost: float) -> bool:
    """Price the move. One that breaks more rules never stands, and one that breaks fewer is paid well for it."""
    tally, cost, capital, faults, had_faults = layout.tally[0], 0.0, 0.0, 0.0, False
    for k in range(tally.touched):
        v = layout.touched[k]
        spot, before = layout.spot[u64(v)], layout.saved[k]
        if not spot.spans:
            measure(village, layout, v)
        price(village, layout, v)
        cost, capital = cost + spot.cost - before.cost, capital + spot.capital - before.capital
        faults += spot.breach + spot.trespass - before.breach - before.trespass
        had_faults |= before.breach + before.trespass > 0
    cost += _over_budget(tally, tally.capital + capital) - _over_budget(tally, tally.capital)
    # The ground is dear to ask, so it is asked last.
    if faults > _ROUNDING or not (had_faults or cost <= most_cost):
        return False
    for k in range(tally.touched):
        v = layout.touched[k]
        spot = layout.spot[u64(v)]
        if not spot.spans:
            spot.spans = spans_of(village, spot)
            spot.trespass = trespass_of(village, layout, v) if village.rules.has_ground else 0.0
            faults += spot.trespass
    if faults > _ROUNDING or cost > most_cost + positive(-faults) * tuning.BREACH_PRICE * village.rules.scale:
        return False
    tally.capital += capital
    return True
