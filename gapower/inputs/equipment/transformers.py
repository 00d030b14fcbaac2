"""The table of transformers that are for sale."""

import numpy as np

from gapower.case.laid import TRANSFORMER
from gapower.case.model import records
from gapower.inputs.equipment.conductors import Catalogue
from gapower.inputs.nodes.busbars import read_impedances
from gapower.inputs.tables import unused
from gapower.inputs.tables.measures import numbers
from gapower.inputs.tables.service import out_of_service
from gapower.inputs.tables.table import Table


def read_transformer_types(table: Table) -> Catalogue | None:
    """In the order of the table, and with no level yet."""
    table.leave_out(out_of_service(table))
    if not unused.require(table, "name", "rating_kva", "uk_percent", "price"):
        return None
    names = table.unique_texts("name")
    columns = {key: numbers(table, key, required=True) for key in ("rating_kva", "uk_percent", "price")}
    for key in ("rating_kva", "uk_percent"):
        for row in np.flatnonzero(columns[key] == 0).tolist():
            table.complain(row, key, "must be above zero")
    columns["ur_percent"] = read_impedances(table, np.ones(len(table), bool))[1]
    unused.refuse_unclear(table, "no_load_kw", unused.unclear(table, "no_load_kw"))
    columns["no_load_kw"] = numbers(table, "no_load_kw", blank=0.0)
    unused.account(table)
    return Catalogue(tuple(names), records(TRANSFORMER, columns | {"no_load_kvar": 0, "voltage_kv": 0}))
