"""Tables as CSV, in which users' text stays text."""

import csv
import re
from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any

Rows = Sequence[Mapping[str, Any]]
FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[-+]?[0-9]*\.?[0-9]+")


def csv_text(rows: Rows) -> str:
    lines: list[str] = []
    # The writer quotes only the line breaks of its own terminator, and a name may hold either kind.
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")
    writer.writerows([list(rows[0]), *([_csv_cell(value) for value in row.values()] for row in rows)] if rows else [])
    return "".join(line.removesuffix("\r\n") + "\n" for line in lines)


def csv_bytes(rows: Rows, header: Sequence[str] = ()) -> bytes:
    """Without rows, it has only the `header`."""
    text = csv_text(rows) or f"{','.join(header)}\n" * bool(header)
    # Without the mark, Excel reads UTF-8 as the local code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")


def _csv_cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return value
