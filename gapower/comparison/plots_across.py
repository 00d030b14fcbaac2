"""The plots that go across cases."""

import numpy as np
from matplotlib.figure import Figure

from gapower.case.model import Array
from gapower.comparison.across import Across, column_by_case
from gapower.comparison.figures import gap_axis, line_style, log_axis, with_legend

# A bar passes its outermost variants by this much of a rank, so that one between equal ranks shows.
_BAR_OVERHANG = 0.04


def performance_profile(across: Across) -> Figure:
    """After Dolan and Moré: the share of the cases on which a variant is within so much of the best one."""
    figure = with_legend(list(across.ranked))
    by_cost, by_time = figure.subplots(1, 2, sharey=True)
    excess_percent = 100 * (_ratios_to_best(column_by_case(across.ranked, "median")) - 1).round(7)
    slowdowns = _ratios_to_best(column_by_case(across.ranked, "expected_seconds_to_target"))
    gap_axis(by_cost.xaxis, excess_percent)
    log_axis(by_time.xaxis)
    by_time.set_xlim(0.9, max(10, 2 * slowdowns[np.isfinite(slowdowns)].max(initial=1)))
    for axes, values, start in ((by_cost, excess_percent, 0), (by_time, slowdowns, 1)):
        for index, own in enumerate(values.T):
            points = np.unique([start, *own[np.isfinite(own)], axes.get_xlim()[1]])
            axes.step(points, 100 * (own <= points[:, None]).mean(axis=1), where="post", **line_style(index))
        axes.grid(alpha=0.25)
    by_cost.set(xlabel="Median cost above the best variant's (%)", ylabel="Cases (%)", ylim=(-2, 102))
    by_time.set_xlabel("Expected time to the target / the fastest's")
    return figure


def _ratios_to_best(values: Array) -> Array:
    best = values.min(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.isinf(values), np.inf, np.where(values == best, 1.0, values / best))


def cliques(across: Across) -> list[tuple[int, int]]:
    """The longest runs of variants, in the order of rank, of which no two differ significantly: first and last."""
    order = [row["variant"] for row in across.ranks]
    apart = {frozenset((row["first"], row["second"])) for row in across.rank_pairs if row["better"]}
    found: list[tuple[int, int]] = []
    for first in range(len(order)):
        last = first
        while last + 1 < len(order) and all({order[last + 1], each} not in apart for each in order[first : last + 1]):
            last += 1
        if last > max([first, *(end for _, end in found)]):
            found.append((first, last))
    return found


def critical_difference(across: Across) -> Figure:
    """After Demšar, with the pairwise tests of the table in place of Nemenyi's, as Benavoli and others advise."""
    ranks, bars = [row["mean_rank"] for row in across.ranks], cliques(across)
    depths = 1 + len(bars) / 2 + np.arange(len(ranks))
    figure = Figure((7.2, 0.7 + 0.22 * depths[-1]), layout="constrained")
    axes = figure.subplots()
    for rank, depth in zip(ranks, depths, strict=True):
        axes.plot([rank, rank, 1 - _BAR_OVERHANG * 3], [0, depth, depth], color="0.3", linewidth=0.8)
    for row, (first, last) in enumerate(bars, 1):
        ends = [ranks[first] - _BAR_OVERHANG, ranks[last] + _BAR_OVERHANG]
        axes.plot(ends, [row / 2] * 2, color="black", linewidth=3.5, solid_capstyle="butt")
    axes.set_yticks(depths, [f"{row['variant']} ({row['mean_rank']:.2f})" for row in across.ranks])
    axes.set(xlim=(1 - _BAR_OVERHANG * 3, len(ranks) + _BAR_OVERHANG * 3), ylim=(depths[-1] + 0.5, 0))
    axes.locator_params(axis="x", integer=True)
    axes.set_xlabel("Mean rank")
    axes.xaxis.set(ticks_position="top", label_position="top")
    axes.spines["top"].set_visible(True)
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.tick_params(left=False)
    return figure
