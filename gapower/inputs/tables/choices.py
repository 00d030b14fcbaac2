"""What the user has said about one table. A key may begin with a table's name, as in conductors.name."""

from dataclasses import dataclass, field
from typing import NamedTuple

from gapower.inputs.context import Findings, Reading
from gapower.inputs.tables.conditions import Condition, read_condition
from gapower.inputs.tables.headers import LAYOUTS, LINES, NODES, TRANSFORMERS, Layout
from gapower.inputs.tables.naming import naming
from gapower.inputs.tables.titles import read_units, squeeze
from gapower.inputs.tables.units import Unit
from gapower.system.errors import InputError, suggest


class Named(NamedTuple):
    """One --column."""

    typed: str
    key: str
    title: str  # Empty to leave the column out.
    unit: Unit | None  # Where the typed key has one, as x_ft does.
    shared: bool  # Routes and plans both have this key, so the header may be the other's.


@dataclass
class Choices:
    sheet: str | None
    named: list[Named] = field(default_factory=list)
    # By squeezed header: the key as typed, and the units that its value may be.
    units: dict[str, tuple[str, tuple[Unit, ...]]] = field(default_factory=dict)
    ignored: set[str] = field(default_factory=set)
    where: list[Condition] = field(default_factory=list)


def choices_for(layout: Layout, reading: Reading) -> Choices:
    sheets: dict[str, str | None] = {"nodes": reading.sheet}
    choices = Choices((sheets | {str(name): sheet for name, sheet in reading.sheets.items()}).get(layout.name))
    for typed, title in reading.columns.items():
        homes = _homes(typed)
        if layout in homes:
            key, unit = homes[layout]
            choices.named.append(Named(typed, key, title.strip(), unit, len(homes) > 1))
    for typed, text in reading.units.items():
        table, title = _split(typed)
        if not (units := read_units(text)):
            raise InputError(f"--unit {typed}={text}: not a known unit; try ones such as MW, ft, ohm/km or USD/m")
        if table in (None, layout):
            choices.units[squeeze(title)] = typed, units
    choices.ignored = {squeeze(title) for table, title in map(_split, reading.ignore) if table in (None, layout)}
    choices.where = [each for each in map(read_condition, reading.where) if each.table == layout.name]
    return choices


def unapplied(reading: Reading, findings: Findings, for_plan: bool) -> list[str]:
    """A slip in --unit would leave a column in the wrong unit, and one in --where a row in its table."""
    filters = [
        f"--where {each.typed}: the case reads no table of {each.table}"
        for each in map(read_condition, reading.where)
        if not for_plan and each.table != LINES.name and each.typed not in findings.filters_applied
    ]
    return filters + [
        f"--unit {typed}={unit}: no column of that header is read in such a unit; name it with --column as well"
        + ("" if for_plan or _split(typed)[0] else ", or write lines.HEADER for a plan's")
        for typed, unit in reading.units.items()
        if typed not in findings.units_applied and (_split(typed)[0] is LINES) == for_plan
    ]


def _split(typed: str) -> tuple[Layout | None, str]:
    table, dot, rest = typed.partition(".")
    return (LAYOUTS[table], rest) if dot and table in LAYOUTS else (None, typed)


def _homes(typed: str) -> dict[Layout, tuple[str, Unit | None]]:
    """The tables that a key of --column belongs to. One that the nodes have is theirs alone."""
    table, name = _split(typed)
    # The transformers' keys need their prefix, or they would take such a word as price from the conductors.
    layouts = [table] if table else [each for each in LAYOUTS.values() if each is not TRANSFORMERS]
    homes: dict[Layout, tuple[str, Unit | None]] = {each: (name, None) for each in layouts if name in each.columns}
    for layout in [] if homes else layouts:
        # Any header that would be understood serves as a key: load_mw, x_ft, easting.
        found = [(each, key) for key, column in layout.columns.items() if (each := naming(name, column))]
        if len(found) == 1:
            homes[layout] = found[0][1], found[0][0].unit
    if not homes:
        keys = [key for layout in layouts for key in layout.columns]
        raise InputError(f"--column {typed}: unknown column; {suggest(name, dict.fromkeys([*keys, 'x_m', 'y_m']))}")
    return {NODES: homes[NODES]} if NODES in homes else homes
