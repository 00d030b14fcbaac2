"""The cost, flows and violations of a plan."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from gapower.audit.contingency import Contingency, contingencies
from gapower.audit.limits import Violation, at_line, normal_violations
from gapower.audit.purchases import cables_bought, purchase_violations, source_capital
from gapower.audit.siting import lawful_lengths_km, siting_violations
from gapower.audit.state import State, solve_state
from gapower.case.model import Array, Case
from gapower.case.placing import placed_sources
from gapower.case.plan import plan_rows
from gapower.case.routing import courses_of, routes_of
from gapower.ground.crossings import crossing_pairs
from gapower.ground.segments import distinct_pairs

LINE = np.dtype(
    [(name, "f8") for name in ("length_km", "current_a", "loading", "loss_kw", "capital_cost", "cost")]
    + [("existing", "?"), ("parallel", "i4")]
)


@dataclass(frozen=True, eq=False)
class Assessment:
    """A plan, priced and checked. Costs are per year; `worst_loading` is current over ampacity.

    Worst figures and currents are over all scenarios, and losses are their mean by loss hours.
    """

    case: Case = field(repr=False)
    feasible: bool
    cost_total: float
    cost_investment: float
    cost_losses: float
    cost_outage: float
    worst_drop: float
    worst_loading: float
    violations: list[Violation]
    contingencies: list[Contingency] = field(repr=False)
    plan: Array = field(repr=False)  # Every closed line runs from its supplier.
    figures: Array = field(repr=False)  # Of type LINE, in the plan's order.
    bought: Array = field(repr=False)  # How many of each line's cables are new.
    source_capital: Array = field(repr=False)  # By source of the state.
    state: State = field(repr=False)
    stated_km: Array | None = field(default=None, repr=False)  # The plan's own lengths, where it has any.
    bent: Array | None = field(default=None, repr=False)  # The courses, unless every line is straight.

    @property
    def worst_rise(self) -> float:
        return float(-self.state.drops.min(initial=0)) or 0.0

    @cached_property
    def courses(self) -> Array | None:
        """Of the lines, in metres; None if the case has no coordinates."""
        if self.bent is None and self.case.has_coordinates:
            return courses_of(self.case, self.plan)
        return self.bent

    @cached_property
    def crossings(self) -> Array | None:
        """A point for each pair of lines that cross."""
        return None if self.courses is None else crossing_pairs(self.courses)[1]

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        ends, names = ("from", "to", "conductor", "normally_open"), LINE.names or ()
        return [
            {key: line[key] for key in ends} | dict(zip(names, figures, strict=True))
            for line, figures in zip(plan_rows(self.case, self.plan), self.figures.tolist(), strict=True)
        ]

    def rows(self) -> list[dict[str, Any]]:
        """The lines without their courses."""
        return [row.copy() for row in self._rows]

    @property
    def lines(self) -> list[dict[str, Any]]:
        """The rows of lines.csv."""
        texts = [None] * len(self.plan) if self.courses is None else self.case.origin.frame.to_wkt(self.courses)
        return [row | {"wkt": text} for row, text in zip(self._rows, texts, strict=True)]

    @cached_property
    def ac(self) -> "Assessment":
        """The same plan under the AC flow."""
        if self.case.settings.flow == "ac":
            return self
        return assess(self.case, self.plan, self.stated_km, self.bent, force_ac=True)


def assess(
    case: Case, plan: Array, stated_km: Array | None = None, courses: Array | None = None, *, force_ac: bool = False
) -> Assessment:
    """A line takes its own course, or else its route's. It is as long as that, or as `stated_km` if that is longer."""
    economics, ac = case.settings.economics, force_ac or case.settings.flow == "ac"
    if case.has_coordinates and (case.has_courses or courses is not None):
        courses = courses_of(case, plan, courses)
    routes, without_way = routes_of(case, plan, courses), list[Violation]()
    if case.ground and courses is not None:
        routes["length_km"], without_way = lawful_lengths_km(case, plan, routes, courses)
    if stated_km is not None:
        routes["length_km"] = np.fmax(routes["length_km"], stated_km)
    state = solve_state(case, plan, routes["length_km"], ~plan["normally_open"], placed_sources(case, plan), ac)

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
    investment = economics.annuity_factor * figures["capital_cost"]
    losses = case.scenarios.loss_price_per_kw * figures["loss_kw"]
    outage = economics.outage_price * routes["outage_h_per_km"] * routes["length_km"]
    outage *= np.bincount(state.line, state.outage_kw, len(plan))
    figures["cost"] = investment + losses + outage
    sources = source_capital(case, plan, state)
    for_sources = economics.annuity_factor * sources.sum()

    violations = [*_layout_violations(case, plan, state), *purchase_violations(case, plan, routes, cables, bought)]
    violations += normal_violations(case, state)
    if case.courses_matter and courses is not None:
        violations += [*siting_violations(case, plan, routes, courses, state.placed), *without_way]
    switching: list[Contingency] = []
    if case.settings.limits.n_minus_1:
        switching, unsecured = contingencies(case, plan, routes["length_km"], state, ac)
        violations += unsecured
    return Assessment(
        case=case,
        feasible=not violations,
        cost_total=float(figures["cost"].sum() + for_sources),
        cost_investment=float(investment.sum() + for_sources),
        cost_losses=float(losses.sum()),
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
    )


def holds_under_ac(assessed: Assessment) -> bool:
    """`assessed.ac.feasible`, without what the flow cannot change: the prices, the layout and the purchases."""
    case, plan = assessed.case, assessed.plan
    if not assessed.feasible or case.settings.flow == "ac" or case.settings.limits.n_minus_1:
        return assessed.ac.feasible
    state = solve_state(
        case, plan, assessed.figures["length_km"], ~plan["normally_open"], assessed.state.placed, ac=True
    )
    return not any(normal_violations(case, state))


def _layout_violations(case: Case, plan: Array, state: State) -> Iterator[Violation]:
    def at_lines(limit: str, lines: Array, cause: str) -> Iterator[Violation]:
        return (at_line(case, plan[i], limit, cause) for i in lines.nonzero()[0])

    supplied = state.supplied(case)
    hint = "; all lines of a new source must run away from it" * bool(case.settings.new_sources)
    for node in (~supplied & case.is_load).nonzero()[0]:
        where = f"node {case.node_ids[node]}"
        yield Violation("connectivity", where, None, None, f"{where} is not connected to a source{hint}")
    spare = ~plan["normally_open"] & supplied[plan["start"]]
    spare[state.line] = False
    yield from at_lines("radiality", spare, "closes a loop or joins two sources; mark one line normally_open")
    # On streets it is the courses that tell, since two streets may join the same junctions.
    if not (case.settings.limits.parallel_ties or case.has_streets):
        route = distinct_pairs(plan["start"], plan["end"])[1]
        doubled = plan["normally_open"] & (np.bincount(route)[route] > 1)
        yield from at_lines("parallel_ties", doubled, "is a second cable on its route, which the case forbids")
