"""The lines and transformers of a net, with their switches, and the types that they are of."""

import math
from collections.abc import Sequence

import numpy as np

from gapower.case.laid import BRANCH, END, NEITHER, START, TRANSFORMER
from gapower.case.model import Array
from gapower.case.tables import CONDUCTOR, bundle_size, records
from gapower.ground.graphs import shortest_tree
from gapower.ground.segments import distinct_pairs
from gapower.inputs.equipment.conductors import Catalogue
from gapower.inputs.networks.net import Elements, Net
from gapower.inputs.networks.nodes import SAME_VOLTAGE, NetNodes

_ENDS = {"line": ("from_bus", "to_bus"), "trafo": ("hv_bus", "lv_bus")}
_SAME_DEGREES = 1e-6
# The figures of a catalogue are typed with fewer digits than this tells apart.
_SAME_FIGURE = 1e-9
_MOST_SIDE_BY_SIDE = 1000


def read_lines(net: Net, nodes: NetNodes, offer: Catalogue, frequency_hz: float) -> tuple[Array, Catalogue]:
    """The branches, and the catalogue with the types that are only laid."""
    line = net["line"]
    lines, kv = _branches(net, line, nodes), nodes.levels["voltage_kv"]
    line.refuse(~np.isclose(kv[lines["start"]], kv[lines["end"]], SAME_VOLTAGE), "joins buses of different vn_kv")
    lines["length_km"], lines["g_us_per_km"] = line.numbers("length_km"), line.numbers("g_us_per_km", 0)
    figures = {key: line.numbers(key) for key in ("r_ohm_per_km", "x_ohm_per_km")}
    figures["ampacity_a"] = 1000 * line.numbers("max_i_ka")
    figures["b_us_per_km"] = 2 * math.pi * frequency_hz * line.numbers("c_nf_per_km", 0) / 1000
    line.refuse((lines["length_km"] < 0) | (figures["r_ohm_per_km"] < 0), "its length or its resistance is negative")
    line.refuse(figures["ampacity_a"] <= 0, "max_i_ka must be above 0")
    others = {"section_mm2": np.full(len(line), np.nan), "price_per_km": 0, "single_phase": False, "withdrawn": True}
    lines["size"], catalogue = _sizes(line, records(CONDUCTOR, figures | others), offer, list(figures))
    return lines, catalogue


def read_transformers(net: Net, nodes: NetNodes, offer: Catalogue) -> tuple[Array, Catalogue]:
    trafo = net["trafo"]
    units, kv = _branches(net, trafo, nodes), nodes.levels["voltage_kv"]
    units["is_transformer"], units["may_switch"] = True, False
    rating_kva, uk, ur = 1000 * trafo.numbers("sn_mva"), trafo.numbers("vk_percent"), trafo.numbers("vkr_percent")
    rated_kv = {side: trafo.numbers(f"vn_{side}_kv") for side in ("hv", "lv")}
    trafo.refuse(np.min([rating_kva, *rated_kv.values()], axis=0) <= 0, "its rating and voltages must be above 0")
    trafo.refuse((ur < 0) | (ur > uk), "vkr_percent must be from 0 to vk_percent")
    factors, shift = _taps(trafo)
    for side, name, end in (("hv", "high", "start"), ("lv", "low", "end")):
        units[f"{name}_rated_pu"] = rated_kv[side] / kv[units[end]]
        units[f"{name}_pu"] = units[f"{name}_rated_pu"] * factors[side]
    units["high_r_share"] = trafo.numbers("leakage_resistance_ratio_hv", 0.5)
    units["high_x_share"] = trafo.numbers("leakage_reactance_ratio_hv", 0.5)
    _refuse_unlike_shifts(trafo, units, shift)
    no_load_kw, no_load_kva = trafo.numbers("pfe_kw", 0), trafo.numbers("i0_percent", 0) / 100 * rating_kva
    figures = {"rating_kva": rating_kva, "uk_percent": uk, "ur_percent": ur, "no_load_kw": no_load_kw}
    figures["no_load_kvar"] = np.sqrt(np.maximum(no_load_kva**2 - no_load_kw**2, 0))
    laid = records(TRANSFORMER, figures | {"price": 0, "voltage_kv": 0})
    units["size"], catalogue = _sizes(trafo, laid, offer, list(figures))
    return units, catalogue


def refuse_meshes(net: Net, nodes: NetNodes, branches: Array) -> None:
    """Branches of one kind between the same nodes are no mesh. All sources count as one."""
    closed = np.flatnonzero(~branches["is_open"])
    first, pair = distinct_pairs(branches["start"][closed], branches["end"][closed])
    own, is_unit = branches[closed[first]], branches["is_transformer"]
    count = int((~nodes.records["is_source"]).sum())
    # Those with a switch come last, so that the one which is named can be opened.
    tree = shortest_tree(count + 1, np.minimum(own["start"], count), np.minimum(own["end"], count), own["may_switch"])
    loops = np.zeros(len(branches), bool)
    loops[closed] = ~np.isin(pair, tree) | (is_unit[closed] != own["is_transformer"][pair])
    for name, rows in (("line", loops[~is_unit]), ("trafo", loops[is_unit])):
        net[name].refuse(rows, "closes a mesh or joins two sources, and gapower models only radial networks; open it")


