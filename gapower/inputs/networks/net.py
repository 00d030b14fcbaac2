"""A network in pandapower's JSON, as plain data. pandapower's own reader would import the classes that a file names."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gapower.case.model import Array
from gapower.system.errors import InputError, listing

_FRAME = {"_module": "pandas.core.frame", "_class": "DataFrame", "orient": "split"}
# The net is handed back, and will then be opened by pandapower. These are the modules that it stores by itself.
_KNOWN_MODULES = re.compile(
    r"numpy|shapely|networkx|(geo)?pandas(\.(core\.(frame|series|indexes\.\w+)|geodataframe))?"
    r"|pandapower\.(auxiliary|network|(control|timeseries|protection)\.[\w.]+)"
)
_PLAIN_BUILTINS = ("tuple", "set", "frozenset", "complex")
_LARGEST = 1e15


class Elements:
    """One table of a net. Its complaints name the element and its index."""

    def __init__(self, place: str, name: str, columns: list[str], index: list[Any], data: list[list[Any]]) -> None:
        self.place, self.name, self.columns, self.index, self.data = place, name, columns, index, data

    def __len__(self) -> int:
        return len(self.index)

    def where(self, rows: Array) -> str:
        return f"{self.place}: {self.name} {listing([self.index[row] for row in np.flatnonzero(rows)])}"

    def refuse(self, rows: Array, cause: str) -> None:
        if rows.any():
            raise InputError(f"{self.where(rows)}: {cause}")

    def cells(self, column: str) -> list[Any]:
        at = self.columns.index(column) if column in self.columns else None
        return [None if at is None else row[at] for row in self.data]

    def texts(self, column: str) -> Array:
        return np.array(["" if _is_blank(cell) else str(cell) for cell in self.cells(column)], object)

    def numbers(self, column: str, blank: float | None = None, needed: Array | bool = True) -> Array:
        """Without a value for a `blank`, the rows that are `needed` must have a number."""
        cells = [math.nan if _is_blank(cell) else cell for cell in self.cells(column)]
        is_bad = np.array([not isinstance(cell, int | float) or abs(cell) > _LARGEST for cell in cells], bool)
        self.refuse(is_bad & needed, f"{column} is not a number within the limit of {_LARGEST:g}")
        values = np.array([math.nan if bad else cell for cell, bad in zip(cells, is_bad, strict=True)], float)
        if blank is None:
            self.refuse(np.isnan(values) & needed, f"{column} is missing")
        return np.nan_to_num(values, nan=blank or 0.0)

    def flags(self, column: str, blank: bool) -> Array:
        cells = [blank if _is_blank(cell) else cell for cell in self.cells(column)]
        self.refuse(np.array([cell not in (0, 1) for cell in cells], bool), f"{column} is neither true nor false")
        return np.array(cells, bool)

    @property
    def in_service(self) -> Array:
        return self.flags("in_service", True)

    def rows_of(self, owners: "Elements", column: str, needed: Array | bool = True) -> Array:
        """The rows of this table that a column of another one names."""
        row_of = {index: row for row, index in enumerate(self.index)}
        rows = np.array([row_of.get(index, -1) for index in owners.numbers(column, None, needed).tolist()], int)
        owners.refuse((rows < 0) & needed, f"its {column} is no {self.name} of the network")
        return rows

    def row(self, row: int) -> dict[str, Any]:
        return dict(zip(self.columns, self.data[row], strict=True))

    def set(self, row: int, values: Mapping[str, Any]) -> None:
        for column, value in values.items():
            if column not in self.columns:
                self.columns.append(column)
                for cells in self.data:
                    cells.append(None)
            self.data[row][self.columns.index(column)] = value

    def append(self, values: Mapping[str, Any]) -> int:
        """Return its index. A column that is not given takes the blank of its kind, since pandas has none for some."""
        first = self.data[0] if self.data else [None] * len(self.columns)
        self.data.append([type(cell)() if isinstance(cell, int) else None for cell in first])
        self.index.append(max(self.index, default=-1) + 1)
        self.set(-1, values)
        return self.index[-1]


class Net:
    def __init__(self, place: object, content: dict[str, Any]) -> None:
        self.place, self.content = str(place), content
        self._opened: dict[str, Elements] = {}

    @classmethod
    def from_json(cls, place: object, text: str) -> "Net":
        try:
            document = json.loads(text)
            _refuse_foreign_classes(place, document)
            content = document.get("_object", document)
            return cls(place, dict(json.loads(content) if isinstance(content, str) else content))
        except json.JSONDecodeError as error:
            raise InputError(f"{place}, line {error.lineno}: not valid JSON: {error.msg}") from None
        except InputError:
            raise
        except (AttributeError, TypeError, ValueError, RecursionError):
            raise InputError(f"{place}: not a network as pandapower.to_json writes it") from None

    def to_json(self) -> str:
        content = dict(self.content)
        for name, table in self._opened.items():
            if len(table):
                split = {"columns": table.columns, "index": table.index, "data": table.data}
                stored = content.get(name, _FRAME)
                kinds = dict(stored.get("dtype") or {})
                for key in table.columns:
                    # Or pandas would take 1.0 for a whole number, and cut 1.5 down in a column of whole ones.
                    floats = [cell for cell in table.cells(key) if type(cell) is float]
                    if floats and (key not in kinds or ("int" in str(kinds[key]) and any(x % 1 for x in floats))):
                        kinds[key] = "float64"
                content[name] = stored | {"_object": json.dumps(split), "dtype": kinds}
        return json.dumps({"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": content})

    def __getitem__(self, name: str) -> Elements:
        """A table that the net lacks is empty."""
        if name not in self._opened:
            self._opened[name] = self._open(name)
        return self._opened[name]

    def put(self, table: Elements, dtypes: Mapping[str, str]) -> None:
        self.content[table.name] = _FRAME | {"_object": '{"columns":[],"index":[],"data":[]}', "dtype": dict(dtypes)}
        self._opened[table.name] = table

    def _open(self, name: str) -> Elements:
        if name not in self.content:
            return Elements(self.place, name, [], [], [])
        try:
            stored = self.content[name]
            split = json.loads(stored["_object"])
            if stored.get("orient") == "columns":
                index = list(next(iter(split.values()), ()))
                rows = [[column[at] for column in split.values()] for at in index]
                split = {"columns": [*split], "index": [*map(int, index)], "data": rows}
                self.content[name] = stored | {"orient": "split"} if index else stored
            table = Elements(self.place, name, list(split["columns"]), list(split["index"]), list(split["data"]))
            is_whole = all(type(row) is list and len(row) == len(table.columns) for row in table.data)
            if is_whole and len(table.data) == len(table) and isinstance(stored.get("dtype") or {}, dict):
                return table
        except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
            pass
        raise InputError(f"{self.place}: its table {name} is damaged")


def _is_blank(cell: Any) -> bool:
    return cell is None or cell == "" or cell != cell


def _refuse_foreign_classes(place: object, document: Any) -> None:
    for module, name in _classes_in(document):
        if not (_KNOWN_MODULES.fullmatch(str(module)) or (module == "builtins" and name in _PLAIN_BUILTINS)):
            cause = f"names the code {module}.{name}, which pandapower would import"
            raise InputError(f"{place}: {cause}; remove that object, such as a controller of your own, and save again")


def _classes_in(value: Any) -> Iterator[tuple[Any, Any]]:
    """Also in the texts that are JSON in turn."""
    if isinstance(value, str) and "{" in value and ("_module" in value or "\\u" in value):
        try:
            value = json.loads(value)
        except ValueError:
            return
    if isinstance(value, dict) and "_module" in value:
        yield value["_module"], value.get("_class")
    for part in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        if isinstance(part, str | dict | list):
            yield from _classes_in(part)
