"""Laid networks for tests, written as pandapower's JSON without pandapower, and a judge that uses pandapower alone."""

import copy
import json
from pathlib import Path

import numpy as np

import gapower

CABLES = """name,ampacity_a,r_ohm_per_km,x_ohm_per_km,c_nf_per_km,price_per_km,voltage_kv
L95,215,0.32,0.08,250,18000,1
L240,357,0.127,0.08,270,45000,1
M185,362,0.161,0.117,273,30000,20
"""
UNITS = """name,rating_kva,uk_percent,ur_percent,no_load_kw,price,voltage_kv
T250,250,4,1.3,0.5,5000,0.4
T630,630,6,1.0,1.0,12000,0.4
"""
_TAPS = {"tap_side": "hv", "tap_neutral": 0.0, "tap_pos": 0.0, "tap_step_percent": 2.5, "tap_step_degree": 0.0}
_POWER = {"p_mw": 0.0, "q_mvar": 0.0, "scaling": 1.0, "sn_mva": None, "type": None}
DEFAULTS = {
    "bus": {"vn_kv": 0.4, "type": "b", "zone": None, "geo": None},
    "ext_grid": {"vm_pu": 1.0, "va_degree": 0.0, "slack_weight": 1.0},
    "line": {"length_km": 0.2, "r_ohm_per_km": 0.642, "x_ohm_per_km": 0.083, "c_nf_per_km": 210.0, "g_us_per_km": 0.0}
    | {"max_i_ka": 0.142, "df": 1.0, "parallel": 1, "std_type": None, "type": None, "geo": None},
    "trafo": {"sn_mva": 0.16, "vn_hv_kv": 20.0, "vn_lv_kv": 0.4, "vk_percent": 4.0, "vkr_percent": 1.4, "pfe_kw": 0.4}
    | {"i0_percent": 0.5, "shift_degree": 150.0, "tap_changer_type": "Ratio", "tap_dependency_table": False}
    | {"df": 1.0, "parallel": 1, "std_type": None, **_TAPS},
    "switch": {"et": "l", "closed": True, "z_ohm": 0.0, "type": None, "in_ka": None},
    "load": _POWER | {f"const_{kind}_{part}_percent": 0.0 for kind in "zi" for part in "pq"},
    "sgen": _POWER | {"current_source": True},
    "storage": _POWER,
    "shunt": {"p_mw": 0.0, "vn_kv": 0.4, "step": 1, "step_dependency_table": False, "id_characteristic_table": None},
}


