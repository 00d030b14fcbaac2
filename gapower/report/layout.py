"""Where to draw each node."""

import numpy as np

from gapower.audit.assess import Assessment
from gapower.case.model import Array

# More names would cover a map that cannot be zoomed.
MOST_LABELLED_NODES = 40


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
    unplaced = np.isnan(xy[:, 0])
    xy[unplaced, 0], xy[unplaced, 1] = 0, row - 1 - np.arange(unplaced.sum())
    return xy * [1.5, 1] / np.maximum(np.ptp(xy, axis=0), 1) * 1000
