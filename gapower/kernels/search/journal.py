"""The rows that a move has changed, with what they held before, so that it can be priced and taken back."""

from typing import Any

from gapower.kernels.arrays import NONE, Array, u64
from gapower.kernels.compile import inline
from gapower.kernels.records import copy_record

# In annotations: a forest or a mesh. Its rows have an `entry`, and its tally counts those that are `touched`.
Journalled = Any


@inline
def note(plan: Journalled, rows: Array, index: int) -> Any:
    """Return a row that is about to change."""
    row = rows[u64(index)]
    if row.entry == NONE:
        count = plan.tally[0].touched
        copy_record(plan.saved[u64(count)], row)
        plan.touched[u64(count)], row.entry = index, count
        plan.tally[0].touched = count + 1
    return row


@inline
def forget(plan: Journalled, rows: Array) -> None:
    """Let the changes stand."""
    for k in range(plan.tally[0].touched):
        rows[u64(plan.touched[k])].entry = NONE
    plan.tally[0].touched = 0
