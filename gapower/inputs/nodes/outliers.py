"""Positions that are probably mistakes: far from all the rest, at 0,0, or swapped."""

import numpy as np

from gapower.case.model import Array
from gapower.inputs.nodes.points import Points
from gapower.inputs.tables.table import Table
from gapower.system.errors import listing

MAX_SITE_RADIUS_KM = 1000
# A node is far if it lies this many times as far out as the rest, and at least this far: a farm beyond a
# village is neither.
_FAR_FACTOR, _FAR_KM = 10, 3
# Half of a site is questioned only at a distance that no distribution line spans.
_FAR_GROUP_KM = 100
_SMALLEST_SITE_M = 2
_MOST_NAMED = 5


def question_positions(table: Table, points: Points, written: tuple[Array, Array], nodes: Array) -> None:
    """`written` holds the coordinates as the user gave them, for the table's rows and then the added sources."""
    findings, xy = table.findings, np.column_stack(written)
    xy_m = np.column_stack([nodes["x_m"], nodes["y_m"]])
    on_earth, at_zero = not np.isnan(nodes["lon"]).any(), (xy[:, 0] == 0) & (xy[:, 1] == 0)
    # A failed fix is no evidence of where the site is, unless the site is there.
    sound = ~at_zero if on_earth and not at_zero.all() else np.ones(len(xy), bool)
    radius_km = np.hypot(*(xy_m - np.median(xy_m[sound], axis=0)).T) / 1000
    too_far = on_earth & (radius_km > MAX_SITE_RADIUS_KM)
    if not (far := _beyond_gap(radius_km, _FAR_KM, len(xy) // 2 + 1)).any():
        # Two equal groups have no middle, so the first node stands for the site.
        from_first_km = np.hypot(*(xy_m - xy_m[sound.argmax()]).T) / 1000
        if (far := _beyond_gap(from_first_km, _FAR_GROUP_KM, (len(xy) + 1) // 2)).any():
            radius_km, too_far = from_first_km, too_far & (from_first_km > MAX_SITE_RADIUS_KM)
    far |= too_far | (on_earth & at_zero)
    middle = np.median(xy[~far] if not far.all() else xy, axis=0)
    rows = np.flatnonzero(far)
    for row in rows[np.argsort(-radius_km[rows], kind="stable")][:_MOST_NAMED].tolist():
        (x, y), place = xy[row], table.where(row, points.keys[0]) if row < len(table) else "--source"
        cause = f"{x:.10g},{y:.10g} lies {radius_km[row]:,.1f} km from the other nodes"
        if too_far[row]:
            cause += f" (limit {MAX_SITE_RADIUS_KM:,})"
        if at_zero[row]:
            cause += "; 0,0 often stands for a missing position or a failed GPS fix"
        elif _FAR_FACTOR * np.hypot(*([y, x] - middle)) < np.hypot(*(xy[row] - middle)):
            cause += f", but {y:.10g},{x:.10g} lies among the loads: are the two swapped?"
            cause += " Longitude or easting comes first" * (row >= len(table))
        (findings.problems if too_far[row] else findings.warnings).append(f"{place}: {cause}")
    if len(rows) > _MOST_NAMED:
        numbers = [table.row_numbers[row] for row in rows if row < len(table)]
        findings.warnings.append(f"{table.place}: {len(rows):,} nodes lie far from the rest: {listing(numbers, 30)}")
    if len(xy) > 2 and (lost := at_zero & ~far & ~nodes["is_source"])[: len(table)].sum() > 1:
        table.warn(lost[: len(table)], points.keys[0], "several loads lie at 0,0; are their positions missing?")
    if 0 < (span_m := np.ptp(xy_m, axis=0).max()) < _SMALLEST_SITE_M:
        findings.warnings.append(f"{table.place}: the whole site spans {span_m:.2g} m; are --crs and the unit right?")


def _beyond_gap(radius_km: Array, least_km: float, inside: int) -> Array:
    """The nodes beyond the first wide gap in these distances that leaves at least `inside` of them within it."""
    ordered = np.sort(radius_km)[inside - 1 :]
    gaps = np.flatnonzero(ordered[1:] > np.maximum(_FAR_FACTOR * ordered[:-1], least_km))
    return radius_km > ordered[gaps[0]] if len(gaps) else np.zeros(len(radius_km), bool)
