"""The load of each node, in kW and kvar."""

import numpy as np

from gapower.case.model import Array
from gapower.inputs.tables import unused
from gapower.inputs.tables.headers import DIVERSITY, ENERGY
from gapower.inputs.tables.measures import numbers
from gapower.inputs.tables.naming import BY_HAND, has_unit_of, named_without_unit, resembles
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.titles import squeeze
from gapower.inputs.tables.words import JUNCTION

_KEYS = ("load_kva", "load_kw")
# A --load-scale within this factor of the header's own conversion, such as 800 beside MW, is meant to include it.
_INCLUDES_CONVERSION = 10


def read_loads(table: Table, power_factor: float, nodes: Array) -> None:
    """Fill `load_kw` and `load_kvar` of `nodes`, whose `is_source` is known. A negative load becomes generation."""
    is_load, default_kw = ~nodes["is_source"], table.reading.load_kw
    keys = _load_keys(table, is_load)
    if not keys and default_kw is None:
        if "generation_kw" not in table or any(unused.unclear(table, key) for key in _KEYS):
            _complain_of_no_load(table)
        else:
            table.findings.assumptions.append("No load column: the nodes only generate.")
        return
    scale = _scale(table, keys) * _row_factors(table)
    power_factors = _power_factors(table, power_factor)
    sizes = {key: numbers(table, key, signed=True) * scale for key in keys}
    for row in np.flatnonzero(np.abs(sizes["load_kva"] * sizes["load_kw"]) > 0)[:1] if len(keys) > 1 else ():
        table.complain(row, "load_kw", "loads are in both kVA and kW; choose with --column load_kw=HEADER or load_kva=")
    for key, size in sizes.items():
        nodes["load_kw"] += np.nan_to_num(size) * np.where((size > 0) & (key == "load_kva"), power_factors, 1.0)
    blank = is_load & table.blanks("load_kva") & table.blanks("load_kw") & ~marked_junctions(table)
    # A row that only generates has no load to guess.
    blank &= table.blanks("generation_kw") | (default_kw is not None)
    if default_kw is None:
        table.warn(blank, keys[0], "blank load, taken as zero")
    else:
        nodes["load_kw"][blank] = default_kw * scale[blank]
        _note_default(table, int(blank.sum()), default_kw)
    nodes["load_kvar"] = _reactive_kvar(table, nodes["load_kw"], power_factors, scale)
    if (negative := nodes["load_kw"] < 0).any():
        table.findings.assumptions.append(f"A negative load is generation: {table.where_rows(negative, keys[0])}.")
        for unit in ("kw", "kvar"):
            nodes[f"generation_{unit}"][negative] = 0.0 - nodes[f"load_{unit}"][negative]
            nodes[f"load_{unit}"][negative] = 0
    if keys:
        at_source = nodes["is_source"] & (nodes["load_kw"] > 0)
        table.warn(at_source, keys[0], "a source's own load needs no line; it counts only towards its capacity")


def marked_junctions(table: Table) -> Array:
    return np.array([squeeze(kind) in JUNCTION for kind in table.texts("kind")])


def _load_keys(table: Table, is_load: Array) -> list[str]:
    """Of columns in kVA and in kW, the one with the worse name counts only if it fills the other's gaps."""
    if table.tier(*_KEYS) < np.inf and table.tier(_KEYS[0]) != table.tier(_KEYS[1]):
        better, worse = sorted(_KEYS, key=table.tier)
        given = ~table.blanks(worse) if not table.columns[worse].twin else is_load
        if not (given & is_load).any() or (given & ~table.blanks(better)).any():
            table.set_aside(worse)
    table.set_aside_unless("load_kvar", "load_kw" in table)
    return [key for key in _KEYS if key in table]


def _complain_of_no_load(table: Table) -> None:
    fix = (
        "pass --column load_kw=HEADER with --unit HEADER=UNIT (W, kW, MW, kVA, MVA) if HEADER does not give it, or "
        "with --load-scale FACTOR to turn people or energy into kW; or give every row one load with --load-kw KW"
    )
    titles = [table.grid.titles[at] for key in _KEYS for at in unused.unclear(table, key)]
    cause = "no load column in kW or kVA"
    if titles and any(has_unit_of(titles[0], table.layout.columns[key]) for key in _KEYS):
        cause = f"column '{titles[0]}' may be the load"
    elif titles:
        cause = f"column '{titles[0]}' has no known unit of power"
    table.findings.problems.append(f"{table.place}: {cause}; {fix} (headers: {table.headers})")


