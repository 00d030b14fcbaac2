"""What a table takes from OpenStreetMap's data."""

from collections.abc import Callable, Collection, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from gapower.case.projection import WGS84
from gapower.ground.model import Shape
from gapower.inputs.context import Findings
from gapower.inputs.formats.osm_elements import Element
from gapower.inputs.formats.sheet import Sheet, Wanted, layer
from gapower.system.errors import EXAMPLES, InputError, listing

_CREDIT = "The map's data is by OpenStreetMap contributors, under the Open Database License."


class _Selection(NamedTuple):
    noun: str
    tags: dict[str, tuple[str, ...]]  # An element needs one of them, with one of these values if there are any.
    are_areas: bool = True


_WATER = {"natural": ("water",), "waterway": ("riverbank", "dock"), "landuse": ("reservoir", "basin")}
_SELECTIONS = {
    "nodes": _Selection("buildings", {"building": ()}),
    "streets": _Selection("streets", {"highway": ()}, are_areas=False),
    "grid": _Selection("power lines", {"power": ("line", "minor_line", "cable")}, are_areas=False),
    "obstacles": _Selection("water or buildings", _WATER | {"building": ()}),
    "boundary": _Selection("boundary", {"boundary": (), "place": ()}),
}


def osm_sheets(
    read: Callable[[Collection[str]], Iterator[Element]], path: Path, wanted: Wanted, findings: Findings
) -> list[Sheet]:
    """`read` gives the elements with some keys."""
    selection = _selection(wanted, path)
    outline, features, shapes, cut = wanted.outline(), list[dict[str, Any]](), list[bytes](), []
    beyond, is_nodes = 0, wanted.table == "nodes"
    for element in read(selection.tags):
        if not _is_selected(element, selection, is_nodes or bool(wanted.tags)):
            continue
        name, shape = f"{element.kind}/{element.id}", _area(element) if selection.are_areas else _line(element)
        known = shape or shapely.MultiPoint([point for run in element.runs for point in run if point])
        if outline and not outline.intersects(known.centroid if is_nodes else known):
            beyond += 1
        elif shape is None:
            cut.append(name)
        elif len(shapes) == wanted.max_rows:
            cause = f"holds more than the limit of {wanted.max_rows:,} {selection.noun}"
            raise InputError(f"{path}: {cause}; choose a part with --boundary")
        else:
            own = {key: element.tags.get(key) for key in wanted.columns}
            features.append(
                {"id": name, "tags": element.tags} | own if is_nodes else {"tags": element.tags | {"id": name}}
            )
            shapes.append(shape.wkb)
    if cut:
        cause = f"left out of the {wanted.table}, since the file holds too little of them"
        findings.warnings.append(f"{path}: {cause}: {listing(cut, 2 * EXAMPLES)}")
    if is_nodes and beyond:
        findings.assumptions.append(f"Left out as beyond the boundary: {beyond:,} of the {selection.noun}.")
    if not shapes and not wanted.is_offered:
        raise InputError(f"{path}: holds no {selection.noun}" + " within the boundary" * bool(beyond))
    findings.assumptions += [_CREDIT] * (_CREDIT not in findings.assumptions)
    return [layer(features, shapes, WGS84, offers=("streets", "obstacles"), is_extract=True)] * bool(shapes)


def _selection(wanted: Wanted, path: Path) -> _Selection:
    if not (usual := _SELECTIONS.get(wanted.table)):
        raise InputError(f"{path}: is OpenStreetMap's data, which gives only {listing([*_SELECTIONS])}")
    if wanted.tags:
        return usual._replace(noun=f"features tagged {listing(wanted.tags)}", tags=dict.fromkeys(wanted.tags, ()))
    return usual._replace(tags=_WATER) if wanted.is_offered and wanted.table == "obstacles" else usual


def _is_selected(element: Element, selection: _Selection, takes_points: bool) -> bool:
    if element.kind != "way" and not (selection.are_areas and (element.kind == "relation" or takes_points)):
        return False
    # What is buried is in no line's way.
    if selection.are_areas and not takes_points and element.tags.get("location") == "underground":
        return False
    tags = element.tags
    return any(key in tags and (not values or tags[key] in values) for key, values in selection.tags.items())


def _line(element: Element) -> Shape:
    """A way that leaves the extract and comes back falls into parts."""
    parts = [[*run] for is_known, run in groupby(element.runs[0], bool) if is_known]
    parts = [part for part in parts if len(part) > 1]
    return None if not parts else shapely.LineString(parts[0]) if len(parts) == 1 else shapely.MultiLineString(parts)


def _area(element: Element) -> Shape:
    """Or a point or a line, if that is all that is mapped."""
    runs: list[Any] = element.runs
    if not (runs and all(run and all(run) for run in runs)):
        return None
    if len(runs) == len(runs[0]) == 1:
        return shapely.Point(runs[0][0])
    if element.kind == "way":
        return shapely.polygons(runs[0]) if len(runs[0]) > 3 and runs[0][0] == runs[0][-1] else _line(element)
    area = shapely.build_area(shapely.node(shapely.MultiLineString([run for run in runs if len(run) > 1])))
    return None if area.is_empty else area
