"""Tables as CSV and as a workbook, in which users' text stays text."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any

from gapower.files import storable

Rows = Sequence[Mapping[str, Any]]
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[-+]?[0-9]*\.?[0-9]+")
_SHEET_COLUMN_WIDTH = 10, 70


def csv_text(rows: Rows) -> str:
    lines: list[str] = []
    # The writer quotes only the line breaks of its own terminator, and a name may hold either kind.
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")
    writer.writerows([list(rows[0]), *([_csv_cell(value) for value in row.values()] for row in rows)] if rows else [])
    return "".join(line.removesuffix("\r\n") + "\n" for line in lines)


def csv_bytes(rows: Rows) -> bytes:
    text = csv_text(rows)
    # Without the mark, Excel reads UTF-8 as the local code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")


def _csv_cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def workbook_bytes(sheets: Mapping[str, Rows]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)

    def cell(sheet: Any, value: Any, heading: bool = False) -> Any:
        if isinstance(value, str):
            made = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", storable(value)))
            made.data_type, made.quotePrefix = "s", bool(_FORMULA.match(value))
            if heading:
                made.font = Font(bold=True)
            return made
        made = WriteOnlyCell(sheet, value)
        if isinstance(value, float):
            made.number_format = "#,##0.00" if abs(value) >= 10 else "0.0000"
        return made

    for title, rows in sheets.items():
        if not rows:
            continue
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for index, key in enumerate(rows[0], 1):
            widths = [len(key), *(14 if isinstance(row[key], float) else len(str(row[key])) for row in rows)]
            narrowest, widest = _SHEET_COLUMN_WIDTH
            sheet.column_dimensions[get_column_letter(index)].width = min(max(narrowest, *widths), widest) + 2
        sheet.append([cell(sheet, key, heading=True) for key in rows[0]])
        for row in rows:
            sheet.append([cell(sheet, value) for value in row.values()])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
