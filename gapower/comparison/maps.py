"""The figure of a network."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from gapower.audit.assessment import Assessment
from gapower.case.model import Array, Case
from gapower.comparison.figures import BACKING, COLOURS
from gapower.report.maps.backdrop import backdrop
from gapower.report.maps.layout import MOST_LABELLED_NODES, course_points, nodes_in_use, positions
from gapower.report.words import number


def _free_direction(point: Array, courses: list[Array]) -> tuple[float, float]:
    """The middle of the widest gap between the lines that leave a point."""
    tips = np.array([course[pair] for course in courses for pair in ([0, 1], [-1, -2])]).reshape(-1, 2, 2)
    away = tips[np.isclose(tips[:, 0], point, rtol=0).all(axis=1), 1] - point
    angles = np.sort(np.arctan2(away[:, 1], away[:, 0])) if len(away) else np.zeros(1)
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    middle = angles[gaps.argmax()] + gaps.max() / 2
    return float(np.cos(middle)), float(np.sin(middle))


def _section(case: Case, size: int) -> str:
    ((section_mm2, count),) = case.bundles(np.array([size]))[["section_mm2", "parallel"]].tolist()
    return "" if np.isnan(section_mm2) else f"{count} × " * (count > 1) + f"{section_mm2 / count:g}"


def _draw_ground(axes: Any, best: Assessment, plan_m: Array) -> None:
    for layer in backdrop(best.case.ground, plan_m):
        path = Path.make_compound_path(*(Path(part / 1000) for part in layer.parts))
        style: Any = {"color": layer.colour, "linewidth": layer.width_px / 2, "capstyle": "round", "joinstyle": "round"}
        # As a bare artist it leaves the axes fitted to the plan.
        axes.add_artist(PathPatch(path, fill=not layer.width_px, zorder=0, **style))


def network(best: Assessment) -> Figure:
    case, plan = best.case, best.plan
    xy_km = positions(best) / 1000
    figure = Figure((5.4, 4.6), layout="constrained")
    axes = figure.subplots()
    courses, shown = [course / 1000 for course in course_points(best)], nodes_in_use(best)
    _draw_ground(axes, best, 1000 * np.concatenate([xy_km[shown], *courses]))
    used, small = np.unique(plan["conductor"]), len(shown) <= MOST_LABELLED_NODES
    sections = {size: _section(case, size) for size in used.tolist()}
    handles: dict[str, Any] = {}
    for rank, size in enumerate(used):
        style: Any = {"color": COLOURS[rank % len(COLOURS)], "linewidth": 1 + 2 * rank / len(used)}
        own = np.flatnonzero(plan["conductor"] == size)
        dashes = ["--" if is_open else "-" for is_open in plan["normally_open"][own]]
        axes.add_collection(
            LineCollection([courses[k] for k in own], linestyles=dashes, zorder=2 - rank / len(used), **style)
        )
        handles[f"{sections[size]} mm²" if sections[size] else case.size_name(size)] = mpl.lines.Line2D([], [], **style)
    if above := best.supply:
        style = {"color": "0.45", "linewidth": 3.5}
        axes.add_collection(LineCollection([course / 1000 for course in course_points(above)], zorder=0.5, **style))
        heads_km = positions(above)[above.state.sources] / 1000
        axes.scatter(heads_km[:, 0], heads_km[:, 1], 110, "0.45", marker="s", zorder=2.5)
        handles[f"{above.case.settings.voltage_kv:g} kV"] = mpl.lines.Line2D([], [], **style)
    loads_km, sources_km = xy_km[case.is_load], xy_km[np.intersect1d(shown, best.state.sources)]
    axes.scatter(loads_km[:, 0], loads_km[:, 1], 14 if small else 3, "0.2", zorder=3)
    handles["source"] = axes.scatter(sources_km[:, 0], sources_km[:, 1], 60, "black", marker="s", zorder=3)
    if small:
        for name, point in zip(np.array(case.node_ids, object)[shown], xy_km[shown], strict=True):
            dx, dy = _free_direction(point, courses)
            side = "left" if dx > 0.4 else "right" if dx < -0.4 else "center"
            place: Any = {"textcoords": "offset points", "ha": side, "va": "center"}
            axes.annotate(name[:16], point, (8 * dx, 11 * dy), fontweight="bold", **place)
        for course, size in zip(courses, plan["conductor"], strict=True):
            x, y = course[len(course) // 2 - 1 :][:2].mean(axis=0)
            if sections[size]:
                axes.text(x, y, sections[size], ha="center", va="center", fontsize=7, bbox=BACKING)
    axes.set_title(f"{number(best.cost_total, 2)} {case.settings.economics.currency} a year")
    axes.margins(0.07)
    if case.has_coordinates:
        axes.set(xlabel="x (km)", ylabel="y (km)")
        axes.set_aspect("equal", "datalim")
        axes.ticklabel_format(useOffset=False)
    else:
        axes.set_axis_off()
    if len(handles) <= 20:
        figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=4)
    return figure
