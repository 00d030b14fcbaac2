"""A plan: the lines to build, by index into a case's nodes and conductors."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gapower.case.model import Array, Case
from gapower.errors import InputError

PLAN = np.dtype([("start", "i4"), ("end", "i4"), ("conductor", "i4"), ("normally_open", "?")])


def make_plan(start: Array, end: Array, conductor: Array | int, normally_open: Array | bool = False) -> Array:
    plan = np.zeros(len(start), PLAN)
    plan["start"], plan["end"], plan["conductor"], plan["normally_open"] = start, end, conductor, normally_open
    return plan


def plan_from_rows(case: Case, lines: Sequence[Mapping[str, Any]]) -> Array:
    """The plan in rows such as those of lines.csv, which name their nodes and conductors."""
    nodes = {name: index for index, name in enumerate(case.node_ids)}
    sizes = {name: index for index, name in enumerate(case.conductor_names)}
    plan = np.zeros(len(lines), PLAN)
    for row, line in enumerate(lines):
        ends, size = (nodes.get(line["from"], -1), nodes.get(line["to"], -1)), sizes.get(line["conductor"], -1)
        if min(*ends, size) < 0 or (case.routes is not None and ends not in case.route_index):
            raise InputError(f"case '{case.name}' allows no line {line['from']} - {line['to']} of {line['conductor']}")
        plan[row] = *ends, size, line["normally_open"]
    return plan
