"""A column as numbers in the unit of its key."""

import math
from collections.abc import Mapping

import numpy as np

from gapower.case.model import Array
from gapower.inputs.tables.amounts import Amount, read_amount, within
from gapower.inputs.tables.grid import cell_text
from gapower.inputs.tables.headers import LINES
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.titles import read_units
from gapower.inputs.tables.units import Unit, may_be_one_currency

_LARGEST = 1e15


def numbers(
    table: Table,
    key: str,
    *,
    required: bool = False,
    signed: bool = False,
    blank: float = math.nan,
    known: Mapping[int, float] | None = None,
) -> Array:
    """A cell that was complained of is NaN. `known` gives the values of some rows."""
    values, known = np.full(len(table), blank), known or {}
    if key not in table:
        return values
    match, column = table.columns[key], table.layout.columns[key]
    if match.foreign:
        fix = f"if its unit is another, pass {table.flag('unit', f'{match.header}=UNIT')} ({column.examples})"
        table.findings.problems.append(f"{table.where_column(key)}: '{match.foreign}' is no unit of {key}; {fix}")
        return values * math.nan
    amounts, mark = _amounts(table, key), _decimal_mark(table, key)
    units = _units(table, key, amounts)
    for row, amount in enumerate(amounts):
        if row in known:
            values[row] = known[row]
        elif amount is not None:
            value = _number(amount, units[amount.units], column.unit, mark)
            if isinstance(value, str) or (value < 0 and not signed):
                text = cell_text(table.grid.rows[row][match.position])
                table.complain(row, key, f"'{text}' {value if isinstance(value, str) else 'is negative'}")
                value = math.nan
            values[row] = value
        elif required:
            table.complain(row, key, "blank, but a number is needed")
    return values


def _number(amount: Amount, unit: Unit | None, wanted: Unit | None, mark: str | None) -> float | str:
    """Its value, or what is wrong with it."""
    found = amount.values
    options = {found[mark]} if mark in found else set() if mark else set(found.values())
    if len(options) > 1:
        either = " or ".join(f"{each.normalize():f}" for each in found.values())
        return f"could be {either}; pass --decimal point or --decimal comma"
    if not options:
        return "is not a number" + f" with a decimal {mark}" * bool(found)
    if (number := options.pop()) == 0:
        return 0.0
    if unit is None or wanted is None:
        if not amount.units:
            return "has no unit, unlike other cells, and its header gives none"
        swapped = amount.units[0].kind in ("latitude", "longitude")
        return f"is a {amount.units[0].kind}; are the two swapped?" if swapped else "is in a unit that does not convert"
    if not abs(value := float(number * unit.factor_to(wanted))) <= _LARGEST:
        return f"is not a number within the limit of {_LARGEST:g}"
    # A minus sign and "south" say the same.
    return -abs(value) if unit.scale < 0 else value


def _amounts(table: Table, key: str) -> list[Amount | None]:
    """None for a blank."""
    if key not in table.amounts:
        column, units_in = table.layout.columns[key], table.columns[key].units_in
        amounts = [read_amount(cell, column) if cell_text(cell) else None for cell in table.cells(key)]
        if units_in is not None:
            beside = zip(amounts, table.grid.texts(units_in), strict=True)
            amounts = [each and each._replace(units=each.units or read_units(text)) for each, text in beside]
        table.amounts[key] = amounts
    return table.amounts[key]


def _units(table: Table, key: str, amounts: list[Amount | None]) -> dict[tuple[Unit, ...], Unit | None]:
    """The unit for each way in which cells state theirs, or do not. None where there is no telling."""
    match, column = table.columns[key], table.layout.columns[key]
    base = match.unit or match.assumed
    units = {each: within(base, each, column) for each in {amount.units for amount in amounts if amount} if each}
    table.units[key] = stated = {unit for unit in (match.unit, *units.values()) if unit}
    currencies = sorted({unit.currency for unit in stated} - {""}, key=lambda name: (-len(name), name))
    if not all(may_be_one_currency(currencies[0], other) for other in currencies[1:]):
        cause = f"mixes {' and '.join(map(str.upper, currencies))}; convert them to one currency"
        table.findings.problems.append(f"{table.where_column(key)}: {cause}")
    elif currencies:
        table.findings.currencies[table.where_column(key)] = currencies[0]
    # Beside "1.2 km", a plain 300 is in an unknown unit. Beside 90 %, a plain 0.9 is not.
    mixed = base and not match.unit and base.kind != "ratio" and any(abs(each.factor_to(base)) != 1 for each in stated)
    return units | {(): None if mixed else base}


def _decimal_mark(table: Table, key: str) -> str | None:
    """From the user, the column's unambiguous cells, or the table's."""

    def evidence(*keys: str) -> set[str]:
        amounts = (each for key in keys for each in _amounts(table, key) if each and len(each.values) == 1)
        return {mark for each in amounts for mark in each.values}

    numeric = (key for key, match in table.columns.items() if table.layout.columns[key].unit and not match.twin)
    # A plan is often lines.csv, whose decimal points are gapower's whatever the case's tables have.
    if table.reading.decimal and table.layout is not LINES:
        return table.reading.decimal
    marks = evidence(key) or evidence(*numeric)
    # Where commas separate the cells and no number holds one, a point is the decimal mark.
    if not marks and table.sheet.delimiter == "," and not any("," in text for text in table.texts(key)):
        return "point"
    return next(iter(marks)) if len(marks) == 1 else table.reading.decimal
