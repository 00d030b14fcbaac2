"""Translation between a case and the arrays that kernels work on."""

from functools import lru_cache

import numpy as np

from gapower.case.candidates import usual_routes
from gapower.case.model import Array, Case
from gapower.case.plan import make_plan
from gapower.case.street_lines import one_line_a_street
from gapower.case.tables import SERVICE_DROP, SHORTCUT, new_routes
from gapower.case.transformers import sizes_of_new_sources
from gapower.kernels.arrays import NONE, columns_of
from gapower.kernels.limits import SLACK, thresholds_of
from gapower.kernels.network import BESIDE, Arc, Band, Cable, Network, Node, Rules
from gapower.solvers.detail import model_of, on_binary_grid, sums_of
from gapower.tuning.memetic import MOST_FEW_ROUTES_A_LOAD, MOST_STREET_ARCS_A_NODE, MOST_STREET_NODES_FOR_ALL_PAIRS


@lru_cache(maxsize=8)
def network_of(case: Case, neighbours: int, to_loads: bool = False) -> Network:
    return build_network(case, usual_routes(case, neighbours, to_loads))


def build_network(case: Case, routes: Array, laid_first: bool = False) -> Network:
    """With `laid_first`, existing lines come before a node's shortest arcs, so that moves try them however long."""
    rules = _rules(case, routes)
    routes = routes if rules.hub < 0 else np.concatenate([routes, _sites(case, rules)])
    arcs, owner = _arcs(case, routes, rules, laid_first)
    nodes, cables = _nodes(case, arcs, owner, rules), _cables(case, rules)
    if rules.junctions:
        arcs = with_no_line(arcs, len(nodes) - 1)
    limit = thresholds_of(case)
    detail = model_of(case, limit), sums_of(case, len(nodes))
    return Network(case.fed_count, nodes, arcs, cables, bands(cables, rules), rules, limit, *detail)


def _sites(case: Case, rules: Rules) -> Array:
    """The routes from the hub."""
    offer = case.settings.new_sources
    assert offer
    sites = new_routes(np.arange(case.fed_count), np.full(case.fed_count, rules.hub))
    sites["conductor"], sites["length_km"] = rules.sizes, _site_km(case)
    sites["fixed_cost"] = offer.cost + case.nodes["fixed_cost"][: case.fed_count]
    return sites


def _site_km(case: Case) -> float:
    """As long as the line that a source's money buys, for rules that go by length."""
    offer, economics = case.settings.new_sources, case.settings.economics
    assert offer
    price = offer.cost or (0.0 if case.transformers is None else case.transformers["price"].max())
    return float(price / (case.conductors["price_per_km"].min() + economics.route_cost_per_km or 1.0))


def with_no_line(arcs: Array, source: int) -> Array:
    return _joined(arcs, np.array([(0.0, source, len(arcs), 0.0, 0.0, NONE, NONE)], Arc))


def _joined(*tables: Array) -> Array:
    return np.concatenate(tables, dtype=Arc)


def with_more_arcs(case: Case, net: Network, arcs: Array, extra_km: Array) -> tuple[Network, Array]:
    """A longer twin of each of `arcs` and of its opposite, in no node's list. Also return the twins of `arcs`."""
    listed = net.arc[: net.node["degree"].sum()]
    twins, added = listed[np.append(arcs, listed["back"][arcs])], len(listed) + np.arange(2 * len(arcs))
    twins["length_km"] += np.tile(extra_km, 2)
    economics = case.settings.economics
    twins["fixed_cost"] += economics.annuity_factor * economics.route_cost_per_km * np.tile(extra_km, 2)
    twins["back"] = np.roll(added, len(arcs))
    every = _joined(listed, twins)
    if net.rules.junctions:
        every = with_no_line(every, len(net.node) - 1)
    return net._replace(arc=every), added[: len(arcs)]


def is_street_like(net: Network) -> bool:
    """Whether it has junctions and so few arcs that a search has far fewer choices than on open ground."""
    inner = net.arc["to"][: net.node["first"][net.fed_count]] < net.fed_count
    return net.rules.junctions and bool(inner.sum() < MOST_STREET_ARCS_A_NODE * net.fed_count)


def tree_plan(net: Network, arcs: Array, sizes: Array) -> Array:
    """The plan in which node v is fed along `arcs[v]` by cable `sizes[v]`. An unused junction has the arc NONE."""
    fed = fed_by_lines(net, arcs)
    return make_plan(net.arc["to"][arcs[fed]], fed, sizes[fed], shortcut=is_shortcut(net, arcs[fed]))


def is_shortcut(net: Network, arcs: Array | slice) -> Array:
    return net.arc["existing"][arcs] == BESIDE


def fed_by_lines(net: Network, arcs: Array) -> Array:
    """The nodes that are neither unused nor new sources."""
    return np.flatnonzero((arcs >= 0) & (net.arc["to"][arcs].astype(np.int64) != net.rules.hub))


