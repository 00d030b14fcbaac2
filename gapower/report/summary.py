"""The facts about one plan, from which summary.json, the workbook, the page and the terminal all draw."""

import math
from collections import Counter
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np

from gapower.audit.advice import ac_warnings, headlines, idle_warnings, length_warnings, remedies, warm_warnings
from gapower.audit.assessment import Assessment
from gapower.audit.capacity import shortfall
from gapower.audit.laid.assess import LaidAssessment
from gapower.audit.limits import ABOVE
from gapower.audit.poles import TYPES
from gapower.case.features import SUPPLY
from gapower.case.poles import unstaked
from gapower.inputs.equipment.presets import has_cold_resistances
from gapower.report.baselines import baseline, security
from gapower.report.laid import laid_facts
from gapower.report.maps.layout import nodes_in_use
from gapower.report.sources import source_rows
from gapower.report.states import coverage, fault_rows, scenario_rows, worst_places
from gapower.report.village import village_facts
from gapower.report.words import assumptions, number, percent_at_most, rounded_down, yearly
from gapower.solvers.base import Bound
from gapower.solvers.registry import objection, preset_settings
from gapower.solvers.result import Result

FORMAT_VERSION = 1
Row = dict[str, Any]
_TELLING_GAP = 0.999
COSTS = {"cost_total": "Total", "cost_investment": "Investment", "cost_losses": "Losses", "cost_outage": "Outages"}


def summarise(plan: Assessment, result: Result | None, bound: Bound) -> Row:
    """`result` is the search that found the plan, or None for someone's own."""
    case = plan.case
    # A search's nearest miss has no cost to quote. Someone's own plan is priced whatever it breaks.
    priced = plan.feasible or result is None
    ac, cables, gap = plan.ac, _bills(plan), bound.gap(plan.cost_total if plan.feasible else None)
    faults = [bound.warning] if bound.warning else []
    faults += [] if case.network else [*idle_warnings(plan), *length_warnings(plan), *ac_warnings(plan)]
    faults += warm_warnings(plan) if has_cold_resistances(case) else []
    if plan.supply and has_cold_resistances(plan.supply.case):
        faults += [f"Supply: {text}".replace("--set ", f"--set {ABOVE}") for text in warm_warnings(plan.supply)]
    lacking = None if plan.feasible else shortfall(case)
    # A gap of 100 % says only that costs are not negative.
    has_gap = priced and gap != 0 and not case.network and bound.cost != 0 and (gap or 0) < _TELLING_GAP
    return {
        "format_version": FORMAT_VERSION,
        "case": case.name,
        "feasible": plan.feasible,
        "verdict": _verdict(plan, result, gap),
        "currency": case.settings.economics.currency,
        **{key: getattr(plan, key) if priced else None for key in COSTS},
        "lower_bound": bound.cost if priced else None,
        "gap": gap,
        **{key: value if priced else None for key, value in _capital(plan, cables).items()},
        "loss_kw": plan.loss_kw,
        "length_km": float(plan.figures["length_km"].sum()),
        "worst_drop": plan.worst_drop,
        "worst_rise": plan.worst_rise,
        "worst_loading": plan.worst_loading,
        **worst_places(plan),
        "scenarios": scenario_rows(plan),
        "fault_currents": [] if case.network else fault_rows(plan),
        "loads": int(case.is_load.sum()),
        "load_kw": float(case.nodes["load_kw"].sum()),
        "generation_kw": float(case.nodes["generation_kw"].sum()),
        "feeders": int(plan.state.feeders.sum()),
        "ties": int(plan.plan["normally_open"].sum()),
        "crossings": None if plan.crossings is None else len(plan.crossings),
        "violations": [asdict(violation) for violation in plan.violations],
        "problems": ([lacking] if lacking else []) + headlines(plan.violations),
        "remedies": _without_proof(plan, result) + remedies(plan.violations, case.network is not None),
        "warnings": [*case.warnings, *faults],
        "ac": _ac_figures(ac),
        "baseline": baseline(plan, result) if plan.feasible else None,
        "security": security(plan, result),
        "optimality": {"text": _optimality(plan, bound, gap)} if has_gap else None,
        "contingencies": [asdict(row) for row in plan.contingencies],
        "bill": cables if priced else [],
        "sources": source_rows(plan, ac) if priced else [],
        "search": result
        and {key: getattr(result, key) for key in ("algo", "seed", "proven", "generations", "seconds", "stopped")},
        "assumptions": assumptions(case),
        "settings": case.settings.model_dump(),
        "case_id": unstaked(case).digest,
        "gapower": version("gapower"),
        **(laid_facts(plan, priced) if isinstance(plan, LaidAssessment) else village_facts(plan, priced)),
        **({"transformer_bill": _transformer_bill(plan)} if plan.types and priced else {}),
        **({SUPPLY: _above(plan.supply, ac.supply, priced)} if plan.supply and ac.supply else {}),
    }


