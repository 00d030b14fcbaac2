"""Finding a table in a file: its sheet, its header row and what each header means."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from gapower.errors import InputError, listing, suggest
from gapower.inputs.headers import Layout, spellings, split_unit, squeeze
from gapower.inputs.sheets import GEOMETRY_COLUMNS, Sheet

_ROWS_ABOVE_HEADER = 100
_SYNONYMS = {"x_m": "x", "y_m": "y"}
# Choosing a column by hand sets aside those that would compete with it.
_RIVALS = {
    "load_kw": ["load_kva"],
    "load_kva": ["load_kw", "load_kvar"],
    **{key: ["lon", "lat"] for key in ("x", "y")},
    **{key: ["x", "y"] for key in ("lon", "lat")},
}


class Match(NamedTuple):
    position: int
    header: str
    unit: str


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    number: int
    cells: list[str]
    above: list[str]


def cell_text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return "" if cell is None else str(cell).replace("\u200b", "").strip()


def find_header(path: Path, sheets: list[Sheet], layout: Layout, named: Mapping[str, str], sheet: str | None) -> Header:
    """The row with the most known headers."""
    titles = [each.name for each in sheets if each.name]
    if sheet and titles:
        if sheet not in titles:
            raise InputError(f"{path}: no sheet '{sheet}'; {suggest(sheet, titles)}")
        sheets = [each for each in sheets if each.name == sheet]
    known = {*spellings(layout), *map(squeeze, named.values())} - {""}
    scored = [_best_row(each, known) for each in sheets]
    rank, header = max(scored, key=lambda pair: pair[0], default=((0, 0), None))
    if header is None:
        raise InputError(f"{path}: holds no table")
    rivals = [each for (count, _), each in scored if each and each.sheet.name and count >= max(2, min(3, rank[0]))]
    if len(rivals) > 1:
        fitting = [each for each in rivals if squeeze(each.sheet.name or "") == layout.name]
        if not fitting:
            names = listing([each.sheet.name for each in rivals])
            raise InputError(f"{path}: the sheets {names} could each be the {layout.name}; choose with --sheet NAME")
        return fitting[0]
    return header


def _best_row(sheet: Sheet, known: set[str]) -> tuple[tuple[int, int], Header | None]:
    best: tuple[tuple[int, int], Header | None] = (0, 0), None
    above: list[str] = []
    rows = sheet.rows()
    # A wrong delimiter can make text unreadable; the right one meets the same fault again when the rows are read.
    with suppress(*([InputError] if sheet.delimiter else [])):
        for number, row in islice(rows, _ROWS_ABOVE_HEADER):
            cells = [cell_text(cell) for cell in row]
            count = len({squeeze(cell) for cell in cells} & known)
            # With no known header the widest row serves, so that the error can show what it holds.
            rank = count, 0 if count > 1 else sum(map(bool, cells))
            if rank > best[0]:
                best = rank, Header(sheet, number, cells, above.copy())
            above += filter(None, cells)
    return best


def match_columns(place: str, header: Header, layout: Layout, named: Mapping[str, str]) -> dict[str, Match]:
    """Columns by key. `named` holds the user's own choices; an empty one leaves a column out."""
    if header.sheet.crs:
        named = {**GEOMETRY_COLUMNS, **named}
    chosen = {_SYNONYMS.get(key, key): _named(place, header, layout, key, title) for key, title in named.items()}
    matches = {key: match for key, match in chosen.items() if match}
    taken = {match.position for match in matches.values()}
    closed = {*chosen, *(rival for key in matches for rival in _RIVALS.get(key, []))}
    known = spellings(layout)
    for index, title in enumerate(header.cells):
        name, unit = split_unit(title)
        key, unit = known.get(squeeze(title), ("", ""))
        # A remark in brackets after a text column is harmless; after a number it would be a unit.
        if not key and name in known and not layout.columns[known[name][0]].units:
            key = known[name][0]
        if not key or index in taken or key in closed:
            continue
        if key in matches:
            fix = f"choose with --column {key}=HEADER" if layout.name == "nodes" else "rename one"
            raise InputError(f"{place}: columns '{matches[key].header}' and '{title}' could both be {key}; {fix}")
        matches[key] = Match(index, title, unit)
    return matches


def _named(place: str, header: Header, layout: Layout, key: str, title: str) -> Match | None:
    column = layout.columns.get(_SYNONYMS.get(key, key))
    if column is None:
        raise InputError(f"--column {key}: unknown column; {suggest(key, [*layout.columns, *_SYNONYMS])}")
    if not title:
        return None
    found = [i for i, cell in enumerate(header.cells) if cell == title.strip()]
    found = found or [i for i, cell in enumerate(header.cells) if squeeze(cell) == squeeze(title)]
    if len(found) != 1:
        cause = "stands twice" if found else f"is not there; {suggest(title, filter(None, header.cells))}"
        raise InputError(f"{place}: --column {key}: the header '{title}' {cause}")
    unit = spellings(layout).get(squeeze(title), ("", split_unit(title)[1]))[1]
    return Match(found[0], header.cells[found[0]], unit if unit and unit in column.units else "m" * (key in _SYNONYMS))


def unclear_headers(header: Header, layout: Layout, matches: Mapping[str, Match], key: str) -> list[str]:
    """Unused headers that name column `key`, but with no unit or one that is not known."""
    names, used = layout.columns[key].names.split(), {match.position for match in matches.values()}
    return [
        title
        for index, title in enumerate(header.cells)
        if index not in used and {split_unit(title)[0], squeeze(title.rpartition("_")[0])} & set(names)
    ]
