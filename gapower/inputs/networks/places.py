"""Where a net's nodes and lines are. A net does not say what its coordinates mean, but its lines' lengths tell."""

import json
from typing import Any, NamedTuple

import numpy as np
import shapely

from gapower.case.frame import Frame
from gapower.case.model import Array
from gapower.case.projection import WGS84, describe, ground_m, to_lon_lat
from gapower.ground.graphs import graph_of, nearest_origins
from gapower.ground.segments import norm
from gapower.inputs.context import Findings
from gapower.inputs.networks.net import Net
from gapower.inputs.networks.nodes import NetNodes
from gapower.system.errors import InputError

# The median line is within this factor of the distance between its ends, unless the coordinates are schematic.
_TO_SCALE = 3.0
# Degrees are so large that a schematic misses by more than this, while the rough places of SimBench do not.
_MAY_BE_DEGREES = 10.0


class Places(NamedTuple):
    frame: Frame
    courses: Array | None  # By branch.
    is_to_scale: bool


def place_net(net: Net, nodes: NetNodes, branches: Array, crs: str | None, findings: Findings) -> Places:
    """Fill in the nodes' coordinates. One that has none is drawn at the nearest that has."""
    xy, records = np.full((len(nodes.ids), 2), np.nan), nodes.records
    records["x_m"] = records["y_m"] = records["lon"] = records["lat"] = np.nan
    for node, points in reversed([*zip(nodes.buses["node"], _points(net, "bus"), strict=True)]):
        xy[node] = points[0] if len(points) else xy[node]
    if not (is_known := ~np.isnan(xy[:, 0])).any():
        return Places(Frame(), None, False)
    lines = branches[is_known[branches["start"]] & is_known[branches["end"]] & (branches["length_km"] > 0)]
    lines = lines[~nodes.levels["is_new"][lines["start"]]]
    start, end = branches["start"], branches["end"]
    graph = graph_of(len(xy), np.append(start, end), np.append(end, start))
    xy = xy[np.where((nearest := nearest_origins(graph, np.flatnonzero(is_known))[2]) >= 0, nearest, is_known.argmax())]
    frame = _frame(net, xy, lines, crs)
    xy_m = frame.to_plane(xy)
    (records["x_m"], records["y_m"]), (records["lon"], records["lat"]) = xy_m.T, frame.to_degrees(xy_m).T
    is_to_scale = _agrees(norm(xy_m[lines["start"]] - xy_m[lines["end"]]), lines)
    meaning = f"in {describe(frame.crs).label}" if frame.crs else "metres" if is_to_scale else "schematic"
    findings.assumptions.append(f"The network's coordinates are taken to be {meaning}; lines keep their own lengths.")
    return Places(frame, _courses(_points(net, "line"), branches, xy_m, frame), is_to_scale)


def _frame(net: Net, xy: Array, lines: Array, crs: str | None) -> Frame:
    if crs is None:
        fits = (np.abs(xy) <= (180, 90)).all() and len(lines)
        crs = (
            WGS84
            if fits and _agrees(ground_m(*xy[lines["start"]].T, *xy[lines["end"]].T), lines, _MAY_BE_DEGREES)
            else "local"
        )
    if crs.lower() == "local" or describe(crs).kind == "local":
        return Frame()
    lon, lat = to_lon_lat(xy[:, 0], xy[:, 1], crs)
    if not ((np.abs(lon) <= 180) & (np.abs(lat) <= 90)).all():
        raise InputError(f"{net.place}: its coordinates are no places in {describe(crs).label}; is --crs wrong?")
    return Frame.about(lon, lat, crs)


def _agrees(apart_m: Array, lines: Array, factor: float = _TO_SCALE) -> bool:
    ratios = (apart_m / (1000 * lines["length_km"]))[apart_m > 0]
    return bool(len(ratios) and 1 / factor <= np.median(ratios) <= factor)


def _points(net: Net, name: str) -> list[Array]:
    """Of each row. They only serve the map, so what cannot be read counts as none."""
    table, older = net[name], net[f"{name}_geodata"]
    cells = zip(older.cells("x"), older.cells("y"), strict=True) if name == "bus" else older.cells("coords")
    stored = dict(zip(map(str, older.index), cells, strict=True))
    return [_read(geo or stored.get(str(index))) for index, geo in zip(table.index, table.cells("geo"), strict=True)]


def _read(geo: Any) -> Array:
    try:
        geo = json.loads(geo) if isinstance(geo, str) else geo
        points = np.array(geo["coordinates"] if isinstance(geo, dict) else geo, float, ndmin=2)
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        return np.zeros((0, 2))
    return (
        points[:, :2]
        if points.ndim == 2 and points.shape[1] > 1 and (np.abs(points) < 1e12).all()
        else np.zeros((0, 2))
    )


def _courses(drawn: list[Array], branches: Array, xy_m: Array, frame: Frame) -> Array | None:
    if not any(map(len, drawn)):
        return None
    courses = np.full(len(branches), None)
    parts = np.split(frame.to_plane(np.concatenate(drawn)), np.cumsum([*map(len, drawn)])[:-1])
    for line, points in enumerate(parts):
        if len(points) and np.isfinite(points).all():
            ends = xy_m[[branches["start"][line], branches["end"][line]]]
            is_reversed = norm(points[[-1, 0]] - ends).sum() < norm(points[[0, -1]] - ends).sum()
            points = points[::-1] if is_reversed else points
            bends = points[(points != ends[0]).any(axis=1) & (points != ends[1]).any(axis=1)]
            courses[line] = shapely.linestrings(np.vstack([ends[0], bends, ends[1]]))
    return courses