def _branches(net: Net, table: Elements, nodes: NetNodes) -> Array:
    bus, switch, branches = net["bus"], net["switch"], np.zeros(len(table), BRANCH)
    ends = np.array([bus.rows_of(table, column) for column in _ENDS[table.name]])
    branches["index"], (branches["start"], branches["end"]) = table.index, nodes.buses["node"][ends]
    branches["derating"] = table.numbers("df", 1)
    table.refuse(branches["derating"] <= 0, "df must be above 0")
    own = switch.texts("et") == table.name[0]
    at, at_bus = table.rows_of(switch, "element", own)[own], bus.rows_of(switch, "bus", own)[own]
    side, is_astray = (at_bus == ends[1, at]).astype(int), own.copy()
    is_astray[own] = at_bus != ends[side, at]
    switch.refuse(is_astray, f"its bus is no end of its {table.name}")
    is_cut, is_open = ~bus.in_service[ends], ~switch.flags("closed", True)[own]
    is_cut[side[is_open], at[is_open]] = True
    branches["is_open"] = is_cut.any(axis=0) | ~table.in_service
    may_switch = np.isin(np.arange(len(table)), at) | ~table.in_service | (not len(switch))
    branches["may_switch"] = may_switch & bus.in_service[ends].all(axis=0)
    # A closed line would be opened at its first switch, or else taken out of service.
    switched, first = np.unique(at, return_index=True)
    is_cut[side[first], switched] |= ~branches["is_open"][switched]
    hangs = table.in_service & (is_cut[0] != is_cut[1]) & (table.name == "line" or bus.in_service[ends].all(axis=0))
    branches["hangs_on"] = np.where(hangs, np.where(is_cut[0], END, START), NEITHER)
    return branches


def _taps(trafo: Elements) -> tuple[dict[str, Array], Array]:
    """The factor on the voltage of each side, and the shift in degrees."""
    for column in ("tap_dependency_table", "tap_dependent_impedance"):
        trafo.refuse(trafo.flags(column, False), f"gapower cannot model taps by a table; set {column} to false")
    factors, shift = {side: np.ones(len(trafo)) for side in ("hv", "lv")}, trafo.numbers("shift_degree", 0)
    for tap in ("tap", "tap2"):
        kind = trafo.texts(f"{tap}_changer_type")
        if f"{tap}_changer_type" not in trafo.columns:
            # As pandapower 2 stores them.
            kind = np.where(trafo.flags(f"{tap}_phase_shifter", False), "Ideal", "Ratio")
        has_position = (trafo.texts(f"{tap}_pos") != "") & (trafo.texts(f"{tap}_neutral") != "")
        steps = (trafo.numbers(f"{tap}_pos", 0) - trafo.numbers(f"{tap}_neutral", 0)) * has_position
        share, degrees = trafo.numbers(f"{tap}_step_percent", 0) / 100, trafo.numbers(f"{tap}_step_degree", 0)
        for side, sign in (("hv", 1), ("lv", -1)):
            own = steps * (trafo.texts(f"{tap}_side") == side)
            ratio = 1 + own * share * np.exp(1j * np.radians(degrees)) * np.isin(kind, ("Ratio", "Symmetrical"))
            trafo.refuse(ratio.real <= 0, "its tap leaves no voltage")
            factors[side] *= np.abs(ratio)
            ideal = own * np.where(degrees != 0, degrees, np.degrees(share)) * (kind == "Ideal")
            shift = shift + sign * (np.angle(ratio, deg=True) + ideal)
    return factors, shift


def _refuse_unlike_shifts(trafo: Elements, units: Array, shift: Array) -> None:
    """Otherwise a shift changes no magnitude in a radial network."""
    closed, unlike = np.flatnonzero(~units["is_open"]), np.zeros(len(units), bool)
    first, pair = distinct_pairs(units["start"][closed], units["end"][closed])
    shift = (shift * np.sign(units["start"] - units["end"]))[closed]
    unlike[closed] = np.abs((shift - shift[first][pair] + 180) % 360 - 180) > _SAME_DEGREES
    trafo.refuse(unlike, "shifts the phase otherwise than the transformer beside it, which gapower cannot model")


def _sizes(table: Elements, laid: Array, offer: Catalogue, figures: Sequence[str]) -> tuple[Array, Catalogue]:
    """A laid type is one that is offered only if all of their `figures` agree."""
    parallel = table.numbers("parallel", 1)
    table.refuse((parallel % 1 > 0) | (parallel < 1) | (parallel > _MOST_SIDE_BY_SIDE), "parallel is no count")
    own, offered = (np.column_stack([each[key] for key in figures]) for each in (laid, offer.records))
    names, kinds, added = dict.fromkeys(offer.names), dict[tuple[float, ...], int](), []
    for row, (key, name) in enumerate(zip(map(tuple, own.tolist()), table.texts("std_type"), strict=True)):
        if key not in kinds:
            same = np.flatnonzero(np.isclose(offered, key, _SAME_FIGURE, 0).all(axis=1))
            kinds[key] = int(same[0]) if len(same) else len(names)
            if not len(same):
                name, element = " ".join(name.split()), f"{table.name} {table.index[row]}"
                name = name if name and name not in names else f"{name or 'type'} of {element}"
                while name in names:
                    name += " (laid)"
                names[name] = None
                added.append(row)
    kind = np.array([kinds[key] for key in map(tuple, own.tolist())], int)
    catalogue = Catalogue(tuple(names), np.concatenate([offer.records, laid[added]]))
    return bundle_size(kind, parallel.astype(int), len(names)), catalogue
