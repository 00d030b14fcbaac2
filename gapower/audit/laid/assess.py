"""The cost, flows and violations of a plan for a laid network."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from gapower.audit.assessment import LINE, Assessment
from gapower.audit.laid.elements import branches_of, circuits_of, hanging_shunts, kinds_of, purchases_of
from gapower.audit.laid.flow import Voltages, node_loads_kva, node_shunts, solve_voltages
from gapower.audit.laid.rules import name_of, rule_violations
from gapower.audit.limits import Violation, above_limit, normal_violations, unsupplied_violations
from gapower.audit.state import Busbars, State, heads_of, spanned
from gapower.case.laid_plan import laid_rows
from gapower.case.model import Array, Case
from gapower.case.tables import BUNDLE
from gapower.ground.segments import distinct_pairs, straight


@dataclass(frozen=True)
class LaidState(State):
    """Its sources are the given ones, and then the busbar of each transformer. A line may stand for several."""

    given_intakes_kw: Array = field(kw_only=True)
    line_losses_kw: Array = field(kw_only=True)  # By scenario, with the open lines'.

    @property
    def intakes_kw(self) -> Array:
        return self.given_intakes_kw

    @property
    def total_losses_kw(self) -> Array:
        return self.line_losses_kw + (self.busbars.losses_kw.sum(axis=1) if self.busbars else 0)

    def capacities_kva(self, case: Case) -> Array:
        """Each transformer is checked by itself."""
        return np.full(len(self.sources), np.nan)


@dataclass(frozen=True, eq=False)
class LaidAssessment(Assessment):
    """`plan` and `figures` are of the lines alone. The arrays here go on with the transformers."""

    elements: Array = field(kw_only=True, repr=False)
    element_figures: Array = field(kw_only=True, repr=False)  # A transformer's current is that of its low side.
    purchases: Array = field(kw_only=True, repr=False)

    @property
    def whole_plan(self) -> Array:
        return self.elements

    @property
    def changes_nothing(self) -> bool:
        assert self.case.network
        sizes = self.case.network.branches["size"][self.elements["branch"]]
        return not (
            self.elements["is_added"] | (self.elements["conductor"] != sizes) | self.purchases["is_switched"]
        ).any()

    @cached_property
    def crossings(self) -> None:
        """Lines that are laid are past judging."""

    @cached_property
    def element_rows(self) -> list[dict[str, Any]]:
        figures = (dict(zip(LINE.names or (), each, strict=True)) for each in self.element_figures.tolist())
        return [
            {key: row[key] for key in ("from", "to", "conductor", "normally_open")} | own | {"element": row["element"]}
            for row, own in zip(laid_rows(self.case, self.elements), figures, strict=True)
        ]

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        return self.element_rows[: len(self.plan)]

    @property
    def transformer_rows(self) -> list[dict[str, Any]]:
        return self.element_rows[len(self.plan) :]

    def stored_rows(self) -> list[dict[str, Any]]:
        return super().stored_rows() + self.transformer_rows


class _Flows(NamedTuple):
    """By scenario and row of the plan. Currents go into the row, at its branch's start and at its end."""

    voltages: Voltages
    currents: Array
    powers_kva: Array
    loadings: Array
    losses_kw: Array


