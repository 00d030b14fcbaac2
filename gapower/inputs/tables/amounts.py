"""A cell as a number with, perhaps, its own unit: 630 kVA, $1,200 or 55°10'30"N."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

from gapower.inputs.numbers import readings
from gapower.inputs.tables.grid import cell_text
from gapower.inputs.tables.headers import Column
from gapower.inputs.tables.titles import fold, read_units
from gapower.inputs.tables.units import ATOMS, HEMISPHERES, Unit, money

_LONGEST_AMOUNT = 80
_WITH_UNIT = re.compile(r"([^\d\s+\-−.,]*)\s*([-+−]?[\d.,'’\s]*\d\.?)\s*(.*)")
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_SIDE = "(" + "|".join(sorted(HEMISPHERES, key=len, reverse=True)) + ")?"
_ANGLE = re.compile(
    rf"{_SIDE}\s*([-+−]?)\s*{_NUMBER}"
    rf"""(?:(?:\s*(?:°|deg|d|度|:)\s*|\s+){_NUMBER}(?:(?:\s*(?:['’′]|m|min|分|:)\s*|\s+){_NUMBER})?)?"""
    rf"""\s*(?:°|deg|度|''|’’|′′|['’′"”]|分|秒|m|min|sec)?\s*{_SIDE}"""
)


class Amount(NamedTuple):
    values: dict[str, Decimal]  # By the decimal mark under which the cell is a number.
    units: tuple[Unit, ...] = ()  # What its own unit may be.


def read_amount(cell: Any, column: Column) -> Amount:
    if isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
        return Amount(_under_any_mark(Decimal(str(cell))))
    text = cell_text(cell)
    if (values := readings(text)) or not 0 < len(text) < _LONGEST_AMOUNT:
        return Amount(values)
    if parts := _WITH_UNIT.fullmatch(text):
        before, number, after = parts.groups()
        # $5m is five million, or five for a metre.
        plain = not before or (money(fold(before)) and after.lower() != "m")
        units = read_units(f"{before} {after}".strip()) if plain else ()
        if units and not all(unit.kind in ("angle", "latitude", "longitude") for unit in units):
            return Amount(readings(number.strip()), units)
    return (column.takes(ATOMS["°"][0]) and read_angle(text)) or Amount({})


def read_angle(text: str) -> Amount | None:
    """Degrees, with minutes, seconds or a hemisphere."""
    # In 10d30m15s the last letter is for seconds, not south.
    parts = _ANGLE.fullmatch(re.sub(r"(m\s*[\d.,]+)s(?!\w\w)", r"\1", fold(text.replace("´", "'").replace("˚", "°"))))
    if not parts or (parts[1] and parts[6]):
        return None
    numbers = [Decimal(number.replace(",", ".")) for number in parts.group(3, 4, 5) if number]
    if any(number % 1 for number in numbers[:-1]) or any(number >= 60 for number in numbers[1:]):
        return None
    degrees = sum((number / 60**place for place, number in enumerate(numbers)), Decimal(0))
    unit = HEMISPHERES.get(parts[1] or parts[6], ATOMS["°"][0])
    return Amount(_under_any_mark(-degrees if parts[2] in ("-", "−") else degrees), (unit,))


def within(header: Unit | None, units: Iterable[Unit], column: Column) -> Unit | None:
    """The first of `units` that suits the column. A currency or a multiplier completes the `header`'s unit."""
    is_money = column.unit is not None and column.unit.kind.startswith("money")
    for unit in units:
        if is_money and unit.kind in ("money", "") and (base := header or (column.unit if column.bare else None)):
            scale = base.scale if unit.scale == 1 else unit.scale
            text = f"{unit.text} and {base.text}" if header else unit.text
            return base._replace(scale=scale, currency=unit.currency or base.currency, text=text)
        if column.takes(unit):
            return unit
    return None


def _under_any_mark(value: Decimal) -> dict[str, Decimal]:
    return dict.fromkeys(("point", "comma"), value)
