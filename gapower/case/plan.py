"""A plan: the lines to build, by index into a case's nodes and conductors."""

import numpy as np

from gapower.case.model import Array

PLAN = np.dtype([("start", "i4"), ("end", "i4"), ("conductor", "i4"), ("normally_open", "?")])


def make_plan(start: Array, end: Array, conductor: Array, normally_open: Array | bool = False) -> Array:
    plan = np.zeros(len(start), PLAN)
    plan["start"], plan["end"], plan["conductor"], plan["normally_open"] = start, end, conductor, normally_open
    return plan