def assess_laid(case: Case, plan: Array) -> LaidAssessment:
    plan, branches = plan.copy(), branches_of(case, plan)
    plan["start"], plan["end"] = branches["start"], branches["end"]
    is_unit, pair = branches["is_transformer"], distinct_pairs(plan["start"], plan["end"])[1]
    tree = spanned(case, plan, ~plan["normally_open"], np.zeros(0, int))
    carries = np.isin(pair, pair[tree["arc"]]) & ~plan["normally_open"]
    flows, purchases = _solve(case, plan, carries, tree["node"]), purchases_of(case, plan)
    busbars = tree["node"][is_unit[tree["arc"]]]
    feeders = spanned(case, plan, carries & ~is_unit, busbars)

    # Feeder by feeder, with the lines that lie side by side; then the lines that carry no supply, and the transformers.
    place = np.full(len(plan), len(plan))
    place[pair[feeders["arc"]]] = np.arange(len(feeders))
    place = np.where(carries & ~is_unit, place[pair], len(plan) + is_unit)
    order, lines = np.argsort(place, kind="stable"), int((~is_unit).sum())
    state = _state(case, plan, flows, place, feeders, busbars, np.argsort(order))
    figures = _figures(case, plan, purchases, flows)

    supplied, loading = state.supplied(case), case.settings.limits.loading
    violations = [*unsupplied_violations(case, supplied), *_mesh_violations(case, plan, supplied, carries)]
    violations += [*rule_violations(case, plan, purchases), *normal_violations(case, state)]
    loadings = flows.loadings * is_unit
    violations += above_limit(
        case, "transformer_loading", loadings, loading, lambda row: name_of(case, plan[row]), "{:.1%}"
    )
    is_fed = place < len(feeders)
    is_turned = is_fed & (plan["start"] == np.append(feeders["node"], -1)[np.minimum(place, len(feeders))])
    plan["start"][is_turned], plan["end"][is_turned] = branches["end"][is_turned], branches["start"][is_turned]
    own, capital = order[:lines], figures["capital_cost"]
    return LaidAssessment(
        case=case,
        feasible=not violations,
        cost_total=float(figures["cost"].sum()),
        cost_investment=float(case.settings.economics.annuity_factor * capital.sum()),
        cost_losses=float(case.scenarios.loss_price_per_kw * figures["loss_kw"].sum()),
        cost_outage=0.0,
        worst_drop=float(state.drop.max(initial=0)),
        worst_loading=float(figures["loading"][own].max(initial=0)),
        violations=violations,
        contingencies=[],
        plan=plan[own],
        figures=figures[own],
        bought=purchases["bought"][own],
        source_capital=capital[order[lines:]],
        state=state,
        bent=_courses(case, plan[own], is_turned[own]) if case.has_coordinates else None,
        elements=plan[order],
        element_figures=figures[order],
        purchases=purchases[order],
    )


def _solve(case: Case, plan: Array, carries: Array, free: Array) -> _Flows:
    """A line that would close a mesh is left out."""
    circuits, ends = circuits_of(case, plan), np.column_stack([plan["start"], plan["end"]])
    hanging = hanging_shunts(case, plan, circuits) * plan["normally_open"][:, None]
    series, shunts = circuits["series"] * carries, np.where(carries[:, None], circuits["shunt"], hanging)
    np.add.at(at_nodes := node_shunts(case), ends, shunts)
    voltages = solve_voltages(case, ends[carries], series[carries], at_nodes, free)
    at_ends = voltages.phasors[:, ends]
    across = at_ends - at_ends[..., ::-1]
    currents = series[:, None] * across + shunts * at_ends
    losses_kw = series.real * np.abs(across[..., 0]) ** 2 + (shunts.real * np.abs(at_ends) ** 2).sum(axis=2)
    loadings = (np.abs(currents) / circuits["rating"]).max(axis=2)
    return _Flows(voltages, currents, at_ends * np.conj(currents), loadings, losses_kw)


def _figures(case: Case, plan: Array, purchases: Array, flows: _Flows) -> Array:
    assert case.network
    figures, is_unit = np.zeros(len(plan), LINE), plan["branch"] >= case.network.line_count
    figures["length_km"], figures["existing"] = purchases["length_km"], purchases["bought"] == 0
    figures["parallel"] = kinds_of(case, plan, plan["conductor"])[1]
    largest = np.abs(flows.currents).max(axis=0)
    figures["current_a"] = np.where(is_unit, largest[:, 1], largest.max(axis=1)) / _kva_per_a(case, plan["end"])
    figures["loading"], figures["loss_kw"] = flows.loadings.max(axis=0), case.scenarios.loss_shares @ flows.losses_kw
    figures["capital_cost"] = purchases["capital"] + purchases["switching"]
    investment = case.settings.economics.annuity_factor * figures["capital_cost"]
    figures["cost"] = investment + case.scenarios.loss_price_per_kw * figures["loss_kw"]
    return figures


