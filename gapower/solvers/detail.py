"""A case's detailed model as kernels take it."""

import math
from typing import Any

import numpy as np

from gapower.case.model import Array, Case
from gapower.kernels.arrays import Rows, as_one_row
from gapower.kernels.detail.model import TABULATED_CUSTOMERS, Model
from gapower.kernels.detail.sums import burden_in
from gapower.kernels.limits import SLACK, Thresholds
from gapower.kernels.network import Network
from gapower.kernels.rows import ROW_STEP


def on_binary_grid(values: Array, total: Array | float) -> Array:
    """Every sum up to `total` is then exact, so flows that are updated a billion times do not drift."""
    grid = 2.0 ** (np.frexp(total)[1] - 51)
    return np.round(values / grid) * grid


def sums_of(case: Case, nodes: int) -> Array:
    """With rows of nothing up to so many nodes, and columns of nothing up to a whole vector."""
    if not case.is_detailed:
        return np.zeros((nodes, 0))
    sums = case.scenarios.sums
    return np.pad(
        on_binary_grid(sums, np.abs(sums).sum(axis=0)), ((0, nodes - len(sums)), (0, -sums.shape[1] % ROW_STEP))
    )


def model_of(case: Case, limit: Thresholds) -> Rows[Model]:
    if not case.is_detailed:
        return np.zeros(0, Model)
    settings, scenarios, watch = case.settings, case.scenarios, _limits_to_watch(case)
    models, per_ohm = np.zeros(1, Model), settings.pu_per_ohm / 2
    angle = float(np.median(_angles(case)))
    values = {
        "scenarios": len(scenarios),
        "classes": len(scenarios.reduced),
        "watched": len(watch),
        "has_phases": case.conductors["single_phase"].any(),
        "watch_flows": limit.watch_flows,
        "power_factor": settings.power_factor,
        "max_rise": settings.max_rise * SLACK,
        "emergency_rise": settings.emergency_rise * SLACK,
        "max_loop_pu": (settings.limits.loop_impedance_ohm or np.inf) * per_ohm * SLACK,
        "source_r_pu": settings.source_loop_r_ohm * per_ohm,
        "source_x_pu": settings.source_loop_x_ohm * per_ohm,
        "loop_cos": math.cos(angle),
        "loop_sin": math.sin(angle),
        "watch": watch,
        "loss_share": scenarios.loss_shares,
        "has_generation": scenarios.generation_factors > 0,
        "load_factor": scenarios.load_factors[:, scenarios.reduced],
        "limit": scenarios.limits,
        "exponent": scenarios.exponents,
        "coincidence": scenarios.coincidence_of(np.arange(TABULATED_CUSTOMERS)[:, None]).T,
    }
    for name, value in values.items():
        part: tuple[Any, ...] = 0, *map(slice, np.shape(value))
        models[name][part] = value
    return models


def _angles(case: Case) -> Array:
    cables = case.bundles(np.arange(len(case.conductors)))
    return np.arctan2(cables["x_ohm_per_km"], cables["r_ohm_per_km"])


def _limits_to_watch(case: Case) -> list[int]:
    """Without the drops and rises that another scenario exceeds on every line. The heaviest drop comes first."""
    scenarios, nodes, angles = case.scenarios, case.nodes, _angles(case)
    along = np.array([[math.cos(angle), math.sin(angle)] for angle in (angles.min(), angles.max())])
    # Whether more load always lowers the voltage, and more generation always raises it.
    is_monotone = case.draws_kva is None and all(
        (along @ [nodes[f"{kind}_kw"], nodes[f"{kind}_kvar"]] >= 0).all() for kind in ("load", "generation")
    )
    pulls = np.column_stack([scenarios.load_factors, -scenarios.generation_factors])

    def unbeaten(sign: int) -> list[int]:
        kept: list[int] = []
        for s in np.argsort(-sign * pulls.sum(axis=1), kind="stable").tolist():
            if not (is_monotone and any((sign * pulls[other] >= sign * pulls[s]).all() for other in kept)):
                kept.append(s)
        return kept

    rises = [len(scenarios) + s for s in unbeaten(-1) if scenarios.generation_factors[s] or not is_monotone]
    loop = [2 * len(scenarios)] * bool(case.settings.limits.loop_impedance_ohm)
    return unbeaten(1) + rises * (case.settings.max_rise < np.inf) + loop


def peak_kva(net: Network) -> float:
    """Of all loads together, in their heaviest scenario."""
    total = net.sums[: net.fed_count].sum(axis=0, keepdims=True)
    return math.sqrt(burden_in(as_one_row(net.model)[0], total, 0).rating_kva2)
