"""Built-in catalogues, and the presets that set a voltage, prices and limits to go with them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gapower.case.model import Array, Case
from gapower.case.settings import TABLE_TEMPERATURE_C, Limits
from gapower.configs.documents import parse_yaml
from gapower.configs.keys import dotted, with_overrides
from gapower.system.errors import InputError, suggest
from gapower.system.folders import DATA_DIR

# Loads under this are houses or shops, which no 10 kV line supplies directly.
_SMALL_LOAD_KVA = 30
# A preset leaves the limits alone that do not go with a kind of conductor.
_KEPT_LIMITS = {f"limits.{key}" for key in Limits.model_fields.keys() - {"current_density", "power_factor_deviation"}}

# Those of a preset that a case file may fill in part.
_SECTIONS = ("economics", "limits", "coincidence", "poles", "service")


class BuiltIn(NamedTuple):
    currency: str
    years: str | None = None  # Of prices that are only indicative.


CATALOGUES = {
    "yjv22": BuiltIn("CNY"),
    "lv_cable": BuiltIn("EUR", "2012 to 2026"),
    "lv_aerial": BuiltIn("USD", "about 2022"),
    "lv_village": BuiltIn("USD", "about 2022"),
    "mv_overhead": BuiltIn("USD", "about 2022"),
}
PRESETS = ("lv_cable", "lv_aerial", "mv_overhead", "lv_cable_housing", "lv_aerial_housing", "lv_village")


def check_preset(name: object, key: str = "preset") -> None:
    if name not in PRESETS:
        raise InputError(f"{key}: unknown preset '{name}'; {suggest(str(name), PRESETS)}")


def preset_values(name: object) -> dict[str, Any]:
    check_preset(name)
    path = DATA_DIR / "presets" / f"{name}.yaml"
    values = parse_yaml(path.read_text("utf-8"), path)
    base = values.pop("preset", None)
    return values if base is None else with_overrides(preset_values(base), dotted(values))


def has_cold_resistances(case: Case) -> bool:
    """Whether it takes a preset's conductors at the temperature of their tables. A user's own may be warm already."""
    is_of_a_preset = str(case.origin.reading.get("conductors")).lower() in PRESETS
    return is_of_a_preset and case.settings.conductor_temperature_c == TABLE_TEMPERATURE_C


def with_preset(values: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A preset among the overrides replaces the case's own equipment; one that the case names lies beneath its keys."""
    asked = with_overrides(values, overrides)
    if (name := asked.pop("preset", None)) is None:
        return asked
    preset = preset_values(name)
    # Transformers are placed only on request.
    offer = preset.pop("new_sources", {})
    if "preset" in overrides:
        limits = {key.removeprefix("limits."): value for key, value in dotted(values).items() if key in _KEPT_LIMITS}
        merged = {**values, **preset, "limits": limits | preset["limits"]}
        if "coincidence" in preset and isinstance(values.get("coincidence"), Mapping):
            merged["coincidence"] = {**values["coincidence"], **preset["coincidence"]}
        asked = with_overrides(merged, overrides)
    else:
        names = [name for name in _SECTIONS if name in preset]
        own = {key: value for key, value in dotted(asked).items() if "." in key and key.split(".")[0] in names}
        if own.get("economics.annuity") is not None:
            own = {"economics.discount_rate": None, "economics.years": None} | own
        sections = with_overrides({key: preset[key] for key in names}, own)
        sections |= {key: None for key in ("coincidence", "poles", "service") if asked.get(key, {}) is None}
        asked = preset | asked | sections
    asked.pop("preset", None)
    if isinstance(asked.get("new_sources"), Mapping):
        asked["new_sources"] = offer | asked["new_sources"]
    return asked


def preset_hint(nodes: Array) -> list[str]:
    """For a table that is planned with the 10 kV default."""
    load_kva = np.hypot(nodes["load_kw"], nodes["load_kvar"])
    if not load_kva.any() or np.median(load_kva[load_kva > 0]) >= _SMALL_LOAD_KVA:
        return []
    return ["These loads are small for 10 kV. For low voltage, pass --preset lv_cable or --preset lv_aerial."]