def _kva_per_a(case: Case, nodes: Array) -> Array:
    assert case.network
    return np.sqrt(3) * case.network.levels["voltage_kv"][nodes]


def _state(
    case: Case, plan: Array, flows: _Flows, place: Array, feeders: Array, busbars: Array, rank: Array
) -> LaidState:
    """A row's `place` is that of its line among the `feeders`, and its `rank` that in the assessment."""
    count, is_unit, scenarios = len(feeders), place > len(plan), len(flows.loadings)
    # Of lines side by side, the one with the highest loading stands for all.
    fed = np.flatnonzero(place < count)
    fed = fed[np.lexsort((-flows.loadings.max(axis=0)[fed], place[fed]))]
    line, node = fed[np.searchsorted(place[fed], np.arange(count))], feeders["node"]
    supplier, branches = plan["start"][line] + plan["end"][line] - node, branches_of(case, plan[line])
    cables = case.bundles(plan["conductor"][line]) if count else np.zeros(0, BUNDLE)
    cables["ampacity_a"] *= branches["derating"]
    losses_kw, flows_kva = np.zeros((scenarios, count)), np.zeros((scenarios, count), complex)
    np.add.at(losses_kw.T, place[fed], flows.losses_kw.T[fed])
    np.add.at(flows_kva.T, place[fed], -flows.powers_kva[:, fed, (plan["end"][fed] == node[place[fed]]) * 1].T)

    sources, volts = np.append(np.arange(case.fed_count, len(case.nodes)), busbars), flows.voltages.magnitudes
    ends, loads_kva = np.column_stack([plan["start"], plan["end"]]), node_loads_kva(case)
    drawn_kva, delivered_kva = loads_kva + np.conj(node_shunts(case)) * volts**2, np.zeros(volts.shape, complex)
    np.add.at(drawn_kva.T, ends, flows.powers_kva.transpose(1, 2, 0))
    np.add.at(delivered_kva.T, plan["end"][is_unit], -flows.powers_kva[:, is_unit, 1].T)
    supplies_kva = np.where(sources < case.fed_count, delivered_kva[:, sources], drawn_kva[:, sources])
    # Only their sum is ever read.
    unit_losses_kw = flows.losses_kw[:, is_unit].sum(axis=1, keepdims=True)
    return LaidState(
        line=rank[line],
        node=node,
        supplier=supplier,
        up=feeders["up"],
        cables=cables,
        length_km=branches["length_km"],
        outage_kw=np.zeros(count),
        flows_kva=flows_kva,
        currents_a=flows.loadings[:, line] * cables["ampacity_a"],
        losses_kw=losses_kw,
        drops=volts[:, supplier[heads_of(feeders["up"])]] - volts[:, node],
        loads_kva=loads_kva,
        placed=np.zeros(0, int),
        sources=sources,
        supplies_kva=supplies_kva,
        feeders=np.bincount(supplier, minlength=len(case.nodes))[sources],
        solved=flows.voltages.solved,
        busbars=Busbars(volts[:, sources], np.abs(supplies_kva), unit_losses_kw),
        given_intakes_kw=drawn_kva[:, case.fed_count :].real.sum(axis=1),
        line_losses_kw=flows.losses_kw[:, ~is_unit].sum(axis=1),
    )


def _mesh_violations(case: Case, plan: Array, supplied: Array, carries: Array) -> Iterator[Violation]:
    for row in plan[~plan["normally_open"] & supplied[plan["start"]] & ~carries]:
        where = name_of(case, row)
        yield Violation("radiality", where, None, None, f"{where} closes a loop or joins two sources; open one line")


def _courses(case: Case, lines: Array, is_turned: Array) -> Array:
    own, is_laid = np.full(len(lines), None), lines["branch"] >= 0
    own[is_laid] = None if case.courses is None else case.courses[lines["branch"][is_laid]]
    own = np.where(is_turned, shapely.reverse(own), own)
    return np.where(shapely.is_missing(own), straight(case.xy_m[lines["start"]], case.xy_m[lines["end"]]), own)
