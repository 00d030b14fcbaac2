"""A table with named columns, whose every complaint names file, row and column."""

import math
from collections.abc import Mapping
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from gapower.case.model import Array
from gapower.inputs.context import LAYER_KEYS, Findings, Reading
from gapower.inputs.formats.opening import open_sheets
from gapower.inputs.formats.sheet import Sheet
from gapower.inputs.shapes import read_shapes
from gapower.inputs.tables.amounts import Amount
from gapower.inputs.tables.attributes import Attributes
from gapower.inputs.tables.choices import choices_for
from gapower.inputs.tables.columns import Matcher
from gapower.inputs.tables.grid import cell_text, read_grid
from gapower.inputs.tables.headers import Layout
from gapower.inputs.tables.naming import USUAL
from gapower.inputs.tables.titles import fold, squeeze
from gapower.inputs.tables.units import Unit
from gapower.inputs.tables.words import FLAGS, TOTALS
from gapower.inputs.tables.worksheet import fill_merged
from gapower.system.errors import InputError, listing
from gapower.system.shell import quoted


class Table:
    def __init__(self, path: Path, layout: Layout, reading: Reading, findings: Findings, *given: Sheet) -> None:
        """With sheets `given`, `path` only names the table."""
        self.layout, self.reading, self.findings = layout, reading, findings
        self.choices = choices_for(layout, reading)
        sheets = list(given) or open_sheets(path, reading.encoding, findings)
        self.grid = read_grid(path, sheets, layout, self.choices, findings)
        self.place, self.sheet = self.grid.place, self.grid.header.sheet
        self.filled = fill_merged(self.grid)
        self.columns, self.settled = Matcher(self.grid, layout, self.choices, findings).matches()
        self.amounts: dict[str, list[Amount | None]] = {}  # By key, once parsed.
        # By key: the units that its header and cells state, once its numbers are read.
        self.units: dict[str, set[Unit]] = {}
        self._shapes: Array | None = None
        self.consulted: set[int] = set()  # The positions of further columns that chose among the rows.
        # An obstacle may be called Total.
        if layout.name not in LAYER_KEYS:
            self._leave_out_totals()

    def __len__(self) -> int:
        return len(self.grid.rows)

    def __contains__(self, key: str) -> bool:
        return key in self.columns

    @property
    def row_numbers(self) -> list[int]:
        return self.grid.numbers

    def accounts_for(self, *keys: str) -> bool:
        """Whether any of these has a column, or the user has said that it has none."""
        return any(key in self.columns or key in self.settled for key in keys)

    def tier(self, *keys: str) -> float:
        """How well the worst of these columns is named; lower is better."""
        return max(self.columns[key].tier if key in self else math.inf for key in keys)

    def set_aside(self, *keys: str) -> None:
        """Count these columns as not used."""
        for key in keys:
            self.columns.pop(key, None)

    def set_aside_unless(self, key: str, fits: bool) -> None:
        """A header of another language or program may mean something else, which its cells then show."""
        if key in self and self.columns[key].tier > USUAL and not fits:
            self.set_aside(key)

    def leave_out(self, rows: Array) -> None:
        self.grid.rows = list(compress(self.grid.rows, ~rows))
        self.grid.numbers = list(compress(self.grid.numbers, ~rows))
        self.amounts.clear()
        self._shapes = None if self._shapes is None else self._shapes[~rows]
        if rows.any() and not self.grid.rows:
            raise InputError(*self.findings.problems, f"{self.place}: every row is left out, so no {self.layout.name}")

    def _leave_out_totals(self) -> None:
        def is_total(text: str) -> bool:
            return fold(text).rstrip(":") in TOTALS

        def fills(row: list[Any], *keys: str) -> bool:
            texts = (cell_text(row[self.columns[key].position]) for key in keys if key in self)
            return any(text and not is_total(text) for text in texts)

        totals = np.zeros(len(self), bool)
        for at, (number, row) in enumerate(zip(self.row_numbers, self.grid.rows, strict=True)):
            if is_total(next(filter(None, map(cell_text, row)))) and not fills(row, "kind", "to"):
                if fills(row, "x", "lon", "geometry", "lat_lon", "lon_lat"):
                    cause = "a row of totals, or a load of that name? Remove it, or give it a kind or another name"
                    self.findings.problems.append(f"{self.place}, row {number}: {cause}")
                self.findings.warnings.append(f"{self.place}, row {number}: a row of totals, left out")
                totals[at] = True
        self.leave_out(totals)

    def where(self, row: int, key: str) -> str:
        column = f", column '{self.columns[key].header}'" if key in self else ""
        return f"{self.place}, {self.sheet.row_word} {self.row_numbers[row]}{column}"

    def complain(self, row: int, key: str, cause: str) -> None:
        self.findings.problems.append(f"{self.where(row, key)}: {cause}")

    def where_column(self, key: str) -> str:
        return f"{self.place}, column '{self.columns[key].header}'"

    def where_rows(self, rows: Array, key: str = "", most: int = 30) -> str:
        numbers = list(compress(self.row_numbers, rows))
        word = self.sheet.row_word + "s" * (len(numbers) > 1)
        column = f", column '{self.columns[key].header}'" if key else ""
        return f"{self.place}, {word} {listing(numbers, most)}{column}"

    def warn(self, rows: Array, key: str, cause: str) -> None:
        if rows.any():
            self.findings.warnings.append(f"{self.where_rows(rows, key)}: {cause}")

    def flag(self, name: str, value: str) -> str:
        """A flag for this table, as it is typed."""
        return f"--{name} " + quoted(value if self.layout.name == "nodes" else f"{self.layout.name}.{value}")

    @property
    def headers(self) -> str:
        return listing([title for title in self.grid.titles if title], 30)

    def cells(self, key: str) -> list[Any]:
        if key not in self:
            return [None] * len(self)
        match = self.columns[key]
        if match.twin:
            fix = f"choose with {self.flag('column', f'{key}=HEADER')}"
            raise InputError(f"{self.place}: columns '{match.header}' and '{match.twin}' could both be {key}; {fix}")
        return [row[match.position] for row in self.grid.rows]

    def shapes(self) -> Array:
        """None where a row has none that can be read."""
        if "geometry" not in self:
            return np.full(len(self), None)
        if self._shapes is None:
            self._shapes = read_shapes(self.cells("geometry"))
        return self._shapes.copy()

    def attributes(self, even_ignored: bool = False) -> Attributes:
        """Of the present rows. A column that is read also goes by its key."""
        hidden = set() if even_ignored else self.choices.ignored | set(map(squeeze, self.settled))
        positions = {name: at for at, title in enumerate(self.grid.titles) if (name := squeeze(title))}
        positions = {name: at for name, at in positions.items() if name not in hidden}
        read = {squeeze(key): match.position for key, match in self.columns.items()}
        attributes = Attributes(self.grid, read | positions)
        self.consulted |= attributes.read
        return attributes

    def texts(self, key: str) -> list[str]:
        return [cell_text(cell) for cell in self.cells(key)]

    def unique_texts(self, key: str) -> list[str]:
        texts = self.texts(key)
        first: dict[str, int] = {}
        for row, text in enumerate(texts):
            if not text:
                self.complain(row, key, "blank")
            elif text in first:
                self.complain(row, key, f"duplicate {key} '{text}', first in row {self.row_numbers[first[text]]}")
            else:
                first[text] = row
        return texts

    def flags(self, key: str, blank: bool, words: Mapping[str, bool] | None = None) -> Array:
        """`words` adds to yes, no, 1 and so on."""
        known, texts = FLAGS | dict(words or {}), self.texts(key)
        values = [known.get(squeeze(text.removesuffix(".0")) or text) if text else blank for text in texts]
        for row in (row for row, value in enumerate(values) if value is None):
            ignore = self.flag("ignore", self.columns[key].header)
            self.complain(row, key, f"'{texts[row]}' is neither true nor false ({ignore} ignores the column)")
        return np.array([blank if value is None else value for value in values])

    def blanks(self, key: str) -> Array:
        return np.array([not text for text in self.texts(key)])
