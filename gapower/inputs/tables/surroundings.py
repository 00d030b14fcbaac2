"""Units that stand outside a column's own header: in a title above it, in its cells, or in a column beside it."""

import re

from gapower.inputs.tables.amounts import read_amount, within
from gapower.inputs.tables.grid import Grid
from gapower.inputs.tables.headers import UNITS, Column
from gapower.inputs.tables.naming import naming
from gapower.inputs.tables.titles import read_title, read_units, squeeze
from gapower.inputs.tables.units import Unit

# As in "Farms within 5 km", where the unit is not that of any column. A year has four digits.
_COUNT = re.compile(r"\d{1,3}(\.\d+)?")


class Surroundings:
    def __init__(self, grid: Grid, ignored: set[str]) -> None:
        self._grid = grid
        # For each column that may hold units: what each of its different cells may be.
        self._unit_columns = {
            position: [read_units(text) for text in set(grid.texts(position)) - {""}]
            for position, title in enumerate(grid.titles)
            if (naming(title, UNITS) or self._is_untitled(position)) and squeeze(title) not in ignored
        }

    def unit_above(self, position: int, column: Column, own: Unit | None = None) -> Unit | None:
        """From a title such as "Coordinates (km)". A column with its `own` unit takes only a currency or thousands."""
        for row in reversed(self._grid.header.above):
            units = self._units_over(row, position, column)
            if own:
                units = [unit for unit in units if unit.kind in ("money", "") and own.scale == 1]
            if (unit := within(own, units, column)) and not (own and own.currency and unit.currency != own.currency):
                return unit
        return None

    def _units_over(self, row: list[str], position: int, column: Column) -> list[Unit]:
        # A merged cell's value stands in its first column, so the nearest text to the left may span this one.
        start = max((at for at, text in enumerate(row[: position + 1]) if text), default=None)
        if start is None or (row in self._grid.header.rows and row[start] in self._grid.titles[position]):
            return []
        title = read_title(row[start])
        span = 2 if column.in_pairs else 1
        is_right_above = row is self._grid.header.above[-1] and position - start < span
        units = list(read_units(row[start])) if is_right_above else []
        # A text in the first column is the whole table's title, and must say that it means this column.
        if set(title.words) & set(column.group.split()) or (is_right_above and start > 0):
            counts = any(map(_COUNT.fullmatch, title.words))
            units += [sense.unit for sense in title.senses if sense.bracketed or not counts]
        return units

    def unit_in_cells(self, position: int, column: Column) -> Unit | None:
        """The first that suits `column`."""
        beside = self.column_of_units(position, column, None)
        in_cells = (read_amount(row[position], column).units for row in self._grid.rows)
        options = in_cells if beside is None else self._unit_columns[beside]
        return next((unit for units in options for unit in units if column.takes(unit)), None)

    def column_of_units(self, position: int, column: Column, own: Unit | None) -> int | None:
        """It speaks for the column on its left and, if it has a title, for any that lacks a unit or a currency."""
        for at in sorted(self._unit_columns, key=lambda at: (at != position + 1, abs(at - position))):
            units = [within(own, options, column) for options in self._unit_columns[at]]
            # N and E beside X and Y are more often directions than hemispheres.
            known = [unit for unit in units if unit and (unit.kind == "length" or not column.in_pairs)]
            if at == position or not known or len(known) < len(units):
                continue
            lacks_it = own is None or any(unit.currency for unit in known)
            if at == position + 1 or (lacks_it and not self._is_untitled(at)):
                return at
        return None

    def _is_untitled(self, position: int) -> bool:
        return not any(self._grid.header.titles[position : position + 1])
