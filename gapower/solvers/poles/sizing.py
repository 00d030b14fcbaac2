"""From a layout to a plan: its poles get names, its lines get their cables from the usual sizing, and it is audited."""

from dataclasses import replace
from threading import Event

import numpy as np

from gapower.audit.assess import assess
from gapower.audit.assessment import Assessment
from gapower.case.model import Array, Case
from gapower.case.parts import only
from gapower.case.placing import placed_sources, renumbered, with_sources
from gapower.case.plan import make_plan
from gapower.case.poles import staked
from gapower.case.tables import fresh_ids, new_routes
from gapower.ground.segments import norm
from gapower.kernels.poles.model import NEW_SOURCE, Layout
from gapower.solvers import constructive
from gapower.solvers.poles.village import fixed_nodes
from gapower.solvers.progress import Progress

SIZING = constructive.ConstructiveSettings.parse({"name": "mst", "solver": "constructive", "method": "mst"})
# A millimetre, and where a pole may stand on a border, a micrometre.
_DECIMALS, _DECIMALS_AT_BORDERS = 3, 6


def plan_of(case: Case, layout: Layout) -> Assessment:
    """Under a budget, with the cables of least capital unless it has room for those of least cost."""
    case, plan = _staked(case, layout)
    best = assess(case, _sized(case, plan))
    if case.has_budget and not best.feasible and case.scenarios.loss_price_per_kw:
        return assess(case, _sized(case.varied({"economics.energy_price": 0.0}), plan))
    return best


def _staked(case: Case, layout: Layout) -> tuple[Case, Array]:
    """The poles are numbered along the lines, as a crew would set them."""
    fixed, spots = fixed_nodes(case), layout.spot
    xy_m, parent, spans = (
        np.column_stack([spots["x_m"], spots["y_m"]]),
        spots["parent"].tolist(),
        spots["spans"].tolist(),
    )
    fed: dict[int, list[int]] = {}
    for spot, above in enumerate(parent):
        fed.setdefault(above, []).append(spot)
    houses, points, lines = int(case.is_load.sum()), list[Array](), list[tuple[int, int]]()
    # Poles count from here, and are put in their place afterwards.
    first = len(case.nodes)
    waiting = [(spot, -1) for spot in [*range(houses, len(fixed)), *fed.get(NEW_SOURCE, ())]][::-1]
    while waiting:
        spot, node = waiting.pop()
        for left in range(spans[spot] - 1 if spot >= len(fixed) else 0, -1, -1):
            before, node = node, int(fixed[spot]) if spot < len(fixed) else first + len(points)
            if spot >= len(fixed):
                points.append(xy_m[spot] + left / spans[spot] * (xy_m[parent[spot]] - xy_m[spot]))
            lines += [(before, node)] * (before >= 0)
        waiting += [(each, node) for each in fed.get(spot, ())]
    decimals = _DECIMALS_AT_BORDERS if case.ground and case.ground.has_borders else _DECIMALS
    poles_m = np.array(points).reshape(-1, 2).round(decimals)
    sources = np.arange(case.fed_count, first) + len(points)
    number = np.concatenate([np.arange(case.fed_count), sources, case.fed_count + np.arange(len(points))])
    start, end = number[np.array(lines, int).reshape(-1, 2).T]
    return staked(case, fresh_ids("P", len(points), case.node_ids), poles_m), make_plan(start, end, 0)


def _sized(case: Case, plan: Array) -> Array:
    """A baseline can only size a case whose routes are these very lines."""
    if not len(plan):
        return plan
    routes, conductors, nodes = new_routes(plan["start"], plan["end"]), case.conductors.copy(), case.nodes.copy()
    routes["length_km"] = norm(case.xy_m[plan["start"]] - case.xy_m[plan["end"]]) / 1000
    if case.settings.service:
        # A cable that is laid and no longer sold stays where it is, and is used nowhere else.
        conductors["withdrawn"][case.service_conductor] = True
        for key in ("conductor", "existing"):
            routes[key][case.is_load[plan["end"]]] = case.service_conductor
    nodes["optional"] = nodes["fixed_cost"] = 0
    tree = replace(case, nodes=nodes, conductors=conductors, routes=routes, ground=None, unstaked=None)
    tree, old = tree.varied({"poles": None, "service": None}), np.arange(len(nodes))
    if case.settings.new_sources:
        tree, old = with_sources(tree.varied({"new_sources.cost": 0.0}), placed_sources(case, plan))
    is_used = np.isin(old, [plan["start"], plan["end"]])
    found = constructive.search(only(tree, is_used), SIZING, 0, Progress(stops=(Event(),)), None)
    sized, size = renumbered(found.plan, old[is_used]), np.zeros(len(nodes), int)
    size[sized["end"]] = sized["conductor"]
    return make_plan(plan["start"], plan["end"], size[plan["end"]])
