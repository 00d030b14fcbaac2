"""Questions to the ground about a point or a straight line."""

import math

from gapower.kernels.arrays import NONE, u64
from gapower.kernels.compile import apart, inline
from gapower.kernels.poles.model import Cells, Piece


@inline
def norm(x: float, y: float) -> float:
    """Several times as fast as `hypot`."""
    return math.sqrt(x * x + y * y)


@inline
def share_along(x: float, y: float, along_x: float, along_y: float) -> float:
    """Where the point nearest to x, y lies on a line from the origin, from 0 to 1."""
    square = along_x * along_x + along_y * along_y
    return min(max((x * along_x + y * along_y) / square, 0.0), 1.0) if square else 0.0


@inline
def cell_at(cells: Cells, x_m: float, y_m: float) -> int:
    column, row = (x_m - cells.west_m) / cells.size_m, (y_m - cells.south_m) / cells.size_m
    return int(row) * cells.columns + int(column) if 0 <= column < cells.columns and 0 <= row < cells.rows else NONE


@inline
def _meets(piece: Piece, x_m: float, y_m: float, along_x_m: float, along_y_m: float) -> bool:
    to_x_m, to_y_m = piece.x_m - x_m, piece.y_m - y_m
    turn = along_x_m * piece.along_y_m - along_y_m * piece.along_x_m
    own, theirs = to_x_m * piece.along_y_m - to_y_m * piece.along_x_m, to_x_m * along_y_m - to_y_m * along_x_m
    return turn != 0 and own * (turn - own) >= 0 and theirs * (turn - theirs) >= 0


@apart
def is_blocked(walls: Cells, x_m: float, y_m: float, along_x_m: float, along_y_m: float) -> bool:
    """Whether the line meets a wall, or leaves the cells. Each lists the walls within half its size."""
    if not len(walls.piece):
        return False
    steps = int(norm(along_x_m, along_y_m) / walls.size_m) + 1
    for step in range(steps + 1):
        cell = cell_at(walls, x_m + along_x_m * step / steps, y_m + along_y_m * step / steps)
        if cell == NONE:
            return True
        for k in range(walls.first[u64(cell)], walls.first[u64(cell + 1)]):
            if _meets(walls.piece[u64(k)], x_m, y_m, along_x_m, along_y_m):
                return True
    return False


@apart
def nearest(cells: Cells, x_m: float, y_m: float, at_an_end: bool) -> tuple[float, float, float]:
    """The nearest point of the pieces in its cell, and how far that is. Without any, the point itself and inf."""
    cell, best_x_m, best_y_m, least_m2 = cell_at(cells, x_m, y_m), x_m, y_m, math.inf
    if cell == NONE:
        return x_m, y_m, math.inf
    for k in range(cells.first[u64(cell)], cells.first[u64(cell + 1)]):
        piece = cells.piece[u64(k)]
        share = share_along(x_m - piece.x_m, y_m - piece.y_m, piece.along_x_m, piece.along_y_m)
        if at_an_end:
            share = 1.0 if share > 0.5 else 0.0
        at_x_m, at_y_m = piece.x_m + share * piece.along_x_m, piece.y_m + share * piece.along_y_m
        apart_m2 = (at_x_m - x_m) ** 2 + (at_y_m - y_m) ** 2
        if apart_m2 < least_m2:
            best_x_m, best_y_m, least_m2 = at_x_m, at_y_m, apart_m2
    return best_x_m, best_y_m, math.sqrt(least_m2)
