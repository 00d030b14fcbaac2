"""Which nodes a map shows, and where it draws them and the lines."""

import numpy as np
import shapely

from gapower.audit.assessment import Assessment
from gapower.case.model import Array

# More names would cover a map that cannot be zoomed.
MOST_LABELLED_NODES = 40


def nodes_in_use(assessment: Assessment) -> Array:
    """All but the junctions, taps and offered sources that no line touches."""
    nodes = assessment.case.nodes
    used = ~nodes["optional"] & ((nodes["fixed_cost"] == 0) | assessment.case.draws_power)
    used[assessment.whole_plan["start"]] = used[assessment.whole_plan["end"]] = True
    return np.flatnonzero(used)


def course_points(assessment: Assessment) -> list[Array]:
    """The points of each line, among the `positions`."""
    if assessment.bent is None:
        return [*positions(assessment)[np.column_stack([assessment.plan["start"], assessment.plan["end"]])]]
    counts = shapely.get_num_coordinates(assessment.bent)
    return np.split(shapely.get_coordinates(assessment.bent), np.cumsum(counts))[:-1]


def positions(assessment: Assessment) -> Array:
    """The case's coordinates or, without them, a schematic: feeders run from left to right, a row for each end."""
    case, state = assessment.case, assessment.state
    if case.has_coordinates:
        return case.xy_m
    xy, row = np.full((len(case.nodes), 2), np.nan), 0
    for previous, node, supplier in zip([-1, *state.node], state.node, state.supplier, strict=False):
        row -= supplier != previous
        if np.isnan(xy[supplier, 0]):
            xy[supplier] = 0, row
        xy[node] = xy[supplier, 0] + 1, row
    used = nodes_in_use(assessment)
    unplaced = used[np.isnan(xy[used, 0])]
    xy[unplaced, 0], xy[unplaced, 1] = 0, row - 1 - np.arange(len(unplaced))
    return xy * [1.5, 1] / np.maximum(np.ptp(xy[used], axis=0), 1) * 1000
