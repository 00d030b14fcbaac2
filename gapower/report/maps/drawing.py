"""A plan in the units of a map, from which both the still maps and the page's own are made."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.audit.laid.assess import LaidAssessment
from gapower.case.model import Array
from gapower.report.maps.backdrop import Layer, backdrop
from gapower.report.maps.colours import by_conductor, by_loading, conductor_colours
from gapower.report.maps.highlights import highlights
from gapower.report.maps.layout import MOST_LABELLED_NODES, course_points, positions
from gapower.report.maps.levels import nodes_by_level
from gapower.report.maps.places import Places

Row = dict[str, Any]
_MAP_UNITS = 1000
# A tie that keeps to its course shows as a band beneath the lines, this much wider than they.
_TIE_BAND_PX = 6
_EVEN_WIDTH_PX = 2.5
# A bowed tie swings out by this share of its length, in this many points.
_BOW, _BOW_POINTS = 0.075, 13


class Drawing:
    """Maps that are to be compared share their `colours`."""

    def __init__(self, plan: Assessment, colours: dict[int, str] | None = None) -> None:
        case, courses_m = plan.case, [course for level in plan.levels for course in course_points(level)]
        nodes_m = np.concatenate([positions(level)[used] for level, used in nodes_by_level(plan)])
        every_m = np.concatenate([nodes_m, *courses_m])
        self._corner_m, self._unit_m = every_m.min(axis=0), (np.ptp(every_m, axis=0).max() or 1.0) / _MAP_UNITS
        every, ends = self._on_map(every_m), np.cumsum([len(nodes_m), *map(len, courses_m)]).tolist()

        self.places, self.xy = Places(plan), every[: len(nodes_m)]
        self.box = [*every.min(axis=0).tolist(), *np.ptp(every, axis=0).tolist()]
        self.banded_ties = plan.bent is not None
        self.is_open = np.array([line["normally_open"] for line in self.places.lines], bool)
        self.courses = [every[first:end] for first, end in pairwise(ends)]
        for tie in () if self.banded_ties else np.flatnonzero(self.is_open):
            self.courses[tie] = _bowed(*self.courses[tie]) if len(self.courses[tie]) == 2 else self.courses[tie]
        self.conductors = by_conductor(plan, colours or conductor_colours(plan))
        self.widths_px = (2 + 3 * self.conductors.lines / max(1, len(self.conductors.colours))).round(1)
        self.widths_px += _TIE_BAND_PX * self.is_open * self.banded_ties
        self.highlights = highlights(self.places)
        self.ground = [
            layer._asdict() | {"path": _path(map(self._on_map, layer.parts))}
            for layer in backdrop(case.ground, every_m) + _transformer_links(plan)
        ]
        is_to_scale = case.network.is_to_scale if case.network else case.has_coordinates
        self.metres_per_unit = self._unit_m if is_to_scale else 0
        self.why_schematic = (
            "its coordinates are not to scale" if case.has_coordinates else "the case has no coordinates"
        )

    def still(self) -> Row:
        """For the macro `still_map`, coloured by conductor."""
        strokes = []
        for k, (line, rank) in enumerate(zip(self.places.lines, self.conductors.lines.tolist(), strict=True)):
            cables, colour = self.conductors.legend[rank]
            title = f"{line['from']} – {line['to']}: {cables}"
            strokes.append(self._stroke([k], colour, float(self.widths_px[k])) | {"title": title})
        # Where lines share a street, the thin ones must lie on top.
        return self._still(sorted(strokes, key=lambda stroke: -stroke["width"]), self.conductors.legend)

    def still_by_loading(self) -> Row:
        """Lines that look alike are one path, and only sources are marked in a crowd, since a grid may be large."""
        colours, shades, legend, *_ = by_loading(self.places)
        strokes = [
            self._stroke(lines.tolist(), colour, _EVEN_WIDTH_PX)
            for shade, colour in enumerate(colours)
            for is_open in (True, False)
            if len(lines := np.flatnonzero((shades == shade) & (self.is_open == is_open)))
        ]
        drawn: Row = self._still(strokes, legend) | {"banded_ties": False}
        return drawn | {"nodes": [node for node in drawn["nodes"] if drawn["labelled"] or node["kind"] == "source"]}

    def _still(self, strokes: list[Row], legend: list[tuple[str, str]]) -> Row:
        nodes = [row | {"x": x, "y": y} for row, (x, y) in zip(self.places.nodes, self.xy.tolist(), strict=True)]
        marks = [each._asdict() | {"path": _path(map(self._points, each.places))} for each in self.highlights]
        keys = "box", "ground", "banded_ties", "metres_per_unit", "why_schematic"
        drawn = {"strokes": strokes, "legend": legend, "nodes": nodes, "highlights": marks}
        return drawn | {key: getattr(self, key) for key in keys} | {"labelled": len(nodes) <= MOST_LABELLED_NODES}

    def _stroke(self, lines: list[int], colour: str, width_px: float) -> Row:
        path = _path(self.courses[k] for k in lines)
        return {"path": path, "colour": colour, "width": width_px, "is_open": self.is_open[lines[0]], "title": ""}

    def _points(self, place: int) -> Array:
        """A node is a line of no length, which shows as a spot."""
        return self.xy[[place, place]] if place < len(self.xy) else self.courses[place - len(self.xy)]

    def _on_map(self, xy_m: Array) -> Array:
        return ((xy_m - self._corner_m) * [1, -1] / self._unit_m).round(3)


def _transformer_links(plan: Assessment) -> list[Layer]:
    if not isinstance(plan, LaidAssessment) or not len(units := plan.elements[len(plan.plan) :]):
        return []
    return [Layer("transformer", "#8a949c", 2, [*positions(plan)[np.column_stack([units["start"], units["end"]])]])]


def _path(parts: Iterable[Array]) -> str:
    return "".join("M" + "L".join(f"{x:.3f} {y:.3f}" for x, y in points.tolist()) for points in parts)


def _bowed(start: Array, end: Array) -> Array:
    """For a straight tie, so that one along a built route shows beside it."""
    along, aside = np.linspace(0, 1, _BOW_POINTS)[:, None], (end - start)[::-1] * [1, -1]
    return (start + along * (end - start) + 4 * _BOW * along * (1 - along) * aside).round(3)
