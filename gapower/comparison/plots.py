"""Figures for one case of a comparison."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from gapower.audit.assess import Assessment
from gapower.case.model import Array
from gapower.comparison.groups import Variant
from gapower.comparison.statistics import Analysis, effort_to_target
from gapower.report.layout import positions
from gapower.report.words import number

_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f"]
_DASHES = ["-", "--", ":", "-."]
_CJK_FONTS = ["Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "SimHei"]
_MOST_BANDS = 4
_MOST_LABELLED_NODES = 40
_BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
_PLAIN = FuncFormatter(lambda value, _: f"{value:,.10g}")


@contextmanager
def paper_style() -> Iterator[None]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    style: Any = {
        "font.family": ["DejaVu Sans", *(name for name in _CJK_FONTS if name in installed), "sans-serif"],
        "font.size": 9,
        "text.parse_math": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "pdf.fonttype": 42,
        "svg.fonttype": "none",
        "svg.hashsalt": "gapower",
    }
    with mpl.rc_context(style), warnings.catch_warnings():
        # The browser draws the page's text with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def image(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=200)
    return buffer.getvalue()


def inline_svg(figure: Figure) -> str:
    text = image(figure, "svg").decode()
    return re.sub(r"(?s)<metadata>.*?</metadata>", "", text[text.index("<svg") :])


def _styled(analysis: Analysis) -> Iterator[tuple[Variant, dict[str, Any]]]:
    for i, variant in enumerate(analysis.group.variants.values()):
        yield variant, {"color": _COLOURS[i % len(_COLOURS)], "linestyle": _DASHES[i // len(_COLOURS) % len(_DASHES)]}


def _two_panels(analysis: Analysis, draw: Callable[[Axes, str], None], efforts: tuple[str, str], ylabel: str) -> Figure:
    labels = [variant.label for variant in analysis.group.variants.values()]
    columns = max(1, min(len(labels), 100 // (max(map(len, labels)) + 8)))
    figure = Figure((7.2, 3.0 + 0.19 * -(-len(labels) // columns)), layout="constrained")
    for axes, effort in zip(figure.subplots(1, 2, sharey=True), efforts, strict=True):
        axes.set_xscale("log")
        draw(axes, effort)
        axes.set_xlabel({"generation": "Generation", "evaluations": "Evaluations", "seconds": "Time (s)"}[effort])
        axes.xaxis.set(major_locator=LogLocator(numticks=6), major_formatter=_PLAIN, minor_formatter=NullFormatter())
        axes.grid(alpha=0.25)
    figure.axes[0].set_ylabel(ylabel)
    handles = [mpl.lines.Line2D([], [], **style) for _, style in _styled(analysis)]
    figure.legend(handles, labels, loc="outside lower center", ncols=columns)
    return figure


def _span(analysis: Analysis, effort: str) -> Array:
    """Points from the first improvement of any run to the end of the longest."""
    variants = analysis.group.variants.values()
    total = "generations" if effort == "generation" else effort
    first = min(history[effort].astype(float).min(initial=np.inf) for each in variants for history in each.histories)
    first = max(first, 1e-6 if effort == "seconds" else 1)
    return np.geomspace(0.9 * first, max(10 * first, *(each.column(total, 0).max() for each in variants)), 300)


def _cost_label(analysis: Analysis) -> str:
    return f"{analysis.group.settings['economics.currency']} a year"


def convergence(analysis: Analysis) -> Figure:
    def draw(axes: Axes, effort: str) -> None:
        points = _span(analysis, effort)
        for variant, style in _styled(analysis):
            best = [
                np.r_[np.inf, history["best_cost"]][np.searchsorted(history[effort], points, "right")]
                for history in variant.histories
            ]
            bands = np.quantile(best, [0.25, 0.5, 0.75], axis=0, method="higher")
            low, median, high = np.where(np.isfinite(bands), bands, np.nan)
            axes.plot(points, median, **style)
            if len(analysis.group.variants) <= _MOST_BANDS:
                axes.fill_between(points, low, high, color=style["color"], alpha=0.2, linewidth=0)
        axes.axhline(analysis.target.cost, color="0.3", linewidth=0.7, linestyle=":")
        axes.yaxis.set_major_formatter(_PLAIN)

    return _two_panels(analysis, draw, ("generation", "seconds"), f"Best cost so far ({_cost_label(analysis)})")


def run_times(analysis: Analysis) -> Figure:
    def draw(axes: Axes, effort: str) -> None:
        points = _span(analysis, effort)
        for variant, style in _styled(analysis):
            needed = np.sort(effort_to_target(variant, analysis.target, effort))
            axes.step(points, 100 * np.searchsorted(needed, points, "right") / len(needed), where="post", **style)
        axes.set_ylim(-2, 102)

    return _two_panels(analysis, draw, ("evaluations", "seconds"), "Runs that reached the target (%)")


def cost_spread(analysis: Analysis) -> Figure:
    styled = list(_styled(analysis))
    figure = Figure((7.2, 0.9 + 0.5 * len(styled)), layout="constrained")
    axes = figure.subplots()
    for row, (variant, style) in enumerate(styled):
        costs = variant.costs[np.isfinite(variant.costs)]
        jitter = np.random.default_rng(0).uniform(-0.16, 0.16, len(costs))
        axes.scatter(costs, row + jitter, 9, style["color"], alpha=0.6, linewidths=0, rasterized=len(costs) > 500)
        if len(costs):
            box = {"widths": 0.4, "showfliers": False, "medianprops": {"color": "black"}, "manage_ticks": False}
            axes.boxplot([costs], positions=[row], orientation="horizontal", **box)  # type: ignore[arg-type]
        label = f"{variant.label}: {len(costs)} of {len(variant.costs)} feasible"
        axes.text(0.01, row - 0.28, label, transform=axes.get_yaxis_transform(), fontsize=8, bbox=_BACKING)
    axes.axvline(analysis.target.cost, color="0.3", linewidth=0.7, linestyle=":", alpha=0.6)
    axes.set(yticks=[], ylim=(len(styled) - 0.6, -0.65), xlabel=f"Final cost ({_cost_label(analysis)})")
    axes.xaxis.set_major_formatter(_PLAIN)
    axes.locator_params(axis="x", nbins=6)
    return figure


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
    sections, small = case.conductors["section_mm2"], len(case.nodes) <= _MOST_LABELLED_NODES
    names = [
        name if np.isnan(size) else f"{size:g} mm²" for name, size in zip(case.conductor_names, sections, strict=True)
    ]
    used = np.unique(plan["conductor"])
    handles: dict[str, Any] = {}
    for rank, size in enumerate(used):
        style: Any = {"color": _COLOURS[rank % len(_COLOURS)], "linewidth": 1 + 2 * rank / len(used)}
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
                axes.text(x, y, f"{sections[size]:g}", ha="center", va="center", fontsize=7, bbox=_BACKING)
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
