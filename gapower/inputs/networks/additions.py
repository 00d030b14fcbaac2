"""The loads of a table beside a network, which become elements of the net itself."""

import json

import numpy as np

from gapower.case.frame import Frame
from gapower.case.model import Array
from gapower.case.scenarios import generates
from gapower.inputs.networks.net import Net
from gapower.inputs.nodes.reader import Nodes
from gapower.system.errors import InputError, listing


def add_nodes(net: Net, nodes: Nodes, frame: Frame | None, voltage_kv: float) -> dict[int, str]:
    """Rows with positions become buses, and their names are returned by index. Other rows name a bus.

    `frame` is the net's, and None if it has no coordinates.
    """
    assert nodes.table
    place, records, names = nodes.table.place, nodes.records, dict[int, str]()
    if records["is_source"].any():
        raise InputError(f"{nodes.where(int(records['is_source'].argmax()))}: a network brings its own sources")
    if records["load_class"].any():
        raise InputError(f"{place}: the loads of a network have no classes; give each scenario one factor")
    known = {str(index): index for index in net["bus"].index}
    if np.isnan(records["x_m"]).any():
        nodes.table.findings.stop_if_any()
        live = dict(zip(known, net["bus"].in_service, strict=True))
        if unknown := [name for name in nodes.ids if not live.get(name)]:
            cause = (
                f"without coordinates, an id is the index of a bus in service, and these are not: {listing(unknown)}"
            )
            raise InputError(f"{place}: {cause}")
        buses = [known[name] for name in nodes.ids]
    else:
        own = _positions(place, nodes, frame).tolist()
        buses = [_add_bus(net, name, xy, voltage_kv) for name, xy in zip(nodes.ids, own, strict=True)]
        taken = {*known, *nodes.ids}
        for bus, name in zip(buses, nodes.ids, strict=True):
            names[bus] = name
            while names[bus] in known or (names[bus] != name and names[bus] in taken):
                names[bus] = f"new {names[bus]}"
        if renamed := [name for name in nodes.ids if name in known]:
            text = f"{place}: these ids are also those of buses, so 'new' is put before them: {listing(renamed)}."
            nodes.table.findings.assumptions.append(text)
    feeds = generates(records)
    has_load = (records["load_kw"] != 0) | (records["load_kvar"] != 0) | ~(feeds | records["optional"])
    for table, key, rows in (("load", "load", has_load), ("sgen", "generation", feeds)):
        shares = {column: 0.0 for column in net[table].columns if str(column).startswith("const_")}
        for row in np.flatnonzero(rows).tolist():
            power = {
                "p_mw": float(records[f"{key}_kw"][row]) / 1000,
                "q_mvar": float(records[f"{key}_kvar"][row]) / 1000,
            }
            net[table].append(
                {"name": nodes.ids[row], "bus": buses[row], "scaling": 1.0, "in_service": True} | power | shares
            )
    return names


def _positions(place: str, nodes: Nodes, frame: Frame | None) -> Array:
    """In the net's own coordinates."""
    if frame is None:
        raise InputError(f"{place}: new nodes need lines, but the network's buses have no coordinates to measure from")
    if frame.crs is None and nodes.frame.crs:
        raise InputError(f"{place}: is on the globe, but the network is not; name its system with --crs")
    if frame.crs is None:
        return nodes.xy_m
    if nodes.frame.crs is None:
        raise InputError(f"{place}: the network is on the globe, so give lon and lat, or name the system with --crs")
    return frame.to_own(frame.from_degrees(np.column_stack([nodes.records["lon"], nodes.records["lat"]])))


def _add_bus(net: Net, name: str, xy: list[float], voltage_kv: float) -> int:
    index = net["bus"].append({"name": name, "vn_kv": voltage_kv, "type": "n", "in_service": True})
    if older := net["bus_geodata"]:
        older.append(dict(zip("xy", xy, strict=True)))
        older.index[-1] = index
    else:
        net["bus"].set(-1, {"geo": json.dumps({"coordinates": xy, "type": "Point"})})
    return index
