"""Which column of a table is which, and in what unit."""

from collections.abc import Sequence
from typing import NamedTuple

from gapower.inputs.context import Findings
from gapower.inputs.tables.amounts import within
from gapower.inputs.tables.choices import Choices, Named
from gapower.inputs.tables.grid import Grid
from gapower.inputs.tables.headers import NEED_A_UNIT, Column, Layout
from gapower.inputs.tables.naming import BY_HAND, OTHER, foreign_unit, named_without_unit, naming, own_unit
from gapower.inputs.tables.surroundings import Surroundings
from gapower.inputs.tables.titles import read_title, squeeze
from gapower.inputs.tables.units import Unit
from gapower.system.errors import InputError, suggest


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


class _Candidate(NamedTuple):
    key: str
    match: Match
    name_rank: int  # Orders text columns. Between figures that fit equally well, only the user can choose.

    @property
    def rank(self) -> tuple[int, int]:
        return self.match.tier, self.name_rank


class Matcher:
    def __init__(self, grid: Grid, layout: Layout, choices: Choices, findings: Findings) -> None:
        self._grid, self._layout, self._choices, self._findings = grid, layout, choices, findings
        self._around = Surroundings(grid, choices.ignored)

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
        found: dict[str, list[_Candidate]] = {}
        for position, title in enumerate(self._grid.titles):
            if title and position not in taken and squeeze(title) not in self._choices.ignored:
                options = filter(None, (self._recognise(position, key) for key in self._layout.columns))
                if (best := min(options, key=lambda each: each.match.tier, default=None)) and best.key not in settled:
                    found.setdefault(best.key, []).append(best)
        for key, candidates in found.items():
            first, *others = sorted(candidates, key=lambda each: each.rank)
            twins = (each.match.header for each in others if each.rank == first.rank)
            matches[key] = first.match._replace(twin=next(twins, None))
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
        unit = unit or next(filter(None, (self._around.unit_above(position, each) for each in columns)), None)
        shown = unit or next(filter(None, (self._around.unit_in_cells(position, each) for each in columns)), None)
        key = next((key for key in keys if shown and layout.columns[key].takes(shown)), named.key)
        column = layout.columns[key]
        assumed = (named.unit if key == named.key else None) or column.unit
        if unit is None and not foreign:
            # In price_keur, the header says in what money and the key for what length.
            unit = within(assumed, (each.unit for each in read_title(title).senses if each.unit.currency), column)
        beside = self._around.column_of_units(position, column, unit)
        return key, Match(position, title, BY_HAND, "", unit, assumed, beside, foreign)

    def _recognise(self, position: int, key: str) -> _Candidate | None:
        title, column = self._grid.titles[position], self._layout.columns[key]
        overruled = squeeze(title) in self._choices.units and column.unit is not None
        found = (overruled and named_without_unit(title, column)) or naming(title, column)
        if not found:
            return None
        if column.unit is None:
            return _Candidate(key, Match(position, title, found.tier, found.name, None, None), found.rank)
        given = self._given_unit(position, [column])
        if overruled and not given and not (found := naming(title, column)):
            return None
        unit = given or self._around.unit_above(position, column, found.unit) or found.unit
        assumed = column.unit if column.bare and found.name not in NEED_A_UNIT else None
        if not (unit or assumed or self._around.unit_in_cells(position, column)):
            return None
        tier = found.tier if found.unit or assumed or given else max(found.tier, OTHER)
        beside = self._around.column_of_units(position, column, unit)
        return _Candidate(key, Match(position, title, tier, found.name, unit, assumed, beside), 0)

    def _given_unit(self, position: int, columns: Sequence[Column]) -> Unit | None:
        typed, units = self._choices.units.get(squeeze(self._grid.titles[position]), ("", ()))
        unit = next((unit for unit in units if any(column.takes(unit) for column in columns)), None)
        if unit:
            self._findings.units_applied.add(typed)
        return unit
