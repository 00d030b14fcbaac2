"""From a file to rows of cells, whatever its format."""

import csv
import io
import json
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from gapower.errors import InputError
from gapower.inputs.context import Findings
from gapower.inputs.text import decode, read_bytes

MAX_UNPACKED_BYTES = 500_000_000
MAX_COLUMNS = 1000
Row = tuple[int, list[Any]]


@dataclass(frozen=True)
class Sheet:
    """One way to see a file as a table: a worksheet, or the text split by one delimiter."""

    rows: Callable[[], Iterator[Row]]
    name: str | None = None
    delimiter: str | None = None
    crs: str | None = None
    row_word: str = "row"


def open_sheets(path: Path, encoding: str | None, findings: Findings) -> list[Sheet]:
    data = read_bytes(path, findings)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, path)
    if data.startswith(b"PAR1"):
        return [Sheet(partial(_parquet_rows, data, path))]
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old-style or password-protected workbook; save it as plain .xlsx")
    text = decode(data, path, encoding, findings)
    if path.suffix.lower() in (".geojson", ".json") or text.lstrip().startswith("{"):
        return [_geojson(text, path)]
    return [Sheet(partial(_text_rows, text, mark, path), delimiter=mark) for mark in ",;\t|"]


def _text_rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    ended = []

    def lines() -> Iterator[str]:
        yield from io.StringIO(text, newline="")
        ended.append(True)

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            # The reader runs past the last line only inside a quote, which has swallowed the rows below it.
            if ended:
                raise InputError(f"{path}, row {number}: a quotation mark is never closed")
            yield number, cells
    except csv.Error as error:
        raise InputError(f"{path}, row {number + 1}: {error}") from None


def _workbook(data: bytes, path: Path) -> list[Sheet]:
    from openpyxl import load_workbook

    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked <= MAX_UNPACKED_BYTES:
            with warnings.catch_warnings(action="ignore"):
                values, formulas = (load_workbook(io.BytesIO(data), True, data_only=x) for x in (True, False))
            return [
                Sheet(partial(_worksheet_rows, sheet, formulas[sheet.title], path), name=sheet.title)
                for sheet in values.worksheets
            ]
    except Exception as error:  # openpyxl has no error class of its own for a damaged file.
        raise InputError(f"{path}: not a readable .xlsx workbook ({error})") from None
    raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB")


def _worksheet_rows(values: Any, formulas: Any, path: Path) -> Iterator[Row]:
    """A formula that was never calculated comes through as its text, so it is not mistaken for a blank."""
    try:
        # Some programs record a wrong size, which would cut rows off.
        values.reset_dimensions()
        formulas.reset_dimensions()
        for number, (row, typed) in enumerate(zip(values.iter_rows(), formulas.values, strict=True), 1):
            yield number, [_cell(cell, text) for cell, text in zip(row[:MAX_COLUMNS], typed, strict=False)]
    except Exception as error:
        raise InputError(f"{path}: sheet '{values.title}' is damaged ({error})") from None


def _cell(cell: Any, typed: Any) -> Any:
    # The type "str" marks a formula that was calculated and gave empty text.
    return typed if cell.value is None and cell.data_type != "str" else cell.value


def _parquet_rows(data: bytes, path: Path) -> Iterator[Row]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        yield 0, file.schema_arrow.names
        number = 0
        for batch in file.iter_batches(10_000):
            for cells in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                number += 1
                yield number, [None if cell != cell else cell for cell in cells]
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: not a readable Parquet file ({error})") from None


def _geojson(text: str, path: Path) -> Sheet:
    try:
        document = json.loads(text)
        crs = document["crs"]["properties"]["name"] if document.get("crs") else "EPSG:4326"
        points = [_point(feature, number, path) for number, feature in enumerate(document["features"], 1)]
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (KeyError, TypeError, AttributeError, IndexError, RecursionError):
        raise InputError(f"{path}: not a GeoJSON FeatureCollection of points") from None
    header = list(dict.fromkeys(key for point in points for key in point))
    rows: list[Row] = [
        (0, header),
        *((number, [point.get(key) for key in header]) for number, point in enumerate(points, 1)),
    ]
    return Sheet(lambda: iter(rows), crs=str(crs), row_word="feature")


GEOMETRY_COLUMNS = {"x": "geometry x", "y": "geometry y"}


def _point(feature: Any, number: int, path: Path) -> dict[str, Any]:
    geometry = feature.get("geometry") or {}
    position: Any = geometry.get("coordinates")
    if geometry.get("type") == "MultiPoint" and len(position) == 1:
        position = position[0]
    elif geometry.get("type") != "Point":
        raise InputError(f"{path}, feature {number}: a node must be a Point, not {geometry.get('type') or 'empty'}")
    cells = dict(feature.get("properties") or {})
    if "id" in feature and "id" not in map(str.lower, cells):
        cells["id"] = feature["id"]
    return cells | {GEOMETRY_COLUMNS["x"]: position[0], GEOMETRY_COLUMNS["y"]: position[1]}
