"""A plan as a network for pandapower."""

import math
from typing import Any

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.audit.faults import is_low_voltage, voltage_factor
from gapower.audit.laid.assess import LaidAssessment
from gapower.case.model import Array, Case
from gapower.case.scenarios import generates
from gapower.case.supply import places_in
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
# These stand in for a transformer that has no impedance, and for one that has no rating.
_IDEAL_UK_PERCENT, _UNRATED_MVA = 1e-4, 1.0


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


def _sources(plan: Assessment, buses: Array, first_bus: int = 0) -> list[Call]:
    """One with an impedance is a transformer. Its high side is a bus of the level above, or else one at ratio 1."""
    case, state, kv, calls = plan.case, plan.state, plan.case.settings.voltage_kv, list[Call]()
    above, units = plan.supply and plan.supply.case, state.transformers(case)
    highs = places_in(above, case, state.sources) if above else np.full(len(units), -1)
    for k in np.argsort(state.sources)[np.isin(np.sort(state.sources), buses)].tolist():
        source, unit, high = int(state.sources[k]), units[k], int(highs[k])
        name, own_pu = case.node_ids[source], float(case.nodes["voltage_pu"][source]) or case.settings.source_voltage_pu
        grid = {"bus": first_bus + source, "vm_pu": own_pu, "name": name} | _fault_figures(case)
        if above and high >= 0:
            sides: dict[str, Any] = {"hv_bus": len(case.nodes) + high, "vn_hv_kv": above.settings.voltage_kv / own_pu}
            calls.append(_transformer(unit, sides | {"lv_bus": source, "vn_lv_kv": kv, "name": name}))
        elif unit["uk_percent"]:
            bus = sum(len(level.case.nodes) for level in plan.levels) + source
            sides = {"hv_bus": bus, "lv_bus": source, "vn_hv_kv": kv, "vn_lv_kv": kv, "name": name}
            calls += [("create_bus", {"vn_kv": kv, "index": bus, "name": f"above {name}"}), _transformer(unit, sides)]
            calls.append(("create_ext_grid", grid | {"bus": bus}))
        else:
            calls.append(("create_ext_grid", grid))
    return calls


def _transformer(unit: Array, sides: dict[str, Any]) -> Call:
    rating_mva = float(np.nan_to_num(unit["rating_kva"] / 1000, nan=_UNRATED_MVA))
    figures = {"vk_percent": unit["uk_percent"] or _IDEAL_UK_PERCENT, "vkr_percent": unit["ur_percent"]}
    core = {"pfe_kw": unit["no_load_kw"], "i0_percent": unit["no_load_kw"] / rating_mva / 10}
    return "create_transformer_from_parameters", sides | {"sn_mva": rating_mva} | figures | core


def pandapower_json(plan: Assessment) -> bytes:
    """Bus i is node i and, where it has an impedance, line i is row i of lines.csv. A tie has an open switch.

    The buses and lines of a level above follow. A single phase becomes the balanced line with the same voltages, losses
    and loadings.
    """
    if isinstance(plan, LaidAssessment):
        return Measures(plan).net.to_json().encode()
    buses = np.setdiff1d(nodes_in_use(plan), plan.left_out)
    calls, sources = _level(plan, buses, 0, 0), _sources(plan, buses)
    calls[1:1] = _injections(plan, buses)
    if plan.supply:
        buses, first_bus = nodes_in_use(plan.supply), len(plan.case.nodes)
        calls += _level(plan.supply, buses, first_bus, len(plan.plan))
        sources += _sources(plan.supply, buses, first_bus)
    calls = [(function, table) for function, table in calls if len(table["name"])]
    # pandapower's default first guess is a DC flow, which divides by the reactance.
    is_flat = any((table["x_ohm_per_km"] == 0).any() for _, table in calls if "x_ohm_per_km" in table)
    if plan.supply and (plan.case.settings.source_voltage_pu != 1 or plan.case.nodes["voltage_pu"].any()):
        guess = {"init_vm_pu": _no_load_pu(plan, calls + sources), "init_va_degree": "flat"}
        sources.append(("set_user_pf_options", guess))
    elif is_flat:
        sources.append(("set_user_pf_options", {"init": "flat"}))
    # Switches that are given no number take the next free one.
    calls.sort(key=lambda call: call[0] == "create_switches" and "index" not in call[1])
    return network_json(plan.case.name, calls + sources)


def _no_load_pu(plan: Assessment, calls: list[Call]) -> list[float]:
    """By bus. From equal voltages, Newton's method does not get past a stiff transformer with another ratio."""
    state, case, buses = (
        plan.state,
        plan.case,
        [table["index"] for name, table in calls if name.startswith("create_bus")],
    )
    own_pu = case.own_voltages_pu
    own_pu[state.node] = own_pu[state.supplier[state.head]]
    return np.append(own_pu, 1)[np.minimum(np.hstack(buses), len(own_pu))].tolist()


def _level(plan: Assessment, buses: Array, first_bus: int, first_line: int) -> list[Call]:
    """Its buses, and then its lines and switches."""
    case, settings, lines = plan.case, plan.case.settings, plan.plan
    ids, start, end = np.array(case.node_ids, object), first_bus + lines["start"], first_bus + lines["end"]
    sizes, length_km = lines["conductor"], plan.figures["length_km"]
    conductor = case.bundles(sizes)["conductor"]
    cables = case.bundles(conductor)
    ohm = np.hypot(cables["r_ohm_per_km"], cables["x_ohm_per_km"]) * length_km
    is_real = ohm / settings.voltage_kv**2 > _NEGLIGIBLE_PU_PER_MVA
    real, names = np.flatnonzero(is_real), ids[lines["start"]] + " - " + ids[lines["end"]]
    switched = np.flatnonzero(~is_real | lines["normally_open"])
    bus: dict[str, Any] = {
        "nr_buses": len(buses),
        "vn_kv": settings.voltage_kv,
        "index": first_bus + buses,
        "name": ids[buses],
    }
    line: dict[str, Any] = {
        "index": first_line + real,
        "name": names[real],
        "from_buses": start[real],
        "to_buses": end[real],
        "length_km": length_km[real],
        **_line_figures(case, cables[real]),
        "parallel": plan.figures["parallel"][real],
        "conductor": np.array(case.conductor_names, object)[conductor[real]],
    }
    switch = {
        "index": first_line + switched,
        "name": names[switched],
        "buses": start[switched],
        "elements": np.where(is_real[switched], first_line + switched, end[switched]),
        "et": np.where(is_real[switched], "l", "b").tolist(),
        "closed": ~lines["normally_open"][switched],
    }
    if case.has_coordinates:
        points, courses = in_degrees(plan) if case.is_georeferenced else (case.xy_m.tolist(), course_points(plan))
        bus["geodata"] = [tuple(points[node]) for node in buses]
        line["geodata"] = [np.asarray(courses[row]).tolist() for row in real]
    calls: list[Call] = [("create_buses", bus), ("create_lines_from_parameters", line)]
    calls.append(("create_switches", switch))
    if len(ties := np.flatnonzero(is_real & lines["normally_open"] & (cables["b_pu_per_km"] > 0))):
        # A tie that hung on one end would draw its charging there.
        calls.append(
            (
                "create_switches",
                {"name": names[ties], "buses": end[ties], "elements": first_line + ties, "et": "l", "closed": False},
            )
        )
    return calls
