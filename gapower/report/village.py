"""What a plan says of its poles, its connections and the loads that it leaves off the grid."""

import math
from itertools import compress
from typing import Any

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.audit.phases import PHASES, assign_phases, has_phases
from gapower.audit.poles import TYPES, are_services
from gapower.case.model import Array, Case
from gapower.case.supply import fed_from_above, places_in
from gapower.ground.graphs import nearest_pairs
from gapower.ground.segments import norm
from gapower.report.sources import position_columns
from gapower.report.words import number

Row = dict[str, Any]


def counts_connections(case: Case) -> bool:
    return case.settings.has_services or bool(case.settings.economics.connection_cost or case.may_be_left.any())


def _rows(columns: dict[str, Any]) -> list[Row]:
    lists = [each.tolist() if isinstance(each, np.ndarray) else each for each in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def _ids(case: Case, nodes: Array) -> list[str]:
    return [case.node_ids[node] for node in nodes]


def pole_columns(plan: Assessment) -> dict[str, Any]:
    case, poles = plan.case, plan.pole_table
    return {
        "id": _ids(case, poles["node"]),
        **position_columns(case, poles["node"]),
        "type": [TYPES[kind] for kind in poles["type"]],
        "angle_deg": [None if math.isnan(angle) else round(angle, 1) for angle in poles["angle_deg"].tolist()],
        "spans": poles["spans"],
        "drops": poles["drops"],
        "source": np.isin(poles["node"], plan.state.sources),
        "capital_cost": poles["capital"],
    }


def off_grid_columns(plan: Assessment) -> dict[str, Any]:
    case, left = plan.case, plan.left_out
    # A service drop cannot leave from another house.
    on_grid = np.flatnonzero(plan.state.supplied(case) & ~(case.is_load & case.settings.has_services))
    distances_m: Any = [None] * len(left)
    if case.has_coordinates and len(on_grid) and len(left):
        nearest = on_grid[nearest_pairs(case.xy_m[left], case.xy_m[on_grid], 1)[:, 1]]
        distances_m = norm(case.xy_m[left] - case.xy_m[nearest]).round(1)
    return {
        "id": _ids(case, left),
        **position_columns(case, left),
        "load_kw": case.nodes["load_kw"][left],
        "weight": case.weights[left],
        "off_grid_cost": case.off_grid_costs[left],
        "distance_m": distances_m,
    }


def _allotted(plan: Assessment, counts: Array) -> tuple[Array, Array]:
    """By node, for so many loads at each: the capital on the way to it that serves one load alone, and one's share."""
    case, state, served = plan.case, plan.state, counts.copy()
    capital = np.zeros(len(case.nodes))
    capital[state.node] = plan.figures["capital_cost"][state.line]
    capital[state.sources] += plan.source_capital
    capital[plan.pole_table["node"]] += plan.pole_table["capital"]
    pairs = np.column_stack([state.node, state.supplier]).tolist()
    for node, supplier in pairs[::-1]:
        served[supplier] += served[node]
    added, shared = capital * (served == 1), capital / np.maximum(served, 1)
    if plan.supply:
        sites = fed_from_above(case, plan.plan)
        places = places_in(above := plan.supply.case, case, sites)
        for own, higher in zip(
            (added, shared), _allotted(plan.supply, np.bincount(places, served[sites], len(above.nodes))), strict=True
        ):
            own[sites] += higher[places]
    for node, supplier in pairs:
        added[node], shared[node] = added[node] + added[supplier], shared[node] + shared[supplier]
    return added, shared


def connection_columns(plan: Assessment) -> dict[str, Any]:
    """A load *adds* the capital of what serves it alone. Its *share* holds an equal part of all else that serves it."""
    case, state, parent = plan.case, plan.state, np.full(len(plan.case.nodes), -1)
    (added, shared), parent[state.node] = _allotted(plan, case.is_load.astype(int)), state.supplier
    loads, own = np.flatnonzero(case.is_load & state.supplied(case)), case.settings.economics.connection_cost
    loads = loads[np.argsort(-added[loads], kind="stable")]
    return {
        "id": _ids(case, loads),
        "from": [case.node_ids[node] if node >= 0 else None for node in parent[loads]],
        "load_kw": case.nodes["load_kw"][loads],
        "added_capital": own + added[loads],
        "shared_capital": own + shared[loads],
    }


_COLUMNS = {"poles.csv": pole_columns, "connections.csv": connection_columns, "off_grid.csv": off_grid_columns}


def village_files(case: Case) -> list[str]:
    return list(compress(_COLUMNS, (case.settings.poles, counts_connections(case), case.may_be_left.any())))


def village_tables(plan: Assessment) -> dict[str, tuple[list[str], list[Row]]]:
    """By file, its header and rows."""
    tables = {name: _COLUMNS[name](plan) for name in village_files(plan.case)}
    return {name: (list(columns), _rows(columns)) for name, columns in tables.items()}


def village_facts(plan: Assessment, priced: bool) -> Row:
    """What summary.json gains."""
    case, is_service = plan.case, are_services(plan.case, plan.plan)
    if not counts_connections(case):
        return {}
    load_count, left = int(case.is_load.sum()), len(plan.left_out)
    said = []
    if case.may_be_left.any():
        said.append(f"{load_count - left:,} of {load_count:,} loads are connected, and {left:,} left off the grid.")
    if case.settings.poles:
        spans_km = number(float(plan.figures["length_km"][~is_service].sum()), 2)
        said.append(
            f"Poles: {len(plan.pole_table):,}, with {spans_km} km of spans and {is_service.sum():,} service drops."
        )
    return {
        **{f"capital_{key}": plan.capitals[key] if priced else None for key in ("poles", "connections", "off_grid")},
        "poles": len(plan.pole_table),
        "service_drops": int(is_service.sum()),
        "connected": load_count - left,
        "off_grid": plan.off_grid,
        "items": _items(plan) if priced else [],
        "phases": _phase_rows(plan) if has_phases(case) else [],
        "village": {"text": " ".join(said)} if said else None,
    }


def _items(plan: Assessment) -> list[Row]:
    """The part of the bill that is counted, and not measured."""
    poles, left = plan.pole_table, len(plan.left_out)
    items = [
        (f"Poles, {name}", int((poles["type"] == kind).sum()), float(poles["capital"][poles["type"] == kind].sum()))
        for kind, name in enumerate(TYPES)
    ]
    items.append(("Connections", int(plan.case.is_load.sum()) - left, plan.capitals["connections"]))
    items.append(("Loads off the grid", left, plan.capitals["off_grid"]))
    return [
        {"item": name, "count": count, "price": capital / count, "capital_cost": capital}
        for name, count, capital in items
        if count
    ]


def _phase_rows(plan: Assessment) -> list[Row]:
    """For each feeder of three phases, the sum of the peaks on each."""
    state, (phases, by_phase_kva) = plan.state, assign_phases(plan.case, plan.state)
    heads = np.flatnonzero((state.up < 0) & (phases < 0))
    columns = {"source": _ids(plan.case, state.supplier[heads]), "feeder": _ids(plan.case, state.node[heads])}
    return _rows(columns | {f"{name}_kva": by_phase_kva[heads, k] for k, name in enumerate(PHASES)})
