"""What a network that is laid already has beyond a case's nodes and conductors: levels, switches and transformers."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gapower.ground.model import Array

# Buses that closed switches couple are one node.
BUS = np.dtype([("index", "i8"), ("node", "i4")])
# By node. No scenario scales the `steady` load, and the `shunt` draws its power at 1 pu. A new node has no line yet.
LEVEL = np.dtype(
    [(name, "f8") for name in ("voltage_kv", "steady_kw", "steady_kvar", "shunt_kw", "shunt_kvar")] + [("is_new", "?")]
)
# A line, or a transformer from its high side to its low one. `index` is that of the user's table, and `size` that of
# a bundle of conductors or of transformers. The windings' voltages are shares of their buses', rated and with the taps.
BRANCH = np.dtype(
    [("index", "i8"), *((name, "i4") for name in ("start", "end", "size", "hangs_on"))]
    + [(name, "?") for name in ("is_transformer", "is_open", "may_switch")]
    + [(name, "f8") for name in ("length_km", "derating", "g_us_per_km")]
    + [(name, "f8") for name in ("high_rated_pu", "low_rated_pu", "high_pu", "low_pu", "high_r_share", "high_x_share")]
)
# `hangs_on`: the end from which an open branch is still energised.
NEITHER, START, END = 0, 1, 2
# A type is for sale for the level `voltage_kv` on its low side. That is 0 for one that is only laid.
TRANSFORMER = np.dtype(
    [(name, "f8") for name in ("rating_kva", "uk_percent", "ur_percent", "no_load_kw", "no_load_kvar")]
    + [("price", "f8"), ("voltage_kv", "f8")]
)
# 10 kV and 11 kV networks share their equipment; a larger difference is another voltage level.
SAME_VOLTAGE_LEVEL = 0.15


def is_of_level(voltage_kv: Any, level_kv: Any) -> Any:
    return np.abs(voltage_kv - level_kv) <= SAME_VOLTAGE_LEVEL * level_kv


@dataclass(frozen=True, eq=False)
class LaidNetwork:
    """Lines come before transformers. Solvers know it as a whole, so none of its fields is a feature."""

    buses: Array = field(compare=False)
    levels: Array = field(compare=False)
    branches: Array = field(compare=False)
    transformer_names: tuple[str, ...] = field(compare=False)
    transformers: Array = field(compare=False)
    conductor_kv: Array = field(compare=False)  # By conductor: the level for which it is for sale, or 0.
    is_to_scale: bool = field(compare=False)  # Whether the positions agree with the lines' lengths.

    @cached_property
    def line_count(self) -> int:
        return int((~self.branches["is_transformer"]).sum())

    def name_of(self, branch: int) -> str:
        """As pandapower names its tables."""
        return f"{'trafo' if branch >= self.line_count else 'line'} {self.branches['index'][branch]}"

    def units_of(self, sizes: Array) -> tuple[Array, Array]:
        """The type and the number of transformers."""
        more, kind = np.divmod(sizes, max(1, len(self.transformers)))
        return kind, more + 1
