"""The sources that a plan uses. As a table, they are the loads of the next voltage level."""

import math
from typing import Any

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.audit.laid.assess import LaidAssessment
from gapower.audit.purchases import sources_in_use
from gapower.case.model import Array, Case
from gapower.case.projection import describe
from gapower.report.laid import by_busbar


def source_rows(plan: Assessment, under_ac: Assessment) -> list[dict[str, Any]]:
    """Loads are those of the AC flow, and so include the losses. Each source has that of its heaviest scenario."""
    case, state, ac = plan.case, plan.state, under_ac.state
    source = state.supplier[state.head]
    connections = np.bincount(source, case.is_load[state.node], len(case.nodes)) + case.is_load
    load_kva = np.take_along_axis(ac.supplies_kva, ac.supplies_kva.real.argmax(axis=0)[None], 0)[0]
    generation = {
        key: (np.bincount(source, own[state.node], len(own)) + own)[state.sources].tolist()
        for key in ("generation_kw", "generation_kvar")
        if (own := case.nodes[key]).any()
    }
    columns = {
        "id": [case.node_ids[node] for node in state.sources],
        **position_columns(case, state.sources),
        "load_kw": load_kva.real.tolist(),
        "load_kvar": load_kva.imag.tolist(),
        **generation,
        "loading": [
            None if math.isnan(share) else share for share in (ac.source_kva / state.capacities_kva(case)).tolist()
        ],
        "feeders": state.feeders.tolist(),
        "connections": connections[state.sources].astype(int).tolist(),
        "placed": (state.sources < case.fed_count).tolist(),
        "capital_cost": plan.source_capital.tolist(),
        **_types(plan),
    } | (by_busbar(plan) if isinstance(plan, LaidAssessment) else {})
    in_use = np.flatnonzero(sources_in_use(case, plan.plan, state))
    return [{key: column[source] for key, column in columns.items()} for source in in_use]


def _types(plan: Assessment) -> dict[str, list[Any]]:
    if plan.case.transformers is None:
        return {}
    names, ratings_kva = plan.types, plan.state.capacities_kva(plan.case).tolist()
    return {
        "transformer": [names.get(plan.case.node_ids[node]) for node in plan.state.sources],
        "rating_kva": [None if math.isnan(each) else each for each in ratings_kva],
    }


def position_columns(case: Case, nodes: Array) -> dict[str, list[float]]:
    frame, columns = case.origin.frame, dict[str, Array]()
    if case.is_georeferenced:
        columns = {key: case.nodes[key][nodes] for key in ("lon", "lat")}
        if frame.crs and describe(frame.crs).kind == "projected":
            columns |= zip(("easting", "northing"), frame.to_own(case.xy_m[nodes]).T, strict=True)
    elif case.has_coordinates:
        columns = {key: case.nodes[key][nodes] for key in ("x_m", "y_m")}
    return {key: column.tolist() for key, column in columns.items()}
