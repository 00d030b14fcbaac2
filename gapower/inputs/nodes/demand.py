"""What a table says of demand besides its loads: generation, customers and their classes."""

from collections.abc import Iterator

import numpy as np

from gapower.case.model import Array, Case
from gapower.case.scenarios import DEFAULT_CLASS, customers_of, generates
from gapower.case.settings import CaseSettings
from gapower.inputs.tables import unused
from gapower.inputs.tables.headers import PHASES, SOURCE_IMPEDANCE
from gapower.inputs.tables.measures import numbers
from gapower.inputs.tables.naming import resembles
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.titles import squeeze
from gapower.inputs.tables.words import ALL_PHASES
from gapower.system.errors import suggest

_MOST_CUSTOMERS = 1_000_000


def read_generation(table: Table, nodes: Array) -> None:
    for key in ("generation_kw", "generation_kvar"):
        nodes[key] += np.nan_to_num(numbers(table, key, signed=key == "generation_kvar"))


def read_customers(table: Table, settings: CaseSettings, nodes: Array) -> tuple[str, ...]:
    """Return the names of the classes. Columns that the settings have no use for are left out, and so keep the hash."""
    if "customers" in table and not settings.coincidence:
        position, column = table.columns["customers"].position, table.layout.columns["customers"]
        if (unused.rough_numbers(table, position, column) > 1).any():
            cause = "not used, since the case has no coincidence; all peaks count as simultaneous"
            table.findings.warnings.append(f"{table.where_column('customers')}: {cause}")
        table.set_aside("customers")
    counts, has_load = numbers(table, "customers", blank=1.0), customers_of(nodes) > 0
    for row in np.flatnonzero((counts % 1 > 0) | (counts > _MOST_CUSTOMERS) | ((counts == 0) & has_load)).tolist():
        table.complain(row, "customers", f"a load has a whole number of customers, from 1 to {_MOST_CUSTOMERS:,}")
    nodes["customers"] = np.where((counts > 1) & (counts <= _MOST_CUSTOMERS), counts, 0)
    if not _named_classes(settings):
        table.set_aside("class")
    names = [name or DEFAULT_CLASS for name in table.texts("class")]
    number = {name: k for k, name in enumerate([DEFAULT_CLASS, *sorted({*names} - {DEFAULT_CLASS})])}
    nodes["load_class"] = [number[name] for name in names]
    return tuple(number)


def _named_classes(settings: CaseSettings) -> dict[str, str]:
    """By key."""
    named = {f"coincidence.{name}": name for name in settings.coincidence}
    for scenario, each in settings.scenarios.items():
        if isinstance(each.load, dict):
            named |= {f"scenarios.{scenario}.load.{name}": name for name in each.load}
    return named


def question_unused_physics(table: Table, settings: CaseSettings) -> None:
    """Spare columns that would change the flows."""
    columns = table.layout.columns
    for position, title in unused.spare(table).items():
        texts, cause = {*map(squeeze, table.grid.texts(position))}, None
        is_filled = bool(texts - {"", "0", "00"})
        if resembles(title, columns["generation_kw"]) and is_filled:
            flags = table.flag("column", f"generation_kw={title}"), table.flag("unit", f"{title}=kW")
            cause = "if it is rated generation, pass {}, and its unit as in {}".format(*flags)
        elif resembles(title, PHASES) and settings.phases == 3 and texts - ALL_PHASES:
            cause = (
                "every load counts as balanced on three phases, and one on a single phase causes up to 6 times the drop"
            )
        elif resembles(title, columns["customers"]) and settings.coincidence and "customers" not in table:
            cause = f"if it counts a row's customers, pass {table.flag('column', f'customers={title}')}"
        elif resembles(title, SOURCE_IMPEDANCE) and is_filled:
            cause = "a source has a drop of its own only if its row gives uk_percent and capacity_kva"
        if cause:
            table.findings.warnings.append(f"{table.place}, column '{title}': not used; {cause}")


def demand_doubts(case: Case) -> Iterator[str]:
    """Keys and columns that do not meet."""
    settings, nodes = case.settings, case.nodes
    used = [case.class_names[k] for k in np.unique(nodes["load_class"][customers_of(nodes) > 0])]
    for key, name in _named_classes(settings).items():
        if name not in used and used:
            yield f"{key}: not used, since no load is of that class; {suggest(name, used)}"
    if not generates(nodes).any():
        return
    if not case.scenarios.generation_factors.any():
        yield "scenarios: none has a factor for generation, so the generation is not used"
    elif settings.max_rise == np.inf:
        yield "the case has generation, but no limit on the voltage rise; set limits.voltage_rise, such as to 0.03"
