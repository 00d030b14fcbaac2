"""Which column of a table is which, and in what unit."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from gapower.errors import InputError, suggest
from gapower.inputs.context import Findings
from gapower.inputs.tables.amounts import read_amount, within
from gapower.inputs.tables.choices import Choices, Named
from gapower.inputs.tables.grid import Grid
from gapower.inputs.tables.headers import NEED_A_UNIT, UNITS, Column, Layout
from gapower.inputs.tables.naming import BY_HAND, OTHER, foreign_unit, named_without_unit, naming, own_unit
from gapower.inputs.tables.titles import read_title, read_units, squeeze
from gapower.inputs.tables.units import Unit


class Match(NamedTuple):
    position: int
    header: str
    tier: int
    name: str  # The known name in the header, if any.
    unit: Unit | None  # As the table or --unit states it.
    assumed: Unit | None  # For a number without one. None: it needs one.
    units_in: int | None = None  # The position of a column that gives the unit row by row.
    foreign: str | None = None  # A unit in the header that does not convert.
    twin: str | None = None  # Another header that fits as well.


class Matcher:
    def __init__(self, grid: Grid, layout: Layout, choices: Choices, findings: Findings) -> None:
        self._grid, self._layout, self._choices, self._findings = grid, layout, choices, findings
        self._unit_columns = {
            position: [read_units(text) for text in set(grid.texts(position)) - {""}]
            for position, title in enumerate(grid.titles)
            if (naming(title, UNITS) or title == f"column {position + 1}") and squeeze(title) not in choices.ignored
        }

    def matches(self) -> tuple[dict[str, Match], set[str]]:
        """Columns by key, and the keys that the user has settled."""
        matches: dict[str, Match] = {}
        settled = set()
        for named in self._choices.named:
            position = self._position(named) if named.title else None
            if position is not None:
                key, match = self._by_hand(named, position)
                matches[key] = match
                settled |= {key, *self._layout.rivals.get(key, ())}
            elif not named.title:
                settled.add(named.key)
        taken = {match.position for match in matches.values()}
        found: dict[str, list[tuple[tuple[int, int], Match]]] = {}
        for position, title in enumerate(self._grid.titles):
            if title and position not in taken and squeeze(title) not in self._choices.ignored:
                options = [(option, key) for key in self._layout.columns if (option := self._recognise(position, key))]
                if options and (best := min(options, key=lambda pair: pair[0][0][0]))[1] not in settled:
                    found.setdefault(best[1], []).append(best[0])
        for key, options_of_key in found.items():
            (rank, match), *others = sorted(options_of_key, key=lambda pair: pair[0])
            matches[key] = match._replace(twin=others[0][1].header if others and others[0][0] == rank else None)
        return matches, settled

    def _position(self, named: Named) -> int | None:
        titles = self._grid.titles
        found = [i for i, title in enumerate(titles) if title == named.title]
        found = found or [i for i, title in enumerate(titles) if squeeze(title) == squeeze(named.title)]
        # A header in two rows may be named by either.
        for row in self._grid.header.rows:
            found = found or [i for i, title in enumerate(row) if squeeze(title) == squeeze(named.title)]
        if len(found) == 1:
            return found[0]
        cause = "stands twice" if found else f"is not there; {suggest(named.title, filter(None, titles))}"
        message = f"{self._grid.place}: --column {named.typed}: the header '{named.title}' {cause}"
        if found or not named.shared:
            raise InputError(message)
        self._findings.warnings.append(f"{message} (routes.{named.typed} or lines.{named.typed} means one table)")
        return None

    def _by_hand(self, named: Named, position: int) -> tuple[str, Match]:
        """The header's own unit decides, and the key's only where it has none."""
        title, layout = self._grid.titles[position], self._layout
        if layout.columns[named.key].unit is None:
            return named.key, Match(position, title, BY_HAND, "", None, None)
        keys = [named.key, *(layout.siblings if named.key in layout.siblings else ())]
        columns = [layout.columns[key] for key in keys]
        unit = self._given_unit(position, columns) or own_unit(title, columns)
        foreign = None if unit else foreign_unit(title, columns)
        unit = unit or next(filter(None, (self._unit_above(position, column) for column in columns)), None)
        shown = unit or next(filter(None, (self._unit_in_cells(position, column) for column in columns)), None)
        key = next((key for key in keys if shown and layout.columns[key].takes(shown)), named.key)
        column = layout.columns[key]
        if unit is None and not foreign and "money" in str(column.unit and column.unit.kind):
            # The header says in what money, and the key for what length.
            unit = self._with_money_of(title, named.unit or column.unit, column)
        assumed = (named.unit if key == named.key else None) or column.unit
        return key, Match(position, title, BY_HAND, "", unit, assumed, self._units_in(position, column, unit), foreign)

    def _with_money_of(self, title: str, unit: Unit | None, column: Column) -> Unit | None:
        coins = [sense.unit for sense in read_title(title).senses if sense.unit.currency]
        return within(unit, coins, column) if coins else None

    def _recognise(self, position: int, key: str) -> tuple[tuple[int, int], Match] | None:
        title, column = self._grid.titles[position], self._layout.columns[key]
        overruled = squeeze(title) in self._choices.units and column.unit is not None
        found = (overruled and named_without_unit(title, column)) or naming(title, column)
        if not found:
            return None
        if column.unit is None:
            return (found.tier, found.rank), Match(position, title, found.tier, found.name, None, None)
        given = self._given_unit(position, [column])
        if overruled and not given and not naming(title, column):
            return None
        unit = given or self._unit_above(position, column, found.unit) or found.unit
        assumed = column.unit if column.bare and found.name not in NEED_A_UNIT else None
        if not (unit or assumed or self._unit_in_cells(position, column)):
            return None
        tier = found.tier if found.unit or assumed or given else max(found.tier, OTHER)
        return (tier, 0), Match(
            position, title, tier, found.name, unit, assumed, self._units_in(position, column, unit)
        )

    def _given_unit(self, position: int, columns: Sequence[Column]) -> Unit | None:
        typed, units = self._choices.units.get(squeeze(self._grid.titles[position]), ("", ()))
        unit = next((unit for unit in units if any(column.takes(unit) for column in columns)), None)
        if unit:
            self._findings.units_applied.add(typed)
        return unit

    def _unit_above(self, position: int, column: Column, own: Unit | None = None) -> Unit | None:
        """From a title such as "Coordinates (km)". A column with its `own` unit takes only a currency or thousands."""
        for row in reversed(self._grid.header.above):
            at = max((i for i, text in enumerate(row[: position + 1]) if text), default=None)
            if at is None or (row in self._grid.header.rows and row[at] in self._grid.titles[position]):
                continue
            title = read_title(row[at])
            about_it = bool(set(title.words) & set(column.group.split()))
            # A merged cell's value is its first column's: X's, where it spans X and Y.
            over_it = row is self._grid.header.above[-1] and position - at <= ("coordinates" in column.group)
            units = list(read_units(row[at])) if over_it else []
            if about_it or (over_it and at > 0):
                counted = any(re.fullmatch(r"\d{1,3}(\.\d+)?", word) for word in title.words)
                units += [each.unit for each in title.senses if each.bracketed or not counted]
            units = [unit for unit in units if (unit.kind in ("money", "") and own.scale == 1 if own else True)]
            if (unit := within(own, units, column)) and not (own and own.currency and unit.currency != own.currency):
                return unit
        return None

    def _unit_in_cells(self, position: int, column: Column) -> Unit | None:
        beside = self._units_in(position, column, None)
        in_cells = (read_amount(row[position], column).units for row in self._grid.rows)
        options = in_cells if beside is None else self._unit_columns[beside]
        return next((unit for units in options for unit in units if column.takes(unit)), None)

    def _units_in(self, position: int, column: Column, own: Unit | None) -> int | None:
        """A column of units speaks for its neighbour, and for any column that has no unit or no currency."""
        for at in sorted(self._unit_columns, key=lambda at: abs(at - position - 0.9)):
            cells = self._unit_columns[at]
            fits = at != position and cells and all(within(own, units, column) for units in cells)
            if column.unit and column.unit.kind == "length":
                fits = fits and all(any(unit.kind == "length" for unit in units) for units in cells)
            is_money = any(unit.currency for units in cells for unit in units)
            if fits and (at == position + 1 or (self._grid.titles[at] != f"column {at + 1}" and (is_money or not own))):
                return at
        return None
