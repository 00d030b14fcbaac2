"""A MATPOWER case as a pandapower net. A bus keeps its number, and a branch has that of its row."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from gapower.case.model import Array
from gapower.inputs.context import Findings
from gapower.inputs.networks.matpower_files import COLUMNS
from gapower.inputs.networks.net import Elements, Net
from gapower.system.errors import InputError

_PV, _SLACK, _ISOLATED = 2, 3, 4
_FREQUENCY_HZ = 50.0
# A rating of 0 means that there is none. These stand in for it, and the first is pandapower's own choice.
_UNLIMITED_KA, _UNLIMITED_MVA = 99999.0, 99999.0
_LAST_NEEDED = {"bus": "BASE_KV", "branch": "BR_STATUS", "gen": "GEN_STATUS"}
_VERSION = "3.0.0"
_TEXTS = "name geo std_type tap_side tap_changer_type".split()
_CONSTANT_POWER = dict.fromkeys((f"const_{kind}_percent" for kind in "zi"), 0.0)
_NO_TAPS = dict.fromkeys(
    f"tap_{key}" for key in "side neutral min max step_percent step_degree pos changer_type".split()
)


def matpower_net(path: Path, values: dict[str, Any], findings: Findings) -> Net:
    bus, branch, gen = (_matrix(path, values, name) for name in _LAST_NEEDED)
    base_mva: Any = values.get("baseMVA")
    if np.shape(base_mva) or not isinstance(base_mva, int | float | np.number | np.ndarray) or not base_mva > 0:
        raise InputError(f"{path}: baseMVA must be a number above 0")
    if np.size(values.get("dcline", ())):
        raise InputError(f"{path}: dcline 1: gapower cannot model this kind of element")
    about = {"version": _VERSION, "format_version": _VERSION, "name": path.stem}
    net = Net(path, about | {"f_hz": _FREQUENCY_HZ, "sn_mva": float(base_mva)})
    number, kind, kv = (bus.numbers(key) for key in ("BUS_I", "BUS_TYPE", "BASE_KV"))
    bus.index = [int(each) for each in number]
    bus.refuse(kv <= 0, "BASE_KV must be above 0, since cables and currents need the true voltage")
    _put(
        net,
        "bus",
        number,
        name=[*map(str, bus.index)],
        vn_kv=kv,
        type="b",
        zone=None,
        in_service=kind != _ISOLATED,
        geo=None,
    )
    p_mw, q_mvar = bus.numbers("PD"), bus.numbers("QD")
    power = {"sn_mva": None, "scaling": 1.0, "type": None}
    _put(
        net,
        "load",
        None,
        (p_mw != 0) | (q_mvar != 0),
        bus=bus.index,
        p_mw=p_mw,
        q_mvar=q_mvar,
        **power,
        **_CONSTANT_POWER,
    )
    at, is_on = bus.rows_of(gen, "GEN_BUS"), gen.numbers("GEN_STATUS") > 0
    gen.refuse(is_on & (kind[at] == _PV), "holds its bus's voltage, which gapower cannot model; make that a PQ bus")
    is_slack, gen_bus = kind[at] == _SLACK, number[at].astype(int)
    slack = {"vm_pu": gen.numbers("VG"), "va_degree": 0.0, "slack_weight": 1.0}
    _put(net, "ext_grid", None, is_slack, bus=gen_bus, in_service=is_on, **slack)
    feed = {"p_mw": gen.numbers("PG"), "q_mvar": gen.numbers("QG"), "current_source": True}
    _put(net, "sgen", None, ~is_slack, bus=gen_bus, in_service=is_on, **feed, **power)
    shunt_mva = bus.numbers("GS") + 1j * bus.numbers("BS") + _branches(net, bus, branch, values.get("branch_g"))
    shunt = {"p_mw": shunt_mva.real, "q_mvar": -shunt_mva.imag, "vn_kv": kv, "step": 1, "max_step": 1}
    _put(net, "shunt", None, shunt_mva != 0, bus=bus.index, step_dependency_table=False, **shunt)
    findings.assumptions.append("MATPOWER gives no lengths, so each line counts as 1 km.")
    return net


def _matrix(path: Path, values: dict[str, Any], name: str) -> Elements:
    names = list(COLUMNS)
    last = names.index(_LAST_NEEDED[name])
    columns = names[last + 1 - COLUMNS[names[last]] : last + 1]
    matrix = np.atleast_2d(values.get(name, ()))
    if matrix.dtype.kind not in "fiu" or matrix.ndim != 2 or matrix.shape[1] < len(columns):
        raise InputError(f"{path}: not a MATPOWER case: it needs a matrix {name} of {len(columns)} columns or more")
    return Elements(str(path), name, columns, [*range(1, len(matrix) + 1)], matrix[:, : len(columns)].tolist())


def _branches(net: Net, bus: Elements, branch: Elements, conductances: Any) -> Array:
    """Return what the transformers add to each bus's shunt, in MVA."""
    start, end, kv = bus.rows_of(branch, "F_BUS"), bus.rows_of(branch, "T_BUS"), bus.numbers("BASE_KV")
    r, x, b, rating_mva, tap, shift = map(branch.numbers, ("BR_R", "BR_X", "BR_B", "RATE_A", "TAP", "SHIFT"))
    # pandapower adds these to the files that it writes.
    g = np.nan_to_num(conductances) if np.shape(conductances) == b.shape else 0 * b
    base_mva, is_on, tap = net.content["sn_mva"], branch.numbers("BR_STATUS") > 0, np.where(tap == 0, 1, tap)
    branch.refuse(tap < 0, "TAP is negative")
    is_line, base_ohm = (tap == 1) & (shift == 0) & (kv[start] == kv[end]), kv[start] ** 2 / base_mva
    first, second = np.array(bus.index)[start], np.array(bus.index)[end]
    shared = {"std_type": None, "df": 1.0, "parallel": 1, "in_service": is_on}
    line = {
        "length_km": 1.0,
        "r_ohm_per_km": r * base_ohm,
        "x_ohm_per_km": x * base_ohm,
        "c_nf_per_km": 1e9 * b / base_ohm / (2 * math.pi * _FREQUENCY_HZ),
        "g_us_per_km": 1e6 * g / base_ohm,
        "max_i_ka": np.where(rating_mva > 0, rating_mva / (math.sqrt(3) * kv[start]), _UNLIMITED_KA),
    }
    _put(net, "line", branch.index, is_line, from_bus=first, to_bus=second, type=None, geo=None, **line, **shared)
    rating_mva = np.where(rating_mva > 0, rating_mva, _UNLIMITED_MVA)
    percent, is_down = 100 * rating_mva / base_mva, kv[start] >= kv[end]
    # The ratio is at a branch's start. An impedance in per cent of the windings' own voltages holds on either side.
    windings_kv = kv[start] * tap, kv[end]
    trafo = {
        "hv_bus": np.where(is_down, first, second),
        "lv_bus": np.where(is_down, second, first),
        "sn_mva": rating_mva,
        "vn_hv_kv": np.where(is_down, *windings_kv),
        "vn_lv_kv": np.where(~is_down, *windings_kv),
        "vk_percent": np.copysign(np.hypot(r, x), x) * percent,
        "vkr_percent": r * percent,
        "shift_degree": np.where(is_down, shift, -shift),
    }
    _put(
        net,
        "trafo",
        branch.index,
        ~is_line,
        pfe_kw=0.0,
        i0_percent=0.0,
        tap_dependency_table=False,
        **trafo,
        **_NO_TAPS,
        **shared,
    )
    shunt_mva, half_mva = np.zeros(len(bus), complex), (g + 1j * b) / 2 * base_mva * (is_on & ~is_line)
    np.add.at(shunt_mva, start, half_mva / tap**2)
    np.add.at(shunt_mva, end, half_mva)
    return shunt_mva


def _put(net: Net, table: str, index: Any, kept: Array | None = None, **columns: Any) -> None:
    """A column is one value for all rows, or one for each. Only the rows that are `kept` go into the table."""
    kept = np.ones(len(index), bool) if kept is None else kept
    columns = {"name": None, "in_service": True} | columns
    cells = [np.broadcast_to(np.asarray(column), len(kept))[kept].tolist() for column in columns.values()]
    labels = np.arange(kept.sum()) if index is None else np.array(index, int)[kept]
    if kept.any():
        rows = [list(row) for row in zip(*cells, strict=True)]
        texts = {key: "object" for key in _TEXTS if key in columns}
        net.put(Elements(net.place, table, [*columns], labels.tolist(), rows), texts)
