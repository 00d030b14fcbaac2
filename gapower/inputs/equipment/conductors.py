"""The table of conductors."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gapower.case.model import Array
from gapower.case.settings import TABLE_TEMPERATURE_C, CaseSettings
from gapower.case.tables import CONDUCTOR, records
from gapower.inputs.equipment.gauges import sections_mm2
from gapower.inputs.tables import unused
from gapower.inputs.tables.columns import Match, Matcher
from gapower.inputs.tables.headers import CORES, PHASES, SHUNT, VOLTAGE
from gapower.inputs.tables.measures import numbers
from gapower.inputs.tables.naming import BY_HAND, OTHER, USUAL, has_unit_of, resembles
from gapower.inputs.tables.service import out_of_service
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.titles import read_title, squeeze

# A cable may work at up to 1.2 times its rated voltage.
VOLTAGE_MARGIN = 1.2
# As in ABC 2x16, but not in 2x(4x150) or 2x3x95.
_TWO_CORES = re.compile(r"(?<![\dx×*.])2 ?[x×*] ?\d+(?![\d x×*]*[x×*])|duplex", re.IGNORECASE)
_WARM = re.compile(r"(?<!\d)(70|75|80|90)(?!\d)")


class Catalogue(NamedTuple):
    names: tuple[str, ...]
    records: Array


def read_conductors(table: Table, settings: CaseSettings, needs_section: bool) -> Catalogue | None:
    table.leave_out(out_of_service(table))
    reactance = "l_mh_per_km" if "l_mh_per_km" in table and "x_ohm_per_km" not in table else "x_ohm_per_km"
    table.set_aside(*{"l_mh_per_km"} - {reactance})
    if not table.reading.network:
        # Only a network has levels to choose among.
        table.set_aside("voltage_kv")
    _find_names(table)
    _choose_resistance(table, settings)
    needed = ["ampacity_a", "r_ohm_per_km", reactance, "price_per_km"]
    if not unused.require(table, "name", *needed):
        return None
    names = table.unique_texts("name")
    columns = {key: numbers(table, key, required=True) for key in needed}
    if reactance == "l_mh_per_km":
        frequency_hz = table.reading.frequency_hz
        columns["x_ohm_per_km"] = 2 * math.pi * frequency_hz * columns.pop(reactance) / 1000
        table.findings.assumptions.append(f"Reactances are those of the inductances at frequency_hz={frequency_hz:g}.")
    limited = settings.limits.current_density is not None
    columns["section_mm2"] = sections_mm2(table, columns["ampacity_a"], columns["r_ohm_per_km"], limited)
    if needs_section and "section_mm2" not in table:
        _complain_of_no_section(table)
    for key in ("ampacity_a", "section_mm2"):
        for row in np.flatnonzero(columns[key] == 0).tolist():
            table.complain(row, key, "must be above zero")
    c_nf_per_km = numbers(table, "c_nf_per_km", blank=0.0)
    columns["b_us_per_km"] = 2 * math.pi * table.reading.frequency_hz * c_nf_per_km / 1000
    columns["single_phase"] = _single_phase(table) & (settings.phases == 3)
    columns["withdrawn"] = ~table.flags("for_sale", blank=True)
    if columns["withdrawn"].all():
        table.findings.problems.append(f"{table.where_column('for_sale')}: at least one conductor must be for sale")
    _question_unused(table, settings.voltage_kv)
    _question_phases(table, names, settings)
    unused.account(table)
    size = columns["ampacity_a" if np.isnan(columns["section_mm2"]).any() else "section_mm2"]
    order = np.argsort(size, kind="stable")
    return Catalogue(tuple(names[row] for row in order), records(CONDUCTOR, columns)[order])


def _choose_resistance(table: Table, settings: CaseSettings) -> None:
    """A maker's plain R is for direct current at 20 °C. It is the right one only where the case warms it."""
    key = "r_ohm_per_km"
    if key not in table or table.tier(key) == BY_HAND or settings.conductor_temperature_c != TABLE_TEMPERATURE_C:
        return
    own, column = table.columns[key], table.layout.columns[key]
    others = {at: title for at, title in unused.spare(table).items() if has_unit_of(title, column)}
    if own.twin or _is_for_ac(own.header):
        return
    ignored = {squeeze(title) for title in table.grid.titles if not _is_for_ac(title)}
    choices = replace(table.choices, named=[], ignored=table.choices.ignored | ignored)
    if better := Matcher(table.grid, table.layout, choices, table.findings).matches()[0].get(key):
        table.columns[key] = better
        return
    for title in (title for title in others.values() if _WARM.search(title) and title[0] in "Rr"):
        fix = f"if it is the resistance in service, pass {table.flag('column', f'{key}={title}')}"
        table.findings.warnings.append(f"{table.place}, column '{title}': not used, but '{own.header}' is; {fix}")


