"""A laid network before and after a plan, coloured by loading."""

from typing import Any

from gapower.audit.laid.assess import LaidAssessment
from gapower.report.laid import as_it_is
from gapower.report.maps.drawing import network_map
from gapower.report.maps.large import merged_strokes

_LINE_PX = 2.5


def before_and_after(plan: LaidAssessment) -> list[tuple[str, dict[str, Any]]]:
    """Titles and maps; none if the plan changes nothing."""
    return [] if plan.changes_nothing else [("Before", _by_loading(as_it_is(plan))), ("After", _by_loading(plan))]


def _by_loading(plan: LaidAssessment) -> dict[str, Any]:
    drawn = network_map(plan)
    strokes = [line | {"colour": line["loading_colour"], "width": _LINE_PX, "cables": ""} for line in drawn["strokes"]]
    legend = [*drawn["loadings"], *((layer["name"], layer["colour"]) for layer in drawn["ground"])]
    nodes = [node for node in drawn["nodes"] if drawn["labelled"] or node["kind"] == "source"]
    return drawn | {"strokes": merged_strokes(strokes), "conductors": legend, "nodes": nodes, "banded_ties": False}
