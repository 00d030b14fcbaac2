"""The flows of two levels. Each is solved by itself, from the other's voltages or loads, until they agree."""

from dataclasses import replace
from functools import partial

import numpy as np

from gapower.audit.measuring import Measured, measured
from gapower.audit.state import Feeding, State, places_among
from gapower.audit.transformers import with_best_types
from gapower.case.plan import PLAN
from gapower.case.supply import fed_from_above, places_in, supply_case, with_intakes

# The voltages agree within the first. Within the second, no transformer's type is likely to change any more.
_AGREED_PU, _SETTLED_PU = 1e-10, 1e-4
# The types could swing for ever, so they are kept after the first number of passes.
_MOST_CHOICES, _MOST_PASSES = 4, 60


def solve_levels(low: Measured, ac: bool) -> tuple[State, Measured, State]:
    """The state below, and the lines and state above. A source without supply is taken to be at its usual voltage."""
    case, sites = low.case, fed_from_above(low.case, low.plan)
    high = measured(supply_case(case, sites), *case.chosen.supply or [np.zeros(0, PLAN)])
    above, loads, change_pu = high.case, places_in(high.case, case, sites), np.inf
    upstream_pu = np.ones((len(case.scenarios), len(case.nodes) - case.fed_count + len(low.placed)))
    for number in range(_MOST_PASSES):
        if number < _MOST_CHOICES and change_pu > _SETTLED_PU:
            state = with_best_types(case, low.placed, partial(low.solved, ac), upstream_pu)
        else:
            state = low.solved(ac, Feeding(state.feeding.types, upstream_pu))
        assert state.busbars
        assert state.busbars.intakes_kva is not None
        own, before_pu, upstream_pu = places_among(state.sources, sites), upstream_pu, upstream_pu.copy()
        high = high._replace(case=with_intakes(above, case, loads, state.busbars.intakes_kva[:, own]))
        high_state = high.solved(ac)
        upstream_pu[:, own] = np.nan_to_num(high_state.voltages_pu(high.case)[:, loads], nan=1.0)
        change_pu = np.abs(upstream_pu - before_pu).max(initial=0)
        if change_pu < _AGREED_PU or not (state.solved and high_state.solved):
            return state, high, high_state
    return replace(state, solved=False), high, high_state
