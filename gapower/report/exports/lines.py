"""The lines of one plan, or of several, as CSV."""

from collections.abc import Sequence

from gapower.audit.assessment import FEEDER_COLUMNS, LINE, Assessment
from gapower.report.exports.spreadsheets import csv_bytes

# Where every load has a source of its own.
_NO_LINES = f"from,to,conductor,normally_open,{','.join(LINE.names or ())},wkt,{','.join(FEEDER_COLUMNS)}\n".encode()


def lines_csv(plan: Assessment) -> bytes:
    return csv_bytes(plan.lines) or _NO_LINES


def numbered_lines(plans: Sequence[Assessment], column: str, first: int = 0) -> bytes:
    rows = [{column: rank} | line for rank, plan in enumerate(plans, first) for line in plan.lines]
    return csv_bytes(rows) or f"{column},".encode() + _NO_LINES