def _note_default(table: Table, count: int, default_kw: float) -> None:
    if count:
        table.findings.assumptions.append(f"Rows with no load of their own ({count:,}) take {default_kw:g} kW each.")
    else:
        table.findings.warnings.append(f"--load-kw is not used: every load in {table.place} has its own")
    for position in unused.unclear(table, "load_kw") if "load_kva" not in table else ():
        title = table.grid.titles[position]
        table.findings.warnings.append(f"{table.place}, column '{title}': not used, since --load-kw gives the loads")


def _scale(table: Table, keys: list[str]) -> float:
    """What is left of --load-scale once the header's unit is converted."""
    reading, findings = table.reading, table.findings
    scale = reading.load_scale
    for key in keys:
        match, wanted = table.columns[key], table.layout.columns[key].unit
        assert wanted
        factor = float(match.unit.factor_to(wanted)) if match.unit else 1.0
        if match.foreign:
            table.columns[key] = match._replace(foreign=None)
            if not reading.scales_loads:
                fix = f"pass --load-scale FACTOR to turn each value into {wanted.text}"
                findings.problems.append(f"{table.where_column(key)}: '{match.foreign}' is no unit of power; {fix}")
        elif match.tier == BY_HAND and not (match.unit or reading.scales_loads) and resembles(match.header, ENERGY):
            cause = f"read as {wanted.text}; if it is energy, pass --load-scale FACTOR"
            findings.warnings.append(f"{table.where_column(key)}: {cause}")
        elif match.tier == BY_HAND and abs(np.log10(factor)) >= 3 and _near(reading.load_scale, factor):
            scale = reading.load_scale / factor
            cause = f"its unit is converted in any case, so --load-scale {reading.load_scale:g} counts as {scale:g}"
            findings.warnings.append(f"{table.where_column(key)}: {cause}")
        if scale != 1:
            findings.assumptions.append(f"Loads in {wanted.text} are '{match.header}' times {scale * factor:g}.")
    return scale


def _near(scale: float, factor: float) -> bool:
    return 1 / _INCLUDES_CONVERSION < scale / factor < _INCLUDES_CONVERSION


def _row_factors(table: Table) -> Array:
    for position in unused.named_like(table, DIVERSITY):
        title = table.grid.titles[position]
        fix = f"if the loads are to be multiplied by it, pass {table.flag('column', f'scaling={title}')}"
        table.findings.warnings.append(f"{table.place}, column '{title}': not used; {fix}")
    return numbers(table, "scaling", blank=1.0)


def _power_factors(table: Table, default: float) -> Array:
    key = "power_factor"
    if key in table:
        rough = unused.rough_numbers(table, table.columns[key].position, table.layout.columns[key])
        table.set_aside_unless(key, bool(((rough > 0) & (rough <= 100)).any()))
    values = numbers(table, key, blank=default)
    for row in np.flatnonzero(values > 1).tolist():
        table.complain(row, key, "a power factor is at most 1, or 100%")
    # Tables give 0 for a node that draws nothing.
    return np.where((values > 0) & (values <= 1), values, default)


def _reactive_kvar(table: Table, load_kw: Array, power_factors: Array, scale: Array) -> Array:
    key, column = "load_kvar", table.layout.columns["load_kvar"]
    if "load_kw" in table:
        # Loads of every kind share most names, so only the unit or a name of its own tells.
        titles = {at: table.grid.titles[at] for at in unused.unclear(table, key)}
        own = [at for at, title in titles.items() if has_unit_of(title, column) or _names_only_kvar(table, title)]
        unused.refuse_unclear(table, key, own)
    elif key in table:
        table.findings.problems.append(f"{table.place}: load_kvar goes with load_kw, not load_kva; leave one out")
    given_kvar = numbers(table, key, signed=True) * scale
    implied = np.isnan(given_kvar)
    if key in table:
        table.warn(implied & (load_kw > 0), key, "blank, so completed from the power factor")
    # An inverter feeds in at a power factor of 1, unless it is told otherwise.
    return np.where(
        implied, np.where(load_kw < 0, 0, load_kw) * np.sqrt(1 - power_factors**2) / power_factors, given_kvar
    )


def _names_only_kvar(table: Table, title: str) -> bool:
    columns = table.layout.columns
    found = named_without_unit(title, columns["load_kvar"])
    return found is not None and found.name not in columns["load_kw"].ranks
