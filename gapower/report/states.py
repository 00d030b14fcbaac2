"""A plan's worst figures by scenario and by feeder, and what its verdict covers."""

from typing import Any

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.audit.faults import fault_voltage_v, loops_ohm
from gapower.audit.laid.assess import LaidAssessment
from gapower.case.model import Array, Case
from gapower.system.errors import EXAMPLES, listing

Row = dict[str, Any]


def farthest_of_worst(by_line: Array) -> int:
    """A load on the street itself shares its voltage with the junction before it, and is the one to name."""
    return len(by_line) - 1 - int(by_line[::-1].argmax())


def worst_places(plan: Assessment) -> Row:
    """The nodes with the worst drop and rise, and the highest loading of a source or transformer; None without one."""
    state, ids = plan.state, plan.case.node_ids

    def worst_node(by_line: Array) -> str | None:
        return ids[state.node[farthest_of_worst(by_line)]] if by_line.max(initial=0) > 0 else None

    if isinstance(plan, LaidAssessment):
        loadings = plan.element_figures["loading"][len(plan.plan) :]
    else:
        loadings = state.source_kva / np.maximum(state.capacities_kva(plan.case), 1e-12)
    return {
        "worst_drop_node": worst_node(state.drop),
        "worst_rise_node": worst_node(-state.drops.min(axis=0)),
        "worst_transformer_loading": max(loadings[~np.isnan(loadings)].tolist(), default=None),
    }


def scenario_rows(plan: Assessment) -> list[Row]:
    state, scenarios = plan.state, plan.case.scenarios
    columns = {
        "name": np.array(scenarios.names, object),
        "loss_hours": scenarios.loss_hours,
        "worst_drop": state.drops.max(axis=1, initial=0),
        "worst_rise": 0.0 - state.drops.min(axis=1, initial=0),
        "worst_loading": (state.currents_a / state.cables["ampacity_a"]).max(axis=1, initial=0),
        "loss_kw": state.total_losses_kw,
        "supply_kw": state.intakes_kw,
    }
    return [
        dict(zip(columns, row, strict=True)) for row in zip(*(each.tolist() for each in columns.values()), strict=True)
    ]


def fault_rows(plan: Assessment) -> list[Row]:
    """For each feeder, the node at which a fault draws least. The lines of a new source are feeders too."""
    state, ids = plan.state, plan.case.node_ids
    loop_ohm, head, fault_v = np.abs(loops_ohm(plan.case, state)), state.head, fault_voltage_v(plan.case)
    order = np.lexsort((-loop_ohm, head))
    return [
        {
            "source": ids[state.supplier[head[i]]],
            "feeder": ids[state.node[head[i]]],
            "node": ids[state.node[i]],
            "loop_impedance_ohm": float(loop_ohm[i]),
            "fault_current_a": fault_v / float(loop_ohm[i]) if loop_ohm[i] else None,
        }
        for i in order[np.unique(head[order], return_index=True)[1]].tolist()
    ]


def coverage(case: Case) -> str:
    settings, scenarios = case.settings, case.scenarios
    demand = "all loads at their peaks at once"
    if settings.scenarios or len(scenarios) > 1:
        demand = f"the scenario{'s' * (len(scenarios) > 1)} {listing(list(scenarios.names), EXAMPLES)}"
        demand += " with coincidence" * bool(scenarios.reduced)
    elif scenarios.reduced:
        demand = "the loads at their coincident peaks"
    has_taps = any(each and each.ground and each.ground.grid is not None for each in (case, case.supply))
    flow = "AC" if settings.flow == "ac" else "nominal"
    text = (
        f"This covers {demand}, under the {flow} flow and with conductors at {settings.conductor_temperature_c:g} °C."
    )
    return text + " The grid upstream of the taps is unchecked." * has_taps
