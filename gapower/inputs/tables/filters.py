"""Leaving out the rows that the user does not want."""

from collections.abc import Collection

import numpy as np

from gapower.case.model import Array
from gapower.inputs.tables.attributes import Attributes
from gapower.inputs.tables.conditions import Test
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.titles import fold
from gapower.system.errors import InputError, listing, suggest

# The attributes by which a KML and a drawing sort their shapes.
GROUPS = ("folder", "layer")


def filtered(table: Table) -> Table:
    _choose_group(table)
    for condition in table.choices.where:
        table.findings.filters_applied.add(condition.typed)
        attributes, place = table.attributes(even_ignored=True), f"{table.place}: --where {condition.typed}"
        for test in (test for test in condition.tests if test.name not in attributes.titles):
            if not attributes.are_nested:
                raise InputError(f"{place}: no attribute '{test.title}'; {suggest(test.title, _titles(attributes))}")
            table.findings.warnings.append(f"{place}: no {table.sheet.row_word} has the tag '{test.title}'")
        kept = np.any([_passes(attributes, test) for test in condition.tests], axis=0)
        if len(table) and not kept.any():
            held = dict.fromkeys(filter(None, attributes.found(test.name for test in condition.tests)))
            raise InputError(f"{place}: leaves nothing" + f"; it holds {listing([*held])}" * bool(held))
        table.consulted |= attributes.read
        _keep(table, kept, f"--where {condition.typed}")
    return table


def chosen(table: Table, attributes: Attributes, names: Collection[str], by_value: bool = False) -> Array:
    """The rows that the user has asked for by one of these attributes. `by_value`, a mere * does not count."""
    found = np.zeros(len(table), bool)
    if table.choices.sheet and not table.sheet.name and set(GROUPS) & set(names):
        found |= attributes.has(GROUPS, fold(table.choices.sheet).__eq__)
    for test in (test for condition in table.choices.where for test in condition.tests):
        if test.name in names and test.sign != "!=" and not (by_value and "*" in test.values):
            found |= _passes(attributes, test)
    return found


def _titles(attributes: Attributes) -> list[str]:
    return list(dict.fromkeys(attributes.titles.values()))


def _passes(attributes: Attributes, test: Test) -> Array:
    return attributes.has([test.name], test.fits) != (test.sign == "!=")


def _keep(table: Table, kept: Array, flag: str) -> None:
    count = f"{(~kept).sum():,} of {len(table):,} {table.sheet.row_word}s"
    table.findings.assumptions.append(f"{table.place}: left out by {flag}: {count}.")
    table.leave_out(~kept)


def _choose_group(table: Table) -> None:
    """In a file that is one table, --sheet names a folder or a layer."""
    if not (name := table.choices.sheet) or table.sheet.name:
        return
    attributes = table.attributes(even_ignored=True)
    known = {value for group in GROUPS for values in attributes.values(group) for value in values}
    if not known:
        table.findings.warnings.append(f"{table.place}: has no sheets, layers or folders, so '{name}' chooses none")
        return
    if fold(name) not in known:
        raise InputError(f"{table.place}: no layer or folder '{name}'; {suggest(fold(name), sorted(known))}")
    table.consulted |= attributes.read
    _keep(table, attributes.has(GROUPS, fold(name).__eq__), f"--sheet {table.layout.name}={name}")
