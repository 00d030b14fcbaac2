import io

import pytest
from openpyxl import load_workbook
from python_calamine import CalamineWorkbook

from gapower.report.exports.workbook import workbook_bytes

ROWS = [
    {"name": "=1+1", "gap": None, "km": 0.1 + 0.2, "count": 3, "open": True},
    {"name": " <a> & 杨凌\n", "gap": float("inf"), "km": -12345.678, "count": 0, "open": False},
]


def by_calamine(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return book.get_sheet_by_index(0, load_merged_cells=False).to_python()


def test_two_readers_get_back_what_was_written():
    content = workbook_bytes({"Empty": [], "One": ROWS, "Two": [{"name": "a\x00b"}]})
    book = load_workbook(io.BytesIO(content))
    expected = [["=1+1", None, pytest.approx(0.3), 3, True], [" <a> & 杨凌\n", None, -12345.678, 0, False]]
    assert (book.sheetnames, book["Two"]["A2"].value) == (["One", "Two"], "a\ufffdb")
    assert [list(row) for row in book["One"].values] == [list(ROWS[0]), *expected]
    assert (book["One"]["A2"].data_type, book["One"]["A2"].quotePrefix, book["One"]["A1"].font.b) == ("s", True, True)
    assert [cell.number_format for cell in book["One"]["C"][1:]] == ["0.0000", "#,##0.00"]
    other = by_calamine(content)
    assert other[1:] == [["" if value is None else value for value in row] for row in expected]


@pytest.mark.parametrize("text", ["<r>a & b</r>", "<r><t>a</t></r>", "http://a.b", "{=1}", "007", "x" * 32_767])
def test_text_stays_as_it_is(text):
    content = workbook_bytes({"One": [{"name": text}]})
    assert by_calamine(content)[1] == [text]
    assert load_workbook(io.BytesIO(content))["One"]["A2"].data_type == "s"
