"""The ways to colour a plan's lines."""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.audit.limits import TOLERANCE
from gapower.case.model import Array
from gapower.ground.graphs import nearest_pairs
from gapower.report.maps.levels import size_name, sizes_of
from gapower.report.maps.places import Places
from gapower.report.plots import round_steps

_HUES = "#0072b2 #e69f00 #009e73 #cc79a7 #56b4e9 #d55e00 #6a3d9a #8c564b #9aa51e #17becf #e7298a".split()
CONDUCTOR_COLOURS = [*_HUES, "#555555", "#000000"]
_NO_SUPPLY, _ABOVE = "#9aa3ab", "#1c2329"
_LOADINGS = {
    "up to 25%": "#74add1",
    "25 to 50%": "#1a9850",
    "50 to 75%": "#e6ab02",
    "75 to 100%": "#f46d43",
    "over 100%": "#a50026",
}
_LOADING_TOPS = 0.25, 0.5, 0.75, 1 + TOLERANCE
# Both run away from the source's voltage. `round_steps` gives at most two classes more than it is asked for.
_DROPS = "#66bd63 #b5c92a #f0b400 #f47d20 #d7301f #8c0d25 #4d0018".split()
_RISES = "#8ec4e0 #4a9ad0 #2166ac #5e3c99 #8e0a8a #4d004b #26002b".split()
_VOLTAGE_STEPS = 5
# Two groups touch if a node of one is among so many nearest of a node of the other.
_NEAREST = 6


class Colouring(NamedTuple):
    colours: list[str]
    lines: Array  # The place of each one's colour in that list.
    legend: list[tuple[str, str]]  # Names with their colours.
    paints_loads: bool = False  # As the lines that feed them.
    note: str = ""


def conductor_colours(*plans: Assessment) -> dict[int, str]:
    """By size, from the weakest up."""
    sizes = np.unique(np.concatenate([sizes_of(plan) for plan in plans]))
    sizes, above = sizes[sizes >= 0], sizes[sizes < 0][::-1].tolist()
    used = sizes[np.argsort(plans[0].case.bundles(sizes)["ampacity_a"], kind="stable")].tolist() + above
    return {size: CONDUCTOR_COLOURS[rank % len(CONDUCTOR_COLOURS)] for rank, size in enumerate(used)}


def by_conductor(plan: Assessment, colours: dict[int, str]) -> Colouring:
    ranks = {size: rank for rank, size in enumerate(colours)}
    lines = np.array([ranks[size] for size in sizes_of(plan).tolist()], int)
    return Colouring([*colours.values()], lines, [(size_name(plan, size), colour) for size, colour in colours.items()])


def by_loading(places: Places) -> Colouring:
    lines = np.searchsorted(_LOADING_TOPS, [line["loading"] for line in places.lines])
    return Colouring([*_LOADINGS.values()], lines, [*_LOADINGS.items()])


def by_voltage(places: Places) -> Colouring:
    """By the drop at a line's far end or, if that is larger, by the rise."""
    away = 100 * np.concatenate([_deviations(level) for level in places.plan.levels])
    is_fed = ~np.isnan(away)
    steps = round_steps(away[is_fed].min(initial=0), away[is_fed].max(initial=0), _VOLTAGE_STEPS)
    classes = [*pairwise(steps)]
    rises = [f"rise {abs(high):g} to {-low:g}%" for low, high in classes if low < 0]
    drops = [f"drop {low:g} to {high:g}%" for low, high in classes if low >= 0]
    colours = _RISES[: len(rises)][::-1] + _DROPS[: len(drops)]
    lines = np.where(is_fed, np.searchsorted(steps[1:-1], away), len(colours))
    legend = [*zip(rises + drops, colours, strict=True), *[("no supply", _NO_SUPPLY)] * (not is_fed.all())]
    return Colouring([*colours, _NO_SUPPLY], lines, legend, True)


def _deviations(level: Assessment) -> Array:
    drops, by_node = level.state.drops, np.full(len(level.case.nodes), np.nan)
    by_node[level.state.node] = np.take_along_axis(drops, np.abs(drops).argmax(axis=0)[None], 0)[0]
    return np.where([row["source"] is None for row in level.feeders], np.nan, by_node[level.plan["end"]])


def by_supply(places: Places, xy: Array) -> dict[str, Colouring]:
    """By source and by feeder, where there are several. The level above has one colour. `xy` is by node."""
    own, found = places.lines[: len(places.plan.plan)], {}
    fed = np.flatnonzero([line["source"] is not None for line in own])
    ends = xy[places.ends[fed, 1]]
    touching = nearest_pairs(ends, ends, _NEAREST) if len(fed) else np.zeros((0, 2), int)
    others = [("no supply", _NO_SUPPLY)] * (len(fed) < len(own))
    others += [(f"{level.case.settings.voltage_kv:g} kV", _ABOVE) for level in places.plan.levels[1:]]
    for kind, name in (("source", "{source}"), ("feeder", "{source} – {feeder}")):
        numbers: dict[str, int] = {}
        groups = np.array([numbers.setdefault(name.format_map(own[k]), len(numbers)) for k in fed.tolist()], int)
        if len(numbers) > 1:
            lines = np.where(np.arange(len(places.lines)) < len(own), len(_HUES), len(_HUES) + 1)
            lines[fed] = _hues_apart(len(numbers), groups[touching])[groups]
            is_short = len(numbers) <= len(_HUES)
            legend = [*zip(numbers, _HUES, strict=False)] * is_short + others
            note = "" if is_short else f"Colours repeat among the {len(numbers):,} {kind}s."
            found[kind] = Colouring([*_HUES, _NO_SUPPLY, _ABOVE], lines, legend, True, note)
    return found


def _hues_apart(count: int, touching: Array) -> Array:
    """For each group, the next hue in turn that the fewest of its neighbours have."""
    earlier, hues = defaultdict(list), list[int]()
    for one, other in np.unique(np.sort(touching[touching[:, 0] != touching[:, 1]], axis=1), axis=0).tolist():
        earlier[other].append(one)
    for group in range(count):
        taken = Counter(hues[other] for other in earlier[group])
        hues.append(min(((group + k) % len(_HUES) for k in range(len(_HUES))), key=taken.__getitem__))
    return np.array(hues)


def by_level(places: Places) -> dict[str, Colouring]:
    """Empty unless the lines are of several voltage levels."""
    plan, network = places.plan, places.plan.case.network
    own_kv = [np.full(len(level.plan), level.case.settings.voltage_kv) for level in plan.levels]
    lines_kv = network.levels["voltage_kv"][plan.plan["end"]] if network else np.concatenate(own_kv)
    levels_kv, lines = np.unique(lines_kv, return_inverse=True)
    legend = [(f"{kv:g} kV", _HUES[rank % len(_HUES)]) for rank, kv in enumerate(levels_kv.tolist())]
    return {"level": Colouring(_HUES, lines % len(_HUES), legend)} if len(legend) > 1 else {}
