"""All levels of a plan as one list of lines and one of nodes. A size of the level above is negative."""

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.case.features import SUPPLY
from gapower.case.model import Array
from gapower.report.maps.layout import nodes_in_use
from gapower.report.summary import Row, node_rows


def sizes_of(plan: Assessment) -> Array:
    return (
        np.append(plan.plan["conductor"], -1 - plan.supply.plan["conductor"]) if plan.supply else plan.plan["conductor"]
    )


def size_name(plan: Assessment, size: int) -> str:
    if size >= 0:
        return plan.case.size_name(size)
    assert plan.supply
    return f"{plan.supply.case.size_name(-1 - size)}, {plan.supply.case.settings.voltage_kv:g} kV"


def line_rows(plan: Assessment) -> list[Row]:
    return plan.rows() + ([row | {"element": SUPPLY} for row in plan.supply.rows()] if plan.supply else [])


def nodes_by_level(plan: Assessment) -> list[tuple[Assessment, Array]]:
    """Those in use. A transformer is a node of the level below."""
    found = [(level, nodes_in_use(level)) for level in plan.levels]
    return found[:1] + [(level, used[~level.case.is_load[used]]) for level, used in found[1:]]


def all_node_rows(plan: Assessment) -> list[Row]:
    above = (
        [row | {"element": SUPPLY} for row in node_rows(plan.supply) if row["kind"] != "load"] if plan.supply else []
    )
    return node_rows(plan) + above
