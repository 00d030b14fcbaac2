"""What each row says of itself, be it in columns or in nested tags. Names are squeezed, and values folded."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from gapower.case.model import Array
from gapower.inputs.tables.grid import Grid, cell_text
from gapower.inputs.tables.titles import fold, squeeze

_NESTS = ("tags", "othertags", "alltags")
# As GDAL writes OpenStreetMap's rarer tags.
_HSTORE = re.compile(r'"((?:[^"\\]|\\.)*)"\s*=>\s*"((?:[^"\\]|\\.)*)"')
_NOTHING = {"", "none", "nan", "null"}


class Attributes:
    def __init__(self, grid: Grid, positions: Mapping[str, int]) -> None:
        """`positions` are those of the columns that count, by name."""
        self._rows, self._positions = grid.rows, positions
        self.titles = {name: grid.titles[at] for name, at in positions.items()}
        self.are_nested = any(name in positions for name in _NESTS)
        self._tags: dict[str, dict[int, Any]] = {}
        for at in (positions[name] for name in _NESTS if name in positions):
            for row, cells in enumerate(grid.rows):
                for key, value in _tags(cells[at]).items():
                    self.titles.setdefault(name := squeeze(str(key)), str(key))
                    self._tags.setdefault(name, {})[row] = value
        # The positions of the columns that have been asked for.
        self.read = {positions[name] for name in _NESTS if name in positions}

    def __len__(self) -> int:
        return len(self._rows)

    def cells(self, name: str) -> list[Any]:
        cells: list[Any] = [None] * len(self)
        if name in self._positions:
            self.read.add(at := self._positions[name])
            cells = [row[at] for row in self._rows]
        for row, value in self._tags.get(name, {}).items():
            cells[row] = value
        return cells

    def values(self, name: str) -> list[tuple[str, ...]]:
        """A row has several where streets were merged, or where a line carries two voltages."""
        return [*map(_values, self.cells(name))]

    def found(self, names: Iterable[str], test: Callable[[str], object] = bool) -> Array:
        """By row: the first of these attributes with a value that passes, as NAME=VALUE, or an empty text."""
        found, passes = np.full(len(self), "", object), lru_cache(None)(test)
        for name in (name for name in names if name in self.titles):
            for row, values in enumerate(self.values(name)):
                if values and not found[row] and (value := next(filter(passes, values), None)):
                    found[row] = f"{self.titles[name]}={value}"
        return found

    def has(self, names: Iterable[str], test: Callable[[str], object] = bool) -> Array:
        return self.found(names, test).astype(bool)


def _tags(cell: Any) -> Mapping[Any, Any]:
    with suppress(ValueError, TypeError, RecursionError):
        if isinstance(cell, str):
            cell = json.loads(cell) if cell.lstrip().startswith("{") else _HSTORE.findall(cell)
        # Parquet's maps come as lists of pairs.
        return dict(cell or {})
    return {}


def _values(cell: Any) -> tuple[str, ...]:
    if isinstance(cell, list | tuple):
        return tuple(value for part in cell if not isinstance(part, list) for value in _values(part))
    return () if cell is None else _split(cell_text(cell))


@lru_cache(maxsize=4096)
def _split(text: str) -> tuple[str, ...]:
    # osmnx writes its lists as Python prints them.
    parts = text[1:-1].split(",") if text[:1] + text[-1:] == "[]" else text.split(";")
    return tuple(value for part in parts if (value := fold(part).strip(" '\"")) not in _NOTHING)
