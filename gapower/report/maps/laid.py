"""What every map of a laid network draws beneath its lines: the transformers, the measures and the broken limits."""

import numpy as np

from gapower.audit.laid.assess import LaidAssessment
from gapower.audit.limits import TOLERANCE
from gapower.case.model import Array
from gapower.report.maps.backdrop import Layer

_BAND_PX, _SPOT_PX = 14, 40


def laid_layers(plan: LaidAssessment, xy_m: Array, courses_m: list[Array]) -> list[Layer]:
    """From the bottom up. `xy_m` is by node."""
    elements, case, limits = plan.elements, plan.case, plan.case.settings.limits
    is_unit = np.arange(len(elements)) >= len(plan.plan)
    links = [*xy_m[np.column_stack([elements["start"], elements["end"]])[is_unit]]]
    # A line of no length shows as a spot.
    spots = [*courses_m, *(link[[1, 1]] for link in links)]
    is_bought, is_switched, is_open = (
        plan.purchases["bought"] > 0,
        plan.purchases["is_switched"],
        elements["normally_open"],
    )
    is_overloaded = plan.element_figures["loading"] > limits.loading * (1 + TOLERANCE)
    named = {violation.where for violation in plan.violations}
    astray = [xy_m[[node, node]] for node, name in enumerate(case.node_ids) if f"node {name}" in named]
    marks = [
        ("overloaded transformer", "#f4a6a0", _SPOT_PX, is_unit & is_overloaded),
        ("new transformer", "#c9b3e6", _SPOT_PX, is_unit & is_bought),
        ("new cable", "#c9b3e6", _BAND_PX, ~is_unit & is_bought),
        ("opened", "#ffd966", _BAND_PX, is_switched & is_open),
        ("closed", "#8fe0d2", _BAND_PX, is_switched & ~is_open),
    ]
    layers = [
        Layer(name, colour, width, [spots[k] for k in np.flatnonzero(rows)]) for name, colour, width, rows in marks
    ]
    layers += [Layer("node outside a limit", "#f4a6a0", _BAND_PX, astray), Layer("transformer", "#8a949c", 2, links)]
    return [layer for layer in layers if layer.parts]
