"""The N-1 criterion: lose each line in turn and try every tie that could restore its loads."""

from dataclasses import dataclass

import numpy as np

from gapower.audit.limits import Violation, hard_violations, line_name
from gapower.audit.state import State, solve_state
from gapower.case.model import Array, Case


@dataclass(frozen=True)
class Contingency:
    """The best response to the loss of one line. Worst values are over the whole network after the switch."""

    lost_from: str
    lost_to: str
    tie_from: str | None
    tie_to: str | None
    worst_loading: float
    worst_drop: float
    load_not_restored_kw: float
    required: bool
    restored: bool


def contingencies(
    case: Case, plan: Array, length_km: Array, normal: State, ac: bool
) -> tuple[list[Contingency], list[Violation]]:
    if case.is_junction.any():
        plan, normal = _with_ties_as_one_switch(case, plan, length_km, normal, ac)
    count, ids = len(normal.line), case.node_ids
    beyond = np.arange(1, count + 1)
    for i in range(count - 1, -1, -1):
        if normal.up[i] >= 0:
            beyond[normal.up[i]] = max(beyond[normal.up[i]], beyond[i])
    position = np.full(len(case.nodes), -1)
    position[normal.node] = np.arange(count)
    supplied = normal.supplied(case)
    ties = np.flatnonzero(plan["normally_open"] & supplied[plan["start"]] & supplied[plan["end"]])
    ends = position[np.stack([plan["start"][ties], plan["end"][ties]])]
    rows, violations = [], []
    for i in range(count):
        cut_off = normal.node[i : beyond[i]]
        crossing = ties[((ends >= i) & (ends < beyond[i])).sum(axis=0) == 1]
        tie, state, broken = _best_switch(case, plan, length_km, normal.placed, normal.line[i], crossing, ac)
        restored, required = tie is not None and not broken, bool(case.nodes["secure"][cut_off].any())
        rows.append(
            Contingency(
                ids[normal.supplier[i]],
                ids[normal.node[i]],
                None if tie is None else ids[plan["start"][tie]],
                None if tie is None else ids[plan["end"][tie]],
                _worst_loading(state),
                float(state.drop.max(initial=0)),
                0.0 if restored else float(case.nodes["load_kw"][cut_off].sum()),
                required,
                restored,
            )
        )
        if required and not restored:
            where = line_name(case, normal.supplier[i], normal.node[i])
            cause = "no tie reaches the loads beyond it" if tie is None else f"with the best tie, {broken[0].message}"
            message = f"{where} cannot be backed up: {cause}"
            violations.append(Violation("n_minus_1", where, rows[-1].load_not_restored_kw, 0.0, message))
    return rows, violations


def _with_ties_as_one_switch(case: Case, plan: Array, length_km: Array, state: State, ac: bool) -> tuple[Array, State]:
    """A tie over several junctions may be marked open throughout. Close all of it but its last line."""
    plan = plan.copy()
    while True:
        dead = case.is_junction & ~state.supplied(case)
        leads = np.flatnonzero(plan["normally_open"] & (dead[plan["start"]] != dead[plan["end"]]))
        if not len(leads):
            return plan, state
        plan["normally_open"][leads[0]] = False
        state = solve_state(case, plan, length_km, ~plan["normally_open"], state.placed, ac)


def _worst_loading(state: State) -> float:
    return float((state.current_a / state.cables["ampacity_a"]).max(initial=0))


def _best_switch(
    case: Case, plan: Array, length_km: Array, placed: Array, lost: int, ties: Array, ac: bool
) -> tuple[int | None, State, list[Violation]]:
    max_drop = case.settings.limits.emergency_voltage_drop
    options = []
    for tie in ties.tolist() or [None]:
        closed = ~plan["normally_open"]
        closed[lost] = False
        if tie is not None:
            closed[tie] = True
        state = solve_state(case, plan, length_km, closed, placed, ac)
        broken = list(hard_violations(case, state, max_drop, case.settings.emergency_rise))
        stress = max(_worst_loading(state), state.drop.max(initial=0) / max_drop)
        options.append(((bool(broken), stress), (tie, state, broken)))
    return min(options, key=lambda option: option[0])[1]
