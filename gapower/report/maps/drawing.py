"""The coordinates and colours of the page's map and voltage profile."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.audit.laid.assess import LaidAssessment
from gapower.case.model import Array
from gapower.report.maps.backdrop import backdrop
from gapower.report.maps.laid import laid_layers
from gapower.report.maps.large import MOST_LINES_ONE_BY_ONE
from gapower.report.maps.layout import MOST_LABELLED_NODES, course_points, positions
from gapower.report.maps.levels import all_node_rows, line_rows, nodes_by_level, size_name, sizes_of

_CONDUCTOR_COLOURS = [
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6a3d9a"),
    *("#8c564b", "#9aa51e", "#17becf", "#e7298a", "#555555", "#000000"),
]
_LOADING_COLOURS = [
    (0.25, "#74add1"),
    (0.5, "#1a9850"),
    (0.75, "#e6ab02"),
    (1 + 1e-9, "#f46d43"),
    (math.inf, "#a50026"),
]
_LOADING_NAMES = ["up to 25%", "25 to 50%", "50 to 75%", "75 to 100%", "over 100%"]
_MAP_UNITS = 1000
# A tie that keeps to its course shows as a band beneath the lines, this much wider than they.
_TIE_BAND_PX = 6
_PROFILE_BOX = 64, 14, 880, 250
# A large plan's profile is drawn on a grid this coarse.
_CROWDED_PROFILE_PX = 2


def conductor_colours(*plans: Assessment) -> dict[int, str]:
    """By size, from the weakest up."""
    sizes = np.unique(np.concatenate([sizes_of(plan) for plan in plans]))
    sizes, above = sizes[sizes >= 0], sizes[sizes < 0][::-1].tolist()
    used = sizes[np.argsort(plans[0].case.bundles(sizes)["ampacity_a"], kind="stable")].tolist() + above
    return {size: _CONDUCTOR_COLOURS[rank % len(_CONDUCTOR_COLOURS)] for rank, size in enumerate(used)}


def network_map(plan: Assessment, colours: dict[int, str] | None = None) -> dict[str, Any]:
    """Maps that are to be compared share their `colours`."""
    case, courses_m = plan.case, [course for level in plan.levels for course in course_points(level)]
    nodes_m = np.concatenate([positions(level)[used] for level, used in nodes_by_level(plan)])
    every_m = np.concatenate([nodes_m, *courses_m])
    corner_m, metres_per_unit = every_m.min(axis=0), (np.ptp(every_m, axis=0).max() or 1.0) / _MAP_UNITS

    def on_map(xy_m: Array) -> Array:
        return ((xy_m - corner_m) * [1, -1] / metres_per_unit).round(3)

    colours, is_true = colours or conductor_colours(plan), plan.bent is not None
    widths = {size: round(2 + 3 * rank / len(colours), 1) for rank, size in enumerate(colours)}
    every, ends = on_map(every_m), np.cumsum([len(nodes_m), *map(len, courses_m)]).tolist()
    points, names = [f"{x:.3f} {y:.3f}" for x, y in every.tolist()], {size: size_name(plan, size) for size in colours}
    lines = line_rows(plan)
    shades = np.searchsorted([top for top, _ in _LOADING_COLOURS[:-1]], [line["loading"] for line in lines]).tolist()
    for line, size, shade, (first, end) in zip(lines, sizes_of(plan).tolist(), shades, pairwise(ends), strict=True):
        is_bowed = line["normally_open"] and not is_true and end - first == 2
        line["path"] = _bow(*every[first:end]) if is_bowed else "M" + "L".join(points[first:end])
        line["cables"], line["colour"], line["loading_colour"] = names[size], colours[size], _LOADING_COLOURS[shade][1]
        line["width"] = widths[size] + _TIE_BAND_PX * (line["normally_open"] and is_true)
    nodes = [row | {"x": x, "y": y} for row, (x, y) in zip(all_node_rows(plan), on_map(nodes_m).tolist(), strict=True)]
    layers = laid_layers(plan, positions(plan), courses_m) if isinstance(plan, LaidAssessment) else []
    is_to_scale = case.network.is_to_scale if case.network else case.has_coordinates
    return {
        "lines": lines,
        # Where lines share a street, the thin ones must lie on top.
        "strokes": sorted(lines, key=lambda line: -line["width"]) if is_true or plan.supply else lines,
        "banded_ties": is_true,
        "nodes": nodes,
        "labelled": len(nodes) <= MOST_LABELLED_NODES,
        "ground": [
            layer._asdict() | {"path": "".join(_path(on_map(part)) for part in layer.parts)}
            for layer in backdrop(case.ground, every_m) + layers
        ],
        "box": [*every.min(axis=0).tolist(), *np.ptp(every, axis=0).tolist()],
        "metres_per_unit": metres_per_unit if is_to_scale else 0,
        "why_schematic": "its coordinates are not to scale" if case.has_coordinates else "the case has no coordinates",
        "conductors": [(names[size], colour) for size, colour in colours.items()],
        "colours_repeat": len(colours) > len(_CONDUCTOR_COLOURS),
        "loadings": [(name, colour) for name, (_, colour) in zip(_LOADING_NAMES, _LOADING_COLOURS, strict=True)],
    }


def _path(points: Array) -> str:
    return "M" + "L".join(f"{x:.3f} {y:.3f}" for x, y in points.tolist())


def _bow(start: Array, end: Array) -> str:
    """For a straight tie, so that one along a built route shows beside it."""
    middle = (start + end) / 2 + 0.15 * (end - start)[::-1] * [1, -1]
    return "M{:.3f} {:.3f}Q{:.3f} {:.3f} {:.3f} {:.3f}".format(*start, *middle, *end)


def voltage_profile(plan: Assessment, scenario: int) -> dict[str, Any]:
    """Drop against distance from the source, with a segment for each line."""
    state, settings = plan.state, plan.case.settings
    distance_km, drop = np.r_[state.from_source(state.length_km), 0], 100 * np.r_[state.drops[scenario], 0]
    # A limit far beyond every drop or rise would flatten the curves.
    most = settings.max_drop, -settings.max_rise
    if state.busbars:
        most = settings.limits.voltage_drop or math.inf, -(settings.limits.voltage_rise or math.inf)
    limits = [100 * limit for limit in most if (drop / (100 * limit)).max() >= 1 / 4]
    x_ticks = ticks(0, distance_km.max())
    y_ticks = ticks(min([drop.min(), *np.multiply(limits, 1.05)]), max([drop.max(), *np.multiply(limits, 1.05)]))
    left, top, width, height = _PROFILE_BOX

    def x_of(value: Any) -> Any:
        return np.round(left + width * value / x_ticks[-1], 1)

    def y_of(value: Any) -> Any:
        return np.round(top + height * (value - y_ticks[0]) / (y_ticks[-1] - y_ticks[0]), 1)

    points = np.column_stack([x_of(distance_km), y_of(drop)])
    if len(state.up) > MOST_LINES_ONE_BY_ONE:
        # Most segments then fall on others.
        points = (_CROWDED_PROFILE_PX * (points / _CROWDED_PROFILE_PX).round()).astype(int)
    places = [f"{x} {y}" for x, y in points.tolist()]
    return {
        "box": _PROFILE_BOX,
        "path": "".join(dict.fromkeys(f"M{places[up]}L{places[i]}" for i, up in enumerate(state.up.tolist()))),
        "dots": "".join(dict.fromkeys(f"M{place}h0" for place in places[:-1])),
        "x_ticks": [(x_of(tick), f"{tick:g}") for tick in x_ticks],
        "y_ticks": [(y_of(tick), f"{tick:g}") for tick in y_ticks],
        "limits_y": [y_of(limit) for limit in limits],
        "rises": bool(drop.min() < 0),
    }


def ticks(low: float, high: float, most_steps: int = 6) -> list[float]:
    span = high - low or 1.0
    power = 10.0 ** math.floor(math.log10(span / most_steps))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= span / most_steps)
    return [step * k for k in range(math.floor(low / step), math.ceil((low + span) / step) + 1)]
