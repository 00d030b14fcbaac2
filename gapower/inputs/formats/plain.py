"""Delimited text, Parquet and GeoJSON."""

import csv
import io
import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from gapower.case.projection import WGS84
from gapower.inputs.formats.sheet import Row, Sheet, layer
from gapower.system.errors import InputError

# The outline of a building or the course of a line can be far longer than the csv module expects.
_MAX_CELL_CHARACTERS = 10_000_000


def delimited_sheets(text: str, path: Path) -> list[Sheet]:
    csv.field_size_limit(max(csv.field_size_limit(), _MAX_CELL_CHARACTERS))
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


def parquet_sheet(data: bytes, path: Path) -> Sheet:
    """Without Arrow's threads: one that still holds `data` as Python ends aborts the process."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    def rows() -> Iterator[Row]:
        try:
            yield 0, file.schema_arrow.names
            number = 0
            for batch in file.iter_batches(10_000, use_threads=False):
                for cells in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                    number += 1
                    yield number, [None if cell != cell else cell for cell in cells]
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{path}: not a readable Parquet file ({error})") from None

    try:
        file = pq.ParquetFile(pa.BufferReader(data), pre_buffer=False)
        geo = json.loads((file.metadata.metadata or {}).get(b"geo", "null"))
        crs = geo and geo["columns"][geo["primary_column"]].get("crs", WGS84)
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: not a readable Parquet file ({error})") from None
    return Sheet(rows, crs=json.dumps(crs) if isinstance(crs, dict) else crs)


def geojson_sheet(text: str, path: Path) -> Sheet:
    try:
        document = json.loads(text)
        crs = document["crs"]["properties"]["name"] if document.get("crs") else WGS84
        if "coordinates" in document or "geometries" in document:
            document = {"type": "Feature", "geometry": document}
        features = [document] if document.get("type") == "Feature" else document["features"]
        return layer([*map(_properties, features)], [feature.get("geometry") for feature in features], str(crs))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError):
        raise InputError(f"{path}: not a GeoJSON FeatureCollection") from None


def _properties(feature: Any) -> dict[str, Any]:
    cells = dict(feature.get("properties") or {})
    if "id" in feature and "id" not in map(str.lower, cells):
        cells["id"] = feature["id"]
    return cells
