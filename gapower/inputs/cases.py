"""From a case file, a preset or a bare table of loads to a checked case."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gapower.case.model import Array, Case, Origin, off_grid_costs_of
from gapower.case.plausible import doubts
from gapower.case.scenarios import Scenarios
from gapower.case.settings import CaseSettings, Limits
from gapower.case.synthetic import synthetic_site
from gapower.configs.documents import parse_yaml
from gapower.configs.keys import dotted, with_overrides
from gapower.configs.presets import preset, preset_names
from gapower.inputs.context import FILE_KEYS, LAYER_KEYS, TEXT_KEYS, Findings, Reading
from gapower.inputs.equipment.conductors import Catalogue, read_conductors
from gapower.inputs.equipment.presets import CATALOGUES, preset_hint, with_preset
from gapower.inputs.equipment.transformers import with_catalogue
from gapower.inputs.files import Files, check_currencies
from gapower.inputs.formats.networks import network_format
from gapower.inputs.formats.text import decode, read_bytes
from gapower.inputs.formats.windio import is_windio
from gapower.inputs.ground.layers import boundary_in_degrees, open_layers, read_ground
from gapower.inputs.ground.scales import lent_crs
from gapower.inputs.ground.site import lay_out
from gapower.inputs.lines.existing import read_existing
from gapower.inputs.lines.routes import read_routes
from gapower.inputs.networks.case import BARE_NETWORK, NETWORK_DEFAULTS, build_network_case
from gapower.inputs.nodes.busbars import shared_voltage
from gapower.inputs.nodes.demand import demand_doubts
from gapower.inputs.nodes.reader import Nodes, read_nodes
from gapower.inputs.supply import read_supply
from gapower.inputs.tables.choices import unapplied
from gapower.inputs.tables.headers import EXISTING_LINES, NODES, ROUTES
from gapower.inputs.tables.table import Table
from gapower.system.errors import InputError, listing, suggest
from gapower.system.folders import CONF_DIR

_DEFAULT_CASE = "yangling"


class Draft(NamedTuple):
    """The keys of a case, before its tables are read."""

    values: dict[str, Any]
    folders: tuple[Path, ...]  # Where its tables are looked for.
    prefix: str  # Of its errors.
    findings: Findings | None = None
    is_file: bool = False
    is_bare: bool = False


def load_case(source: str | Path, overrides: Mapping[str, Any] | None = None) -> Case:
    """Read a case.yaml, a bare table of loads, or a built-in case by name.

    `overrides` sets dotted keys of the case, such as `{"limits.voltage_drop": 0.05}`.
    """
    return build_case(find_case(source), overrides or {})


def find_case(source: str | Path) -> Draft:
    path, findings, prefix = Path(source), Findings(), f"{source}: "
    if path.is_dir() and (path / "case.yaml").exists():
        path /= "case.yaml"
    if str(source) in preset_names("case") and not path.is_file():
        return Draft(preset("case", str(source)), (CONF_DIR / "case",), prefix)
    if not path.exists() and path.name == str(source) and not path.suffix:
        raise InputError(f"{source}: neither a file nor a built-in case; {suggest(path.name, preset_names('case'))}")
    if path.suffix.lower() in (".yaml", ".yml"):
        if not is_windio(text := decode(read_bytes(path, findings), path, None, findings), path.name):
            return Draft(_case_file(text, path), (path.parent,), prefix, findings, is_file=True)
        findings = Findings()
    if path.is_file() and network_format(read_bytes(path, Findings()), path):
        values = {"name": path.stem, "network": str(path), **BARE_NETWORK}
        return Draft(values, (Path(),), prefix, findings, is_file=True)
    values = preset("case", _DEFAULT_CASE) | {"name": path.stem, "nodes": str(path)}
    return Draft(values, (Path(),), prefix, findings, is_file=True, is_bare=True)


def build_case(draft: Draft, overrides: Mapping[str, Any]) -> Case:
    # A path that is typed on the command line is relative to where it is typed.
    moved = {
        key: str(Path(str(overrides[key])).resolve())
        for key in (*FILE_KEYS, *(f"supply.{key}" for key in FILE_KEYS))
        if overrides.get(key) and Path(str(overrides[key])).is_file()
    }
    if overrides.get("new_sources") == {} and draft.values.get("new_sources"):
        # It only asks for new sources, and the case has its own.
        overrides = {key: value for key, value in overrides.items() if key != "new_sources"}
    given, findings = dotted(overrides), deepcopy(draft.findings or Findings())
    borrows = draft.is_bare and not given.get("preset")
    if draft.is_bare:
        lender = "the Yangling case" if borrows else f"the preset {given['preset']}"
        findings.assumptions.append(f"A bare table: what --set does not give is taken from {lender}.")
    values = with_preset(draft.values, {**overrides, **moved})
    if values.get("network") is not None:
        return _build_network(values, draft, findings)
    placing = partial(with_preset, draft.values, {"new_sources": {}, **overrides})
    case = _build(values, draft, findings, borrows and "limits.current_density" not in given, placing)
    hints = preset_hint(case.nodes) if borrows and "voltage_kv" not in given else []
    return replace(case, assumptions=(*case.assumptions, *hints))


def _case_file(text: str, path: Path) -> dict[str, Any]:
    values = parse_yaml(text, path, TEXT_KEYS)
    if not isinstance(values, dict):
        raise InputError(f"{path}: not a case file; `gapower init DIR` writes one to start from")
    return {"name": path.resolve().parent.name if path.stem == "case" else path.stem} | values


def _parse(values: dict[str, Any], prefix: str) -> tuple[CaseSettings, Reading]:
    known = [*CaseSettings.model_fields, *Reading.model_fields, "preset", "supply"]
    if unknown := [str(key) for key in values if key not in known]:
        raise InputError(*(f"{prefix}{key}: unknown key; {suggest(key, known)}" for key in unknown))
    settings = CaseSettings.parse({key: values[key] for key in values if key in CaseSettings.model_fields}, prefix)
    reading = Reading.parse({key: values[key] for key in values if key in Reading.model_fields}, prefix)
    if reading.network is not None:
        return settings, reading
    laid = {"switching": not settings.switching, "economics.switching_cost": settings.economics.switching_cost}
    if keys := [key for key, used in laid.items() if used]:
        raise InputError(
            *(f"{prefix}{key}: applies only to a laid network, which the key network gives" for key in keys)
        )
    if (reading.nodes is None) == (reading.synthetic is None):
        raise InputError(f"{prefix}nodes: give either a table of nodes, a synthetic site or a network")
    for key in ("routes", "existing") if settings.has_services else ():
        if getattr(reading, key):
            raise InputError(f"{prefix}{key}: does not go with {'poles' if settings.poles else 'service'}")
    for key in ("streets", "grid"):
        if reading.routes and getattr(reading, key):
            fix = "give lines that are laid already under existing"
            raise InputError(f"{prefix}{key}: does not go with routes, which forbid every other line; {fix}")
    return settings, reading


def _build_network(values: dict[str, Any], draft: Draft, findings: Findings) -> Case:
    """The network itself gives what a table of loads would need keys for."""
    if values.get("supply") is not None:
        raise InputError(f"{draft.prefix}supply: does not go with a network, which may hold all its levels itself")
    given = {key: value for key, value in dotted(values).items() if value is not None}
    defaults = {key: value for key, value in NETWORK_DEFAULTS.items() if key not in given}
    if given.keys() & {"economics.discount_rate", "economics.years"}:
        defaults.pop("economics.annuity", None)
    # Each source has its own voltage, so this one only has to lie within the limits.
    limits = Limits.parse(values.get("limits") or {}, f"{draft.prefix}limits.")
    defaults["source_voltage_pu"] = min(max(1.0, limits.min_voltage_pu or 0), limits.max_voltage_pu or 2)
    settings, reading = _parse(with_overrides(values, defaults), draft.prefix)
    findings.warnings += (draft.prefix + doubt for doubt in doubts(settings))
    return build_network_case(settings, given.keys(), Files(draft.folders, reading, findings), draft.prefix)


def _build(
    values: dict[str, Any],
    draft: Draft,
    findings: Findings,
    borrows_density: bool,
    placing: Callable[[], dict[str, Any]],
) -> Case:
    """`placing` gives the keys with the preset's new sources, which serve an extract that has no other."""
    prefix, before = draft.prefix, deepcopy(findings)
    if values.get("transformers") and values.get("new_sources") == {}:
        values = values | {"new_sources": None}
    settings, reading = _parse(values, prefix)
    findings.warnings += (prefix + doubt for doubt in doubts(settings))

    files = Files(draft.folders, reading, findings)
    files = files._replace(outline=cache(partial(boundary_in_degrees, files)))
    settings, transformers = with_catalogue(settings, files, prefix)
    table = files.table
    town = None
    if reading.synthetic:
        ids, records, town = synthetic_site(reading.synthetic, settings.power_factor, reading.load_kw)
        nodes = Nodes(ids, records, np.full(len(ids), -1))
    else:
        node_table = table(str(reading.nodes), NODES)
        has_source = reading.sources or reading.grid or settings.new_sources
        if node_table.sheet.is_extract and not has_source and (offer := placing().get("new_sources")):
            settings = _parse(values | {"new_sources": offer}, prefix)[0]
            findings.assumptions.append("No --source or --grid is given, so transformers are placed.")
        nodes = read_nodes(node_table, settings)
    if not (settings.new_sources or reading.grid):
        settings = shared_voltage(settings, nodes.records)
    if reading.conductors is None:
        raise InputError(f"{prefix}conductors: missing; give a table or a built-in catalogue: {listing([*CATALOGUES])}")
    conductor_table = files.conductors()
    needs_section = settings.limits.current_density is not None and not borrows_density
    if (catalogue := read_conductors(conductor_table, settings, needs_section)) is None:
        raise InputError(*findings.problems)
    findings.problems += (prefix + problem for problem in _service_problems(settings, catalogue))
    if borrows_density and "section_mm2" not in conductor_table:
        settings = CaseSettings.parse(with_overrides(settings.model_dump(), {"limits.current_density": None}))
        cause = "no section is read, so the Yangling case's limit on current density is left out"
        findings.warnings.append(f"{conductor_table.place}: {cause}")
    needs_positions = [key for key in LAYER_KEYS if getattr(reading, key)]
    needs_positions += ["limits.no_crossings"] * settings.limits.no_crossings + ["poles"] * bool(settings.poles)
    if needs_positions and np.isnan(nodes.xy_m).any():
        findings.stop_if_any()
        raise InputError(f"{prefix}{needs_positions[0]}: needs the positions of the nodes, which their table lacks")
    if crs := lent_crs(nodes, layers := open_layers(files, nodes)):
        before.assumptions.append("The nodes name no unit and no system, so they take that of the ground's files.")
        return _build(values | {"crs": crs}, draft, before, borrows_density, placing)
    nodes, ground, streets = read_ground(layers, town, nodes, settings.voltage_kv, reading, findings)
    laid = None
    if reading.existing:
        nodes, laid = read_existing(table(reading.existing, EXISTING_LINES), nodes, catalogue)
    listed = read_routes(table(reading.routes, ROUTES), nodes, catalogue) if reading.routes else None
    if nodes.table:
        laid_sizes = [int(part.records["existing"].max(initial=0)) for part in (laid, listed) if part]
        parallel = max(settings.limits.max_parallel, max(laid_sizes, default=0) // len(catalogue.names) + 1)
        _check_loads(nodes.table, nodes, parallel * catalogue.records["ampacity_a"].max(), settings)
    for part in filter(None, (laid, listed)):
        _check_for_sale(part.records, nodes, catalogue, findings)
    check_currencies(settings.economics.currency, findings)
    site = lay_out(nodes, ground, streets, listed, laid, settings, reading, findings)
    findings.problems += unapplied(reading, findings, for_plan=False)
    findings.stop_if_any()
    case = Case(
        settings,
        site.nodes.ids,
        site.nodes.records,
        catalogue.names,
        catalogue.records,
        site.routes,
        tuple(findings.assumptions),
        tuple(dict.fromkeys(findings.warnings)),
        Origin(tuple(findings.files), reading.model_dump(exclude_unset=True), nodes.frame),
        site.courses,
        other_routes=site.routes is not None and listed is None,
        ground=site.ground,
        class_names=nodes.class_names,
        transformers=transformers and transformers.records,
        transformer_names=transformers.names if transformers else (),
    )
    case = replace(case, warnings=(*case.warnings, *(prefix + doubt for doubt in demand_doubts(case))))
    if settings.economics.share_routes and (settings.poles or not case.has_streets):
        cause = "does not go with poles" if settings.poles else "needs streets, since lines share nothing else"
        raise InputError(f"{prefix}economics.share_routes: {cause}")
    return case if values.get("supply") is None else read_supply(values["supply"], case, streets, files, prefix)


def _service_problems(settings: CaseSettings, catalogue: Catalogue) -> list[str]:
    if not settings.service:
        return []
    name, for_sale = settings.service.conductor, ~catalogue.records["withdrawn"]
    if name not in catalogue.names:
        return [f"service.conductor: unknown conductor '{name}'; {suggest(name, catalogue.names)}"]
    if not for_sale[catalogue.names.index(name)]:
        return [f"service.conductor: {name} is not for sale"]
    problem = f"service.conductor: only service drops may be of {name}, so offer another conductor too"
    return [problem] * int(for_sale.sum() < 2)


def _check_for_sale(routes: Array, nodes: Nodes, catalogue: Catalogue, findings: Findings) -> None:
    only, laid = routes["conductor"], routes["existing"]
    is_laid = (laid >= 0) & (laid % len(catalogue.names) == only)
    for route in routes[(only >= 0) & catalogue.records["withdrawn"][only] & ~is_laid]:
        where = f"route {nodes.ids[route['start']]} - {nodes.ids[route['end']]}"
        findings.problems.append(f"{where}: demands {catalogue.names[route['conductor']]}, which is not for sale")


def _check_loads(table: Table, nodes: Nodes, ampacity_a: float, settings: CaseSettings) -> None:
    scenarios = Scenarios(settings, nodes.records, nodes.class_names)
    # Generation next door may supply a load, and its neighbours may take its coincidence down to the limit.
    factors = scenarios.load_factors[scenarios.generation_factors == 0].max(axis=0, initial=0)
    factors[scenarios.reduced] *= scenarios.limits
    load_kva = np.hypot(nodes.records["load_kw"], nodes.records["load_kvar"]) * ~nodes.records["is_source"]
    load_kva *= factors[nodes.records["load_class"]] * np.isnan(off_grid_costs_of(nodes.records, settings))
    highest_pu = max(settings.source_voltage_pu, nodes.records["voltage_pu"].max())
    most_kva = ampacity_a * settings.kva_per_a * (highest_pu if settings.flow == "ac" else 1)
    own_source_kva = (settings.new_sources.capacity_kva or np.inf) if settings.new_sources else 0.0
    for node in np.flatnonzero(load_kva > max(most_kva, own_source_kva) * (1 + 1e-9)):
        table.complain(
            nodes.rows[node],
            "load_kva" if "load_kva" in table else "load_kw",
            f"no cable can carry load '{nodes.ids[node]}' of {load_kva[node]:,.0f} kVA: the largest takes "
            f"{most_kva:,.0f} kVA at {settings.voltage_kv:g} kV; check the unit, or raise voltage_kv or "
            "limits.max_parallel",
        )
