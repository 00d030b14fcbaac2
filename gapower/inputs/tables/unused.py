"""Columns that are not read: all are listed, and one that would change the result is refused."""

from collections.abc import Iterable
from itertools import compress

import numpy as np

from gapower.case.model import Array
from gapower.inputs.tables.amounts import read_amount
from gapower.inputs.tables.headers import UNITS, Column
from gapower.inputs.tables.naming import USUAL, foreign_unit, has_unit_of, naming, own_unit, resembles
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.titles import read_units, squeeze
from gapower.inputs.tables.worksheet import worksheet_warnings
from gapower.system.errors import listing

_MOST_HEADERS_LISTED = 100


def spare(table: Table) -> dict[int, str]:
    """Their titles by position, but for those that the user has set aside."""
    return {at: title for at, title in _unused(table).items() if squeeze(title) not in table.choices.ignored}


def named_like(table: Table, column: Column) -> list[int]:
    return [at for at, title in spare(table).items() if resembles(title, column)]


def rough_numbers(table: Table, position: int, column: Column) -> Array:
    """For a look at a spare column: under either decimal mark, and NaN where a cell is no number."""
    unit = own_unit(table.grid.titles[position], [column])
    factor = float(unit.factor_to(column.unit)) if unit and column.unit else 1.0
    amounts = (read_amount(row[position], column).values for row in table.grid.rows)
    return factor * np.array([float(min(values.values(), key=abs, default="nan")) for values in amounts])


def unclear(table: Table, key: str, rows: Array | None = None) -> list[int]:
    """Spare columns that may be the missing `key`, by their name or their unit, and hold a number in `rows`."""
    if table.accounts_for(key):
        return []
    column = table.layout.columns[key]

    def holds_number(position: int) -> bool:
        texts = table.grid.texts(position)
        return any(read_amount(text, column).values for text in (texts if rows is None else compress(texts, rows)))

    alike = [at for at, title in spare(table).items() if resembles(title, column) or has_unit_of(title, column)]
    return list(filter(holds_number, alike))


def refuse(table: Table, position: int, cause: str) -> None:
    title = table.grid.titles[position]
    table.findings.problems.append(f"{table.place}, column '{title}': {cause}, or pass {table.flag('ignore', title)}")


def refuse_unclear(table: Table, key: str, positions: Iterable[int]) -> None:
    """The advice must never let a number through in another unit than its own."""
    column = table.layout.columns[key]
    for position in positions:
        title = table.grid.titles[position]
        fix = table.flag("column", f"{key}={title}")
        if has_unit_of(title, column):
            refuse(table, position, f"if it is {key}, pass {fix}")
        else:
            cause = f"'{unit}' is no unit of {key}" if (unit := foreign_unit(title, [column])) else "has no known unit"
            state = f"{table.flag('unit', f'{title}=UNIT')} (such as {column.examples})"
            refuse(table, position, f"{cause}; if it is {key}, pass {fix} and {state}")


def require(table: Table, *keys: str) -> bool:
    """Complain of each missing column, and return whether all are there."""
    for key in (key for key in keys if key not in table):
        column = table.layout.columns[key]
        refuse_unclear(table, key, candidates := unclear(table, key) if column.unit else [])
        if not candidates:
            fix = f"name it with {table.flag('column', f'{key}=HEADER')}"
            if column.unit:
                fix += f", and give its unit with {table.flag('unit', 'HEADER=UNIT')} unless HEADER does"
            table.findings.problems.append(f"{table.place}: no column {key} among {table.headers}; {fix}")
    return all(key in table for key in keys)


def account(table: Table) -> None:
    """Say what was read and what was not. Every reader ends with this."""
    findings, noun = table.findings, table.layout.noun
    _refuse_loose_units(table)
    read = {match.position: match.header for match in table.columns.values()}
    findings.warnings += worksheet_warnings(table.grid, read, table.filled)
    notes = []
    for key, match in table.columns.items():
        wanted, unit = table.layout.columns[key].unit, match.unit or match.assumed
        converted = f" from {unit.text}" if wanted and unit and unit.factor_to(wanted) != 1 else ""
        if converted or (match.tier != USUAL and (key, match.header) != ("geometry", "wkt")):
            notes.append(f"'{match.header}' as {key}{converted}")
    if notes:
        findings.assumptions.append(f"The {noun} is read with {', '.join(notes)}.")
    if titles := [title for at, title in _unused(table).items() if at not in table.consulted]:
        findings.assumptions.append(f"Columns of the {noun} not used: {listing(titles, _MOST_HEADERS_LISTED)}.")


def _unused(table: Table) -> dict[int, str]:
    used = {position for match in table.columns.values() for position in (match.position, match.units_in)}
    return {at: title for at, title in enumerate(table.grid.titles) if title and at not in used}


def _refuse_loose_units(table: Table) -> None:
    """A column of units that could not be tied to its numbers, though it contradicts how some were read."""
    for position, title in spare(table).items():
        texts = set(table.grid.texts(position)) if naming(title, UNITS) and "uni" in squeeze(title) else ()
        units = [unit for text in sorted(texts) if len(text) > 1 for unit in read_units(text)]
        for key, match in table.columns.items():
            column, used = table.layout.columns[key], match.unit or match.assumed
            is_scaled = key.startswith("load_") and table.reading.scales_loads
            is_its_own = match.position == position - 1 and not (match.unit or column.bare or is_scaled)
            for unit in units if used else ():
                if unit.factor_to(used) != 1 if used and column.takes(unit) else is_its_own:
                    refuse(table, position, f"says {unit.text}, unlike '{match.header}'; put each unit in its header")
