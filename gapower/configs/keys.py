"""Nested settings by dotted keys."""

import copy
from collections.abc import Mapping
from typing import Any

from gapower.system.errors import InputError


def with_overrides(values: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of nested `values` with dotted keys such as `limits.voltage_drop` set."""
    result = copy.deepcopy(dict(values))
    for key, value in overrides.items():
        *sections, last = key.split(".")
        target = result
        for section in sections:
            if target.get(section) is None:
                target[section] = {}
            target = target[section]
            if not isinstance(target, dict):
                raise InputError(f"{key}: '{section}' is a single value and has no keys")
        target[last] = value
    return result


def dotted(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested values as one level of dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        flat |= dotted(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
    return flat
