"""What the summary and the page say of a laid network beyond what they say of any plan."""

from typing import Any

import numpy as np

from gapower.audit.assess import assess
from gapower.audit.assessment import Assessment
from gapower.audit.laid.assess import LaidAssessment
from gapower.case.laid_plan import as_laid
from gapower.report.measures import Measures
from gapower.report.states import worst_places

Row = dict[str, Any]
_TRANSFORMER_KEYS = "element from to parallel normally_open existing current_a loading loss_kw capital_cost".split()


def laid_facts(plan: LaidAssessment, priced: bool) -> Row:
    """More keys of summary.json."""
    before = as_it_is(plan)
    return {
        "capital_switching": float(plan.purchases["switching"].sum()) if priced else None,
        "measures": Measures(plan).rows if priced else [],
        "transformers": [
            {"type": row["conductor"]} | {key: row[key] for key in _TRANSFORMER_KEYS} for row in plan.transformer_rows
        ],
        "before": {
            key: getattr(before, key) for key in ("feasible", "loss_kw", "worst_drop", "worst_rise", "worst_loading")
        }
        | worst_places(before)
        | {"violations": len(before.violations)},
    }


def as_it_is(plan: LaidAssessment) -> LaidAssessment:
    before = assess(plan.case, as_laid(plan.case))
    assert isinstance(before, LaidAssessment)
    return before


def by_busbar(plan: LaidAssessment) -> dict[str, list[Any]]:
    """Columns of sources.csv, from the transformers that feed each source."""
    units, figures = plan.elements[len(plan.plan) :], plan.element_figures[len(plan.plan) :]
    loading, sources = np.full(len(plan.case.nodes), -1.0), plan.state.sources
    np.maximum.at(loading, units["end"], figures["loading"])
    return {
        "loading": [share if share >= 0 else None for share in loading[sources].tolist()],
        "placed": [False] * len(sources),
        "capital_cost": np.bincount(units["end"], figures["capital_cost"], len(loading))[sources]
        .astype(float)
        .tolist(),
    }


def bus_rows(under_ac: Assessment) -> list[Row]:
    """A bus without supply has no voltage, and none has one if the flow has no solution."""
    case, state = under_ac.case, under_ac.state
    ids, nodes = (
        (case.network.buses["index"].tolist(), case.network.buses["node"])
        if case.network
        else (case.node_ids, slice(None))
    )
    voltages_pu = state.voltages_pu(case)[:, nodes] * (1 if state.solved else np.nan)
    return [
        {"id": name, "scenario": scenario, "vm_pu": pu if pu == pu else None}
        for scenario, own in zip(case.scenarios.names, voltages_pu.tolist(), strict=True)
        for name, pu in zip(ids, own, strict=True)
    ]
