"""A table of known costs, for `compare --known`."""

from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from gapower.inputs.context import Findings, Reading
from gapower.inputs.numbers import readings
from gapower.inputs.tables.headers import Column, Layout
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.titles import squeeze
from gapower.system.errors import InputError

OPTIMAL, BEST_KNOWN, BASELINE = "optimal", "best known", "baseline"
_STATUSES = {squeeze(status): status for status in (OPTIMAL, BEST_KNOWN, BASELINE)} | {"": BEST_KNOWN}
_COLUMNS = {
    "case": Column("case", "instance name"),
    "cost": Column("cost", "costtotal known bks"),
    "status": Column("status"),
    "nodes": Column("nodes"),
}
_LAYOUT = Layout("known costs", "table of known costs", _COLUMNS, max_rows=100_000)
# A cost without decimals is taken to be exact to the cent.
_FEWEST_DECIMALS = 2


class Known(NamedTuple):
    cost: float
    rounding: float  # Half a unit in its last digit.
    status: str
    nodes: int | None


def read_known(path: Path) -> tuple[dict[str, Known], list[str]]:
    """By case, and the warnings from reading."""
    findings = Findings()
    table = Table(path, _LAYOUT, Reading(), findings)
    if missing := [key for key in ("case", "cost") if key not in table]:
        raise InputError(f"{table.place}: no column {missing[0]} among {table.headers}; it needs case and cost")
    known = {}
    columns = table.unique_texts("case"), _costs(table), table.texts("status"), table.texts("nodes")
    for row, (case, cost, status, nodes) in enumerate(zip(*columns, strict=True)):
        counts = {int(count) for count in readings(nodes).values() if count == int(count)}
        if squeeze(status) not in _STATUSES:
            table.complain(row, "status", f"'{status}' is none of optimal, best_known and baseline")
        elif nodes and not counts:
            table.complain(row, "nodes", f"'{nodes}' is not a whole number")
        elif cost is not None:
            decimals = max(_FEWEST_DECIMALS, -int(cost.as_tuple().exponent))
            known[case] = Known(
                float(cost), 0.5 * 10.0**-decimals, _STATUSES[squeeze(status)], max(counts, default=None)
            )
    findings.stop_if_any()
    return known, findings.warnings


def _costs(table: Table) -> list[Decimal | None]:
    """Under the decimal mark that the cells agree on. A number in a workbook has none."""
    texts, typed = table.texts("cost"), [not isinstance(cell, str) for cell in table.cells("cost")]
    found = [readings(text) for text in texts]
    marks = {
        mark for each, is_typed in zip(found, typed, strict=True) if len(each) == 1 and not is_typed for mark in each
    }
    if not marks and table.sheet.delimiter == "," and "," not in "".join(texts):
        marks = {"point"}
    costs: list[Decimal | None] = []
    for row, each in enumerate(found):
        allowed = {"point"} if typed[row] else marks if len(marks) == 1 else each
        values = {value for mark, value in each.items() if mark in allowed}
        if len(values) > 1:
            table.complain(row, "cost", f"'{texts[row]}' may have decimals or thousands; add a decimal place")
        elif not values or not 0 <= float(min(values)) < float("inf"):
            table.complain(row, "cost", f"'{texts[row]}' is not a cost")
        costs.append(min(values, default=None))
    return costs
