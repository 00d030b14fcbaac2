"""The voltage profile: the drop against the distance from the source, with a segment for each line."""

import math
from typing import Any

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.report.plots import Axis
from gapower.report.states import farthest_of_worst

# Above this many lines the profile is drawn on a grid of such steps, on which most segments fall on others.
_CROWDED_LINES, _CROWDED_STEP_PERCENT = 3000, 0.4
# A limit is shown once a node has come this share of the way to it. A farther one would flatten the curves.
_NEAR_SHARE = 1 / 4
_ROOM_FOR_A_LIMIT = 1.05


def voltage_profile(plan: Assessment, scenario: int) -> dict[str, Any]:
    state, settings = plan.state, plan.case.settings
    # The last point is the source's.
    distance_km, drop = np.r_[state.from_source(state.length_km), 0], 100 * np.r_[state.drops[scenario], 0]
    most = settings.max_drop, -settings.max_rise
    if state.busbars:
        most = settings.limits.voltage_drop or math.inf, -(settings.limits.voltage_rise or math.inf)
    limits = [100 * limit for limit in most if (drop / (100 * limit)).max() >= _NEAR_SHARE]
    shown = np.append(drop, np.multiply(limits, _ROOM_FOR_A_LIMIT))
    x, y = Axis(0, distance_km.max()), Axis(shown.min(), shown.max())
    points, worst = np.column_stack([x.at(distance_km), y.at(drop)]), farthest_of_worst(np.abs(drop))
    if len(state.up) > _CROWDED_LINES:
        points = _CROWDED_STEP_PERCENT * (points / _CROWDED_STEP_PERCENT).round()
    places = [f"{along:g} {down:g}" for along, down in points.tolist()]
    return {
        "x": x,
        "y": y,
        "path": "".join(dict.fromkeys(f"M{places[up]}L{places[i]}" for i, up in enumerate(state.up.tolist()))),
        "dots": "".join(dict.fromkeys(f"M{place}h0" for place in places[:-1])),
        "limits": y.at(limits).tolist(),
        "rises": bool(drop.min() < 0),
        "worst": (plan.case.node_ids[state.node[worst]], *points[worst].tolist()) if drop[worst] else None,
    }
