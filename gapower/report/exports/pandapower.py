"""A plan as a network for pandapower."""

import math
from typing import Any

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.audit.faults import is_low_voltage, voltage_factor
from gapower.audit.laid.assess import LaidAssessment
from gapower.case.model import Array, Case
from gapower.case.scenarios import generates
from gapower.kernels.demand import NO_FLOW_KVA
from gapower.report.exports.geography import in_degrees
from gapower.report.exports.pandapower_calls import Call, network_json
from gapower.report.maps.layout import course_points, nodes_in_use
from gapower.report.measures import Measures

# Below this, a line's admittance would wreck the precision of pandapower's Newton steps.
_NEGLIGIBLE_PU_PER_MVA = 1e-7

# pandapower's own; the capacitance is scaled to give the same charging at it.
_FREQUENCY_HZ = 50.0
# Stands in for a source that adds nothing to a fault's loop.
_STIFF_SOURCE_OHM = 1e-6


def _line_figures(case: Case, cables: Array) -> dict[str, Array | float]:
    settings = case.settings
    base_ohm = 1000 * settings.voltage_kv**2
    figures = {key: cables[key] * (cables["pu_per_ohm"] * base_ohm).round() for key in ("r_ohm_per_km", "x_ohm_per_km")}
    figures["c_nf_per_km"] = 1e9 * cables["b_pu_per_km"] / base_ohm / (2 * math.pi * _FREQUENCY_HZ)
    figures["max_i_ka"] = cables["ampacity_a"] / 1000 * (cables["kva_per_a"] / (math.sqrt(3) * settings.voltage_kv))
    if settings.phases == 1 or cables["single_phase"].any():
        return {**figures}
    # With a return conductor like the phases, the zero sequence has four times their impedance. They are warm already.
    zero = {
        "r0_ohm_per_km": 4 * cables["r_ohm_per_km"],
        "x0_ohm_per_km": 4 * cables["x_ohm_per_km"],
        "c0_nf_per_km": 0.0,
    }
    return {**figures, **zero, "endtemp_degree": 20.0}


def _fault_figures(case: Case) -> dict[str, float]:
    """Of a source, for pandapower's least short-circuit currents."""
    loop_ohm, kv = case.settings.source_loop_ohm, case.settings.voltage_kv
    # A fault between phases passes two of the source's windings, and one to the neutral passes one.
    own_ohm = complex(loop_ohm.real, max(loop_ohm.imag, _STIFF_SOURCE_OHM)) / (1 if is_low_voltage(case) else 2)
    r_per_x, power_mva = own_ohm.real / own_ohm.imag, voltage_factor(case) * kv**2 / abs(own_ohm)
    return {"s_sc_min_mva": power_mva, "rx_min": r_per_x, "r0x0_min": r_per_x, "x0x_min": 1.0}


def _injections(plan: Assessment, buses: Array) -> list[Call]:
    """Loads and generators in the first scenario, with columns for each if there are several.

    Under coincidence, further generators take away what the peaks beyond a node do not draw together.
    """
    case, ids = plan.case, np.array(plan.case.node_ids, object)
    nodes, scenarios = case.nodes, case.scenarios
    loads_kva = scenarios.load_factors[:, nodes["load_class"]] * (nodes["load_kw"] + 1j * nodes["load_kvar"])
    fed_kva = np.outer(scenarios.generation_factors, nodes["generation_kw"] + 1j * nodes["generation_kvar"])
    spared_kva = loads_kva - fed_kva - plan.state.loads_kva
    is_spared = (np.abs(spared_kva) > NO_FLOW_KVA).any(axis=0) & bool(scenarios.reduced)

    def table(power_kva: Array, is_there: Array, names: Array) -> dict[str, Any]:
        own = buses[is_there[buses]]
        parts = {"p_mw": power_kva.real[:, own] / 1000, "q_mvar": power_kva.imag[:, own] / 1000}
        columns = {key: part[0] for key, part in parts.items()} | {"buses": own, "name": names[own]}
        named = scenarios.names if len(scenarios) > 1 else ()
        return columns | {f"{key}:{name}": part[s] for s, name in enumerate(named) for key, part in parts.items()}

    return [
        ("create_loads", table(loads_kva, case.is_load | np.any(case.demands, axis=1), ids)),
        ("create_sgens", table(fed_kva, generates(nodes), ids)),
        ("create_sgens", table(spared_kva, is_spared, "coincidence at " + ids)),
    ]


