"""Spreadsheets: .xlsx through openpyxl, and .xls, .xlsb and .ods through calamine."""

import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from gapower.inputs.formats.markup import ods_markup, xlsx_markup
from gapower.inputs.formats.sheet import MAX_COLUMNS, Markup, Merge, Row, Sheet
from gapower.system.errors import InputError
from gapower.system.threads import without_warnings


def xlsx(data: bytes, archive: ZipFile, path: Path) -> list[Sheet]:
    from openpyxl import load_workbook

    try:
        with without_warnings():
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception as error:  # openpyxl has no error class of its own for a damaged file.
        raise InputError(f"{path}: not a readable .xlsx workbook ({error})") from None
    return [
        Sheet(
            partial(_xlsx_rows, sheet, path),
            sheet.title,
            hidden=sheet.sheet_state != "visible",
            markup=partial(xlsx_markup, archive, sheet.title, path),
        )
        for sheet in book.worksheets
    ]


def _xlsx_rows(sheet: Any, path: Path) -> Iterator[Row]:
    try:
        # Some programs record a wrong size, which would cut rows off.
        sheet.reset_dimensions()
        for number, row in enumerate(sheet.values, 1):
            yield number, list(row[:MAX_COLUMNS])
    except Exception as error:
        raise InputError(f"{path}: sheet '{sheet.title}' is damaged ({error})") from None


def ods(data: bytes, archive: ZipFile, path: Path) -> list[Sheet]:
    # First, since it refuses a sheet that calamine would fill the memory with.
    markups = ods_markup(archive, path)
    return other_workbook(data, path, markups)


def other_workbook(data: bytes, path: Path, markups: dict[str, Markup] | None = None) -> list[Sheet]:
    """`markups` are those of an .ods file, whose merged cells calamine does not read."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = []
        for each in book.sheets_metadata:
            if each.typ == SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(each.name, load_merged_cells=markups is None)
                markup = Markup(_merges(sheet)) if markups is None else markups.get(each.name, Markup())
                sheets.append(_sheet(sheet, each.visible != SheetVisibleEnum.Visible, markup))
        return sheets
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # A damaged file can make calamine panic, which is no Exception.
        raise InputError(f"{path}: a damaged or password-protected workbook ({error})") from None


def _merges(sheet: Any) -> list[Merge]:
    return [
        Merge(range(top + 1, bottom + 2), range(left, right + 1))
        for (top, left), (bottom, right) in sheet.merged_cell_ranges
    ]


def _sheet(sheet: Any, hidden: bool, markup: Markup) -> Sheet:
    from python_calamine import CellError

    # An error such as #N/A stays text, as in an .xlsx file. As a blank it would become a default.
    rows = [
        (number, [cell.value if isinstance(cell, CellError) else cell for cell in row[:MAX_COLUMNS]])
        for number, row in enumerate(sheet.to_python(skip_empty_area=False, preserve_errors=True), 1)
    ]
    for numbers, columns, text in markup.errors:
        for _, cells in rows[numbers.start - 1 : numbers.stop - 1]:
            cells[columns.start : columns.stop] = [text] * len(cells[columns.start : columns.stop])
    return Sheet(lambda: iter(rows), sheet.name, hidden=hidden, markup=lambda: markup)