class Draft:
    """Indices go in steps of two, so that none is taken for a position."""

    def __init__(self):
        self.tables = {}

    def add(self, table, **cells):
        rows = self.tables.setdefault(table, [])
        cells = {key: cell.item() if isinstance(cell, np.generic) else cell for key, cell in cells.items()}
        rows.append({"name": None, "in_service": True} | DEFAULTS.get(table, {}) | cells)
        return 2 * len(rows) - 1

    def bus(self, x, y, **cells):
        return self.add("bus", geo=json.dumps({"type": "Point", "coordinates": [float(x), float(y)]}), **cells)

    def line(self, one, other, switches=(), **cells):
        """`switches` has the state of one at each end, or of one at the first."""
        index = self.add("line", from_bus=one, to_bus=other, **cells)
        for bus, closed in zip((one, other), switches, strict=False):
            self.add("switch", bus=bus, element=index, closed=bool(closed))
        return index

    def row(self, table, index):
        return self.tables[table][index // 2]

    def write(self, path="grid.json"):
        content = {"version": "3.3.0", "format_version": "3.3.0", "f_hz": 50.0, "sn_mva": 1.0}
        for name, rows in self.tables.items():
            columns = [*dict.fromkeys(key for row in rows for key in row)]
            split = {
                "columns": columns,
                "index": [*range(1, 2 * len(rows), 2)],
                "data": [[row.get(key) for key in columns] for row in rows],
            }
            kinds = {key: "float64" for key in columns if isinstance(rows[0].get(key), float)} | {"geo": "object"}
            frame = {"_module": "pandas.core.frame", "_class": "DataFrame", "orient": "split", "dtype": kinds}
            content[name] = frame | {"_object": json.dumps(split)}
        Path(path).write_text(
            json.dumps({"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": content})
        )
        return Path(path)


def street(load_kw=12):
    """A transformer with two feeders of three houses each, and a tie between their ends. Bus 3 is the busbar."""
    net = Draft()
    net.add("ext_grid", bus=(high := net.bus(0, 10, vn_kv=20.0)))
    net.add("trafo", hv_bus=high, lv_bus=(busbar := net.bus(0, 0)))
    ends = []
    for side, share in ((1, 1), (-1, 0.1)):
        last = busbar
        for k in range(1, 4):
            net.line(last, last := net.bus(200 * k, 20 * side), [True])
            net.add("load", bus=last, p_mw=share * load_kw / 1000, q_mvar=share * load_kw / 4000)
        ends.append(last)
    net.line(*ends, [False], length_km=0.04)
    return net


def random_net(seed, houses=8):
    """Two stations on a medium-voltage line, with some of all that a net may hold."""
    rng, net = np.random.default_rng(seed), Draft()

    def now_and_then(value, usual, share=0.25):
        return value if rng.random() < share else usual

    def line(one, other, switches, **cells):
        cells = {
            "length_km": rng.uniform(0.03, 0.25),
            "df": now_and_then(0.8, 1.0),
            "parallel": now_and_then(2, 1, 0.1),
        } | cells
        cells |= now_and_then({"r_ohm_per_km": 0.32, "x_ohm_per_km": 0.08, "c_nf_per_km": 250.0, "max_i_ka": 0.215}, {})
        return net.line(
            *((one, other) if rng.random() < 0.5 else (other, one)),
            switches,
            g_us_per_km=now_and_then(5.0, 0.0),
            **cells,
        )

    high = net.bus(0, 900, vn_kv=20.0)
    net.add("ext_grid", bus=high, vm_pu=rng.uniform(0.99, 1.03))
    low = []
    for k in range(2):
        line(high, high := net.bus(400 * k, 300, vn_kv=20.0), [True], length_km=rng.uniform(1, 8))
        low.append(net.bus(400 * k, 290))
        for _ in range(now_and_then(2, 1)):
            taps = {"tap_pos": float(rng.integers(-1, 2)), "tap_side": now_and_then("lv", "hv")}
            size = {
                "sn_mva": rng.choice([0.05, 0.1, 0.16]),
                "vn_lv_kv": now_and_then(0.41, 0.4),
                "df": now_and_then(0.9, 1.0),
            }
            net.add("trafo", hv_bus=high, lv_bus=low[-1], tap_changer_type=now_and_then(None, "Ratio"), **taps, **size)
    for _ in range(houses):
        supplier, bus = low[rng.integers(len(low))], net.bus(*rng.uniform(0, 400, 2))
        switches = [True] * rng.integers(0, 3)
        for _ in range(now_and_then(2, 1, 0.1)):
            line(supplier, bus, switches)
        low.append(bus)
        if rng.random() < 0.15:
            net.add("switch", et="b", bus=bus, element=(bus := net.bus(0, 0)))
        if rng.random() < 0.85:
            net.add(
                "load",
                bus=bus,
                p_mw=rng.uniform(0, 0.04),
                q_mvar=rng.uniform(-0.002, 0.01),
                scaling=now_and_then(0.7, 1.0),
            )
        if rng.random() < 0.3:
            net.add("sgen", bus=bus, p_mw=rng.uniform(0, 0.05), in_service=now_and_then(False, True))
        if rng.random() < 0.1:
            net.add("storage", bus=bus, p_mw=-0.004)
            net.add("shunt", bus=bus, p_mw=0.0005, q_mvar=-0.003, vn_kv=0.41, step=2)
    for _ in range(2):
        ends, kind = rng.choice(low, 2, replace=False), rng.integers(3)
        line(*ends, [[False], [False, False], []][kind], in_service=bool(kind < 2))
    return net


def job(folder, net, **keys):
    """The case of reinforcing a net, whose files go into this folder."""
    for name, text in (("cables.csv", CABLES), ("units.csv", UNITS)):
        Path(folder, name).write_text(text)
    values = {
        "network": net.write(Path(folder, "grid.json")).name,
        "conductors": "cables.csv",
        "transformers": "units.csv",
    }
    values |= {"economics": {"route_cost_per_km": 50000, "switching_cost": 100}}
    values |= {"limits": {"voltage_drop": 0.05, "voltage_rise": 0.03, "max_parallel": 2}}
    Path(folder, "case.yaml").write_text(json.dumps(values))
    return gapower.load_case(Path(folder, "case.yaml"), keys)


def run_scenarios(net, case):
    """A solved copy of a pandapower net for each scenario."""
    import pandapower as pp

    for load, generation in zip(case.scenarios.load_factors[:, 0], case.scenarios.generation_factors, strict=True):
        own = copy.deepcopy(net)
        for table, factor in (("load", load), ("asymmetric_load", load), ("motor", load), ("sgen", generation)):
            own[table]["scaling"] *= factor
        pp.runpp(own, numba=False, tolerance_mva=1e-9)
        yield own


def assert_as_pandapower(plan, net):
    """The audit's voltages, loadings and losses are those of the net."""
    case, state, solved = plan.case, plan.state, [*run_scenarios(net, plan.case)]
    buses = case.network.buses
    for s, own in enumerate(solved):
        expected = own.res_bus.vm_pu[buses["index"]].to_numpy()
        np.testing.assert_allclose(state.voltages_pu(case)[s, buses["node"]], expected, atol=1e-7)
        loss_kw = 1000 * (own.res_line.pl_mw.sum() + own.res_trafo.pl_mw.sum())
        np.testing.assert_allclose(state.total_losses_kw[s], loss_kw, rtol=1e-5, atol=1e-4)
    for table, rows in (("res_line", plan.rows()), ("res_trafo", plan.transformer_rows)):
        highest = np.max([own[table].loading_percent.fillna(0) / 100 for own in solved], axis=0)
        np.testing.assert_allclose(sorted(row["loading"] for row in rows), sorted(highest), atol=1e-5)
