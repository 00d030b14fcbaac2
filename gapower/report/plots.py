"""The axes of the pages' plots. Positions are in per cent, so that a plot takes any width and its text one size."""

import math
from typing import Any

import numpy as np


class Axis:
    def __init__(self, low: float, high: float, most_steps: int = 6, is_reversed: bool = False) -> None:
        self.values, self._is_reversed = round_steps(low, high, most_steps), is_reversed

    def at(self, values: Any) -> Any:
        ends = [100, 0] if self._is_reversed else [0, 100]
        return np.interp(values, [self.values[0], self.values[-1]], ends).round(2)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        return [(float(self.at(value)), f"{value:,.10g}") for value in self.values]


def round_steps(low: float, high: float, most_steps: int) -> list[float]:
    """Round numbers from below `low` to above `high`."""
    span = high - low or 1.0
    power = 10.0 ** math.floor(math.log10(span / most_steps))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= span / most_steps)
    return [step * k for k in range(math.floor(low / step), math.ceil((low + span) / step) + 1)]
