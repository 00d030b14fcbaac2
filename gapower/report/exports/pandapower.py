"""A plan as a network for pandapower."""

import math
from typing import Any

import numpy as np

from gapower.audit.assess import Assessment
from gapower.report.exports.geography import in_degrees
from gapower.report.exports.pandapower_calls import Call, network_json
from gapower.report.maps.layout import course_points, nodes_in_use

# Below this, a line's admittance would wreck the precision of pandapower's Newton steps.
_NEGLIGIBLE_PU_PER_MVA = 1e-7


def pandapower_json(plan: Assessment) -> bytes:
    """Bus i is node i and, where it has an impedance, line i is row i of lines.csv. A tie has an open switch.

    A single phase becomes the balanced network with the same voltages, losses and loadings.
    """
    case, settings, lines = plan.case, plan.case.settings, plan.plan
    buses, ids = nodes_in_use(plan), np.array(case.node_ids, object)
    conductor, length_km = case.bundles(lines["conductor"])["conductor"], plan.figures["length_km"]
    cables = case.conductors[conductor]
    ohm = np.hypot(cables["r_ohm_per_km"], cables["x_ohm_per_km"]) * length_km
    is_real = ohm / settings.voltage_kv**2 > _NEGLIGIBLE_PU_PER_MVA
    real, names = np.flatnonzero(is_real), ids[lines["start"]] + " - " + ids[lines["end"]]
    loads, switched = buses[(case.is_load | case.draws_power)[buses]], np.flatnonzero(~is_real | lines["normally_open"])
    bus: dict[str, Any] = {"nr_buses": len(buses), "vn_kv": settings.voltage_kv, "index": buses, "name": ids[buses]}
    load = dict(zip(("p_mw", "q_mvar"), case.demands[loads].T / 1000, strict=True), buses=loads, name=ids[loads])
    line: dict[str, Any] = {
        "index": real,
        "name": names[real],
        "from_buses": lines["start"][real],
        "to_buses": lines["end"][real],
        "length_km": length_km[real],
        **{key: cables[key][real] * settings.wires_in_series for key in ("r_ohm_per_km", "x_ohm_per_km")},
        "c_nf_per_km": 0.0,
        "max_i_ka": cables["ampacity_a"][real] / 1000 * math.sqrt(settings.phases / 3),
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
    tables = {
        "create_buses": bus,
        "create_loads": load,
        "create_lines_from_parameters": line,
        "create_switches": switch,
    }
    calls: list[Call] = [(function, table) for function, table in tables.items() if len(table["name"])]
    for source in np.intersect1d(buses, plan.state.sources).tolist():
        calls.append(("create_ext_grid", {"bus": source, "vm_pu": settings.source_voltage_pu, "name": ids[source]}))
    if (cables["x_ohm_per_km"][real] == 0).any():
        # pandapower's default first guess is a DC flow, which divides by the reactance.
        calls.append(("set_user_pf_options", {"init": "flat"}))
    return network_json(case.name, calls)
