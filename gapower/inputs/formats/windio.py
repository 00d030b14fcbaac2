"""A wind farm in windIO's YAML: its turbines and substations, and its site's boundary and exclusions."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gapower.configs.documents import Include, parse_yaml
from gapower.ground.model import BORDER_TOLERANCE_M, Shape
from gapower.inputs.context import Findings
from gapower.inputs.formats.sheet import Sheet, Wanted, layer
from gapower.inputs.formats.text import decode, read_bytes
from gapower.system.errors import InputError

# A case file may have such a key by a slip, but it names its conductors or their preset.
_SIGN = re.compile(r"(?ms)\A(?!.*^(conductors|preset|nodes)\s*:).*^(layouts|wind_farm|boundaries)\s*:")
_AREAS = {"boundary": "boundaries", "obstacles": "exclusions"}
# Layouts put turbines on the boundary, and round their positions by up to this.
_ROUNDING_M = 1.0
_CIRCLE_CHORDS = 32
_MOST_INCLUDES = 5


def is_windio(text: str, name: str) -> bool:
    return name.lower().endswith((".yaml", ".yml")) and bool(_SIGN.match(text))


class _Part:
    """A value and its file. An included file is read only when it is asked for: most are wind data."""

    def __init__(self, value: Any, path: Path, findings: Findings) -> None:
        for _ in range(_MOST_INCLUDES):
            if isinstance(value, Include):
                path = path.parent / value.name
                value = parse_yaml(decode(read_bytes(path, findings), path, None, findings), path, includes=True)
        self.value, self._path, self._findings = value, path, findings

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: Any) -> "_Part":
        return _Part((self.value or {}).get(key), self._path, self._findings)

    def each(self) -> list["_Part"]:
        """A list's items, or else the value itself."""
        values = self.value if isinstance(self.value, list) else [self.value] * bool(self)
        return [_Part(value, self._path, self._findings) for value in values]

    def xy(self) -> Any:
        x, y = ([float(each.value) for each in self[axis].each()] for axis in "xy")
        if len(x) != len(y) or not x or not np.isfinite([x, y]).all():
            raise ValueError("coordinates need as many numbers for x as for y")
        return np.column_stack([x, y])


def windio_sheets(text: str, path: Path, wanted: Wanted, findings: Findings) -> list[Sheet]:
    whole = _Part(parse_yaml(text, path, includes=True), path, findings)
    try:
        farm, site = whole["wind_farm"] or whole, whole["site"] or whole
        if wanted.table == "nodes":
            return [_nodes(farm, path, findings)]
        if wanted.table not in _AREAS:
            raise InputError(f"{path}: is a windIO file, which gives only nodes, a boundary and obstacles")
        areas = _areas(site[_AREAS[wanted.table]])
        if areas and wanted.is_offered and wanted.table == "boundary":
            areas = _round_the_farm(areas, farm, path, findings)
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError, LookupError, OverflowError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path}: not a windIO file that can be read ({error})") from None
    if not (areas or wanted.is_offered):
        raise InputError(f"{path}: has no {_AREAS[wanted.table]}")
    return [layer([{}] * len(areas), [area.wkb for area in areas], None)] * bool(areas)


def _layouts(farm: _Part) -> list[_Part]:
    layouts = farm["layouts"]
    # Version 1 names its layouts.
    is_named = isinstance(layouts.value, dict) and not layouts["coordinates"]
    if not (found := [layouts[name] for name in layouts.value] if is_named else layouts.each()):
        raise ValueError("it has no layouts")
    return found


def _substations(farm: _Part) -> Any:
    stations = [
        (each["electrical_substation"] or each)["coordinates"].xy() for each in farm["electrical_substations"].each()
    ]
    return np.vstack([np.zeros((0, 2)), *stations])


def _nodes(farm: _Part, path: Path, findings: Findings) -> Sheet:
    layout, *others = _layouts(farm)
    if others:
        findings.warnings.append(f"{path}: holds {len(others) + 1} layouts, of which the first is planned")
    turbines, stations = layout["coordinates"].xy(), _substations(farm)
    names = layout["turbine_identifiers"].value or [f"T{number + 1}" for number in range(len(turbines))]
    kinds = layout["turbine_types"].value or [None] * len(turbines)
    if not len(names) == len(kinds) == len(turbines):
        raise ValueError("a layout needs one identifier and one type for each turbine")
    rated_kw = {kind: _rated_kw(farm["turbines"] if kind is None else farm["turbine_types"][kind]) for kind in {*kinds}}
    rows = [{"id": name, "kind": "load", "load_kw": rated_kw[kind]} for name, kind in zip(names, kinds, strict=True)]
    rows += [{"id": f"Substation{number + 1}", "kind": "source"} for number in range(len(stations))]
    findings.assumptions.append("Turbines count as loads of their rated power, so the drop stands for their rise.")
    shapes, crs = shapely.to_wkb(shapely.points([*turbines, *stations])), layout["coordinates"]["crs"].value
    return layer(rows, list(shapes), crs and str(crs), unit=None if crs else "m", offers=tuple(_AREAS))


def _rated_kw(turbine: _Part) -> float | None:
    performance = turbine["performance"]
    powers_w = performance["rated_power"].each() or performance["power_curve"]["power_values"].each()
    return max((float(each.value) / 1000 for each in powers_w), default=None)


def _areas(part: _Part) -> list[Shape]:
    areas = [shapely.Polygon(polygon.xy()) for polygon in part["polygons"].each()]
    for circle in part["circle"].each():
        # Round the circle, not within it.
        radius_m = float(circle["radius"].value) / np.cos(np.pi / 4 / _CIRCLE_CHORDS)
        areas.append(shapely.Point(circle["center"].xy()[0]).buffer(radius_m, _CIRCLE_CHORDS))
    return areas


def _round_the_farm(areas: list[Shape], farm: _Part, path: Path, findings: Findings) -> list[Shape]:
    """windIO's boundary is meant for turbines. It serves for cables only if they can keep to it."""
    area = shapely.union_all(shapely.make_valid(areas))
    points = shapely.points([*_layouts(farm)[0]["coordinates"].xy(), *_substations(farm)])
    if (beyond_m := shapely.distance(area, points).max()) <= _ROUNDING_M and area.geom_type == "Polygon":
        return [area.buffer(beyond_m, join_style="mitre") if beyond_m > BORDER_TOLERANCE_M else area]
    findings.warnings.append(f"{path}: cables may leave its boundary, which is not one area round all the nodes")
    return []
