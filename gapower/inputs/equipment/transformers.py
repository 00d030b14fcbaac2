"""The table of transformers that are for sale."""

from itertools import compress

import numpy as np

from gapower.case.laid import SAME_VOLTAGE_LEVEL, TRANSFORMER
from gapower.case.settings import CaseSettings, NewSources
from gapower.case.tables import records
from gapower.inputs.equipment.conductors import Catalogue
from gapower.inputs.files import Files
from gapower.inputs.nodes.busbars import read_impedances
from gapower.inputs.tables import unused
from gapower.inputs.tables.headers import TRANSFORMERS
from gapower.inputs.tables.measures import numbers
from gapower.inputs.tables.service import out_of_service
from gapower.inputs.tables.table import Table
from gapower.system.errors import InputError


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


def with_catalogue(settings: CaseSettings, files: Files, prefix: str) -> tuple[CaseSettings, Catalogue | None]:
    """For a case without a network. Its `new_sources` become the least price and the highest rating."""
    if not (name := files.reading.transformers):
        return settings, None
    if settings.limits.n_minus_1:
        raise InputError(f"{prefix}transformers: does not go with limits.n_minus_1; give one size as new_sources")
    found = read_transformer_types(table := files.table(name, TRANSFORMERS))
    files.findings.stop_if_any()
    assert found
    levels_kv = numbers(table, "voltage_kv", blank=settings.voltage_kv)
    if not (suits := np.abs(levels_kv / settings.voltage_kv - 1) <= SAME_VOLTAGE_LEVEL).any():
        raise InputError(f"{table.place}: has no transformer for {settings.voltage_kv:g} kV on its low side")
    found = Catalogue(tuple(compress(found.names, suits)), found.records[suits])
    if settings.new_sources:
        files.findings.assumptions.append(f"The types of {table.place} take the place of the size in new_sources.")
    offer = NewSources(cost=found.records["price"].min(), capacity_kva=found.records["rating_kva"].max())
    return settings.model_copy(update={"new_sources": offer}), found
