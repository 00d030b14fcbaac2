"""An estimate of which loads are best to connect: a tree over all of them, and the order in which to build it."""

import heapq

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.audit.phases import peaks_kva
from gapower.case.candidates import SPARSE_NEIGHBOURS, usual_routes
from gapower.case.model import Array, Case
from gapower.case.plan import make_plan
from gapower.ground.graphs import graph_of, nearest_origins, shortest_tree

# Stands in for a cost of nothing or less, which a gain is divided by.
_NEXT_TO_NOTHING = 1e-9


def building_order(parent: Array, gain: Array, cost: Array) -> Array:
    """The nodes of a forest, each after its parent, so that the gain grows fastest with the cost (Horn's rule).

    The group with the best ratio follows its parent's at once, so the two become one.
    """
    count = len(parent)
    gains, costs, above = [*gain.tolist(), 0.0], [*np.maximum(cost, _NEXT_TO_NOTHING).tolist(), 0.0], parent.tolist()
    head, last, following = [*range(count + 1)], [*range(count + 1)], [-1] * (count + 1)
    heapq.heapify(heap := [(-gains[v] / costs[v], v, v) for v in range(count)])
    while heap:
        _, v, seen_last = heapq.heappop(heap)
        if head[v] != v or last[v] != seen_last:
            continue
        top = above[v] if above[v] >= 0 else count
        while head[top] != top:
            head[top] = top = head[head[top]]
        following[last[top]], last[top], head[v] = v, last[v], top
        gains[top], costs[top] = gains[top] + gains[v], costs[top] + costs[v]
        if top < count:
            heapq.heappush(heap, (-gains[top] / costs[top], top, last[top]))
    order = [count]
    for _ in range(count):
        order.append(following[order[-1]])
    return np.array(order[1:], int)


class Ranking:
    """From the tree of a plan, grown to all other nodes. Costs are capital, with losses counted as such."""

    def __init__(self, plan: Assessment, noise: float, rng: np.random.Generator) -> None:
        case, economics = plan.case, plan.case.settings.economics
        self._parent, cost, is_reached = _tree(plan, noise, rng)
        # What a load must have is worth more than all else together.
        gain = np.nan_to_num(case.weights if case.has_budget else case.off_grid_costs) * case.may_be_left
        cost += economics.connection_cost * case.is_load - np.nan_to_num(case.off_grid_costs) * case.has_budget
        self._is_needed = case.is_load & ~case.may_be_left
        gain[self._is_needed] = (1 + gain.sum() + np.abs(cost).sum()) / _NEXT_TO_NOTHING
        order = building_order(self._parent, gain, cost)
        self._order, self._cost, self._case = order[is_reached[order]], cost, case
        self._needed = int(np.flatnonzero(self._is_needed[self._order]).max(initial=-1)) + 1
        if not case.has_budget:
            net = np.cumsum(np.append(0, (gain - cost)[self._order[self._needed :]]))
            self._order = self._order[: self._needed + int(net.argmax())]
        self.least, self.most = float(cost[self._order[: self._needed]].sum()), float(cost[self._order].sum())

    def within(self, allowance: float) -> tuple[Array, Array]:
        """The nodes that this much buys, by node, and their lines. One that is too dear is passed over."""
        parent, cost, spent = self._parent.tolist(), self._cost.tolist(), 0.0
        is_bought = np.zeros(len(parent) + 1, bool)
        is_bought[-1] = True
        for place, v in enumerate(self._order.tolist()):
            if is_bought[parent[v]] and (
                place < self._needed or spent + cost[v] <= allowance or allowance >= self.most
            ):
                is_bought[v], spent = True, spent + cost[v]
        fed = np.flatnonzero(is_bought[:-1] & (self._parent >= 0))
        return is_bought[:-1], make_plan(self._parent[fed], fed, 0)


def _tree(plan: Assessment, noise: float, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """By node: its parent or -1, what its line or source and its own load cost, and whether it has a way at all."""
    case, state, count = plan.case, plan.state, len(plan.case.nodes)
    starts, ends, prices = _links(case)
    prices = prices * rng.uniform(1 - noise, 1 + noise, len(prices))
    is_built = np.append(state.supplied(case), True)
    ones, others = np.where(is_built[starts], count, starts), np.where(is_built[ends], count, ends)
    links = np.flatnonzero(ones != others)
    # Over junctions, the shortest tree of them all makes long ways to the loads.
    if not (case.is_junction.any() and noise and rng.random() < 0.5):
        links = links[shortest_tree(count + 1, ones[links], others[links], prices[links])]
    starts, ends, prices = (
        np.append(starts[links], ends[links]),
        np.append(ends[links], starts[links]),
        np.tile(prices[links], 2),
    )
    graph = graph_of(count + 1, starts, ends, prices)
    away, parent, _ = nearest_origins(graph, np.flatnonzero(is_built))
    cost = np.zeros(count + 1)
    cost[parent >= 0] = away[parent >= 0] - away[parent[parent >= 0]]
    parent = np.where((parent >= 0) & (parent < count), parent, -1)[:count]
    parent[state.node] = state.supplier
    cost[case.fed_count : count] = case.nodes["fixed_cost"][case.fed_count :]
    cost[state.placed] = plan.source_capital[len(state.sources) - len(state.placed) :]
    cost[state.node], per_kva = _split_costs(plan)
    rate, own_kva = np.zeros(count + 1), peaks_kva(case)
    rate[state.node] = per_kva * (rng.uniform(1, 2) if noise else 1)
    for v in np.argsort(away[:count], kind="stable")[is_built[:count].sum() :].tolist():
        rate[v] = rate[parent[v]]
    return parent, cost[:count] + rate[:count] * own_kva, np.isfinite(away[:count])


def _split_costs(plan: Assessment) -> tuple[Array, Array]:
    """By energised line: what it would cost without any load, and what a kVA at its end adds on the way there."""
    case, state, figures = plan.case, plan.state, plan.figures[plan.state.line]
    annuity, conductors = case.settings.economics.annuity_factor, case.conductors
    whole = figures["capital_cost"] if case.has_budget or not annuity else figures["cost"] / annuity
    extra_per_km = state.cables["price_per_km"] - conductors["price_per_km"][~conductors["withdrawn"]].min(
        initial=np.inf
    )
    bare = np.maximum(figures["capital_cost"] - np.maximum(extra_per_km, 0) * state.length_km, 0)
    beyond_kva = [*peaks_kva(case)[state.node].tolist(), 0.0]
    for line, up in reversed(list(enumerate(state.up.tolist()))):
        beyond_kva[up] += beyond_kva[line]
    return bare, state.from_source((whole - bare) / np.maximum(beyond_kva[:-1], _NEXT_TO_NOTHING))


def _links(case: Case) -> tuple[Array, Array, Array]:
    """The ends and least capital of each route. A new source is a link from one more node."""
    routes, offer, count = usual_routes(case, SPARSE_NEIGHBOURS, False), case.settings.new_sources, len(case.nodes)
    per_km = case.conductors["price_per_km"]
    per_km = np.append(
        per_km, np.delete(per_km, np.flatnonzero(case.conductors["withdrawn"])).min(initial=per_km.max())
    )
    capital = (per_km[routes["conductor"]] + case.settings.economics.route_cost_per_km) * routes["length_km"]
    sites = np.arange(case.fed_count * bool(offer))
    prices = np.append(
        (capital + routes["fixed_cost"]) * (routes["existing"] < 0),
        case.nodes["fixed_cost"][sites] + (offer.cost if offer else 0),
    )
    return np.append(routes["start"], sites), np.append(routes["end"], np.full(len(sites), count)), prices
