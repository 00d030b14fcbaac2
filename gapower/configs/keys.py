"""Nested settings by dotted keys."""

import copy
from collections.abc import Mapping
from typing import Any

from gapower.system.errors import InputError

# The key that names a user's own function.
TARGET = "_target_"


def with_overrides(values: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of nested `values` with dotted keys such as `limits.voltage_drop` set. A `_target_` displaces a name."""
    result = copy.deepcopy(dict(values))
    # A function's keys need the section that its `_target_` makes.
    for key, value in sorted(overrides.items(), key=lambda item: not item[0].endswith(f".{TARGET}")):
        *sections, last = key.split(".")
        target = result
        for depth, section in enumerate(sections, 1):
            is_displaced = last == TARGET and depth == len(sections) and isinstance(target.get(section), str)
            if target.get(section) is None or is_displaced:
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
