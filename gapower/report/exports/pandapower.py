"""A plan as a network for pandapower.

Importing pandapower takes longer than a small plan. So it writes one sample network, which is cached, and a plan's
rows take the place of the sample's. The format, the columns and their defaults all stay pandapower's own.
"""

import json
import math
from contextlib import suppress
from importlib.metadata import version
from itertools import repeat
from typing import Any

import numpy as np

from gapower.audit.assess import Assessment
from gapower.case.model import Array
from gapower.kernels.cache import writable_cache
from gapower.report.exports.geography import Points, in_degrees
from gapower.report.maps.layout import course_points, nodes_in_use
from gapower.system.files import whole_file
from gapower.system.threads import without_warnings

# Below this, a line's admittance would wreck the precision of pandapower's Newton steps.
_NEGLIGIBLE_PU_PER_MVA = 1e-7


def _new_sample() -> str:
    with without_warnings():
        import pandapower as pp

        net = pp.create_empty_network()
        pp.create_buses(net, 2, 10.0, name=["a", "b"])
        pp.create_loads(net, [1], [1.0], [1.0], name=["b"])
        pp.create_ext_grid(net, 0, name="a")
        pp.create_lines_from_parameters(net, [0], [1], [1.0], [1.0], [1.0], 0.0, [1.0], name=["c"], conductor=["d"])
        pp.create_switch(net, 0, 0, "l", name="c")
        return pp.to_json(net)


def _sample() -> dict[str, Any]:
    path = writable_cache("exports") / f"pandapower-{version('pandapower')}-pandas-{version('pandas')}.json"
    with suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
    text = _new_sample()
    with suppress(OSError), whole_file(path) as file:
        file.write(text.encode())
    return json.loads(text)


def _fill(table: dict[str, Any], index: Array, **columns: Any) -> None:
    """A column is an array, a list or one value. One that is not given keeps the sample's value."""
    frame = json.loads(table["_object"])
    values = dict(zip(frame["columns"], frame["data"][0], strict=True))
    values |= {name: own.tolist() if isinstance(own, np.ndarray) else own for name, own in columns.items()}
    cells = (own if isinstance(own, list) else repeat(own, len(index)) for own in values.values())
    rows = {"columns": [*values], "index": index.tolist(), "data": [*zip(*cells, strict=True)]}
    table["_object"] = json.dumps(rows, separators=(",", ":"))


def pandapower_json(plan: Assessment) -> str:
    """Bus i is node i and, where it has an impedance, line i is row i of lines.csv. A tie has an open switch.

    A single phase becomes the balanced network with the same voltages, losses and loadings.
    """
    case, settings, lines, content = plan.case, plan.case.settings, plan.plan, _sample()
    net, buses, ids = content["_object"], nodes_in_use(plan), np.array(case.node_ids, object)
    conductor, length_km = case.bundles(lines["conductor"])["conductor"], plan.figures["length_km"]
    cables = case.conductors[conductor]
    ohm = np.hypot(cables["r_ohm_per_km"], cables["x_ohm_per_km"]) * length_km
    is_real = ohm / settings.voltage_kv**2 > _NEGLIGIBLE_PU_PER_MVA
    real, names = np.flatnonzero(is_real), ids[lines["start"]] + " - " + ids[lines["end"]]
    bus_shapes = line_shapes = None
    if case.has_coordinates:
        points, courses = in_degrees(plan) if case.is_georeferenced else _in_metres(plan)
        bus_shapes = [f'{{"type": "Point", "coordinates": {points[bus]}}}' for bus in buses.tolist()]
        line_shapes = [f'{{"type": "LineString", "coordinates": {courses[row]}}}' for row in real.tolist()]

    net["name"] = case.name
    _fill(net["bus"], buses, name=ids[buses], vn_kv=settings.voltage_kv, geo=bus_shapes)
    loads = buses[(case.is_load | case.draws_power)[buses]]
    p_mw, q_mvar = case.nodes["load_kw"][loads] / 1000, case.nodes["load_kvar"][loads] / 1000
    _fill(net["load"], np.arange(len(loads)), name=ids[loads], bus=loads, p_mw=p_mw, q_mvar=q_mvar)
    sources = np.intersect1d(buses, plan.state.sources)
    _fill(net["ext_grid"], np.arange(len(sources)), name=ids[sources], bus=sources, vm_pu=settings.source_voltage_pu)
    _fill(
        net["line"],
        real,
        name=names[real],
        from_bus=lines["start"][real],
        to_bus=lines["end"][real],
        length_km=length_km[real],
        r_ohm_per_km=cables["r_ohm_per_km"][real] * settings.wires_in_series,
        x_ohm_per_km=cables["x_ohm_per_km"][real] * settings.wires_in_series,
        max_i_ka=cables["ampacity_a"][real] / 1000 * math.sqrt(settings.phases / 3),
        parallel=plan.figures["parallel"][real],
        geo=line_shapes,
        conductor=np.array(case.conductor_names, object)[conductor[real]],
    )
    switched = np.flatnonzero(~is_real | lines["normally_open"])
    _fill(
        net["switch"],
        switched,
        name=names[switched],
        bus=lines["start"][switched],
        element=np.where(is_real[switched], switched, lines["end"][switched]),
        et=np.where(is_real[switched], "l", "b"),
        closed=~lines["normally_open"][switched],
    )
    if (cables["x_ohm_per_km"][real] == 0).any():
        # pandapower's default first guess is a DC flow, which divides by the reactance.
        net["user_pf_options"] = {"init": "flat"}
    return json.dumps(content, indent=2)


def _in_metres(plan: Assessment) -> tuple[Points, list[Points]]:
    return plan.case.xy_m.tolist(), [course.tolist() for course in course_points(plan)]