def through_arcs(net: Network) -> tuple[Array, Array]:
    """The node of each arc, and the arcs. A leaf keeps only its shortest line, so that no path leads through it."""
    arcs = net.arc[: net.node["degree"].sum()]
    start, end, is_leaf = np.repeat(np.arange(len(net.node)), net.node["degree"]), arcs["to"], net.node["leaf"] != 0
    is_site = np.maximum(start, end) == net.rules.hub
    kept, own = is_site | ~(is_leaf[start] | is_leaf[end]), np.flatnonzero(is_leaf[start] & ~is_leaf[end] & ~is_site)
    own = own[np.unique(start[own], return_index=True)[1]]
    kept[own] = kept[arcs["back"][own]] = True
    return start[kept], arcs[kept]


def feeder_heads(net: Network, arcs: Array) -> Array:
    """The first node of each node's feeder. An unused junction is its own."""
    parent = net.arc["to"][arcs].astype(np.intp)
    head = np.where(parent < net.fed_count, parent, np.arange(net.fed_count))
    for _ in range(net.fed_count.bit_length()):
        head = head[head]
    return head


def without_dead_ends(net: Network, arcs: Array) -> Array:
    """The arcs that feed each node, with NONE for the junctions that lead to no load."""
    if not net.rules.junctions:
        return arcs
    supplier, needed = net.arc["to"][arcs].tolist(), [False] * net.fed_count
    for v in np.flatnonzero(net.node["optional"][: net.fed_count] == 0).tolist():
        while v < net.fed_count and not needed[v]:
            needed[v], v = True, supplier[v]
    return np.where(needed, arcs.astype(np.int64), NONE)


def arcs_between(net: Network, start: Array, end: Array, shortcut: Array | bool = False) -> Array:
    """The arc from each of `start` to the matching `end`, or NONE."""
    to = net.arc["to"].astype(np.int64)
    keys = 2 * (to[net.arc["back"]] * len(net.node) + to) + is_shortcut(net, slice(None))
    order, wanted = np.argsort(keys, kind="stable"), 2 * (start.astype(np.int64) * len(net.node) + end) + shortcut
    arcs = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
    return np.where(keys[arcs] == wanted, arcs, NONE).astype(np.int32)


def _arcs(case: Case, routes: Array, rules: Rules, laid_first: bool) -> tuple[Array, Array]:
    economics = case.settings.economics
    owner = np.concatenate([routes["start"], routes["end"]])
    to = np.concatenate([routes["end"], routes["start"]])
    order = np.lexsort(
        (to, np.tile(np.where(laid_first & (routes["existing"] >= 0), -1, routes["length_km"]), 2), owner)
    )
    route = routes.take(order % len(routes))
    arcs = np.zeros(len(order), Arc)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    arcs["to"], arcs["back"] = to[order], place[(order + len(routes)) % len(order)]
    arcs["length_km"] = route["length_km"]
    arcs["forced_conductor"] = route["conductor"]
    arcs["existing"] = np.where(route["kind"] == SHORTCUT, BESIDE, route["existing"])
    trench = economics.route_cost_per_km * route["length_km"] * (route["end"] != rules.hub)
    arcs["fixed_cost"] = economics.annuity_factor * (route["fixed_cost"] + trench)
    arcs["outage_cost_per_kw"] = economics.outage_price * route["outage_h_per_km"] * route["length_km"]
    return arcs, owner[order]


def _nodes(case: Case, arcs: Array, owner: Array, rules: Rules) -> Array:
    every = np.zeros(len(case.nodes) + (rules.hub >= 0), Node)
    nodes = every[: len(case.nodes)]
    every["capacity_kva"], every["source_arc"] = np.inf, NONE
    every["degree"] = np.bincount(owner, minlength=len(every))
    every["first"] = np.cumsum(every["degree"]) - every["degree"]
    total_kva = case.nodes["load_kw"].sum() + np.abs(case.nodes["load_kvar"]).sum()
    columns_of(nodes["demand"])[:] = on_binary_grid(case.demands, total_kva)
    capacity_kva = np.nan_to_num(case.nodes["capacity_kva"], nan=np.inf) * case.settings.limits.loading
    nodes["capacity_kva"] = np.maximum(capacity_kva * SLACK, 1e-12)
    nodes["needs_backup"], nodes["optional"], nodes["holds_load"] = (
        case.nodes["secure"],
        case.is_junction,
        case.draws_power,
    )
    nodes["fixed_cost"] = case.settings.economics.annuity_factor * case.nodes["fixed_cost"] * case.nodes["is_source"]
    if case.routes is not None:
        served = case.routes["start"][case.routes["kind"] == SERVICE_DROP]
        nodes["on_service"][served] = nodes["degree"][served] == 1 + ((rules.hub >= 0) & (served < case.fed_count))
    nodes["leaf"] = _leaves(case, nodes["degree"].astype(int) - (rules.hub >= 0))
    source_arcs = np.flatnonzero(arcs["to"] >= case.fed_count)
    with_source, nearest = np.unique(owner[source_arcs], return_index=True)
    every["source_arc"][with_source] = source_arcs[nearest]
    return every


