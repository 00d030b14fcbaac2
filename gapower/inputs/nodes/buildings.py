"""The rows of a map that are nodes."""

import re
from collections.abc import Callable

import numpy as np
import shapely

from gapower.case.model import Array
from gapower.inputs.nodes.points import forms_present
from gapower.inputs.shapes import is_line, is_outline
from gapower.inputs.tables.attributes import Attributes
from gapower.inputs.tables.naming import BY_HAND
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.titles import squeeze
from gapower.inputs.tables.topics import (
    BUILDING,
    asked_for,
    is_sorted_under,
    leave_out_as,
    not_built,
    other_things,
    question_groups,
)
from gapower.inputs.tables.words import IS_SOURCE, NO

# One of these shows that the attribute building is OpenStreetMap's tag, and not a name or a number.
_USUAL_BUILDINGS = set("yes true house residential detached apartments hut commercial industrial school".split())
_LAND = ("landuse", "natural", "leisure", "water", "place", "boundary")
# What an export of OpenStreetMap has under type.
_ELEMENTS = {"", "node", "way", "relation", "multipolygon", "building"}


def keep_buildings(table: Table) -> None:
    if "geometry" not in table or ("geometry",) not in (forms := forms_present(table)):
        return
    _set_aside_other_types(table)
    _leave_out_others(table)
    if forms[0] == ("geometry",):
        _leave_out_broken(table)
    if table.sheet.has_shapes or table.sheet.crs:
        _leave_out_lines(table)


def are_tagged_buildings(attributes: Attributes) -> Array:
    return attributes.has([BUILDING], lambda value: value not in NO) | is_sorted_under(attributes, BUILDING)


def _set_aside_other_types(table: Table) -> None:
    """The type of a footprint says what kind of house it is."""
    if "kind" in table and table.tier("kind") != BY_HAND and not table.columns["kind"].twin:
        kinds = set(map(squeeze, table.texts("kind")))
        if not kinds & IS_SOURCE.keys() and (kinds <= _ELEMENTS or (shapely.area(table.shapes()) > 0).any()):
            table.set_aside("kind")


def _hold(table: Table, keys: tuple[str, ...], test: Callable[[str], object]) -> Array:
    found = np.zeros(len(table), bool)
    for key in (key for key in keys if key in table):
        found |= [bool(test(text)) for text in table.grid.texts(table.columns[key].position)]
    return found


def _are_sources(table: Table) -> Array:
    is_named = _hold(table, ("id", "name", "number"), table.reading.sources.__contains__)
    return is_named | _hold(table, ("kind",), lambda kind: IS_SOURCE.get(squeeze(kind)))


def _are_stated(table: Table) -> Array:
    """The rows that have a load of their own, or are named as a node of some kind."""
    has_kind = _hold(table, ("kind",), lambda kind: squeeze(kind) in IS_SOURCE)
    return has_kind | _are_sources(table) | _hold(table, ("load_kw", "load_kva", "generation_kw"), bool)


def _leave_out_others(table: Table) -> None:
    attributes, is_point = table.attributes(), shapely.get_dimensions(table.shapes()) == 0
    is_open, is_tagged = ~_are_stated(table), attributes.has([BUILDING], _USUAL_BUILDINGS.__contains__).any()
    others = other_things(table, attributes, BUILDING, by_class=False)
    others = np.where(others == "", attributes.found(_LAND, lambda value: value not in NO), others)
    # What is planned or being built will need its supply.
    gone = not_built(table, attributes, BUILDING)
    gone[~attributes.has([BUILDING], re.compile("no$|ruin|razed|demol|collaps|destroy").match)] = ""
    if is_tagged:
        others[others == ""] = f"without {BUILDING}"
    others[are_tagged_buildings(attributes) | asked_for(table, attributes) | (is_point & ~is_tagged) | ~is_open] = ""
    gone[~(is_open & is_tagged)] = ""
    if not is_tagged and (others != "")[is_open].all() and is_open.any():
        table.findings.warnings.append(f"{table.place}: holds no building ({others[is_open][0]}), yet all are loads")
        return
    is_unclear = (is_open & ~is_point)[(others == "") & (gone == "")]
    if is_tagged and "id" in table and table.columns["id"].twin:
        _prefer_the_id(table)
    leave_out_as(table, ("not standing", gone), ("no building", others))
    question_groups(table, BUILDING, is_unclear)


def _prefer_the_id(table: Table) -> None:
    """To OpenStreetMap, bus is a vehicle."""
    if (position := next((at for at, title in enumerate(table.grid.titles) if title == "id"), None)) is not None:
        table.columns["id"] = table.columns["id"]._replace(position=position, header="id", twin=None)


def _leave_out_broken(table: Table) -> None:
    """Such as a building that the edge of an extract cuts. A wrong point is more likely a slip, and is refused."""
    broken, cells = shapely.is_missing(table.shapes()), table.cells("geometry")
    for row in np.flatnonzero(broken).tolist():
        broken[row] = isinstance(cells[row], bytes) or bool(re.search(r"(?i)polygon|linestring", str(cells[row])))
    if not broken.all():
        table.warn(broken, "geometry", "is no shape that can be read, so it is left out and gets no supply")
        table.leave_out(broken)


def _leave_out_lines(table: Table) -> None:
    """A map of houses often holds a path or a road too. A drawing has only outlines, and no polygons."""
    shapes = table.shapes()
    lines = np.array([shape is not None and is_line(shape) for shape in shapes])
    if lines.any():
        is_house = are_tagged_buildings(table.attributes()) | (lines | _are_sources(table)).all()
        lines &= ~(is_outline(shapes) & is_house)
    if not lines.all():
        table.warn(lines, "geometry", "a line is no node, so left out")
        table.leave_out(lines)
