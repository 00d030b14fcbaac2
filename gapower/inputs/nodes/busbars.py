"""What a source's row says of its busbar: its voltage, and the impedance of its transformer."""

import numpy as np

from gapower.case.model import Array
from gapower.case.settings import CaseSettings
from gapower.inputs.tables import unused
from gapower.inputs.tables.measures import numbers
from gapower.inputs.tables.naming import BY_HAND
from gapower.inputs.tables.table import Table

_VOLTAGES_PU = 0.5, 1.5
# No transformer lies outside these, so such a figure is a fraction or an impedance in ohms.
USUAL_UK_PERCENT = 1.0, 30.0


def read_busbars(table: Table, source_pu: float, nodes: Array) -> None:
    """Fill the three columns of `nodes`, whose sources and capacities are known."""
    is_source = nodes["is_source"]
    for key in ("voltage_pu", "uk_percent", "ur_percent"):
        if key in table and table.tier(key) != BY_HAND and not _is_meant(table, key, nodes):
            table.set_aside(key)
    if "uk_percent" not in table:
        table.set_aside("ur_percent")
    voltage_pu = np.nan_to_num(numbers(table, "voltage_pu", blank=source_pu), nan=source_pu)
    for row in np.flatnonzero(is_source & (voltage_pu != voltage_pu.clip(*_VOLTAGES_PU))).tolist():
        table.complain(row, "voltage_pu", "must be from {:g} to {:g}".format(*_VOLTAGES_PU))
    nodes["voltage_pu"] = np.where(is_source & (voltage_pu != source_pu), voltage_pu, 0)
    uk, ur = read_impedances(table, is_source)
    is_rated = nodes["capacity_kva"] > 0
    table.warn((uk > 0) & ~is_rated, "uk_percent", "not used, since it is a share of a capacity that is not given")
    nodes["uk_percent"], nodes["ur_percent"] = uk * is_rated, ur * is_rated


def shared_voltage(settings: CaseSettings, nodes: Array) -> CaseSettings:
    """One that all sources have moves from their rows to the settings, where every solver and the bound know it."""
    voltages_pu, limits = nodes["voltage_pu"][nodes["is_source"]], settings.limits
    if (
        not voltages_pu.any()
        or np.ptp(voltages_pu)
        or not (limits.min_voltage_pu or 0) <= voltages_pu[0] <= (limits.max_voltage_pu or 2)
    ):
        return settings
    nodes["voltage_pu"] = 0
    return settings.model_copy(update={"source_voltage_pu": float(voltages_pu[0])})


def read_impedances(table: Table, rows: Array) -> tuple[Array, Array]:
    """uk and ur in per cent, and 0 outside these rows."""
    uk, ur = (np.nan_to_num(numbers(table, key)) * rows for key in ("uk_percent", "ur_percent"))
    for row in np.flatnonzero(ur > uk).tolist():
        table.complain(row, "ur_percent", "is the resistive part of uk_percent, and so cannot be larger")
    table.warn(
        (uk > 0) & (uk != uk.clip(*USUAL_UK_PERCENT)), "uk_percent", "implausible; it is in per cent, often 4 to 6"
    )
    table.warn((uk > 0) & table.blanks("ur_percent"), "uk_percent", "without ur_percent, the windings have no losses")
    return uk, ur


def _is_meant(table: Table, key: str, nodes: Array) -> bool:
    """Voltage may be in kV, and UK a country."""
    match = table.columns[key]
    if match.foreign or match.twin or (key == "voltage_pu" and not match.unit):
        return False
    rows = nodes["is_source"] if key == "voltage_pu" else nodes["capacity_kva"] > 0
    return bool((unused.rough_numbers(table, match.position, table.layout.columns[key])[rows] >= 0).any())
