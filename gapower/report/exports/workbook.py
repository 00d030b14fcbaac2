"""Tables as a workbook, in which users' text stays text."""

import io
import math
from collections.abc import Mapping
from datetime import datetime

from xlsxwriter import Workbook

from gapower.report.exports.spreadsheets import FORMULA, Rows
from gapower.report.words import fit_for_xml

_NARROWEST, _WIDEST, _WIDTH_OF_A_NUMBER = 10, 70, 14
# In place of the time of writing, so that one plan gives the same bytes, and the same checksum in summary.json.
NO_DATE = datetime(1980, 1, 1)


def workbook_bytes(sheets: Mapping[str, Rows]) -> bytes:
    book = Workbook(content := io.BytesIO(), {"in_memory": True})
    book.set_properties({"created": NO_DATE})
    # Quoted text stays text even when it is edited.
    bold, quoted = book.add_format({"bold": True}), book.add_format({"quote_prefix": True})
    large, small = (book.add_format({"num_format": form}) for form in ("#,##0.00", "0.0000"))
    for title, rows in ((title, rows) for title, rows in sheets.items() if rows):
        sheet = book.add_worksheet(title)
        sheet.freeze_panes(1, 0)
        for column, key in enumerate(rows[0]):
            values = [row[key] for row in rows]
            widest = max(_WIDTH_OF_A_NUMBER if type(value) is float else len(str(value)) for value in values)
            sheet.set_column(column, column, min(max(_NARROWEST, len(key), widest), _WIDEST) + 2)
            sheet.write_string(0, column, key, bold)
            for row, value in enumerate(values, 1):
                if isinstance(value, str):
                    sheet.write_string(row, column, fit_for_xml(value), quoted if FORMULA.match(value) else None)
                elif isinstance(value, float) and math.isfinite(value):
                    sheet.write_number(row, column, value, large if abs(value) >= 10 else small)
                elif isinstance(value, int):
                    sheet.write(row, column, value)
    book.close()
    return content.getvalue()
