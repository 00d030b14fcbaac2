"""Delimited text and Parquet."""

import csv
import io
import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from gapower.case.projection import WGS84
from gapower.inputs.formats.sheet import GEOMETRY, Row, Sheet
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
            yield 0, names
            number = 0
            for batch in file.iter_batches(10_000, use_threads=False):
                columns = [column.to_pylist() for column in batch.columns]
                if geo:
                    columns[primary] = [_shape(cell, encoding) for cell in columns[primary]]
                    columns += [columns[primary]] * (len(names) - len(columns))
                for cells in zip(*columns, strict=True):
                    number += 1
                    yield number, [None if cell != cell else cell for cell in cells]
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{path}: not a readable Parquet file ({error})") from None

    try:
        file = pq.ParquetFile(pa.BufferReader(data), pre_buffer=False)
        geo = json.loads((file.metadata.metadata or {}).get(b"geo", "null"))
        names, crs = file.schema_arrow.names, None
        # A selection of columns may keep the notes on a geometry that it lacks.
        if geo := geo and geo["primary_column"] in names and geo:
            primary, facts = names.index(geo["primary_column"]), geo["columns"][geo["primary_column"]]
            crs, encoding = facts.get("crs", WGS84), facts.get("encoding")
            # Under its own name too, which --column may give.
            names = list(dict.fromkeys([*names, GEOMETRY]))
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: not a readable Parquet file ({error})") from None
    return Sheet(rows, crs=json.dumps(crs) if isinstance(crs, dict) else crs)


def _shape(cell: Any, encoding: str) -> Any:
    """From one of GeoArrow's encodings to GeoJSON."""

    def positions(part: Any) -> Any:
        return [part.get("x"), part.get("y")] if isinstance(part, dict) else part and [*map(positions, part)]

    return cell and {"type": encoding, "coordinates": positions(cell)} if isinstance(cell, list | dict) else cell
