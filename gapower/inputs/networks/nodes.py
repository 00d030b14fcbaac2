"""The nodes of a net: its buses as closed switches couple them, with what they draw and what supplies them."""

from typing import NamedTuple

import numpy as np

from gapower.case.laid import BUS, LEVEL
from gapower.case.model import Array
from gapower.case.tables import NODE, records
from gapower.ground.graphs import components
from gapower.inputs.context import Findings
from gapower.inputs.networks.net import Elements, Net
from gapower.system.errors import InputError

# Tables that hold the elements of a net, but none that is modelled. Others, such as costs, do not change its flow.
_NOT_MODELLED = {
    "trafo3w": "a three-winding transformer",
    "xward": "an extended ward",
    "impedance": "an impedance between buses",
    "dcline": "a DC line",
    **dict.fromkeys("svc ssc tcsc".split(), "a controlled compensator"),
    **dict.fromkeys("vsc vsc_stacked vsc_bipolar b2b_vsc bi_vsc".split(), "a converter"),
    **dict.fromkeys("bus_dc line_dc source_dc load_dc".split(), "a DC grid"),
}
_PHASES = "_a", "_b", "_c"
# Voltages that were stored with single precision differ by less than this share.
SAME_VOLTAGE = 1e-6


class NetNodes(NamedTuple):
    """Sources come last. A node bears the lowest index of its buses."""

    ids: tuple[str, ...]
    records: Array
    levels: Array
    buses: Array  # In the order of the net's table.


def refuse_unmodelled(net: Net) -> None:
    if "p_kw" in net["load"].columns + net["sgen"].columns or "sn_kva" in net["trafo"].columns:
        raise InputError(f"{net.place}: is of pandapower 1; open it in a recent pandapower, and save it again")
    for name in "bus line trafo switch load sgen ext_grid".split():
        table = net[name]
        table.refuse(
            np.array([type(index) is not int or abs(index) >= 2**63 for index in table.index]),
            "its index is no whole number",
        )
        repeats = np.ones(len(table), bool)
        repeats[np.unique(table.index, return_index=True)[1]] = False
        table.refuse(repeats, "its index is used twice")
    problems = [
        f"{net[name].where(is_on)}: gapower cannot model {words}; replace it, or take it out of service"
        for name, words in _NOT_MODELLED.items()
        if (is_on := net[name].in_service).any()
    ]
    if (holds := net["gen"].in_service & ~net["gen"].flags("slack", False)).any():
        problems.append(f"{net['gen'].where(holds)}: gapower cannot model one that holds a voltage; make it an sgen")
    if problems:
        raise InputError(*problems)


def read_net_nodes(net: Net, findings: Findings) -> NetNodes:
    bus = net["bus"]
    kv = bus.numbers("vn_kv")
    bus.refuse(kv <= 0, "vn_kv must be above 0")
    group = _coupled(net, kv)
    nodes, levels = np.zeros(group.max(initial=-1) + 1, NODE), np.zeros(group.max(initial=-1) + 1, LEVEL)
    nodes["optional"], nodes["capacity_kva"], levels["voltage_kv"][group] = True, np.nan, kv

    def add(table: Elements, target: Array, key: str, power_mva: Array) -> None:
        at = bus.rows_of(table, "bus")
        is_on = table.in_service & bus.in_service[at]
        for unit, part in (("kw", power_mva.real), ("kvar", power_mva.imag)):
            np.add.at(target[f"{key}_{unit}"], group[at[is_on]], 1000 * part[is_on])
        nodes["optional"][group[at[is_on]]] &= key == "shunt"

    _refuse_voltage_dependence(net["load"])
    for name, key in (("load", "load"), ("sgen", "generation")):
        add(net[name], nodes, key, _scaled(net[name]))
        unbalanced = net[f"asymmetric_{name}"]
        add(unbalanced, nodes, key, np.sum([_scaled(unbalanced, phase) for phase in _PHASES], axis=0))
        if unbalanced.in_service.any():
            cause = (
                "the phases are summed and count as balanced, so the drop on one phase may be several times as large"
            )
            findings.warnings.append(f"{unbalanced.where(unbalanced.in_service)}: {cause}")
    add(net["motor"], nodes, "load", _motors(net["motor"]))
    add(net["storage"], levels, "steady", _scaled(net["storage"]))
    add(net["ward"], levels, "steady", _power(net["ward"], "ps_mw", "qs_mvar"))
    add(net["ward"], levels, "shunt", _power(net["ward"], "pz_mw", "qz_mvar"))
    add(net["shunt"], levels, "shunt", _shunts(net["shunt"], kv[bus.rows_of(net["shunt"], "bus")]))
    _add_sources(net, group, nodes)
    nodes["secure"] = ~nodes["optional"] & ~nodes["is_source"]
    if (controls := net["controller"].in_service).any():
        findings.warnings.append(f"{net['controller'].where(controls)}: not run; taps and set points stay as saved")
    lowest = np.full(len(nodes), np.iinfo(np.int64).max)
    np.minimum.at(lowest, group, np.array(bus.index, np.int64))
    order = np.lexsort((lowest, nodes["is_source"]))
    buses = records(BUS, {"index": bus.index, "node": np.argsort(order)[group]})
    return NetNodes(tuple(map(str, lowest[order].tolist())), nodes[order], levels[order], buses)


