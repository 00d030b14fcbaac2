"""Where the poles of a given plan stand: in poles.csv beside it, or else where its courses end."""

from pathlib import Path

import numpy as np
import shapely

from gapower.case.model import Array, Case
from gapower.case.poles import staked, unstaked
from gapower.case.projection import describe
from gapower.ground.model import BORDER_TOLERANCE_M
from gapower.ground.segments import norm
from gapower.inputs.context import Reading
from gapower.inputs.lines.columns import Names
from gapower.inputs.lines.courses import crs_of_shapes
from gapower.inputs.tables import unused
from gapower.inputs.tables.headers import POLES
from gapower.inputs.tables.measures import numbers
from gapower.inputs.tables.table import Table

POLES_FILE = "poles.csv"
# A pole further than this from the site is in other coordinates.
_FAR_M = 1e6


def with_given_poles(case: Case, lines: Table, path: Path | None) -> Case:
    """The courses and lengths of `lines` are then of no more use, since every span is straight."""
    case, beside = unstaked(case), path and path.with_name(POLES_FILE)
    if beside and beside != path and beside.is_file():
        # A spreadsheet may have saved it in another way than the case's tables.
        keys = {key: value for key, value in case.origin.reading.items() if key in ("columns", "units", "ignore")}
        ids, xy_m = _listed(case, Table(beside, POLES, Reading.parse(keys), lines.findings))
        lines.findings.assumptions.append(f"The poles stand where {beside} has them, and lines are straight.")
    else:
        ids, xy_m = _at_the_ends(case, lines)
    lines.findings.stop_if_any()
    lines.set_aside("geometry", "length_km")
    return staked(case, ids, xy_m)


def _listed(case: Case, table: Table) -> tuple[list[str], Array]:
    frame = case.origin.frame
    is_projected = frame.crs is not None and describe(frame.crs).kind != "geographic"
    has_plane = frame.crs is None or (is_projected and ("x" in table or "lon" not in table))
    keys = ("x", "y") if has_plane or (not is_projected and "x" in table and "lon" not in table) else ("lon", "lat")
    if not len(table) or not unused.require(table, "id", *keys):
        return [], np.zeros((0, 2))
    texts, given = table.unique_texts("id"), _pair(table, keys)
    table.findings.stop_if_any()
    if keys[0] == "x" and has_plane and any(unit.kind == "length" for unit in table.units.get("x", ())):
        given /= describe(frame.crs).metres_per_unit if frame.crs else frame.metres_per_unit
    xy_m = frame.to_plane(given) if keys[0] == "x" else frame.from_degrees(given)
    for row in np.flatnonzero(~(norm(xy_m - case.xy_m.mean(axis=0)) < _FAR_M)).tolist():
        table.complain(row, keys[0], "is far from the site; is it in the same coordinates as the nodes?")
    if is_projected and has_plane and "lon" in table and "lat" in table:
        apart_m = norm(frame.from_degrees(_pair(table, ("lon", "lat"), False)) - xy_m)
        cause = (
            f"not where '{table.columns['x'].header}' and '{table.columns['y'].header}' put the pole, and those count"
        )
        table.warn(apart_m > BORDER_TOLERANCE_M, "lon", cause)
    known, is_pole = Names(case.node_ids), np.ones(len(table), bool)
    for row, node in enumerate(known.find(text, table) for text in texts):
        texts[row], is_pole[row] = case.node_ids[node] if node >= 0 else texts[row], node < 0 or case.is_junction[node]
        if node >= 0 and case.is_load[node]:
            table.complain(row, "id", f"'{texts[row]}' is a load; give the pole a name of its own")
        elif not is_pole[row] and norm(xy_m[row] - case.xy_m[node]) > BORDER_TOLERANCE_M:
            table.complain(row, keys[0], f"the source '{texts[row]}' stands where the case has it; move it there")
    return [text for text, own in zip(texts, is_pole, strict=True) if own], xy_m[is_pole]


def _pair(table: Table, keys: tuple[str, ...], required: bool = True) -> Array:
    return np.column_stack([numbers(table, key, required=required, signed=True) for key in keys])


def _at_the_ends(case: Case, table: Table) -> tuple[list[str], Array]:
    """For the names that the case lacks."""
    frame, shapes, known = case.origin.frame, shapely.line_merge(table.shapes(), directed=True), Names(case.node_ids)
    shapes = np.where(shapely.is_missing(shapes) | ~shapely.is_empty(shapes), shapes, table.shapes())
    has_course = (shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING) & ~shapely.is_empty(shapes)
    if has_course.any():
        shapes[has_course] = frame.on_plane(shapes[has_course], crs_of_shapes(table, shapes, frame))
    table.warn(has_course & (shapely.get_num_coordinates(shapes) > 2), "geometry", "has bends, but a span is straight")
    poles: dict[str, Array] = {}
    for key, end in (("from", 0), ("to", -1)):
        rows, texts = np.flatnonzero(has_course), table.texts(key)
        for row, xy_m in zip(rows.tolist(), shapely.get_coordinates(shapely.get_point(shapes[rows], end)), strict=True):
            if not texts[row] or known.find(texts[row], table) >= 0:
                continue
            if not norm(xy_m - case.xy_m.mean(axis=0)) < _FAR_M:
                table.complain(row, "geometry", "is far from the site; is it in the same coordinates as the nodes?")
            elif norm(poles.setdefault(texts[row], xy_m) - xy_m) > BORDER_TOLERANCE_M:
                table.complain(
                    row, "geometry", f"puts pole '{texts[row]}' elsewhere than another row; draw it from its start"
                )
    if poles:
        table.findings.assumptions.append(f"Without a {POLES_FILE}, {len(poles):,} poles stand where the courses end.")
    elif len(table) and not case.is_junction.any() and min(known.find(text, table) for text in table.texts("from")) < 0:
        fix = (
            f"put {POLES_FILE} beside it, give its lines a wkt, or list the poles among the nodes with the kind 'pole'"
        )
        table.findings.problems.append(f"{table.place}: does not say where its poles stand; {fix}")
    return list(poles), np.array([*poles.values()]).reshape(-1, 2)