def _above(plan: Assessment, ac: Assessment, priced: bool) -> Row:
    """The level above by itself."""
    settings, length_km = plan.case.settings, float(plan.figures["length_km"].sum())
    text = f"The supply at {settings.voltage_kv:g} kV has {number(length_km, 2)} km of lines"
    text += f", costs {yearly(plan, plan.cost_total)}" * priced + f" and drops by up to {plan.worst_drop:.2%}"
    worst = worst_places(plan)
    text += f", at node {worst['worst_drop_node']}." if worst["worst_drop_node"] else "."
    return {
        "format_version": FORMAT_VERSION,
        "feasible": plan.feasible,
        "text": text,
        "currency": settings.economics.currency,
        **{key: getattr(plan, key) if priced else None for key in (*COSTS, "capital_cost")},
        **{key: getattr(plan, key) for key in ("loss_kw", "worst_drop", "worst_rise", "worst_loading")},
        **worst,
        "length_km": length_km,
        "loads": int(plan.case.is_load.sum()),
        "ac": _ac_figures(ac),
        "violations": [asdict(violation) for violation in plan.violations],
        "contingencies": [asdict(row) for row in plan.contingencies],
        "bill": bill(plan) if priced else [],
        "sources": source_rows(plan, ac) if priced else [],
        "settings": settings.model_dump(),
    }


def _ac_figures(ac: Assessment) -> Row:
    figures = {key: getattr(ac, key) for key in ("loss_kw", "worst_drop", "worst_rise", "worst_loading")}
    figures |= worst_places(ac)
    return {"feasible": ac.feasible, "converged": ac.state.solved} | (
        figures if ac.state.solved else dict.fromkeys(figures)
    )


def _bills(plan: Assessment) -> list[Row]:
    """With two levels, each row says which it is of."""
    if not plan.supply:
        return bill(plan)
    return [row | {"voltage_kv": level.case.settings.voltage_kv} for level in plan.levels for row in bill(level)]


def _transformer_bill(plan: Assessment) -> list[Row]:
    assert plan.case.transformers is not None
    counts = Counter(plan.types.values())
    return [
        {"item": f"Transformers, {name}", "count": counts[name], "price": price, "capital_cost": counts[name] * price}
        for name, price in zip(plan.case.transformer_names, plan.case.transformers["price"].tolist(), strict=True)
        if counts[name]
    ]


def _capital(plan: Assessment, cables: list[Row]) -> Row:
    on_the_grid = plan.capital_cost - plan.capitals.get("off_grid", 0.0)
    return {
        "capital_cost": plan.capital_cost,
        "capital_routes": float(sum(row["route_cost"] for row in cables)),
        "capital_sources": float(plan.source_capital.sum()),
        "capital_per_connection": on_the_grid / max(1, int(plan.case.is_load.sum()) - len(plan.left_out)),
    }


def _verdict(plan: Assessment, result: Result | None, gap: float | None) -> str:
    subject = "The network as it is" if isinstance(plan, LaidAssessment) and plan.changes_nothing else "The plan"
    if plan.feasible:
        kept = "every limit" if plan.ac.feasible else "its limits only under the nominal flow"
        is_least = gap == 0 and subject == "The plan"
        return f"{subject} keeps {kept}{', and none is cheaper' * is_least}. {coverage(plan.case)}"
    if result is None:
        return f"{subject} breaks a limit."
    return "No feasible plan exists." if result.proven else "No feasible plan was found."


