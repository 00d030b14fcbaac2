"""The sources that a plan uses. As a table, they are the loads of the next voltage level."""

import math
from typing import Any

import numpy as np

from gapower.audit.assess import Assessment
from gapower.audit.purchases import sources_in_use
from gapower.case.model import Array, Case
from gapower.case.projection import describe


def source_rows(plan: Assessment) -> list[dict[str, Any]]:
    """Loads are those of the AC flow, and so include the losses."""
    case, state, ac = plan.case, plan.state, plan.ac.state
    # Lines are listed feeder by feeder, so each has the source of the latest first line.
    first = np.maximum.accumulate(np.where(state.up < 0, np.arange(len(state.up)), 0))
    connections = np.bincount(state.supplier[first], case.is_load[state.node], len(case.nodes)) + case.is_load
    columns = {
        "id": [case.node_ids[node] for node in state.sources],
        **_positions(case, state.sources),
        "load_kw": ac.source_kw.tolist(),
        "load_kvar": ac.source_kvar.tolist(),
        "loading": [
            None if math.isnan(share) else share for share in (ac.source_kva / state.capacities_kva(case)).tolist()
        ],
        "feeders": state.feeders.tolist(),
        "connections": connections[state.sources].astype(int).tolist(),
        "placed": (state.sources < case.load_count).tolist(),
        "capital_cost": plan.source_capital.tolist(),
    }
    in_use = np.flatnonzero(sources_in_use(case, plan.plan, state))
    return [{key: column[source] for key, column in columns.items()} for source in in_use]


def _positions(case: Case, nodes: Array) -> dict[str, list[float]]:
    frame, columns = case.origin.frame, dict[str, Array]()
    if case.is_georeferenced:
        columns = {key: case.nodes[key][nodes] for key in ("lon", "lat")}
        if frame.crs and describe(frame.crs).kind == "projected":
            columns |= zip(("easting", "northing"), frame.to_own(case.xy_m[nodes]).T, strict=True)
    elif case.has_coordinates:
        columns = {key: case.nodes[key][nodes] for key in ("x_m", "y_m")}
    return {key: column.tolist() for key, column in columns.items()}
