"""A table with named columns, whose every complaint names file, row and column."""

import math
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gapower.case.model import Array
from gapower.errors import InputError, listing
from gapower.inputs.columns import cell_text, find_header, match_columns, unclear_headers
from gapower.inputs.context import Findings, Reading
from gapower.inputs.headers import Layout
from gapower.inputs.numbers import readings
from gapower.inputs.sheets import open_sheets

_LARGEST = 1e15
_TOTALS = {"total", "totals", "sum", "grand total", "合计", "总计"}
_FLAGS = dict.fromkeys(["true", "yes", "y", "1", "x", "是"], True) | dict.fromkeys(
    ["false", "no", "n", "0", "否"], False
)


class Table:
    def __init__(self, path: Path, layout: Layout, reading: Reading, findings: Findings) -> None:
        self.layout, self.findings, self._decimal = layout, findings, reading.decimal
        named, sheet = (reading.columns, reading.sheet) if layout.name == "nodes" else ({}, None)
        self.header = find_header(path, open_sheets(path, reading.encoding, findings), layout, named, sheet)
        self.place = f"{path}, sheet '{self.header.sheet.name}'" if self.header.sheet.name else str(path)
        self.columns = match_columns(self.place, self.header, layout, named)
        self._parsed: dict[str, list[dict[str, Decimal] | None]] = {}
        self.row_numbers: list[int] = []
        self._rows: list[list[Any]] = []
        self._read_rows()

    def _read_rows(self) -> None:
        width = max(index for index, title in enumerate(self.header.cells) if title) + 1
        for number, cells in self.header.sheet.rows():
            texts = [cell_text(cell) for cell in cells]
            if number <= self.header.number or not any(texts) or texts == self.header.cells:
                continue
            if _is_total(next(filter(None, texts))) and not self._fills(texts, "kind", "to"):
                if self._fills(texts, "x", "lon"):
                    cause = "a row of totals, or a load of that name? Remove it, or give it a kind or another name"
                    self.findings.problems.append(f"{self.place}, row {number}: {cause}")
                self.findings.warnings.append(f"{self.place}, row {number}: a row of totals, left out")
                continue
            if self.header.sheet.delimiter and any(texts[width:]) and len(cells) > len(self.header.cells):
                cause = "more cells than headers; put quotes round a value that holds the separator"
                self.findings.problems.append(f"{self.place}, row {number}: {cause}")
            if len(self._rows) == self.layout.max_rows:
                raise InputError(f"{self.place}: more than the limit of {self.layout.max_rows:,} {self.layout.name}")
            self.row_numbers.append(number)
            self._rows.append([*cells, *[None] * (width - len(cells))])
        if not self._rows:
            raise InputError(f"{self.place}: no rows below the header '{listing(self.header.cells)}'")

    def _fills(self, texts: list[str], *keys: str) -> bool:
        cells = [text for key in keys if key in self for text in texts[self.columns[key].position :][:1]]
        return any(text and not _is_total(text) for text in cells)

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, key: str) -> bool:
        return key in self.columns

    @property
    def unused_headers(self) -> list[str]:
        used = {match.position for match in self.columns.values()}
        return [title for index, title in enumerate(self.header.cells) if title and index not in used]

    def where(self, row: int, key: str) -> str:
        column = f", column '{self.columns[key].header}'" if key in self else ""
        return f"{self.place}, {self.header.sheet.row_word} {self.row_numbers[row]}{column}"

    def complain(self, row: int, key: str, cause: str) -> None:
        self.findings.problems.append(f"{self.where(row, key)}: {cause}")

    def warn(self, rows: Array, key: str, cause: str) -> None:
        if rows.any():
            numbers = [self.row_numbers[row] for row in np.flatnonzero(rows)]
            word = self.header.sheet.row_word + "s" * (len(numbers) > 1)
            place = f"{self.place}, {word} {listing(numbers, 30)}, column '{self.columns[key].header}'"
            self.findings.warnings.append(f"{place}: {cause}")

    def unclear(self, key: str) -> list[str]:
        return [] if key in self else unclear_headers(self.header, self.layout, self.columns, key)

    def require(self, *keys: str) -> bool:
        """Complain of each missing column, and return whether all are there."""
        for key in keys:
            if key not in self and not self.refuse_unclear(key):
                self.findings.problems.append(f"{self.place}: no column {key} among {listing(self.header.cells)}")
        return all(key in self for key in keys)

    def refuse_unclear(self, key: str) -> bool:
        """Complain of a column that would otherwise be ignored for want of a known unit."""
        titles = self.unclear(key) if self.layout.columns[key].units else []
        for title in titles:
            self.findings.problems.append(f"{self.place}, column '{title}': unit missing or unknown; rename it {key}")
        return bool(titles)

    def texts(self, key: str) -> list[str]:
        return [cell_text(row[self.columns[key].position]) for row in self._rows] if key in self else [""] * len(self)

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

    def flags(self, key: str, blank: bool) -> Array:
        texts = self.texts(key)
        for row, text in enumerate(texts):
            if text and text.casefold() not in _FLAGS:
                self.complain(row, key, f"'{text}' is neither true nor false")
        return np.array([_FLAGS.get(text.casefold(), blank) for text in texts])

    def blanks(self, key: str) -> Array:
        return np.array([not text for text in self.texts(key)])

    def scale(self, key: str) -> Decimal:
        return Decimal(self.layout.columns[key].units.get(self.columns[key].unit, "1"))

    def numbers(self, key: str, *, required: bool = False, signed: bool = False, blank: float = math.nan) -> Array:
        """A column in its key's unit. A cell that was complained of is NaN."""
        values = np.full(len(self), blank)
        if key not in self:
            return values
        scale, mark = self.scale(key), self._mark(key)
        for row, found in enumerate(self._readings(key)):
            if found is None:
                if required:
                    self.complain(row, key, "blank, but a number is needed")
                continue
            values[row] = math.nan
            options = {found[mark]} if mark in found else set() if mark else set(found.values())
            value = float(next(iter(options)) * scale) if options else math.nan
            text = cell_text(self._rows[row][self.columns[key].position])
            if len(options) > 1:
                either = " or ".join(f"{each.normalize():f}" for each in found.values())
                self.complain(row, key, f"'{text}' could be {either}; pass --decimal point or --decimal comma")
            elif not options:
                self.complain(row, key, f"'{text}' is not a number" + f" with a decimal {mark}" * bool(found))
            elif not abs(value) <= _LARGEST:
                self.complain(row, key, f"'{text}' is not a number within the limit of {_LARGEST:g}")
            elif value < 0 and not signed:
                self.complain(row, key, f"'{text}' is negative")
            else:
                values[row] = value + 0.0
        return values

    def _readings(self, key: str) -> list[dict[str, Decimal] | None]:
        if key not in self._parsed:
            cells = (row[self.columns[key].position] for row in self._rows)
            self._parsed[key] = [_cell_readings(cell) if cell_text(cell) else None for cell in cells]
        return self._parsed[key]

    def _evidence(self, key: str) -> set[str]:
        return {mark for found in self._readings(key) if found and len(found) == 1 for mark in found}

    @cached_property
    def _table_evidence(self) -> set[str]:
        return {mark for key in self.columns if self.layout.columns[key].units for mark in self._evidence(key)}

    def _mark(self, key: str) -> str | None:
        """The decimal mark, from the user, the column's unambiguous cells, or the table's."""
        marks = {self._decimal} if self._decimal else self._evidence(key) or self._table_evidence
        # Where commas separate the cells and no number holds one, a point is the decimal mark.
        if not marks and self.header.sheet.delimiter == "," and not any("," in text for text in self.texts(key)):
            return "point"
        return next(iter(marks)) if len(marks) == 1 else None


def _is_total(text: str) -> bool:
    return text.casefold().rstrip(":：") in _TOTALS


def _cell_readings(cell: Any) -> dict[str, Decimal]:
    if isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
        return dict.fromkeys(("point", "comma"), Decimal(str(cell)))
    return readings(cell_text(cell))
