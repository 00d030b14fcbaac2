"""From the keys of a case that has a `network` to that case."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from gapower.case.features import CHECKED_WHEN_LAID, features_in
from gapower.case.laid import TRANSFORMER, LaidNetwork, is_of_level
from gapower.case.model import Array, Case, Origin
from gapower.case.settings import CaseSettings
from gapower.case.tables import CONDUCTOR
from gapower.inputs.context import LAYER_KEYS, Findings
from gapower.inputs.equipment.conductors import VOLTAGE_MARGIN, Catalogue, read_conductors
from gapower.inputs.equipment.transformers import read_transformer_types
from gapower.inputs.files import Files, check_currencies
from gapower.inputs.networks.additions import add_nodes
from gapower.inputs.networks.branches import read_lines, read_transformers, refuse_meshes
from gapower.inputs.networks.files import read_net
from gapower.inputs.networks.net import Net
from gapower.inputs.networks.nodes import read_net_nodes, refuse_unmodelled
from gapower.inputs.networks.places import place_net
from gapower.inputs.nodes.demand import demand_doubts
from gapower.inputs.nodes.reader import read_nodes
from gapower.inputs.tables.choices import unapplied
from gapower.inputs.tables.headers import NODES, TRANSFORMERS
from gapower.inputs.tables.measures import numbers
from gapower.inputs.tables.table import Table
from gapower.system.errors import InputError, listing

# Without prices of energy, a plan has the least capital. The voltage is replaced by one of the network's.
NETWORK_DEFAULTS: dict[str, Any] = {
    "voltage_kv": 1,
    "flow": "ac",
    "economics.annuity": 1,
    "economics.energy_price": 0,
    "economics.loss_hours": 0,
}
# For a network that stands in place of a case: the band of EN 50160.
BARE_NETWORK = {"limits": {"min_voltage_pu": 0.9, "max_voltage_pu": 1.1}}
_REFUSED_KEYS = ("synthetic", "routes", "existing", "sources", *LAYER_KEYS)
# A cable of 1 kV serves 230 V, but one of 20 kV does not serve 400 V.
_MOST_OVERRATED = 5
_OPTIONS_THAT_MATTER = {"trafo_model": "t", "trafo_loading": "current"}


def build_network_case(settings: CaseSettings, given: Collection[str], files: Files, prefix: str) -> Case:
    """`given` names the keys that the user set."""
    _refuse_keys(settings, given, files, prefix)
    findings, net = files.findings, read_net(files.find(str(files.reading.network)), files.findings)
    refuse_unmodelled(net)
    _question_options(net, files)
    files = files._replace(reading=files.reading.model_copy(update={"frequency_hz": _frequency_hz(net)}))
    levels_kv = _levels_kv(net)
    settings = _at_level(settings, levels_kv, "voltage_kv" in given, prefix)
    cables, cable_kv, units = _offers(files, settings, levels_kv, "voltage_kv" in given)
    new_names = _add_table_of_nodes(net, files, settings, cables) if files.reading.nodes else {}

    nodes = read_net_nodes(net, findings)
    nodes.levels["is_new"][nodes.buses["node"][np.isin(nodes.buses["index"], list(new_names))]] = True
    lines, cables = read_lines(net, nodes, cables, files.reading.frequency_hz)
    transformers, units = read_transformers(net, nodes, units)
    refuse_meshes(net, nodes, branches := np.concatenate([lines, transformers]))
    places = place_net(net, nodes, branches, files.reading.crs, findings)
    if new_names and not places.is_to_scale:
        cause = "its coordinates disagree with its lines' lengths, but new lines are measured in them as metres"
        findings.warnings.append(f"{net.place}: {cause}")
    check_currencies(settings.economics.currency, findings)
    findings.problems += unapplied(files.reading, findings, for_plan=False)
    findings.stop_if_any()
    cable_kv = np.append(cable_kv, np.zeros(len(cables.names) - len(cable_kv))) * ~cables.records["withdrawn"]
    case = Case(
        settings,
        tuple(new_names.get(int(name), name) for name in nodes.ids),
        nodes.records,
        *cables,
        assumptions=tuple(findings.assumptions),
        origin=Origin(tuple(findings.files), files.reading.model_dump(exclude_unset=True), places.frame, net.to_json()),
        courses=places.courses,
        network=LaidNetwork(nodes.buses, nodes.levels, branches, *units, cable_kv, places.is_to_scale),
    )
    return replace(case, warnings=(*dict.fromkeys(findings.warnings), *(prefix + text for text in demand_doubts(case))))


def _refuse_keys(settings: CaseSettings, given: Collection[str], files: Files, prefix: str) -> None:
    keys = [key for key in _REFUSED_KEYS if getattr(files.reading, key)]
    keys += [
        key for key in features_in(settings) if key not in CHECKED_WHEN_LAID and not key.startswith("new_sources.")
    ]
    keys += ["flow=nominal"] * (settings.flow != "ac") + ["source_voltage_pu"] * ("source_voltage_pu" in given)
    keys += [key for key in ("load_kw", "load_scale") if key in given and not files.reading.nodes]
    hints = {"source_voltage_pu": "; its ext_grid gives the voltage", "load_scale": "; give scenarios.NAME.load"}
    if keys:
        raise InputError(
            *(f"{prefix}{key}: does not go with a network{hints.get(key, '')}" for key in dict.fromkeys(keys))
        )


def _question_options(net: Net, files: Files) -> None:
    options = net.content.get("user_pf_options")
    for key, usual in _OPTIONS_THAT_MATTER.items():
        if isinstance(options, dict) and options.get(key, usual) != usual:
            files.findings.warnings.append(f"{net.place}: its option {key}={options[key]} is not used; {usual} is")


def _frequency_hz(net: Net) -> float:
    stored = net.content.get("f_hz", 50)
    hertz = stored.get("_object") if isinstance(stored, dict) else stored
    if isinstance(hertz, bool) or not isinstance(hertz, int | float) or not 0 < hertz <= 1000:
        raise InputError(f"{net.place}: f_hz must be a number from 0 to 1000")
    return float(hertz)


def _levels_kv(net: Net) -> Array:
    """Those with a line or the low side of a transformer, from the lowest up."""
    bus = net["bus"]
    used = np.append(bus.rows_of(net["line"], "from_bus"), bus.rows_of(net["trafo"], "lv_bus"))
    if not len(used):
        raise InputError(f"{net.place}: has neither lines nor transformers")
    bus.refuse(bus.numbers("vn_kv") <= 0, "vn_kv must be above 0")
    return np.unique(bus.numbers("vn_kv")[used])


def _at_level(settings: CaseSettings, levels_kv: Array, is_given: bool, prefix: str) -> CaseSettings:
    nearest = levels_kv[np.abs(levels_kv - settings.voltage_kv).argmin() if is_given else 0]
    if is_given and not is_of_level(nearest, settings.voltage_kv):
        cause = (
            f"the network has no level of {settings.voltage_kv:g} kV, but {listing([f'{kv:g}' for kv in levels_kv])}"
        )
        raise InputError(f"{prefix}voltage_kv: {cause}")
    return CaseSettings.parse(settings.model_dump() | {"voltage_kv": float(nearest)}, prefix)


def _offers(
    files: Files, settings: CaseSettings, levels_kv: Array, has_level: bool
) -> tuple[Catalogue, Array, Catalogue]:
    """The conductors with the level of each, and the transformers."""

    def levels_of(table: Table) -> dict[str, float]:
        """By name, and 0 for a type that fits none. One that states a voltage serves the highest level that it can."""
        rated_kv = numbers(table, "voltage_kv")
        level_kv = np.append(0, levels_kv)[np.searchsorted(levels_kv, VOLTAGE_MARGIN * rated_kv, "right")]
        fits = (
            is_of_level(level_kv, rated_kv) if table.layout is TRANSFORMERS else level_kv * _MOST_OVERRATED >= rated_kv
        )
        table.warn(~fits & ~np.isnan(rated_kv), "voltage_kv", "the network has no such level, so it is not for sale")
        if np.isnan(rated_kv).any() and not has_level and not is_of_level(levels_kv, settings.voltage_kv).all():
            cause = f"is taken to be for {settings.voltage_kv:g} kV; set voltage_kv, or give it a column voltage_kv"
            files.findings.warnings.append(f"{table.place}: {cause}")
        own_kv = np.where(np.isnan(rated_kv), settings.voltage_kv, level_kv * fits)
        return dict(zip(table.texts("name"), own_kv.tolist(), strict=True))

    cables, cable_kv, units = (
        Catalogue((), np.zeros(0, CONDUCTOR)),
        np.zeros(0),
        Catalogue((), np.zeros(0, TRANSFORMER)),
    )
    if files.reading.conductors:
        if (found := read_conductors(table := files.conductors(), settings, False)) is None:
            raise InputError(*files.findings.problems)
        if found.records["single_phase"].any():
            raise InputError(f"{table.place}: a single-phase conductor does not go with a network")
        cables, by_name = found, levels_of(table)
        cable_kv = np.array([by_name[name] for name in found.names])
    if files.reading.transformers:
        if (found := read_transformer_types(table := files.table(files.reading.transformers, TRANSFORMERS))) is None:
            raise InputError(*files.findings.problems)
        units, by_name = found, levels_of(table)
        units.records["voltage_kv"] = [by_name[name] for name in found.names]
    return cables, cable_kv, units


def _add_table_of_nodes(net: Net, files: Files, settings: CaseSettings, cables: Catalogue) -> dict[int, str]:
    added = read_nodes(files.table(str(files.reading.nodes), NODES), settings)
    files.findings.stop_if_any()
    # The net's own coordinates must be known first. What this turns up is found again afterwards.
    before = read_net_nodes(net, scratch := Findings())
    lines = read_lines(net, before, cables, files.reading.frequency_hz)[0]
    frame = place_net(net, before, lines, files.reading.crs, scratch).frame
    return add_nodes(net, added, None if np.isnan(before.records["x_m"]).any() else frame, settings.voltage_kv)
