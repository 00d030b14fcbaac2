"""Rows that a table marks as out of service."""

import numpy as np

from gapower.case.model import Array
from gapower.inputs.tables import unused
from gapower.inputs.tables.headers import STATUS
from gapower.inputs.tables.naming import BY_HAND
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.titles import squeeze
from gapower.inputs.tables.words import FLAGS, IN_SERVICE, NO, YES


def out_of_service(table: Table) -> Array:
    """The rows to leave out, which are noted among the assumptions."""
    out = np.zeros(len(table), bool)
    for key, means_out, words in (("in_service", False, IN_SERVICE), ("out_of_service", True, {})):
        # "In service" may head years, and "Active" power.
        known = {*FLAGS, *words}
        if key in table and table.tier(key) != BY_HAND and not known & set(map(squeeze, table.texts(key))):
            table.set_aside(key)
        if (own := table.flags(key, not means_out, words) == means_out).any():
            table.findings.assumptions.append(f"Left out as not in service: {table.where_rows(own, key)}.")
            out |= own
    if not table.accounts_for("in_service", "out_of_service"):
        _refuse_unclear(table)
    return out


def _refuse_unclear(table: Table) -> None:
    columns = table.layout.columns
    off = {word for word, on in IN_SERVICE.items() if not on}
    # A village's status of 0 or off more often says that it has no supply yet.
    off = off - {"off", "aus"} if table.layout.name == "nodes" else off | NO
    for key, column, words in (
        ("in_service", STATUS, off),
        ("in_service", columns["in_service"], off),
        ("out_of_service", columns["out_of_service"], YES),
    ):
        for position in unused.named_like(table, column):
            texts = set(map(squeeze, table.grid.texts(position)))
            if words & texts and not any(text.isdigit() and text not in FLAGS for text in texts):
                fix = table.flag("column", f"{key}={table.grid.titles[position]}")
                unused.refuse(table, position, f"may take rows out of service; if so, pass {fix}")