def _leaves(case: Case, routes: Array) -> Array:
    """Those that have enough `routes` to feed another node."""
    return case.is_leaf & (routes > 1)


def _cables(case: Case, rules: Rules) -> Array:
    settings, conductors = case.settings, case.bundles(np.arange(rules.sizes))
    cables = np.zeros(len(conductors), Cable)
    for key in ("conductor", "single_phase", "b_pu_per_km"):
        cables[key] = conductors[key]
    cables["for_sale"] = ~conductors["withdrawn"] & (np.arange(rules.sizes) < rules.sizes_for_sale)
    # The routes of service drops demand theirs, and no other may have it.
    cables["for_sale"] &= conductors["conductor"] != case.service_conductor
    cables["cost_per_km"] = settings.economics.annuity_factor * conductors["price_per_km"]
    cables["r_pu_per_km"] = conductors["pu_per_ohm"] * conductors["r_ohm_per_km"]
    cables["x_pu_per_km"] = conductors["pu_per_ohm"] * conductors["x_ohm_per_km"]
    cables["limit_kva"] = conductors["kva_per_a"] * conductors["limit_a"] * SLACK
    cables["per_limit_kva"] = 1 / cables["limit_kva"]
    cables["ampacity_kva"] = conductors["kva_per_a"] * conductors["ampacity_a"] * SLACK
    if settings.new_sources:
        # Cables are rated by current, and a source by power.
        source_pu = settings.source_voltage_pu if rules.ac else 1.0
        sizes = sizes_of_new_sources(case)
        sources = np.zeros(len(sizes), Cable)
        limit_kva = np.nan_to_num(sizes["rating_kva"], nan=np.inf) * settings.limits.loading / source_pu * SLACK
        sources["limit_kva"], sources["ampacity_kva"], sources["per_limit_kva"] = limit_kva, limit_kva, 1 / limit_kva
        # The route has the price of the cheapest.
        dearer = settings.economics.annuity_factor * (sizes["price"] - settings.new_sources.cost)
        sources["cost_per_km"], sources["conductor"], sources["for_sale"] = (
            dearer / (_site_km(case) or 1),
            rules.sizes,
            1,
        )
        cables = np.append(cables, sources)
    return cables.astype(Cable)


def bands(cables: Array, rules: Rules) -> Array:
    """The lower envelope of the cables' costs per km, which are straight lines in the squared flow."""
    cables = cables[: rules.sizes]
    base, slope = cables["cost_per_km"], rules.loss_cost_per_kw * cables["r_pu_per_km"]
    limit_kva2 = cables["limit_kva"] ** 2 * cables["for_sale"]
    found, flow_kva2 = [], 0.0
    while (able := limit_kva2 > flow_kva2).any():
        just_above = base + slope * flow_kva2 * (1 + 1e-12)
        best = np.lexsort((cables["r_pu_per_km"], np.where(able, just_above, np.inf)))[0]
        rivals = able & (slope < slope[best])
        crossings = (base[rivals] - base[best]) / (slope[best] - slope[rivals])
        flow_kva2 = crossings[crossings > flow_kva2].min(initial=limit_kva2[best])
        found.append((flow_kva2, best))
    return np.array([*found[:-1], (np.inf, found[-1][1])], Band)


def _rules(case: Case, routes: Array) -> Rules:
    settings, limits = case.settings, case.settings.limits
    ac = settings.flow == "ac"
    count, ends = len(case.conductors), np.append(routes["start"], routes["end"])
    most_laid = 1 if case.routes is None else int(case.routes["existing"].max(initial=0)) // count + 1
    has_leaves = bool(_leaves(case, np.bincount(ends, minlength=len(case.nodes))).any())
    return Rules(
        loss_cost_per_kw=float(case.scenarios.loss_price_per_kw),
        source_pu=float(settings.source_voltage_pu),
        per_source_pu2=settings.source_voltage_pu**-2 if ac else 1.0,
        conductors=count,
        sizes=count * max(limits.max_parallel, most_laid),
        sizes_for_sale=count * limits.max_parallel,
        hub=len(case.nodes) if settings.new_sources else NONE,
        ac=ac,
        chooses_sources=case.chooses_sources,
        junctions=bool(case.is_junction.any()),
        passes_junctions=has_leaves
        and len(case.nodes) <= MOST_STREET_NODES_FOR_ALL_PAIRS
        and not one_line_a_street(case),
        shortcuts=bool((routes["kind"] == SHORTCUT).any()),
        few_routes=not (case.is_junction.any() or settings.new_sources or has_leaves)
        and len(routes) < MOST_FEW_ROUTES_A_LOAD * case.fed_count,
        watch_leaves=has_leaves,
        detailed=case.is_detailed,
        solves_feeders=ac or bool(limits.loop_impedance_ohm or case.conductors["single_phase"].any()),
    )
