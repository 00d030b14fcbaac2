"""What merged cells, hidden rows and uncalculated formulas mean for a table."""

from bisect import bisect_left
from collections.abc import Iterator

from gapower.inputs.tables.grid import Grid
from gapower.system.errors import listing

_UNCALCULATED = "=formula that was never calculated"


def fill_merged(grid: Grid) -> dict[int, list[int]]:
    """Give a merged cell's value to each row that it spans. Return the rows so filled, by column."""
    filled: dict[int, list[int]] = {}
    index = {number: at for at, number in enumerate(grid.numbers)}
    for number, position in grid.markup.uncalculated:
        # Left blank, it would be taken for no load or no cable.
        if number in index and position < len(grid.titles) and grid.rows[index[number]][position] in (None, ""):
            grid.rows[index[number]][position] = _UNCALCULATED
    for rows, columns in grid.markup.merges:
        if rows[0] in index and columns[0] < len(grid.titles):
            for at in range(index[rows[0]] + 1, bisect_left(grid.numbers, rows.stop)):
                grid.rows[at][columns[0]] = grid.rows[index[rows[0]]][columns[0]]
                filled.setdefault(columns[0], []).append(grid.numbers[at])
    return filled


def worksheet_warnings(grid: Grid, read: dict[int, str], filled: dict[int, list[int]]) -> Iterator[str]:
    """`read` holds the header of each column in use, by position."""
    markup, numbers = grid.markup, set(grid.numbers)
    if hidden := sorted(markup.hidden_rows & numbers):
        yield f"{grid.place}, row {listing(hidden)}: hidden or filtered out, but read; delete what should not count"
    for position, header in read.items():
        across = [rows[0] for rows, columns in markup.merges if position in columns[1:] and rows[0] in numbers]
        formulas = [number for number, at in markup.uncalculated if at == position and number in numbers]
        for rows, cause in (
            (filled.get(position, []), "merged with the cell above, so its whole value counts for each row"),
            (across, "merged with the cell on its left, so taken as blank"),
            (formulas, "a formula that was never calculated, so read as 0; open the workbook, recalculate and save it"),
        ):
            if rows:
                yield f"{grid.place}, row {listing(sorted(rows))}, column '{header}': {cause}"
        if position in markup.hidden_columns:
            yield f"{grid.place}, column '{header}': hidden, but read"
