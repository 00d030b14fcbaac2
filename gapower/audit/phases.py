"""The phase of each single-phase line, so that the three-phase lines above it are balanced."""

import numpy as np

from gapower.audit.state import State
from gapower.case.model import Array, Case

PHASES = ("L1", "L2", "L3")


def has_phases(case: Case) -> bool:
    return case.settings.has_services and case.settings.phases == 3 and bool(case.conductors["single_phase"].any())


def peaks_kva(case: Case) -> Array:
    """By node."""
    return np.abs(case.scenarios.own_kva).max(axis=0)


def assign_phases(case: Case, state: State) -> tuple[Array, Array]:
    """By energised line: its phase, or -1 if it has all three, and the sum of the peaks beyond it on each phase.

    From the ends inwards, each branch is turned so that its heaviest phase meets the lightest of those beside it. So no
    line's phases, nor a source's, differ by more than the largest load that hangs on one phase.
    """
    count, is_single, own_kva = len(state.node), state.cables["single_phase"].tolist(), peaks_kva(case)[state.node]
    # The sources follow the lines.
    above = np.where(state.up >= 0, state.up, count + state.supplier).tolist()
    loads_kva = [[kva / 3] * 3 for kva in own_kva.tolist()] + [[0.0] * 3 for _ in case.nodes]
    turns = [[0, 1, 2]] * len(loads_kva)
    for i in range(count - 1, -1, -1):
        own, beside = loads_kva[i], loads_kva[above[i]]
        own[:] = [sum(own), 0.0, 0.0] if is_single[i] else own
        # The phase above that each of its own becomes.
        turns[i] = turn = [0, 0, 0]
        heaviest, lightest = (
            sorted(range(3), key=own.__getitem__, reverse=True),
            sorted(range(3), key=beside.__getitem__),
        )
        for ours, theirs in zip(heaviest, lightest, strict=True):
            turn[ours] = theirs
            beside[theirs] += own[ours]
    phases, by_phase = np.full(count, -1), np.zeros((count, 3))
    for i, up in enumerate(above):
        turns[i] = turns[up] if up < count and is_single[up] else [turns[up][k] for k in turns[i]]
        phases[i], by_phase[i, turns[i]] = turns[i][0] if is_single[i] else -1, loads_kva[i]
    return phases, by_phase
