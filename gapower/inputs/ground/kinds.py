"""The rows of a map that are streets, and those that are a grid to tap."""

import math
import re

import numpy as np

from gapower.case.laid import SAME_VOLTAGE_LEVEL
from gapower.case.model import Array
from gapower.inputs.tables.attributes import Attributes
from gapower.inputs.tables.filters import chosen
from gapower.inputs.tables.headers import VOLTAGE
from gapower.inputs.tables.naming import own_unit, resembles
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.topics import (
    POWER,
    STREET,
    asked_for,
    leave_out_as,
    not_built,
    other_things,
    question_groups,
)

# Values of highway that are no way on the ground.
_NO_WAYS = {"corridor", "elevator", "platform", "raceway", "rest_area", "services", "via_ferrata"}
# Values of power whose outlines are fences.
_NO_LINES = {"generator", "plant", "portal", "substation", "switchgear"}
# OpenStreetMap's power=line stands on towers, and so is above distribution voltages.
_LEAST_TOWER_KV = 45
# A bare number from the first on is in volts, and one below the second in kilovolts.
_SURELY_VOLTS, _SURELY_KILOVOLTS = 1000, 100
_VOLTAGE = re.compile(r"(\d{1,3}(?:[, ]\d00)+|\d+(?:[.,]\d+)?)\s*(k?v)?")


def keep_streets(table: Table) -> None:
    attributes = table.attributes()
    no_ways = attributes.found([STREET], _NO_WAYS.__contains__)
    no_ways = np.where(no_ways == "", attributes.found(["indoor", "iceroad"], "yes".__eq__), no_ways)
    no_ways[chosen(table, attributes, [STREET, "indoor", "iceroad"], by_value=True)] = ""
    unbuilt, others = not_built(table, attributes, STREET), _others(table, attributes, STREET)
    leave_out_as(table, ("not built", unbuilt), ("no highway", others), ("no street", no_ways))
    question_groups(table, STREET)


def keep_grid(table: Table, voltage_kv: float) -> None:
    attributes = table.attributes()
    unbuilt, others = not_built(table, attributes, POWER), _others(table, attributes, POWER)
    others = np.where(others == "", attributes.found([POWER], _NO_LINES.__contains__), others)
    others[chosen(table, attributes, [POWER], by_value=True)] = ""
    other_level, is_unknown = _other_voltages(table, attributes, voltage_kv)
    is_kept = (unbuilt == "") & (others == "") & (other_level == "")
    if (doubtful := is_unknown & is_kept).any():
        table.findings.warnings.append(
            f"{table.where_rows(doubtful)}: no clear voltage, so taken for {voltage_kv:g} kV"
        )
    leave_out_as(table, ("not built", unbuilt), ("no power line", others), (f"not of {voltage_kv:g} kV", other_level))
    question_groups(table, POWER)


def _others(table: Table, attributes: Attributes, topic: str) -> Array:
    """Where some rows have the topic's tag, the rest are something else."""
    others, tagged = other_things(table, attributes, topic), attributes.has([topic])
    # A utility's column power may hold megawatts.
    tagged &= topic == STREET or attributes.has([topic], str.isidentifier).any()
    if tagged.any():
        others[(others == "") & ~tagged & ~asked_for(table, attributes)] = f"without {topic}"
    return others


def _other_voltages(table: Table, attributes: Attributes, voltage_kv: float) -> tuple[Array, Array]:
    """By row: NAME=VALUE if it has another voltage, and whether it is open to doubt."""
    names = [name for name, title in attributes.titles.items() if _names_a_voltage(name, title)]
    is_stated, fits, is_unclear = np.zeros((3, len(table)), bool)
    for name in names:
        figures = [[each for value in values for each in _figures(value)] for values in attributes.values(name)]
        kv_per_unit = _kv_per_unit(attributes, name, [number for own in figures for number, unit in own if not unit])
        for row, own in enumerate(figures):
            for number, unit in own:
                is_stated[row] = True
                if _is_level(number * {"kv": 1, "v": 1e-3}.get(unit, kv_per_unit or 1e-3), voltage_kv):
                    fits[row], is_unclear[row] = True, not (unit or kv_per_unit)
    other = np.where(is_stated & ~fits, attributes.found(names), "")
    if voltage_kv < _LEAST_TOWER_KV:
        other = np.where(is_stated, other, attributes.found([POWER], "line".__eq__))
    is_chosen = chosen(table, attributes, names, by_value=True)
    is_chosen |= ~is_stated & chosen(table, attributes, [POWER], by_value=True)
    other[is_chosen] = ""
    return other, (is_unclear | (~is_stated & (is_stated.any() or attributes.has([POWER])))) & ~is_chosen


def _names_a_voltage(name: str, title: str) -> bool:
    return resembles(title, VOLTAGE) or own_unit(title, [VOLTAGE]) is not None or name in ("kv", "volt", "volts")


def _figures(value: str) -> list[tuple[float, str]]:
    """Numbers with their units. In 33/11 kV, one unit serves both."""
    found = _VOLTAGE.findall(value)
    texts = (re.sub(r"(?<!^0)[, ](?=\d00)", "", text).replace(",", ".").replace(" ", "") for text, _ in found)
    figures = [
        (float(text), unit or found[-1][1]) for text, (_, unit) in zip(texts, found, strict=True) if text.count(".") < 2
    ]
    return [figure for figure in figures if figure[0]]


def _kv_per_unit(attributes: Attributes, name: str, bare: list[float]) -> float | None:
    """None where 400 may be volts or kilovolts."""
    if unit := own_unit(attributes.titles[name], [VOLTAGE]):
        return float(unit.factor_to(VOLTAGE.unit or unit))
    if name == "kv" or (bare and min(bare) < _SURELY_KILOVOLTS and max(bare) < _SURELY_VOLTS):
        return 1.0
    return 1e-3 if max(bare, default=0) >= _SURELY_VOLTS or POWER in attributes.titles else None


def _is_level(kv: float, voltage_kv: float) -> bool:
    """A low-voltage line may be known by its voltage to earth."""
    return any(abs(each / voltage_kv - 1) <= SAME_VOLTAGE_LEVEL for each in (kv, *[kv * math.sqrt(3)] * (kv < 1)))
