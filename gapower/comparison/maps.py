"""The figure of a network."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from gapower.audit.assess import Assessment
from gapower.case.model import Array
from gapower.comparison.figures import BACKING, COLOURS
from gapower.report.layout import MOST_LABELLED_NODES, positions
from gapower.report.words import number


def _free_direction(point: Array, segments: Array) -> tuple[float, float]:
    """The middle of the widest gap between the lines that leave a point."""
    away = segments[:, ::-1][(segments == point).all(axis=2)] - point
    angles = np.sort(np.arctan2(away[:, 1], away[:, 0])) if len(away) else np.zeros(1)
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    middle = angles[gaps.argmax()] + gaps.max() / 2
    return float(np.cos(middle)), float(np.sin(middle))


def network(best: Assessment) -> Figure:
    case, plan = best.case, best.plan
    xy_km = positions(best) / 1000
    figure = Figure((5.4, 4.6), layout="constrained")
    axes = figure.subplots()
    segments = np.stack([xy_km[plan["start"]], xy_km[plan["end"]]], axis=1)
    sections, small = case.conductors["section_mm2"], len(case.nodes) <= MOST_LABELLED_NODES
    names = [
        name if np.isnan(size) else f"{size:g} mm²" for name, size in zip(case.conductor_names, sections, strict=True)
    ]
    used = np.unique(plan["conductor"])
    handles: dict[str, Any] = {}
    for rank, size in enumerate(used):
        style: Any = {"color": COLOURS[rank % len(COLOURS)], "linewidth": 1 + 2 * rank / len(used)}
        own = plan["conductor"] == size
        dashes = ["--" if is_open else "-" for is_open in plan["normally_open"][own]]
        axes.add_collection(LineCollection(list(segments[own]), linestyles=dashes, **style))
        handles[names[size]] = mpl.lines.Line2D([], [], **style)
    loads = case.load_count
    axes.scatter(xy_km[:loads, 0], xy_km[:loads, 1], 14 if small else 3, "0.2", zorder=3)
    handles["source"] = axes.scatter(xy_km[loads:, 0], xy_km[loads:, 1], 60, "black", marker="s", zorder=3)
    if small:
        for name, point in zip(case.node_ids, xy_km, strict=True):
            dx, dy = _free_direction(point, segments)
            side = "left" if dx > 0.4 else "right" if dx < -0.4 else "center"
            place: Any = {"textcoords": "offset points", "ha": side, "va": "center"}
            axes.annotate(name[:16], point, (8 * dx, 11 * dy), fontweight="bold", **place)
        for (x, y), size in zip(segments.mean(axis=1), plan["conductor"], strict=True):
            if not np.isnan(sections[size]):
                axes.text(x, y, f"{sections[size]:g}", ha="center", va="center", fontsize=7, bbox=BACKING)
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
