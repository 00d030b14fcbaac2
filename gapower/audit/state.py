"""The electrical state of a plan with some of its lines closed."""

from dataclasses import dataclass

import numpy as np

from gapower.case.model import Array, Case
from gapower.kernels.flow import BRANCH, solve_flow
from gapower.kernels.tree import span


@dataclass(frozen=True)
class State:
    """Arrays run over the energised lines, depth first, so that a line is followed by all that it feeds."""

    line: Array
    node: Array
    supplier: Array
    up: Array
    conductor: Array
    p_kw: Array
    q_kvar: Array
    current_a: Array
    loss_kw: Array
    drop: Array
    source_kva: Array  # By source.
    feeders: Array  # By source.
    solved: bool


def solve_state(case: Case, plan: Array, length_km: Array, closed: Array, ac: bool) -> State:
    settings, loads = case.settings, case.load_count
    start, end = plan["start"].copy(), plan["end"].copy()
    branches = np.zeros(loads, BRANCH)
    work = np.empty((5, len(case.nodes) + 2 * len(plan)), np.int64)
    branches = branches[: span(start, end, closed, loads, work, branches)]
    line, node = branches["arc"], branches["node"]
    conductor = plan["conductor"][line]
    scale = settings.pu_per_ohm * length_km[line]
    r_pu = branches["r_pu"] = scale * case.conductors["r_ohm_per_km"][conductor]
    x_pu = branches["x_pu"] = scale * case.conductors["x_ohm_per_km"][conductor]
    branches["load_kw"], branches["load_kvar"] = case.nodes["load_kw"][node], case.nodes["load_kvar"][node]
    solved = solve_flow(branches, len(branches), ac, float(settings.source_voltage_pu))
    current_kva2, p_kw, q_kvar = branches["current_kva2"], branches["p_kw"], branches["q_kvar"]
    supplier = start[line] + end[line] - node
    lossy_kva2 = current_kva2 * (ac and solved)

    def at_sources(values: Array | None) -> Array:
        return np.bincount(supplier, values, len(case.nodes))[loads:]

    source_kva = np.hypot(
        at_sources(p_kw + r_pu * lossy_kva2) + case.nodes["load_kw"][loads:],
        at_sources(q_kvar + x_pu * lossy_kva2) + case.nodes["load_kvar"][loads:],
    )
    return State(
        line=line,
        node=node,
        supplier=supplier,
        up=branches["up"],
        conductor=conductor,
        p_kw=p_kw,
        q_kvar=q_kvar,
        current_a=np.sqrt(current_kva2) / settings.kva_per_a,
        loss_kw=r_pu * current_kva2,
        drop=branches["drop"],
        source_kva=source_kva,
        feeders=at_sources(None),
        solved=solved,
    )
