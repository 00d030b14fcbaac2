"""From the flags that `plan`, `check` and `front` share to a case, and what a command first says about it."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from gapower.case.model import Case
from gapower.commands import warn
from gapower.configs.documents import parse_yaml
from gapower.inputs.cases import build_case, find_case
from gapower.inputs.context import LAYER_KEYS, TEXT_KEYS, Reading
from gapower.inputs.tables.headers import LAYOUTS
from gapower.report.words import assumptions, number
from gapower.system.errors import InputError, listing
from gapower.system.waiting import waiting

_READING_FLAGS = ("preset", "sources", "load_kw", "load_scale", "crs", "encoding", "decimal", *LAYER_KEYS)


def _pairs(texts: list[str], flag: str) -> dict[str, str]:
    if bad := [text for text in texts if not text.partition("=")[1] or text.startswith("=")]:
        raise InputError(f"{flag} {bad[0]}: write it as KEY=VALUE")
    return {key.strip(): value for key, _, value in (text.partition("=") for text in texts)}


def read_case(options: Namespace) -> tuple[Case, dict[str, Any]]:
    """The case, and the keys of `--set` that belong to the solver."""
    keys = {
        key.removeprefix("case."): parse_yaml(text, f"--set {key}", TEXT_KEYS, key.removeprefix("case."))
        for key, text in _pairs(options.set, "--set").items()
    }
    algo_keys = {key.removeprefix("algo."): keys.pop(key) for key in list(keys) if key.startswith("algo.")}
    with waiting("Reading the case"):
        draft = find_case(options.case)
        own = Reading.parse(
            {key: (draft.values | keys).get(key) for key in ("ignore", "where", "sources")}, draft.prefix
        )
        case = build_case(draft, _with_flags(keys, options, own))
    if options.sources and (lost := [source for source in own.sources if source not in options.sources]):
        warning = f"--source replaces the case's own sources; to keep {listing(lost)}, pass it too"
        case = replace(case, warnings=(*case.warnings, warning))
    return case, algo_keys


def _with_flags(keys: dict[str, Any], options: Namespace, own: Reading) -> dict[str, Any]:
    keys = keys | {key: getattr(options, key) for key in _READING_FLAGS if getattr(options, key) is not None}
    keys |= {"ignore": own.ignore + options.ignore} if options.ignore else {}
    keys |= {"where": own.where + options.where} if options.where else {}
    keys = {"new_sources": {}} | keys if options.new_sources else keys
    above = {"supply.preset": options.supply, "supply.sources": options.substations}
    keys |= {key: value for key, value in above.items() if value}
    keys |= {f"columns.{key}": header for key, header in _pairs(options.column, "--column").items()}
    keys |= {f"units.{header}": unit for header, unit in _pairs(options.unit, "--unit").items()}
    for sheet in options.sheet:
        table, named, name = sheet.partition("=")
        keys |= {f"sheets.{table}": name} if named and table in LAYOUTS else {"sheets.nodes": sheet}
    return keys


def introduce(case: Case) -> None:
    sources = int((case.nodes["is_source"] & ~case.nodes["optional"]).sum())
    supply = [f"{sources} source{'s' * (sources > 1)}"] * bool(sources)
    supply += ["a grid"] * bool(case.ground and case.ground.grid is not None)
    supply += ["new sources"] * bool(case.settings.new_sources)
    load_kw = number(float(case.nodes["load_kw"].sum()))
    print(f"{case.name}: {case.is_load.sum():,} loads, {load_kw} kW, {' and '.join(supply)}. Assumptions:")
    print(*(f"  {line}" for line in assumptions(case)), sep="\n", flush=True)
    warn(case.warnings)
