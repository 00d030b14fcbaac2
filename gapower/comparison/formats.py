"""A table or a sentence as text: for a terminal, Markdown or LaTeX."""

import re
from collections.abc import Collection
from typing import NamedTuple

from tabulate import tabulate

Cell = tuple[int, int]
_TEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    # After the end of a row, the last two would be taken for its arguments.
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "*": "{*}"},
}


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""
    text_columns: int = 1
    # By row and column: the best values, and those that are significantly worse than the best variant's.
    best: Collection[Cell] = ()
    worse: Collection[Cell] = ()


def grid(table: Table, style: str) -> str:
    header, *rows = [
        [_markdown(cell) if style == "markdown" else cell for cell in row] for row in [table.header, *table.rows]
    ]
    align = ["left" if i < table.text_columns else "right" for i in range(len(table.header))]
    form = "pipe" if style == "markdown" else "simple"
    return tabulate(rows, header, form, colalign=align if rows else None, disable_numparse=True)


def prose(text: str, style: str, markdown_prefix: str = "") -> str:
    line = " ".join(text.split())
    return {"terminal": line, "markdown": markdown_prefix + _markdown(line), "latex": f"% {line}"}[style]


def latex_table(table: Table, subject: str) -> str:
    def marked(text: str, cell: Cell) -> str:
        return (rf"\textbf{{{text}}}" if cell in table.best else text) + r"$^\dagger$" * (cell in table.worse)

    rows = [[marked(_tex(text), (i, j)) for j, text in enumerate(row)] for i, row in enumerate(table.rows)]
    caption = _tex(f"{table.title}. {subject}. {table.note}") + " The best values are bold." * bool(table.best)
    caption += r" $\dagger$: significantly worse than the best variant." * bool(table.worse)
    columns = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    head, *body = (" & ".join(row) + r" \\" for row in [list(map(_stacked, table.header)), *rows])
    tabular = [
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        head,
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
    ]
    compact = r"\centering\footnotesize\setlength{\tabcolsep}{2.5pt}"
    return "\n".join([r"\begin{table}", rf"\caption{{{caption}}}", compact, *tabular, r"\end{table}"])


def _stacked(header: str) -> str:
    """In two lines, so that a table fits the width of a page."""
    words = [_tex(word) for word in header.split()]
    upper, lower = " ".join(words[: len(words) // 2]), " ".join(words[len(words) // 2 :])
    return rf"\shortstack[r]{{{upper}\\{lower}}}" if upper else lower


def _tex(text: str) -> str:
    return "".join(_TEX.get(letter, letter) for letter in " ".join(text.split()))


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*|<>\[\]&~$]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(text.split()))
