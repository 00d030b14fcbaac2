"""Finding a table in a file: its sheet, its header in one row or two, and the rows below."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

from gapower.inputs.context import Findings
from gapower.inputs.formats.sheet import Markup, Sheet
from gapower.inputs.numbers import readings
from gapower.inputs.shapes import is_line, read_shape
from gapower.inputs.tables.choices import Choices
from gapower.inputs.tables.headers import UNITS, Layout
from gapower.inputs.tables.naming import naming, score
from gapower.inputs.tables.titles import read_units, squeeze
from gapower.system.errors import InputError, listing, suggest

_ROWS_ABOVE_HEADER = 100
# A cell with more is a sentence or a shape.
_LONGEST_HEADER = 200
_STARTS_AS_NUMBER = re.compile(r"\W*\d")
_NO_UNIT = {"", "text", "string", "–", "—", "na", "npera"}


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    last_row: int
    titles: list[str]
    rows: list[list[str]]  # As they stand in the file, where a printed table repeats them.
    above: list[list[str]]
    known: int  # How many titles are understood.
    usual: int  # How many of those are the usual ones.


@dataclass
class Grid:
    """Every row is as long as `titles`."""

    place: str
    header: Header
    titles: list[str]
    markup: Markup
    numbers: list[int] = field(default_factory=list)
    rows: list[list[Any]] = field(default_factory=list)

    def texts(self, position: int) -> list[str]:
        return [cell_text(row[position]) for row in self.rows]


def cell_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip() if cell.isascii() else cell.replace("\u200b", "").strip()
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return "" if cell is None else str(cell)


def read_grid(path: Path, sheets: list[Sheet], layout: Layout, choices: Choices, findings: Findings) -> Grid:
    header = _choose_sheet(path, sheets, layout, choices)
    sheet = header.sheet
    place = f"{path}, sheet '{sheet.name}'" if sheet.name else str(path)
    if sheet.hidden and not choices.sheet:
        findings.warnings.append(f"{place}: hidden, but no other sheet holds the {layout.name}")
    if others := [f"'{each.name}'" for each in sheets if each is not sheet and each.name]:
        findings.assumptions.append(f"The {layout.noun} is {place}; not read for it: {listing(others)}.")
    grid = Grid(place, header, header.titles.copy(), sheet.markup())
    width, comments = max(index for index, title in enumerate(grid.titles) if title) + 1, []
    for number, cells in sheet.rows():
        texts = [cell_text(cell) for cell in cells]
        if number <= header.last_row or not any(texts) or texts in header.rows:
            continue
        if texts[0].startswith("# ") and texts[0].count(" ") > 2 and not any(map(readings, texts)):
            comments.append(number)
            continue
        if sheet.delimiter and any(texts[width:]) and len(cells) > len(header.titles):
            cause = "more cells than headers; put quotes round a value that holds the separator"
            findings.problems.append(f"{place}, row {number}: {cause}")
        if len(grid.rows) == layout.max_rows:
            raise InputError(f"{place}: more than the limit of {layout.max_rows:,} {layout.name}")
        grid.numbers.append(number)
        grid.rows.append(list(cells))
    if not grid.rows and not layout.may_be_empty:
        raise InputError(f"{place}: no rows below the header '{listing(header.titles)}'")
    if comments:
        findings.assumptions.append(f"{place}: left out as comments: row {listing(comments)}.")
    _square(grid)
    return grid


def _square(grid: Grid) -> None:
    """A column with values but no title gets one, so that it is listed and can be named."""
    width = max(map(len, [grid.titles, *grid.rows]))
    for row in grid.rows:
        row += [None] * (width - len(row))
    grid.titles = [
        title or (f"column {position + 1}" if any(grid.texts(position)) else "")
        for position, title in zip_longest(range(width), grid.titles)
    ]


def _choose_sheet(path: Path, sheets: list[Sheet], layout: Layout, choices: Choices) -> Header:
    names = [each.name for each in sheets if each.name]
    if choices.sheet and names:
        if choices.sheet not in names:
            raise InputError(f"{path}: no sheet '{choices.sheet}'; {suggest(choices.sheet, names)}")
        sheets = [each for each in sheets if each.name == choices.sheet]
    headers = [header for each in sheets if (header := _find_header(each, layout, choices))]
    if not headers:
        raise InputError(f"{path}: holds no table")

    best = max(headers, key=lambda each: (each.known, each.known < 2 and len({*each.titles} - {""})))
    rivals = [each for each in headers if each.sheet.name and each.known >= max(2, min(3, best.known))]
    usual = max(2, min(3, max(each.usual for each in headers)))
    preferences: list[Callable[[Header], bool]] = [
        lambda each: not each.sheet.hidden,
        lambda each: squeeze(each.sheet.name or "") == layout.name,
        lambda each: _suits_its_shapes(each.sheet, layout),
        lambda each: each.usual >= usual and (each.usual > 2 or each is best),
    ]
    for is_preferred in preferences:
        rivals = list(filter(is_preferred, rivals)) or rivals
    if len(rivals) > 1:
        flag = "--sheet NAME" if layout.name == "nodes" else f"--sheet {layout.name}=NAME"
        names = [str(each.sheet.name) for each in rivals]
        raise InputError(f"{path}: the sheets {listing(names)} could each be the {layout.name}; choose with {flag}")
    return rivals[0] if rivals else best


def first_shape(sheet: Sheet) -> Any:
    return next((read_shape(cells[-1]) for _, cells in islice(sheet.rows(), 1, 2)), None)


def _suits_its_shapes(sheet: Sheet, layout: Layout) -> bool:
    """Whether a GIS layer holds lines, points or no shapes, as this table should."""
    if not sheet.has_shapes:
        return False
    shape = first_shape(sheet)
    wanted = {"nodes": False, "conductors": None}.get(layout.name, True)
    return (None if shape is None else is_line(shape)) == wanted


def _find_header(sheet: Sheet, layout: Layout, choices: Choices) -> Header | None:
    """The row with the most known titles, joined with the row above or below if that says more."""
    named = {squeeze(each.title) for each in choices.named} - {""}

    def header(last_row: int, titles: list[str], own: list[list[str]], above: list[list[str]]) -> Header:
        words = {title for title in titles if _may_be_title(title) or (named and squeeze(title) in named)}
        scores = {squeeze(title): 2 if squeeze(title) in named else score(title, layout) for title in words}
        values = list(scores.values())
        return Header(sheet, last_row, titles, own, above, len(values) - values.count(0), values.count(2))

    numbers, rows = [], []
    # A wrong delimiter can make text unreadable; the right one meets the same fault again when the rows are read.
    with suppress(*([InputError] if sheet.delimiter else [])):
        for number, row in islice(sheet.rows(), 1 if sheet.has_shapes else _ROWS_ABOVE_HEADER + 1):
            if any(texts := [cell_text(cell) for cell in row]):
                numbers.append(number)
                rows.append(texts)
    singles = [header(numbers[i], row, [row], rows[:i]) for i, row in enumerate(rows)]
    if not singles:
        return None
    # With no known title the widest row serves, so that the error can show what it holds.
    at = max(range(len(rows)), key=lambda i: (singles[i].known, singles[i].known < 2 and sum(map(bool, rows[i]))))
    best = singles[at]
    for top in (at - 1, at):
        if 0 <= top < len(rows) - 1 and (titles := _joined(rows[top], rows[top + 1], layout)):
            pair = header(numbers[top + 1], titles, rows[top : top + 2], rows[: top + 1])
            if pair.known > best.known or (top == at and _is_row_of_units(rows[top], rows[top + 1])):
                best = pair
    if best is singles[at] or at + 2 >= len(rows) or best.last_row != numbers[at + 1]:
        return best
    # Three rows: groups, names and units.
    titles = _joined(best.titles, rows[at + 2], layout)
    if titles and _is_row_of_units(best.titles, rows[at + 2]):
        return replace(best, last_row=numbers[at + 2], titles=titles, rows=rows[at : at + 3])
    return best


def _may_be_title(text: str) -> bool:
    """Rather than a number with or without its unit, a shape, or a whole row under the wrong delimiter."""
    digits = sum(map(str.isdigit, text[:_LONGEST_HEADER]))
    if not 0 < len(text) < _LONGEST_HEADER or digits > len(text) / 2:
        return False
    return not (digits and _STARTS_AS_NUMBER.match(text)) or bool(read_units(text))


def _says_nothing(top: str, bottom: str) -> bool:
    return bottom == top or squeeze(bottom) in _NO_UNIT or naming(bottom, UNITS) is not None


def _is_row_of_units(tops: list[str], bottoms: list[str]) -> bool:
    said = [bottom for top, bottom in zip_longest(tops, bottoms, fillvalue="") if not _says_nothing(top, bottom)]
    return 2 * sum(bool(read_units(bottom)) for bottom in said) >= len(said)


def _joined(tops: list[str], bottoms: list[str], layout: Layout) -> list[str] | None:
    """The titles of a header in two rows, or None if the lower one is data."""
    texts = [column for column in layout.columns.values() if not column.unit]
    titles = []
    for top, bottom in zip_longest(tops, bottoms, fillvalue=""):
        if _says_nothing(top, bottom) or (bottom == "1" and top and not any(naming(top, each) for each in texts)):
            titles.append(top or (bottom if score(bottom, layout) else ""))
        elif not _may_be_title(bottom) or (
            any(naming(top, each) for each in texts) and not _is_group(top, bottom, layout)
        ):
            return None
        elif read_units(bottom) and not (bottom.casefold() in "ne" and score(bottom, layout)):
            titles.append(f"{top} ({bottom.strip('()[]')})".strip())
        else:
            options = (f"{top} {bottom}".strip(), bottom)
            titles.append(next((title for title in options if score(title, layout)), options[0]))
    return titles


def _is_group(top: str, bottom: str, layout: Layout) -> bool:
    """Such as Position over X, or Node over ID: what stands below is a title too."""
    return layout.name == "nodes" and score(bottom, layout) > 0 and squeeze(bottom) not in ("s", "load", "a", "p", "q")
