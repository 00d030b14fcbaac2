"""Merged cells, hidden rows, errors and uncalculated formulas, which the libraries' streaming readers pass over."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, iterparse, parse
from zipfile import BadZipFile, ZipFile

from gapower.inputs.formats.sheet import MAX_COLUMNS, Markup, Merge
from gapower.system.errors import InputError

# An .ods file can repeat one cell a billion times in a few bytes.
_MAX_CELLS = 20_000_000
_MAX_ROWS = 2**20
_YES = ("1", "true")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_PARAGRAPH = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}p"


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ParseError, BadZipFile, zlib.error, KeyError, ValueError, TypeError, StopIteration) as error:
        raise InputError(f"{path}: a damaged workbook ({error})") from None


def xlsx_markup(archive: ZipFile, title: str, path: Path) -> Markup:
    from openpyxl.utils.cell import range_boundaries

    markup, number = Markup(), 0
    with _reading(path):
        member, awaits_calculation = _find_worksheet(archive, title)
        for _, element in iterparse(archive.open(member)):
            tag = element.tag.rpartition("}")[2]
            if tag == "row":
                number = int(float(element.get("r", number + 1)))
                if element.get("hidden") in _YES:
                    markup.hidden_rows.add(number)
                markup.uncalculated.update((number, column) for column in _uncalculated(element, awaits_calculation))
                element.clear()
            elif tag == "col" and element.get("hidden") in _YES:
                markup.hidden_columns.update(
                    range(int(element.attrib["min"]) - 1, int(element.attrib["max"]))[:MAX_COLUMNS]
                )
            elif tag == "mergeCell":
                left, top, right, bottom = range_boundaries(element.get("ref"))
                markup.merges.append(Merge(range(top, bottom + 1), range(left - 1, right)))
    return markup


def _find_worksheet(archive: ZipFile, title: str) -> tuple[str, bool]:
    """Its file, and whether the workbook asks to be calculated when it is opened."""
    main = next(name for name in archive.namelist() if name.rpartition("/")[2] in ("workbook.xml", "workbook2.xml"))
    folder, _, name = main.rpartition("/")
    book = parse(archive.open(main))
    sheet = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == title)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    links = parse(archive.open(f"{folder}/_rels/{name}.rels".lstrip("/"))).getroot()
    target = next(each.get("Target", "") for each in links if each.get("Id") == link)
    awaits = any(each.get("fullCalcOnLoad") in _YES for each in book.iterfind("{*}calcPr"))
    return (target if target.startswith("/") else f"{folder}/{target}").lstrip("/"), awaits


def _uncalculated(row: Element, awaits_calculation: bool) -> Iterator[int]:
    from openpyxl.utils.cell import coordinate_to_tuple

    for position, cell in enumerate(row):
        if len(cell) and cell[0].tag.rpartition("}")[2] == "f":
            value = cell.findtext("{*}v")
            # The type "str" marks a formula that was calculated and gave text, perhaps empty.
            if (not value and cell.get("t") != "str") or (awaits_calculation and value == "0"):
                yield coordinate_to_tuple(cell.get("r"))[1] - 1 if cell.get("r") else position


def ods_markup(archive: ZipFile, path: Path) -> dict[str, Markup]:
    """By the name of the sheet."""
    markups, markup = {}, Markup()
    number, last, columns, width, cells = 1, 0, 0, 0, 0
    with _reading(path):
        for _, element in iterparse(archive.open("content.xml")):
            hidden = element.get(f"{_TABLE}visibility", "visible") != "visible"
            if element.tag == f"{_TABLE}table-column":
                first, columns = columns, columns + _count(element, "columns-repeated")
                markup.hidden_columns.update(range(first, min(columns, MAX_COLUMNS)) if hidden else ())
            elif element.tag == f"{_TABLE}table-row":
                rows = range(number, number + _count(element, "rows-repeated"))
                if filled := _ods_row(element, rows, markup):
                    width = max(width, filled)
                    if rows[-1] > _MAX_ROWS or cells + rows[-1] * width > _MAX_CELLS:
                        raise InputError(f"{path}: spans more than the limit of {_MAX_CELLS:,} cells")
                    markup.hidden_rows.update(rows if hidden else ())
                    last = rows[-1]
                number = rows.stop
                element.clear()
            elif element.tag == f"{_TABLE}table":
                markups[element.attrib[f"{_TABLE}name"]], markup = markup, Markup()
                number, columns, width, cells = 1, 0, 0, cells + width * last
    return markups


def _ods_row(row: Element, rows: range, markup: Markup) -> int:
    """Note its merges, formulas and errors, and return how many columns it fills."""
    number, position, filled = rows.start, 0, 0
    for cell in row:
        height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if height * width > 1:
            markup.merges.append(Merge(range(number, number + height), range(position, position + width)))
        has_value = bool(cell.get(_VALUE_TYPE) or len(cell))
        if cell.get(f"{_TABLE}formula") and not has_value:
            markup.uncalculated.add((number, position))
        first, position = position, position + _count(cell, "columns-repeated")
        if has_value and cell.get(_CALC_TYPE) == "error":
            markup.errors.append((rows, range(first, min(position, MAX_COLUMNS)), cell.findtext(_PARAGRAPH) or "#N/A"))
        filled = position if has_value else filled
    return filled


def _count(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))
