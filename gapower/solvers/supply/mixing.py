"""Two plans of the level below, mixed area by area. An *area* is a group of nodes that no line of either leaves."""

from itertools import combinations

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.case.model import Array
from gapower.case.supply import fed_from_above
from gapower.case.transformers import no_load_costs
from gapower.ground.graphs import components
from gapower.solvers.base import COST_ROUNDING, Found
from gapower.solvers.supply.prices import Prices
from gapower.tuning import sources as tuning


def costs_by_node(plan: Assessment) -> Array:
    """Of its line or its source, and of its connection. It is inf for a load that lacks one and needs it."""
    case, state, economics = plan.case, plan.state, plan.case.settings.economics
    capital = (
        np.where(state.supplied(case), economics.connection_cost, np.nan_to_num(case.off_grid_costs)) * case.is_load
    )
    capital[state.sources] += plan.source_capital
    costs = economics.annuity_factor * capital + np.bincount(plan.plan["end"], plan.figures["cost"], len(capital))
    costs[state.sources] += no_load_costs(case, state.transformers(case))
    if state.busbars:
        costs[state.sources] += case.scenarios.loss_price_per_kw * (
            case.scenarios.loss_shares @ state.busbars.losses_kw
        )
    return np.where(case.is_load & ~case.may_be_left & ~state.supplied(case), np.inf, costs)


def mixed(
    own: Assessment, other: Assessment, prices: Prices, temperature: float, rng: np.random.Generator
) -> Found | None:
    """`own` with those areas of `other` that pay, with the level above. None if there is no such area.

    One that moves transformers may cost a little more: `temperature` is a share of the cost for each transformer.
    """
    case, lines, plans = own.case, np.concatenate([own.plan, other.plan]), (own, other)
    area = components(len(case.nodes), lines["start"], lines["end"])
    before, after = (np.bincount(area, costs_by_node(plan)) for plan in plans)
    ours, theirs = (fed_from_above(case, plan.plan) for plan in plans)
    moved = rng.permutation(np.unique(area[np.setxor1d(ours, theirs)]))
    is_taken = after < before * (1 - COST_ROUNDING)
    is_taken[moved] = False

    def above() -> float:
        return prices.of_tree(np.append(ours[~is_taken[area[ours]]], theirs[is_taken[area[theirs]]]))

    tree_cost, moved = above(), moved[np.isfinite(after[moved])]
    slack = -temperature * (own.cost_total + tree_cost) / max(1, len(ours)) * np.log1p(-rng.random(len(moved)))
    gains = before[moved] - after[moved] + slack
    # All at once, then each by itself, and then in pairs, since two neighbours may pay only together.
    every = np.arange(len(moved))
    pairs = combinations(every, 2) if 2 < len(moved) <= tuning.MOST_AREAS_IN_PAIRS else ()
    for group in [every, *every[: tuning.MOST_AREAS * (len(moved) > 1), None], *map(list, pairs)]:
        is_taken[moved[group]] ^= True
        if (cost := above()) < tree_cost + np.where(is_taken[moved[group]], gains[group], -gains[group]).sum():
            tree_cost = cost
        else:
            is_taken[moved[group]] ^= True
    if not is_taken.any():
        return None
    is_kept = is_taken[area[lines["start"]]] == (np.arange(len(lines)) >= len(own.plan))
    courses = None if own.bent is None or other.bent is None else np.append(own.bent, other.bent)[is_kept]
    return Found(lines[is_kept], courses=courses)