def _coupled(net: Net, kv: Array) -> Array:
    """By bus: the number of its group."""
    bus, switch = net["bus"], net["switch"]
    if not len(bus):
        raise InputError(f"{net.place}: has no buses")
    couples = (switch.texts("et") == "b") & switch.flags("closed", True)
    one, other = (bus.rows_of(switch, column, couples) for column in ("bus", "element"))
    couples &= bus.in_service[one] & bus.in_service[other]
    switch.refuse(couples & (switch.numbers("z_ohm", 0) > 0), "gapower cannot model its z_ohm; make it a line")
    switch.refuse(couples & ~np.isclose(kv[one], kv[other], SAME_VOLTAGE), "joins buses of different vn_kv")
    return components(len(bus), one[couples], other[couples])


def _power(table: Elements, active: str, reactive: str) -> Array:
    return table.numbers(active, None, table.in_service) + 1j * table.numbers(reactive, 0)


def _scaled(table: Elements, phase: str = "") -> Array:
    return _power(table, f"p{phase}_mw", f"q{phase}_mvar") * table.numbers("scaling", 1)


def _motors(motor: Elements) -> Array:
    efficiency, cos_phi = motor.numbers("efficiency_percent", 100), motor.numbers("cos_phi", 1)
    motor.refuse((efficiency <= 0) | (cos_phi <= 0) | (cos_phi > 1), "its efficiency or cos_phi is impossible")
    p_mw = motor.numbers("pn_mech_mw") * motor.numbers("loading_percent", 100) / efficiency
    return p_mw * motor.numbers("scaling", 1) * (1 + 1j * np.tan(np.arccos(cos_phi)))


def _shunts(shunt: Elements, bus_kv: Array) -> Array:
    shunt.refuse(
        shunt.flags("step_dependency_table", False) & shunt.in_service, "gapower cannot model a table of steps"
    )
    own_kv = shunt.numbers("vn_kv", 0)
    return (
        _power(shunt, "p_mw", "q_mvar")
        * shunt.numbers("step", 1)
        * (bus_kv / np.where(own_kv > 0, own_kv, bus_kv)) ** 2
    )


def _refuse_voltage_dependence(load: Elements) -> None:
    for column in (column for column in load.columns if str(column).startswith("const_")):
        cause = f"gapower models only constant power; set {column} to 0"
        load.refuse((load.numbers(column, 0) != 0) & load.in_service, cause)


def _add_sources(net: Net, group: Array, nodes: Array) -> None:
    for table in (net["ext_grid"], net["gen"]):
        at = net["bus"].rows_of(table, "bus")
        is_on = table.in_service & net["bus"].in_service[at]
        voltage_pu, node = table.numbers("vm_pu", None, is_on), group[at]
        table.refuse(is_on & ((voltage_pu < 0.5) | (voltage_pu > 1.5)), "vm_pu must be from 0.5 to 1.5")
        nodes["voltage_pu"][node[is_on]] = voltage_pu[is_on]
        table.refuse(is_on & (nodes["voltage_pu"][node] != voltage_pu), "another holds its bus at a different voltage")
    nodes["is_source"] = nodes["voltage_pu"] > 0
    nodes["optional"] &= ~nodes["is_source"]
    if not nodes["is_source"].any():
        raise InputError(f"{net.place}: has no ext_grid or slack bus in service")