def _is_for_ac(title: str) -> bool:
    return bool({"ac", "rac"} & set(read_title(title).words))


def _single_phase(table: Table) -> Array:
    phases = numbers(table, "phases", blank=3.0)
    for row in np.flatnonzero(~np.isin(phases, (1, 3)) & ~np.isnan(phases)).tolist():
        table.complain(row, "phases", "must be 3, or 1 for a phase and its return")
    return phases == 1


def _question_phases(table: Table, names: list[str], settings: CaseSettings) -> None:
    """Taken for three phases, a cable with two cores would show a sixth of its drop."""
    if settings.phases == 1 or table.accounts_for("phases"):
        return
    seems_single = np.array([bool(_TWO_CORES.search(name)) for name in names])
    for position in unused.named_like(table, CORES):
        seems_single |= unused.rough_numbers(table, position, CORES) == 2
    fix = "add a column phases with 1 or 3 in each row"
    table.warn(seems_single, "name", f"seems to have two cores, but counts as three-phase; {fix}")
    for position in unused.named_like(table, PHASES):
        if (unused.rough_numbers(table, position, PHASES) == 1).any():
            flag = table.flag("column", f"phases={table.grid.titles[position]}")
            unused.refuse(table, position, f"if it is the number of phases, pass {flag}")


def _find_names(table: Table) -> None:
    """pandas writes them under no header, and makers' tables know a conductor by its size alone."""

    def are_names(position: int) -> bool:
        return len(set(table.grid.texts(position)) - {""}) == len(table)

    if table.tier("name") <= USUAL or ("name" in table and are_names(table.columns["name"].position)):
        return
    if not table.grid.header.titles[0] and are_names(0):
        table.columns["name"] = Match(0, table.grid.titles[0], OTHER, "", None, None)
    elif "name" not in table and "section_mm2" in table and are_names(table.columns["section_mm2"].position):
        table.columns["name"] = table.columns["section_mm2"]._replace(tier=OTHER, unit=None, assumed=None)


def _complain_of_no_section(table: Table) -> None:
    unclear = unused.unclear(table, "section_mm2")
    unused.refuse_unclear(table, "section_mm2", unclear)
    if not unclear:
        fix = "add one, or pass --set limits.current_density=null"
        table.findings.problems.append(
            f"{table.place}: no column section_mm2, which limits.current_density needs; {fix}"
        )


def _question_unused(table: Table, voltage_kv: float) -> None:
    price, capacitance = (table.layout.columns[key] for key in ("price_per_km", "c_nf_per_km"))
    for position, title in unused.spare(table).items():
        if has_unit_of(title, price) and any(unit.currency for unit in table.units.get("price_per_km", ())):
            cause = f"not added to '{table.columns['price_per_km'].header}', which is the whole price of a line"
            table.findings.warnings.append(f"{table.place}, column '{title}': {cause}")
        elif "c_nf_per_km" not in table and (resembles(title, SHUNT) or resembles(title, capacitance)):
            cause = "not used, so lines have no charging; give it as c_nf_per_km"
            table.findings.warnings.append(f"{table.place}, column '{title}': {cause}")
        elif has_unit_of(title, VOLTAGE):
            weak = VOLTAGE_MARGIN * unused.rough_numbers(table, position, VOLTAGE) < voltage_kv
            if weak.any():
                cause = f"below voltage_kv={voltage_kv:g}, but such conductors may still be chosen"
                table.findings.warnings.append(f"{table.where_rows(weak)}, column '{title}': {cause}")
