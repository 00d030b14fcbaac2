"""Tables as a workbook, in which users' text stays text.

openpyxl makes the workbook with its headings and styles. It takes 30 µs for each cell, so the rows are added as XML.
"""

import html
import io
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from gapower.report.exports.spreadsheets import FORMULA, Rows
from gapower.report.words import fit_for_xml

_NARROWEST, _WIDEST, _WIDTH_OF_A_NUMBER = 10, 70, 14
# Excel's limit.
_MOST_LETTERS = 32_767
_END_OF_ROWS = b"</sheetData>"
_DATES = re.compile(rb"<dcterms:(created|modified)\b.*?</dcterms:\1>")


class _Styles(NamedTuple):
    quoted: int  # Text that stays text even when it is edited.
    large: int
    small: int


def workbook_bytes(sheets: Mapping[str, Rows]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def styled(sheet: Any, value: str | None = None, **style: Any) -> Any:
        cell = WriteOnlyCell(sheet, value)
        for name, own in style.items():
            setattr(cell, name, own)
        return cell

    book, bodies = Workbook(write_only=True), []
    for title, rows in sheets.items():
        if not rows:
            continue
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        kinds: list[dict[str, Any]] = [
            {"quotePrefix": True},
            {"number_format": "#,##0.00"},
            {"number_format": "0.0000"},
        ]
        styles = _Styles(*(styled(sheet, **kind).style_id for kind in kinds))
        for index, key in enumerate(rows[0], 1):
            widest = max(_WIDTH_OF_A_NUMBER if type(row[key]) is float else len(str(row[key])) for row in rows)
            width = min(max(_NARROWEST, len(key), widest), _WIDEST) + 2
            sheet.column_dimensions[get_column_letter(index)].width = width
        sheet.append([styled(sheet, key, font=Font(bold=True)) for key in rows[0]])
        cells = ("".join([_cell(value, styles) for value in row.values()]) for row in rows)
        bodies.append((sheet, "".join(f'<row r="{number}">{each}</row>' for number, each in enumerate(cells, 2))))
    book.save(headings := io.BytesIO())
    return _with_rows(headings, {sheet.path.lstrip("/"): body for sheet, body in bodies})


def _cell(value: Any, styles: _Styles) -> str:
    """It follows the one before, and so needs no address."""
    if isinstance(value, float):
        style = styles.large if abs(value) >= 10 else styles.small
        return f'<c s="{style}"><v>{value:.16g}</v></c>' if math.isfinite(value) else "<c/>"
    if isinstance(value, str):
        text = html.escape(fit_for_xml(value[:_MOST_LETTERS]), quote=False).replace("\r", "&#13;")
        style = styles.quoted if FORMULA.match(value) else 0
        return f'<c s="{style}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'
    if value is None:
        return "<c/>"
    return f'<c t="{"b" if isinstance(value, bool) else "n"}"><v>{int(value)}</v></c>'


def _with_rows(headings: io.BytesIO, bodies: dict[str, str]) -> bytes:
    """Without the time of writing, so that one plan gives the same bytes, and the same checksum in summary.json."""
    whole = io.BytesIO()
    with ZipFile(headings) as given, ZipFile(whole, "w") as made:
        for name in given.namelist():
            content = _DATES.sub(b"", given.read(name))
            if name in bodies:
                before, after = content.split(_END_OF_ROWS)
                content = before + bodies.pop(name).encode() + _END_OF_ROWS + after
            made.writestr(ZipInfo(name), content, ZIP_DEFLATED, compresslevel=1)
    if bodies:
        raise LookupError(f"openpyxl wrote no {', '.join(bodies)}")
    return whole.getvalue()
