"""What a metre of line costs under each load: the estimate by which the search judges a layout before it is sized.

A load is a share of the whole village's, and so has its mix of classes, generation and coincidence.
"""

from typing import NamedTuple

import numpy as np

from gapower.case.model import Array, Case
from gapower.kernels.arrays import Rows
from gapower.kernels.poles.model import Tariff
from gapower.tuning import poles as tuning
from gapower.tuning.sources import LEAST_ANNUITY

# The drop that the AC flow is taken to have where no limit is lower.
_USUAL_DROP = 0.1


class Tariffs(NamedTuple):
    steps: Array  # By load: its own.
    lines: Rows[Tariff]  # By steps and cable.
    overload: Array  # By steps.
    supply_kva: Array  # By steps: what a source must give.
    services: Rows[Tariff]  # By load,
    is_too_heavy: Array  # and whether its service drop cannot carry it.


def tariffs_of(case: Case, room: float) -> Tariffs:
    """`room` is the share of each limit that may be used."""
    scenarios, cables = case.scenarios, _main_cables(case)
    own_kva = scenarios.own_kva[:, case.is_load]
    peak_kva, total = np.abs(own_kva).max(axis=0), max(tuning.FEWEST_STEPS, tuning.STEPS_A_HOUSE * own_kva.shape[1])
    # A whole number for the average house, so that equal houses count as exactly that.
    steps = np.maximum(np.round(total // len(peak_kva) * peak_kva / (peak_kva.mean() or 1)), peak_kva > 0).astype(int)
    shares = np.linspace(0, 1, steps.sum() + 1)
    flows_kva = scenarios.flows_kva(np.outer(shares, scenarios.sums[case.is_load].sum(axis=0)))
    lines, overload = _priced(case, flows_kva, cables, room)
    service = case.bundles(np.array([case.service_conductor])) if case.settings.service else cables
    services = _priced(case, own_kva, service, room)[0]
    most_kva = (service["kva_per_a"] * service["limit_a"]).max() * (_source_pu(case) if _sag(case) else 1)
    supply_kva = np.abs(flows_kva).max(axis=0) * (1 + _sag(case) / 2) / room
    cheapest = services[np.arange(len(services)), services["cost"].argmin(axis=1)]
    return Tariffs(steps, lines, overload, np.maximum.accumulate(supply_kva), cheapest, peak_kva > most_kva)


def _source_pu(case: Case) -> float:
    return max(case.settings.source_voltage_pu, case.nodes["voltage_pu"].max())


def _sag(case: Case) -> float:
    """How far the voltage may fall at the ends, where that raises the currents."""
    return min(case.settings.max_drop, _USUAL_DROP) * (case.settings.flow == "ac")


def _main_cables(case: Case) -> Array:
    """Those that no other beats in price, resistance and rating, or some of them from the cheapest to the dearest."""
    cables = case.bundles(np.arange(len(case.conductors) * case.settings.limits.max_parallel))
    cables = cables[~cables["withdrawn"] & (cables["conductor"] != case.service_conductor)]
    if case.settings.service and not case.conductors["single_phase"][case.service_conductor]:
        cables = cables if cables["single_phase"].all() else cables[~cables["single_phase"]]
    cables = cables[np.argsort(cables["price_per_km"], kind="stable")]
    is_best = np.zeros(len(cables), bool)
    for merit in (-cables["r_ohm_per_km"] * cables["pu_per_ohm"], cables["limit_a"] * cables["kva_per_a"]):
        is_best |= np.diff(np.maximum.accumulate(merit), prepend=-np.inf) > 0
    cables = cables[is_best]
    return cables[np.unique(np.linspace(0, len(cables) - 1, tuning.MOST_CABLES).round().astype(int))]


def _priced(case: Case, flows_kva: Array, cables: Array, room: float) -> tuple[Rows[Tariff], Array]:
    """By column of the flows and by cable. Where none can carry the flow, the strongest is offered, with its excess."""
    settings, scenarios, economics = case.settings, case.scenarios, case.settings.economics
    mean_pu = settings.source_voltage_pu - _sag(case) / 2 if _sag(case) else 1.0
    currents_kva, ohm_per_m = np.abs(flows_kva) / mean_pu, (cables["r_ohm_per_km"] + 1j * cables["x_ohm_per_km"]) / 1000
    tariffs = np.zeros((flows_kva.shape[1], len(cables)), Tariff)
    tariffs["capital"] = (cables["price_per_km"] + economics.route_cost_per_km) / 1000
    losses_kw = np.outer(scenarios.loss_shares @ currents_kva**2, cables["pu_per_ohm"] * ohm_per_m.real)
    # A budget buys most with the cheapest cables, whatever they lose.
    per_kw = scenarios.loss_price_per_kw / max(economics.annuity_factor, LEAST_ANNUITY) * (not case.has_budget)
    tariffs["cost"] = tariffs["capital"] + per_kw * losses_kw
    drops = (flows_kva[..., None] * np.conj(cables["pu_per_ohm"] * ohm_per_m)).real / mean_pu
    loop_ohm = (settings.limits.loop_impedance_ohm or np.inf) - abs(settings.source_loop_ohm)
    strains = np.maximum(drops.max(axis=0) / settings.max_drop, -drops.min(axis=0) / settings.max_rise)
    tariffs["strain"] = np.maximum(strains, 2 * np.abs(ohm_per_m) / loop_ohm) / room
    loadings = np.outer(currents_kva.max(axis=0), 1 / (room * cables["kva_per_a"] * cables["limit_a"]))
    least = loadings.min(axis=1)
    tariffs["cost"][loadings > np.maximum(least, 1)[:, None]] = np.inf
    return tariffs, np.maximum(least - 1, 0)
