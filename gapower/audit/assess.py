"""The cost, flows and violations of a plan."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from gapower.audit.assessment import LINE, Assessment
from gapower.audit.connections import budget_violations, left_off_the_grid, service_violations
from gapower.audit.contingency import Contingency, contingencies
from gapower.audit.laid.assess import assess_laid
from gapower.audit.levels import solve_levels
from gapower.audit.limits import ABOVE, Violation, at_line, normal_violations, unsupplied_violations
from gapower.audit.measuring import Measured, measured
from gapower.audit.poles import pole_violations, poles_of
from gapower.audit.purchases import cables_bought, purchase_violations, source_capital
from gapower.audit.siting import siting_violations
from gapower.audit.state import State, solve_state
from gapower.audit.transformers import with_best_types
from gapower.case.model import Array, Case, Chosen
from gapower.case.transformers import no_load_costs
from gapower.case.trenches import saved_by_sharing
from gapower.ground.segments import distinct_pairs

_COSTS = "cost_total", "cost_investment", "cost_losses", "cost_outage"


def assess(
    case: Case, plan: Array, stated_km: Array | None = None, courses: Array | None = None, *, force_ac: bool = False
) -> Assessment:
    """See `measured` for the lengths and courses."""
    if case.network:
        return assess_laid(case, plan)
    lines, ac = measured(case, plan, stated_km, courses), force_ac or case.settings.flow == "ac"
    if not case.supply:
        return _judged(lines, with_best_types(lines.case, lines.placed, partial(lines.solved, ac), None), ac)
    state, high, high_state = solve_levels(lines, ac)
    low = _judged(lines, state, ac)
    if case.settings.economics.share_routes and low.bent is not None:
        dug = low.bent[low.bought > 0], case.settings.economics.route_cost_per_km
        high = high._replace(case=replace(high.case, chosen=Chosen(dug=dug)))
    return _joined(low, _judged(high, high_state, ac))


def _joined(low: Assessment, high: Assessment) -> Assessment:
    violations = low.violations + [
        replace(each, limit=f"{ABOVE}{each.limit}", message=f"in the supply, {each.message}")
        for each in high.violations
    ]
    case = low.case
    if case.settings.limits.capital is not None:
        violations = [each for each in violations if each.limit != "capital"]
        violations += budget_violations(case, low.capital_cost + high.capital_cost)
    costs = {key: getattr(low, key) + getattr(high, key) for key in _COSTS}
    capitals = low.capitals | {"supply": high.capital_cost}
    return replace(low, feasible=not violations, violations=violations, capitals=capitals, supply=high, **costs)


def _judged(lines: Measured, state: State, ac: bool) -> Assessment:
    case, plan, routes, stated_km, courses, without_way, _ = lines
    economics = case.settings.economics
    # Feeder by feeder from the source, each line from its supplier; then the lines that carry no supply.
    fed, rank = len(state.line), np.full(len(plan), len(plan))
    rank[state.line] = np.arange(fed)
    order, state = np.argsort(rank, kind="stable"), replace(state, line=np.arange(fed))
    plan, routes, stated_km = plan[order], routes[order], None if stated_km is None else stated_km[order]
    turned = np.flatnonzero(plan["start"][:fed] != state.supplier)
    plan["start"][:fed], plan["end"][:fed] = state.supplier, state.node
    if courses is not None:
        courses = courses[order]
        courses[turned] = shapely.reverse(courses[turned])

    figures, cables = np.zeros(len(plan), LINE), case.bundles(plan["conductor"])
    bought = cables_bought(case, plan, routes, cables)
    figures["length_km"], figures["existing"], figures["parallel"] = (
        routes["length_km"],
        bought == 0,
        cables["parallel"],
    )
    figures["current_a"][state.line] = state.current_a
    figures["loss_kw"][state.line] = case.scenarios.loss_shares @ state.losses_kw
    figures["loading"] = figures["current_a"] / cables["ampacity_a"]
    price_per_km = bought * case.conductors["price_per_km"][cables["conductor"]] + economics.route_cost_per_km
    figures["capital_cost"] = (price_per_km * routes["length_km"] + routes["fixed_cost"]) * (bought > 0)
    figures["capital_cost"] -= saved_by_sharing(case, courses, routes["length_km"], bought > 0)
    investment = economics.annuity_factor * figures["capital_cost"]
    losses = case.scenarios.loss_price_per_kw * figures["loss_kw"]
    outage = economics.outage_price * routes["outage_h_per_km"] * routes["length_km"]
    outage *= np.bincount(state.line, state.outage_kw, len(plan))
    figures["cost"] = investment + losses + outage
    sources = source_capital(case, plan, state)
    poles, left_out = poles_of(case, plan), left_off_the_grid(case, plan, state.placed)
    capitals = {
        "sources": float(sources.sum()),
        "poles": float(poles["capital"].sum()),
        "connections": economics.connection_cost * float(case.is_load.sum() - len(left_out)),
        "off_grid": float(case.off_grid_costs[left_out].sum()),
    }
    beside_lines = economics.annuity_factor * sum(capitals.values())
    in_sources_kw = case.scenarios.loss_shares @ state.busbars.losses_kw.sum(axis=1) if state.busbars else 0.0
    source_losses = case.scenarios.loss_price_per_kw * in_sources_kw
    if case.transformers is not None:
        source_losses += no_load_costs(case, state.transformers(case)).sum()

    violations = [*_layout_violations(case, plan, state, left_out)]
    violations += purchase_violations(case, plan, routes, cables, bought)
    violations += normal_violations(case, state)
    violations += budget_violations(case, float(figures["capital_cost"].sum()) + sum(capitals.values()))
    if case.settings.has_services:
        violations += service_violations(case, plan, routes["length_km"])
    if case.settings.poles and courses is not None:
        violations += pole_violations(case, plan, courses, poles)
    if case.courses_matter and courses is not None:
        violations += [*siting_violations(case, plan, routes, courses, state.placed), *without_way]
    switching: list[Contingency] = []
    if case.settings.limits.n_minus_1:
        switching, unsecured = contingencies(case, plan, routes["length_km"], state, ac)
        violations += unsecured
    return Assessment(
        case=case,
        feasible=not violations,
        cost_total=float(figures["cost"].sum() + beside_lines + source_losses),
        cost_investment=float(investment.sum() + beside_lines),
        cost_losses=float(losses.sum() + source_losses),
        cost_outage=float(outage.sum()),
        worst_drop=float(state.drop.max(initial=0)),
        worst_loading=float(figures["loading"].max(initial=0)),
        violations=violations,
        contingencies=switching,
        plan=plan,
        figures=figures,
        bought=bought,
        source_capital=sources,
        state=state,
        stated_km=stated_km,
        bent=courses,
        under_ac=partial(assess, force_ac=True),
        capitals=capitals,
        pole_table=poles,
        left_out=left_out,
    )


def holds_under_ac(assessed: Assessment) -> bool:
    """`assessed.ac.feasible`, without what the flow cannot change: the prices, the layout and the purchases."""
    case, plan = assessed.case, assessed.plan
    if not assessed.feasible or case.settings.flow == "ac" or case.settings.limits.n_minus_1 or case.has_own_busbars:
        return assessed.ac.feasible
    state = solve_state(
        case, plan, assessed.figures["length_km"], ~plan["normally_open"], assessed.state.placed, ac=True
    )
    return not any(normal_violations(case, state))


def _layout_violations(case: Case, plan: Array, state: State, left_out: Array) -> Iterator[Violation]:
    def at_lines(limit: str, lines: Array, cause: str) -> Iterator[Violation]:
        return (at_line(case, plan[i], limit, cause) for i in lines.nonzero()[0])

    supplied = state.supplied(case)
    is_served = supplied.copy()
    is_served[left_out] = True
    yield from unsupplied_violations(case, is_served)
    spare = ~plan["normally_open"] & supplied[plan["start"]]
    spare[state.line] = False
    yield from at_lines("radiality", spare, "closes a loop or joins two sources; mark one line normally_open")
    # On streets it is the courses that tell, since two streets may join the same junctions.
    if not (case.settings.limits.parallel_ties or case.has_streets):
        route = distinct_pairs(plan["start"], plan["end"])[1]
        doubled = plan["normally_open"] & (np.bincount(route)[route] > 1)
        yield from at_lines("parallel_ties", doubled, "is a second cable on its route, which the case forbids")
