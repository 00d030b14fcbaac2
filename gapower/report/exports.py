"""A plan for other programs: GeoJSON and pandapower."""

import json
import warnings
from typing import Any

import numpy as np

from gapower.audit.assess import Assessment
from gapower.report.summary import node_rows

# Below this, a line's admittance would wreck the precision of pandapower's Newton steps.
_NEGLIGIBLE_PU_PER_MVA = 1e-7


def geojson(plan: Assessment) -> dict[str, Any]:
    points = np.column_stack([plan.case.nodes["lon"], plan.case.nodes["lat"]]).round(8).tolist()

    def feature(geometry: dict[str, Any], properties: dict[str, Any]) -> dict[str, Any]:
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    lines = [
        feature(_segment(points[start], points[end]), line)
        for (start, end), line in zip(plan.plan[["start", "end"]].tolist(), plan.lines, strict=True)
    ]
    nodes = [
        feature({"type": "Point", "coordinates": at}, row) for at, row in zip(points, node_rows(plan), strict=True)
    ]
    return {"type": "FeatureCollection", "features": lines + nodes}


def _segment(start: list[float], end: list[float]) -> dict[str, Any]:
    """A line across the date line is cut there, or maps would draw it round the world."""
    if abs(start[0] - end[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = float(np.copysign(180, start[0]))
    lat = start[1] + (end[1] - start[1]) * (edge - start[0]) / ((end[0] + 2 * edge - start[0]) or 1)
    return {"type": "MultiLineString", "coordinates": [[start, [edge, lat]], [[-edge, lat], end]]}


def pandapower_json(plan: Assessment) -> str:
    """Bus i is node i and, where it has an impedance, line i is row i of lines.csv. A tie has an open switch."""
    with warnings.catch_warnings(action="ignore"):
        import pandapower as pp

        case, settings, lines = plan.case, plan.case.settings, plan.plan
        net = pp.create_empty_network(name=case.name)
        buses = pp.create_buses(net, len(case.nodes), settings.voltage_kv, name=list(case.node_ids))
        if case.has_coordinates:
            points = case.nodes[["lon", "lat"] if case.is_georeferenced else ["x_m", "y_m"]].tolist()
            net.bus["geo"] = [json.dumps({"type": "Point", "coordinates": point}) for point in points]
        loaded = ~case.nodes["is_source"] | (case.nodes["load_kw"] != 0) | (case.nodes["load_kvar"] != 0)
        p_mw, q_mvar = case.nodes["load_kw"][loaded] / 1000, case.nodes["load_kvar"][loaded] / 1000
        pp.create_loads(net, buses[loaded], p_mw, q_mvar, name=[case.node_ids[bus] for bus in buses[loaded]])
        for bus in buses[case.load_count :]:
            pp.create_ext_grid(net, bus, settings.source_voltage_pu, name=case.node_ids[bus])

        cables, length_km = case.conductors[lines["conductor"]], plan.figures["length_km"]
        ohm = np.hypot(cables["r_ohm_per_km"], cables["x_ohm_per_km"]) * length_km
        real = ohm / settings.voltage_kv**2 > _NEGLIGIBLE_PU_PER_MVA
        names = np.array([f"{line['from']} - {line['to']}" for line in plan.lines], object)
        if real.any():
            pp.create_lines_from_parameters(
                net,
                lines["start"][real],
                lines["end"][real],
                length_km[real],
                cables["r_ohm_per_km"][real],
                cables["x_ohm_per_km"][real],
                c_nf_per_km=0.0,
                max_i_ka=cables["ampacity_a"][real] / 1000,
                name=names[real],
                index=np.flatnonzero(real),
                conductor=[case.conductor_names[size] for size in lines["conductor"][real]],
            )
        # One at a time: in bulk, pandapower 3.0 looks for the lines among the buses.
        for row in np.flatnonzero(~real | lines["normally_open"]).tolist():
            start, end, _, is_open = lines[row].tolist()
            element, kind = (row, "l") if real[row] else (end, "b")
            pp.create_switch(net, start, element, kind, closed=not is_open, name=names[row], index=row)
        if (cables["x_ohm_per_km"][real] == 0).any():
            # pandapower's default first guess is a DC flow, which divides by the reactance.
            pp.set_user_pf_options(net, init="flat")
        return pp.to_json(net)
