"""The section `supply`: the level above, on the ground of the level below."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gapower.case.model import Array, Case, Origin
from gapower.case.plausible import doubts
from gapower.case.settings import CaseSettings
from gapower.case.tables import fresh_ids, optional_nodes
from gapower.configs.documents import is_below
from gapower.configs.keys import dotted, with_overrides
from gapower.ground.cleaning import Lines
from gapower.ground.model import Ground
from gapower.ground.segments import norm
from gapower.inputs.context import LAYER_KEYS, Findings, Reading
from gapower.inputs.equipment.conductors import read_conductors
from gapower.inputs.equipment.presets import check_preset, with_preset
from gapower.inputs.files import Files, check_currencies
from gapower.inputs.ground.layers import open_layers, read_ground
from gapower.inputs.ground.site import lay_out
from gapower.inputs.nodes.points import read_pair
from gapower.inputs.nodes.reader import Nodes
from gapower.system.errors import InputError, suggest

# The keys of a case that the section may have.
_SETTINGS = "voltage_kv phases source_voltage_pu conductor_temperature_c source_loop_r_ohm source_loop_x_ohm".split()
_SETTINGS += ["economics", "limits"]
_READING = ("conductors", "sources", *LAYER_KEYS, "clearance_m")
_REFUSED = "economics.connection_cost", "economics.off_grid_cost", "limits.capital"
# What it takes from the level below unless it, or its preset, says otherwise.
_LENT_ECONOMICS = {"currency", "discount_rate", "years", "annuity", "energy_price", "loss_hours", "outage_price"}
_LENT_READING = "clearance_m street_gap_m street_reach_m street_spur_m street_crossings crs encoding decimal".split()
_LENT_READING += ["frequency_hz"]
# A substation further than this from the site is in other coordinates.
_FAR_M = 5e5


def read_supply(values: Any, below: Case, streets: Lines | None, files: Files, prefix: str) -> Case:
    """Return `below` with the level above. `streets` are its own, as they were drawn."""
    if below.settings.limits.n_minus_1:
        raise InputError(
            f"{prefix}supply: does not go with limits.n_minus_1; supply.limits.n_minus_1 secures that level"
        )
    if not below.has_coordinates:
        raise InputError(f"{prefix}supply: needs the positions of the nodes, which their table lacks")
    settings, reading = _parse(values, below, files.reading, prefix)
    own, where = Files(files.folders, reading, findings := Findings()), f"{prefix}supply"
    catalogue = read_conductors(own.conductors(), settings, settings.limits.current_density is not None)
    if not findings.currencies and settings.economics.currency != below.settings.economics.currency:
        findings.currencies["supply.economics.currency"] = settings.economics.currency
    check_currencies(below.settings.economics.currency, findings)
    nodes = _nodes(below, reading.sources, where, findings)
    findings.stop_if_any()
    assert catalogue
    ground, streets = _ground(below, streets, nodes, settings, own)
    if streets and below.settings.poles:
        raise InputError(f"{where}: cannot follow streets to transformers on poles; set supply.streets to null")
    try:
        # What there is to say of the streets has been said for the level below.
        site = lay_out(nodes, ground, streets, None, None, settings, reading, laying := Findings())
        laying.stop_if_any()
    except InputError as error:
        fix = "; null for supply.streets, supply.obstacles or supply.boundary frees that level from the layer"
        raise InputError(
            *(f"{where}: {problem}" for problem in error.problems[:-1]), f"{where}: {error.problems[-1]}{fix}"
        ) from None
    # An id means one node on both levels, so the taps are numbered after those below.
    taps = int((site.nodes.records["is_source"] & site.nodes.records["optional"]).sum())
    above = Case(
        settings,
        (*site.nodes.ids[: len(site.nodes.ids) - taps], *fresh_ids("Tap", taps, below.node_ids)),
        site.nodes.records,
        catalogue.names,
        catalogue.records,
        site.routes,
        tuple(findings.assumptions),
        origin=Origin((), reading.model_dump(exclude_unset=True), nodes.frame),
        courses=site.courses,
        other_routes=site.routes is not None,
        ground=site.ground,
    )
    warnings = *below.warnings, *findings.warnings, *(f"{where}.{doubt}" for doubt in doubts(settings))
    origin = replace(below.origin, files=(*below.origin.files, *findings.files))
    return replace(below, supply=above, warnings=warnings, origin=origin)


def _parse(values: Any, below: Case, lender: Reading, prefix: str) -> tuple[CaseSettings, Reading]:
    known, where = [*_SETTINGS, *_READING, "preset"], f"{prefix}supply"
    if not isinstance(values, Mapping):
        raise InputError(f"{where}: must be a section, such as {{preset: mv_overhead, sources: ['X,Y']}}")
    for key in (key for key in dotted(values) if not is_below(key, known) or key in _REFUSED):
        is_of_a_case = is_below(key, [*CaseSettings.model_fields, *Reading.model_fields, "supply"])
        cause = "cannot be set for the level above" if is_of_a_case else f"unknown key; {suggest(key, known)}"
        raise InputError(f"{where}.{key}: {cause}")
    if values.get("preset") is not None:
        check_preset(values["preset"], f"{where}.preset")
    values, low = with_preset(values, {}), below.settings
    if beyond := [key for key in dotted(values) if not is_below(key, known) or key in _REFUSED]:
        raise InputError(f"{where}.preset: sets {beyond[0]}, which the level above cannot have")
    lent = low.economics.model_dump(include=_LENT_ECONOMICS | {"share_routes"})
    if dotted(values).keys() & {"economics.annuity", "economics.discount_rate"}:
        lent = {key: value for key, value in lent.items() if key not in ("annuity", "discount_rate", "years")}
    keys = {"name": f"{low.name}, supply", "flow": low.flow, "power_factor": low.power_factor, "economics": lent}
    own = {key: value for key, value in dotted(values).items() if is_below(key, _SETTINGS)}
    settings = CaseSettings.parse(with_overrides(keys, own), f"{where}.")
    keys = lender.model_dump(include=set(_LENT_READING), exclude_unset=True)
    reading = Reading.parse(keys | {key: values[key] for key in _READING if key in values}, f"{where}.")
    if settings.voltage_kv <= low.voltage_kv:
        raise InputError(f"{where}.voltage_kv: must be above the {low.voltage_kv:g} kV of the level below")
    if not reading.conductors:
        raise InputError(f"{where}.conductors: missing; give a table, or supply.preset")
    if not (reading.sources or reading.grid):
        raise InputError(f"{where}: has no source; give supply.sources as X,Y, or supply.grid")
    return settings, reading


def _nodes(below: Case, sources: list[str], where: str, findings: Findings) -> Nodes:
    """Every node below but the taps, and the substations."""
    frame, points = below.origin.frame, list[Array]()
    for source in sources:
        if source in below.node_ids:
            points.append(below.xy_m[below.node_ids.index(source)])
        elif not (pair := read_pair(source, latitude_first=False, commas_only=True)):
            findings.problems.append(f"{where}.sources: '{source}' is neither the id of a node nor a point X,Y")
        elif norm((at_m := frame.to_plane(np.array([pair]))) - below.xy_m.mean(axis=0))[0] < _FAR_M:
            points.append(at_m[0])
        else:
            fix = "give it in the coordinates of the nodes, easting or longitude first"
            findings.problems.append(f"{where}.sources: '{source}' is far from the site; {fix}")
    own = np.flatnonzero(~(below.nodes["is_source"] & below.nodes["optional"]))
    records = optional_nodes(frame, np.vstack([below.xy_m[own], *points]))
    records["optional"], records["secure"][: len(own)], records["is_source"][len(own) :] = False, True, True
    ids = *(below.node_ids[node] for node in own), *fresh_ids("Substation", len(points), below.node_ids)
    return Nodes(ids, records, np.full(len(ids), -1), frame)


def _ground(
    below: Case, streets: Lines | None, nodes: Nodes, settings: CaseSettings, files: Files
) -> tuple[Ground, Lines | None]:
    """A layer that the section does not name is that of the level below, but for the grid."""
    reading, lent = files.reading, below.ground or Ground()
    _, ground, own_streets = read_ground(
        open_layers(files, nodes),
        None,
        nodes,
        settings.voltage_kv,
        reading.model_copy(update={"clearance_m": 0.0}),
        files.findings,
    )
    files.findings.stop_if_any()
    kept = {key: getattr(lent, key) for key in ("obstacles", "boundary") if key not in reading.model_fields_set}
    ground = replace(ground, clearance_m=reading.clearance_m, **kept)
    return ground, own_streets if "streets" in reading.model_fields_set else streets
