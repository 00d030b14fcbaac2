"""The ground of a village, indexed for the kernels."""

import math

import numpy as np
import shapely

from gapower.case.model import Array
from gapower.ground.segments import runs, segments_of
from gapower.kernels.arrays import columns_of
from gapower.kernels.poles.model import Cells, Piece
from gapower.tuning import poles as tuning


class Window:
    """The cells round some points. No pole is set outside them."""

    def __init__(self, xy_m: Array, span_m: float) -> None:
        self._corner_m, extent_m = xy_m.min(axis=0) - 2 * span_m, np.ptp(xy_m, axis=0) + 4 * span_m
        self.size_m = max(tuning.CELL_SHARE * span_m, math.sqrt(extent_m.prod() / tuning.MOST_CELLS))
        self._shape = np.ceil(extent_m / self.size_m).astype(int)

    @property
    def centres_m(self) -> Array:
        row, column = np.divmod(np.arange(self._shape.prod()), self._shape[0])
        return self._corner_m + self.size_m * (np.column_stack([column, row]) + 0.5)

    def lines(self, shapes: list[Array], within_m: float) -> Cells:
        box = shapely.box(*self._corner_m, *self._corner_m + self.size_m * self._shape)
        parts = shapely.get_parts(
            shapely.intersection(shapely.get_parts(np.hstack([np.zeros(0, object), *shapes])), box)
        )
        starts, ends, _ = segments_of(shapely.segmentize(parts[shapely.length(parts) > 0], self.size_m))
        return self.pieces(starts, ends, within_m)

    def pieces(self, starts: Array, ends: Array, within_m: float) -> Cells:
        """Each cell lists those that come within this distance of it."""
        low, high = (
            ((xy_m - self._corner_m) // self.size_m).astype(int).clip(0, self._shape - 1)
            for xy_m in (np.minimum(starts, ends) - within_m, np.maximum(starts, ends) + within_m)
        )
        counts = (extent := high - low + 1).prod(axis=1)
        own = np.repeat(np.arange(len(starts)), counts)
        row, column = np.divmod(runs(np.zeros(len(starts), int), counts), extent[own, 0])
        cell = (low[own, 1] + row) * self._shape[0] + low[own, 0] + column
        order, piece = np.argsort(cell, kind="stable"), np.zeros(len(own), Piece)
        columns_of(piece)[:] = np.hstack([starts, ends - starts])[own[order]]
        first = np.searchsorted(cell[order], np.arange(self._shape.prod() + 1))
        (west_m, south_m), (columns, rows) = self._corner_m.tolist(), self._shape.tolist()
        return Cells(west_m, south_m, float(self.size_m), columns, rows, first, piece)