def _optimality(plan: Assessment, bound: Bound, gap: float | None) -> str:
    if bound.cost is None:
        return f"There is no lower bound on the cost: {bound.why_none}."
    least = yearly(plan, rounded_down(bound.cost))
    if gap is None:
        return f"No plan that keeps every limit costs less than {least}."
    text = f"No plan can be more than {percent_at_most(gap)} cheaper: none costs less than {least}."
    return text + " This bound counts nothing for ties." * plan.case.settings.limits.n_minus_1


def _without_proof(plan: Assessment, result: Result | None) -> list[str]:
    """A search that finds nothing must not send the planner straight to relaxing a limit."""
    if plan.feasible or result is None or result.proven:
        return []
    ways = "search longer with --search-seconds" if result.algo in ("memetic", "ils") else "try --algo memetic"
    if result.algo != "exact" and not objection(plan.case, preset_settings("exact")):
        ways += ", or ask --algo exact for a proof"
    return [f"One may still exist: {ways}. Otherwise:"]


def bill(plan: Assessment) -> list[Row]:
    """Cables by conductor, each of a bundle counted. Capital includes what their routes cost, also given apart."""
    rows, conductors, length_km = [], plan.case.bundles(plan.plan["conductor"])["conductor"], plan.figures["length_km"]
    names, capitals = [*plan.case.conductor_names, "other types, as laid"], plan.figures["capital_cost"]
    prices = np.append(plan.case.conductors["price_per_km"], 0)
    if isinstance(plan, LaidAssessment):
        # Each line of a network may be of a type of its own.
        conductors = np.where(plan.case.conductors["withdrawn"][conductors], len(names) - 1, conductors)
        capitals = plan.purchases["capital"][: len(plan.plan)]
    for conductor in np.unique(conductors):
        own, price_per_km = conductors == conductor, float(prices[conductor])
        new_km, capital = float((plan.bought * length_km)[own].sum()), float(capitals[own].sum())
        rows.append(
            {
                "conductor": names[conductor],
                "lines": int(own.sum()),
                "new_km": new_km,
                "existing_km": float(((plan.figures["parallel"] - plan.bought) * length_km)[own].sum()),
                "price_per_km": price_per_km,
                "capital_cost": capital,
                "route_cost": 0.0 if math.isclose(capital, price_per_km * new_km) else capital - price_per_km * new_km,
            }
        )
    return rows


def drops(plan: Assessment) -> list[float | None]:
    """By node, in its worst scenario; None where there is no supply."""
    found: list[float | None] = [0.0 if is_supplied else None for is_supplied in plan.state.supplied(plan.case)]
    for node, drop in zip(plan.state.node.tolist(), plan.state.drop.tolist(), strict=True):
        found[node] = drop
    return found


def node_rows(plan: Assessment) -> list[Row]:
    """Of the nodes in use. A tap on the grid is a source, and so is a node that holds a new one."""
    case, nominal, lowest_pu = plan.case, drops(plan), plan.ac.state.voltages_pu(plan.case).min(axis=0).tolist()
    used = nodes_in_use(plan)
    generates, rise = case.nodes["generation_kw"].any(), np.zeros(len(case.nodes))
    rise[plan.state.node] = 0.0 - plan.state.drops.min(axis=0, initial=0)
    kinds = np.where(case.is_load, "load", "pole" if case.settings.poles else "junction").astype(object)
    kinds[plan.left_out], kinds[plan.state.sources] = "off_grid", "source"
    poles = {node: TYPES[kind] for node, kind in plan.pole_table[["node", "type"]].tolist()}
    columns = used, kinds[used], case.nodes["load_kw"][used], case.nodes["load_kvar"][used]
    return [
        {
            "id": case.node_ids[node],
            "kind": kind,
            "load_kw": load_kw,
            "load_kvar": load_kvar,
            "drop": nominal[node],
            "ac_voltage_pu": lowest_pu[node] if nominal[node] is not None and plan.ac.state.solved else None,
        }
        | ({"generation_kw": float(case.nodes["generation_kw"][node]), "rise": float(rise[node])} if generates else {})
        | ({"pole": poles.get(node)} if case.settings.poles else {})
        for node, kind, load_kw, load_kvar in zip(*(column.tolist() for column in columns), strict=True)
    ]
