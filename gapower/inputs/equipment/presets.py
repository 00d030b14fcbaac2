"""Built-in catalogues, and the presets that set a voltage, prices and limits to go with them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gapower.case.model import Array
from gapower.case.settings import Limits
from gapower.configs.documents import parse_yaml
from gapower.configs.keys import dotted, with_overrides
from gapower.system.errors import InputError, suggest
from gapower.system.folders import DATA_DIR

# Loads under this are houses or shops, which no 10 kV line supplies directly.
_SMALL_LOAD_KVA = 30
# A preset leaves the limits alone that do not go with a kind of conductor.
_KEPT_LIMITS = {f"limits.{key}" for key in Limits.model_fields.keys() - {"current_density", "power_factor_deviation"}}


class BuiltIn(NamedTuple):
    currency: str
    years: str | None = None  # Of prices that are only indicative.


CATALOGUES = {
    "yjv22": BuiltIn("CNY"),
    "lv_cable": BuiltIn("EUR", "2012 to 2026"),
    "lv_aerial": BuiltIn("USD", "about 2022"),
    "mv_overhead": BuiltIn("USD", "about 2022"),
}
PRESETS = ("lv_cable", "lv_aerial", "mv_overhead")


def preset_values(name: object) -> dict[str, Any]:
    if name not in PRESETS:
        raise InputError(f"preset: unknown preset '{name}'; {suggest(str(name), PRESETS)}")
    path = DATA_DIR / "presets" / f"{name}.yaml"
    return parse_yaml(path.read_text("utf-8"), path)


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
        asked = with_overrides({**values, **preset, "limits": limits | preset["limits"]}, overrides)
    else:
        own = {key: value for key, value in dotted(asked).items() if key.startswith(("economics.", "limits."))}
        if own.get("economics.annuity") is not None:
            own = {"economics.discount_rate": None, "economics.years": None} | own
        sections = with_overrides({key: preset[key] for key in ("economics", "limits")}, own)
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