def _source(case: Case, source: int) -> list[Call]:
    """One with an impedance is a transformer of ratio 1, whose high side is a further bus."""
    node, name, kv = case.nodes[source], case.node_ids[source], case.settings.voltage_kv
    grid = {"bus": source, "vm_pu": float(node["voltage_pu"]) or case.settings.source_voltage_pu, "name": name}
    if not node["uk_percent"]:
        return [("create_ext_grid", grid | _fault_figures(case))]
    above = len(case.nodes) + source
    figures = {
        "sn_mva": node["capacity_kva"] / 1000,
        "vk_percent": node["uk_percent"],
        "vkr_percent": node["ur_percent"],
    }
    ends = {"hv_bus": above, "lv_bus": source, "vn_hv_kv": kv, "vn_lv_kv": kv, "pfe_kw": 0.0, "i0_percent": 0.0}
    return [
        ("create_bus", {"vn_kv": kv, "index": above, "name": f"above {name}"}),
        ("create_transformer_from_parameters", ends | figures | {"name": name}),
        ("create_ext_grid", grid | {"bus": above} | _fault_figures(case)),
    ]


def pandapower_json(plan: Assessment) -> bytes:
    """Bus i is node i and, where it has an impedance, line i is row i of lines.csv. A tie has an open switch.

    A single phase becomes the balanced line with the same voltages, losses and loadings.
    """
    if isinstance(plan, LaidAssessment):
        return Measures(plan).net.to_json().encode()
    case, settings, lines = plan.case, plan.case.settings, plan.plan
    buses, ids = np.setdiff1d(nodes_in_use(plan), plan.left_out), np.array(case.node_ids, object)
    sizes, length_km = lines["conductor"], plan.figures["length_km"]
    conductor = case.bundles(sizes)["conductor"]
    cables = case.bundles(conductor)
    ohm = np.hypot(cables["r_ohm_per_km"], cables["x_ohm_per_km"]) * length_km
    is_real = ohm / settings.voltage_kv**2 > _NEGLIGIBLE_PU_PER_MVA
    real, names = np.flatnonzero(is_real), ids[lines["start"]] + " - " + ids[lines["end"]]
    switched = np.flatnonzero(~is_real | lines["normally_open"])
    bus: dict[str, Any] = {"nr_buses": len(buses), "vn_kv": settings.voltage_kv, "index": buses, "name": ids[buses]}
    line: dict[str, Any] = {
        "index": real,
        "name": names[real],
        "from_buses": lines["start"][real],
        "to_buses": lines["end"][real],
        "length_km": length_km[real],
        **_line_figures(case, cables[real]),
        "parallel": plan.figures["parallel"][real],
        "conductor": np.array(case.conductor_names, object)[conductor[real]],
    }
    switch = {
        "index": switched,
        "name": names[switched],
        "buses": lines["start"][switched],
        "elements": np.where(is_real[switched], switched, lines["end"][switched]),
        "et": np.where(is_real[switched], "l", "b").tolist(),
        "closed": ~lines["normally_open"][switched],
    }
    if case.has_coordinates:
        points, courses = in_degrees(plan) if case.is_georeferenced else (case.xy_m.tolist(), course_points(plan))
        bus["geodata"] = [tuple(points[node]) for node in buses]
        line["geodata"] = [np.asarray(courses[row]).tolist() for row in real]
    calls: list[Call] = [("create_buses", bus), *_injections(plan, buses), ("create_lines_from_parameters", line)]
    calls.append(("create_switches", switch))
    if len(ties := np.flatnonzero(is_real & lines["normally_open"] & (cables["b_pu_per_km"] > 0))):
        # A tie that hung on one end would draw its charging there.
        calls.append(
            (
                "create_switches",
                {"name": names[ties], "buses": lines["end"][ties], "elements": ties, "et": "l", "closed": False},
            )
        )
    calls = [(function, table) for function, table in calls if len(table["name"])]
    for source in np.intersect1d(buses, plan.state.sources).tolist():
        calls += _source(case, source)
    if (cables["x_ohm_per_km"][real] == 0).any():
        # pandapower's default first guess is a DC flow, which divides by the reactance.
        calls.append(("set_user_pf_options", {"init": "flat"}))
    return network_json(case.name, calls)
