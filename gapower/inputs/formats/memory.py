"""A table that a program holds: rows, or a data frame."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gapower.inputs.formats.sheet import Sheet
from gapower.system.errors import InputError


def memory_sheet(table: Any, place: object, header: Sequence[str]) -> Sheet:
    """Rows count from 1. Plain tuples have the first columns of `header`."""
    rows = _rows(table, place)
    if rows and all(isinstance(row, Mapping) for row in rows):
        header = list(dict.fromkeys(key for row in rows for key in row))
        rows = [[row.get(key) for key in header] for row in rows]
    elif any(isinstance(row, str | bytes | Mapping) or not isinstance(row, Iterable) for row in rows):
        raise InputError(f"{place}: each row must be a dict, or a tuple of {', '.join(header)}")
    cells = [[_plain(cell) for cell in row] for row in rows]
    if (width := max(map(len, cells), default=len(header))) > len(header):
        raise InputError(f"{place}: a tuple holds at most {', '.join(header)}; for more, use dicts")
    return Sheet(lambda: enumerate([list(map(str, header[:width])), *cells]))


def _rows(table: Any, place: object) -> list[Any]:
    if hasattr(table, "to_pylist"):  # pyarrow
        return table.to_pylist()
    if hasattr(table, "to_dicts"):  # polars
        return table.to_dicts()
    if hasattr(table, "columns") and hasattr(table, "to_dict"):  # pandas
        if not table.columns.is_unique:
            raise InputError(f"{place}: has two columns '{table.columns[table.columns.duplicated()][0]}'")
        table = table.reset_index(drop=not any(table.index.names))
        return table.astype(object).where(table.notna(), None).to_dict("records")
    if names := getattr(getattr(table, "dtype", None), "names", None):
        return [dict(zip(names, row, strict=True)) for row in table.tolist()]
    if isinstance(table, Mapping):
        try:
            return [dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True)]
        except (TypeError, ValueError):
            raise InputError(f"{place}: a dict must hold a list for each column, all of one length") from None
    if not isinstance(table, Iterable):
        raise InputError(f"{place}: must be a path, rows or a data frame, not {type(table).__name__}")
    return [row._asdict() if hasattr(row, "_asdict") else row for row in table]


def _plain(cell: Any) -> Any:
    """numpy's scalars as Python's, and NaN as a blank."""
    cell = cell.item() if getattr(cell, "ndim", None) == 0 else cell
    return None if isinstance(cell, float) and cell != cell else cell
