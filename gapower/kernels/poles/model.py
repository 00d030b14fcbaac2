"""A village and a plan of its poles, as the search holds them. Costs are capital, with losses counted as such.

Houses come first among the spots, then the given sources, and then room for poles. A line between two poles may be
longer than a span, and then pays for the *inner* poles that divide it evenly.
"""

from typing import NamedTuple

from gapower.kernels.arrays import Array, Int32, Record, Rows
from gapower.kernels.handles import by_handle

# The parent of a pole that holds a new source.
NEW_SOURCE = -2


class Spot(Record):
    """A house, a source or a pole, and the line that feeds it."""

    x_m: float
    y_m: float
    length_m: float
    cost: float
    capital: float
    breach: float  # How far it breaks the rules on service drops and feeders,
    trespass: float  # and those of the ground.
    pull: float  # The prices on the drops of the houses beyond it.
    load: Int32  # In steps of the tariff.
    spans: Int32  # Of its line; 0 while that is still to be measured.
    parent: Int32  # NONE for a given source, a house off the grid, and where no pole stands.
    child: Int32  # The first pole that it feeds,
    house: Int32  # and the first house.
    next: Int32
    previous: Int32
    children: Int32
    services: Int32
    entry: Int32  # Its place in the journal, or NONE.


class Tariff(Record):
    """A metre of one cable under one load."""

    cost: float
    capital: float
    strain: float  # The share that it takes of the limit on a path.


class House(Record):
    service: Tariff
    off_grid_cost: float  # inf if it must be connected.
    weight: float
    is_too_heavy: Int32  # For its service drop, and so to be left off the grid.


class Supply(Record):
    """A given source. Further rows are the sizes of a new one, rising."""

    capital: float
    most_load: float


class Piece(Record):
    x_m: float
    y_m: float
    along_x_m: float
    along_y_m: float


class Cells(NamedTuple):
    """Straight pieces of some shapes, listed for each square cell that they come near."""

    west_m: float
    south_m: float
    size_m: float
    columns: int
    rows: int
    first: Array
    piece: Rows[Piece]


class Rules(NamedTuple):
    houses: int
    fixed: int  # The houses and the given sources.
    span_m: float
    reach_m: float  # Of a service drop.
    clearance_m: float
    max_services: int
    max_feeders: int
    pole_capital: float
    pole_cost: float
    angle_capital: float
    end_capital: float
    straight_cos: float
    connection_capital: float
    scale: float  # The cost of a pole and its span.
    has_flows: bool  # Whether a line's price depends on its load.
    has_ground: bool
    places_sources: bool
    leaves_houses: bool


@by_handle
class Village(NamedTuple):
    house: Rows[House]
    near: Array  # For each house, houses and sources.
    supply: Rows[Supply]
    tariff: Rows[Tariff]  # By load and cable.
    overload: Array  # By load: the excess of the strongest cable.
    span_walls: Cells
    service_walls: Cells
    ways: Cells
    roofs: Cells
    site_price: Array  # By cell: what a new source there costs besides. It may be empty.
    rules: Rules


class Tally(Record):
    capital: float
    overload: float  # Only as of the last survey.
    overload_weight: float
    inflation: float  # The factor on the costs off the grid.
    worth: float  # Of a connection's weight.
    # Capital above the budget costs `budget_slope` more, and as much again for each `budget_width` of it.
    budget: float
    budget_slope: float
    budget_width: float
    keeps_tree: int  # Whether no span may be exchanged.
    touched: int  # The length of the journal.
    free: int  # The spots without a pole,
    taken: int  # and how many of them the move has used.


@by_handle
class Layout(NamedTuple):
    spot: Rows[Spot]
    tally: Rows[Tally]
    touched: Array  # The journal: which spots changed,
    saved: Rows[Spot]  # and what they held before.
    free: Array
    queue: Array
    is_marked: Array
    strain: Array  # By spot, from its source, as of the last survey.
