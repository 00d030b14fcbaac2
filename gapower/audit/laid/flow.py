"""The AC flow of a laid network, from its matrix of admittances. It shares nothing with the sweeps of the search."""

from typing import NamedTuple

import numpy as np

from gapower.case.model import Array, Case
from gapower.kernels.flow import COLLAPSED_PU2, MAX_SWEEPS, TOLERANCE_PU2


class Voltages(NamedTuple):
    """By scenario and node, and 0 where there is no supply."""

    phasors: Array
    magnitudes: Array
    solved: bool  # If not, they are those of the currents that the loads would draw with no drop.


def node_loads_kva(case: Case) -> Array:
    """By scenario and node."""
    assert case.network
    return case.scenarios.own_kva + case.network.levels["steady_kw"] + 1j * case.network.levels["steady_kvar"]


def node_shunts(case: Case) -> Array:
    assert case.network
    return case.network.levels["shunt_kw"] - 1j * case.network.levels["shunt_kvar"]


def solve_voltages(case: Case, ends: Array, series: Array, shunts: Array, free: Array) -> Voltages:
    """Of the `series` admittances between pairs of nodes and the `shunts` at each. `free` are all but the sources."""
    from scipy.sparse import coo_array
    from scipy.sparse.linalg import splu

    count, loads_kva = len(case.nodes), node_loads_kva(case)[:, free].T
    phasors = np.tile(case.nodes["voltage_pu"].astype(complex), (loads_kva.shape[1], 1))
    if not len(free):
        return Voltages(phasors, phasors.real, True)
    (start, end), every = ends.T, np.arange(count)
    places = np.concatenate([start, end, start, end, every]), np.concatenate([start, end, end, start, every])
    values = np.concatenate([series, series, -series, -series, shunts])
    matrix = coo_array((values, places), shape=(count, count)).tocsr()[free]
    factors = splu(matrix[:, free].tocsc())
    unloaded = present = factors.solve(-(matrix @ phasors[0]))[:, None]
    for _ in range(MAX_SWEEPS):
        before, present = present, unloaded - factors.solve(np.conj(loads_kva / present))
        if not np.abs(present).min() ** 2 > COLLAPSED_PU2:
            break
        if np.abs(present - before).max() < TOLERANCE_PU2:
            phasors[:, free] = present.T
            return Voltages(phasors, np.abs(phasors), True)
    phasors[:, free] = (unloaded - factors.solve(np.conj(loads_kva / unloaded))).T
    return Voltages(phasors, phasors.real, False)
