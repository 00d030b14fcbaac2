"""The plots of a comparison."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gapower.case.model import Array
from gapower.comparison.figures import BACKING, PLAIN, gap_axis, line_style, log_axis, with_legend
from gapower.comparison.groups import Variant
from gapower.comparison.quantiles import quantiles
from gapower.comparison.statistics import Analysis

_MOST_BANDS = 4
_ATTAINMENT_STEPS = 400
ECDF_GAPS_PERCENT = (20, 10, 5, 2, 1, 0.5, 0.2, 0.1, 0)
# Temperatures that span this factor get a logarithmic axis.
_LOG_TEMPERATURES = 100
_EFFORT_LABELS = {"generation": "Generation", "evaluations": "Evaluations", "seconds": "Time (s)"}
_TRACE_PANELS = {
    "Fitness: best, and mean (thin)": ("best_fitness", "mean_fitness"),
    "Feasible share": ("feasible_share",),
    "Diversity": ("diversity",),
    "Temperature": ("temperature",),
}


def _styled(analysis: Analysis) -> Iterator[tuple[Variant, dict[str, Any]]]:
    return ((variant, line_style(index)) for index, variant in enumerate(analysis.group.variants.values()))


def _effort_panels(analysis: Analysis, draw: Callable[[Axes, str], None], count: str, ylabel: str) -> Figure:
    """A panel for seconds, and one for `count` or else evaluations where that means the same to all variants."""
    variants = analysis.group.variants.values()
    solvers = {variant.solver for variant in variants}
    efforts = [count if len(solvers) == 1 and solvers != {"own"} else "evaluations", "seconds"]
    efforts = efforts if len({variant.evaluation for variant in variants}) == 1 else efforts[1:]
    figure = with_legend([variant.label for variant in variants])
    for axes, effort in zip(figure.subplots(1, len(efforts), sharey=True, squeeze=False)[0], efforts, strict=True):
        log_axis(axes.xaxis)
        draw(axes, effort)
        axes.set_xlabel(_EFFORT_LABELS[effort])
        axes.grid(alpha=0.25)
    figure.axes[0].set_ylabel(ylabel)
    return figure


def _span(analysis: Analysis, effort: str) -> Array:
    """Points from the first improvement of any run to the end of the longest."""
    variants = analysis.group.variants.values()
    total = "generations" if effort == "generation" else effort
    first = min(history[effort].astype(float).min(initial=np.inf) for each in variants for history in each.histories)
    first = max(first, 1e-6 if effort == "seconds" else 1)
    return np.geomspace(0.9 * first, max(10 * first, *(each.spent(total).max() for each in variants)), 300)


def _quartiles(runs: Iterable[tuple[Array, Array]], points: Array) -> Array:
    """At each point, over runs that are each a falling staircase."""
    reached = np.array([np.r_[np.inf, ys][np.searchsorted(xs, points, "right")] for xs, ys in runs])
    return np.array([quantiles(reached, share) for share in (0.25, 0.5, 0.75)])


def convergence(analysis: Analysis) -> Figure:
    target, drawn = analysis.target, []

    def draw(axes: Axes, effort: str) -> None:
        points = _span(analysis, effort)
        for variant, style in _styled(analysis):
            costs = _quartiles(((history[effort], history["best_cost"]) for history in variant.histories), points)
            gaps = np.where(target.reached_by(costs), 0, 100 * (costs - target.cost) / (target.cost or 1))
            low, median, high = np.where(np.isfinite(gaps), gaps, np.nan)
            drawn.append(gaps)
            axes.plot(points, median, **style)
            if len(analysis.group.variants) <= _MOST_BANDS:
                axes.fill_between(points, low, high, color=style["color"], alpha=0.2, linewidth=0)

    figure = _effort_panels(analysis, draw, "generation", "Gap of the best cost so far (%)")
    gap_axis(figure.axes[0].yaxis, np.concatenate(drawn))
    return figure


def run_times(analysis: Analysis) -> Figure:
    return _shares_reached(analysis, [0], "Runs that reached the target (%)")


def ecdf(analysis: Analysis) -> Figure:
    return _shares_reached(analysis, ECDF_GAPS_PERCENT, "Targets reached, over all runs (%)")


def _shares_reached(analysis: Analysis, gaps_percent: Iterable[float], label: str) -> Figure:
    targets = [analysis.target._replace(cost=analysis.target.cost * (1 + gap / 100)) for gap in gaps_percent]

    def draw(axes: Axes, effort: str) -> None:
        points = _span(analysis, effort)
        for variant, style in _styled(analysis):
            needed = np.sort([target.effort_to_reach(variant, effort) for target in targets], axis=None)
            axes.step(points, 100 * np.searchsorted(needed, points, "right") / len(needed), where="post", **style)
        axes.set_ylim(-2, 102)

    return _effort_panels(analysis, draw, "evaluations", label)


def attainment(analysis: Analysis) -> Figure:
    assert analysis.fronts
    reference, variants = analysis.fronts.reference, analysis.group.variants.values()
    figure = with_legend([variant.label * bool(variant.fronts) for variant in variants])
    whole, above = figure.subplots(1, 2)
    investments = np.concatenate([front[:, 0] for variant in variants for front in [reference, *variant.fronts]])
    points = np.unique(np.quantile(investments, np.linspace(0, 1, _ATTAINMENT_STEPS), method="nearest"))
    least = _quartiles([(reference[:, 0], reference[:, 1])], points)[1]
    whole.plot(*reference.T, color="0.75", linestyle="", marker=".", markersize=5, zorder=1)
    for variant, style in _styled(analysis):
        if variant.fronts:
            losses = _quartiles(((front[:, 0], front[:, 1]) for front in variant.fronts), points)
            for axes, (low, median, high) in ((whole, losses), (above, losses - least)):
                axes.step(points, median, where="post", marker="." if len(points) == 1 else None, **style)
                axes.fill_between(points, low, high, step="post", color=style["color"], alpha=0.2, linewidth=0)
    money = f"({analysis.group.settings['economics.currency']} a year)"
    for axes, label in ((whole, "Losses"), (above, "Above the reference")):
        axes.set(xlabel=f"Investment {money}", ylabel=f"{label} {money}")
        axes.xaxis.set_major_formatter(PLAIN)
        axes.yaxis.set_major_formatter(PLAIN)
        axes.locator_params(axis="x", nbins=3)
        axes.grid(alpha=0.25)
    return figure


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
        axes.text(0.01, row - 0.28, label, transform=axes.get_yaxis_transform(), fontsize=8, bbox=BACKING)
    axes.axvline(analysis.target.cost, color="0.3", linewidth=0.7, linestyle=":", alpha=0.6)
    currency = analysis.group.settings["economics.currency"]
    axes.set(yticks=[], ylim=(len(styled) - 0.6, -0.65), xlabel=f"Final cost ({currency} a year)")
    axes.xaxis.set_major_formatter(PLAIN)
    axes.locator_params(axis="x", nbins=6)
    return figure


def traces(analysis: Analysis) -> Figure:
    figure = with_legend([variant.label for variant in analysis.group.variants.values()], 5.0)
    panels = figure.subplots(2, 2, sharex=True).ravel()
    for variant, style in _styled(analysis):
        table = variant.traces
        generations, column = np.unique(table["generation"].to_numpy(), return_inverse=True)
        runs, row = np.unique(table["trial_id"].to_numpy(), return_inverse=True)
        for axes, keys in zip(panels, _TRACE_PANELS.values(), strict=True):
            for key, width in zip(keys, (1.5, 0.6), strict=False):
                if table[key].null_count < len(table):
                    values = np.full((len(runs), len(generations)), np.nan)
                    values[row, column] = table[key].to_numpy()
                    marker = "." if len(generations) == 1 else None
                    axes.plot(generations, np.nanmedian(values, axis=0), linewidth=width, marker=marker, **style)
    for axes, label in zip(panels, _TRACE_PANELS, strict=True):
        axes.set_ylabel(label)
        axes.grid(alpha=0.25)
    for axes in panels[1:3]:
        axes.set_ylim(-0.02, 1.02)
    for axes in panels[2:]:
        axes.set_xlabel("Generation")
    if panels[3].dataLim.ymax > _LOG_TEMPERATURES * panels[3].dataLim.ymin > 0:
        log_axis(panels[3].yaxis)
    else:
        panels[3].set_ylim(bottom=0)
    return figure
