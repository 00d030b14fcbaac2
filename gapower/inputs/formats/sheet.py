"""What every format is turned into."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

MAX_COLUMNS = 1000
# The column that holds the shapes of a GIS file.
GEOMETRY = "geometry"
# OpenStreetMap's tags for what a thing is, squeezed.
FEATURE_TAGS = frozenset(
    """aerialway aeroway amenity barrier boundary building contour craft healthcare highway historic landuse leisure
    manmade military natural office place power railway route shop tourism water waterway""".split()
)
# A row's number as its user sees it, and its cells.
Row = tuple[int, list[Any]]


class Wanted(NamedTuple):
    """Which part is asked for, of a file that holds a whole site."""

    table: str = ""
    max_rows: int = 0
    tags: tuple[str, ...] = ()  # Keys that choose other features than the table's usual ones.
    columns: tuple[str, ...] = ()  # Tags that are to be columns.
    outline: Callable[[], Any] = lambda: None  # In degrees. What lies beyond it is not needed.
    is_offered: bool = False  # The user has not named the file for this table, so it may hold nothing.


class Merge(NamedTuple):
    rows: range
    columns: range


@dataclass
class Markup:
    """What a worksheet says beyond its values. Rows are by number, and columns by position from 0."""

    merges: list[Merge] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    # Formulas with no result, or with the zero that a writing program put in its place.
    uncalculated: set[tuple[int, int]] = field(default_factory=set)
    # The rows, columns and text of errors such as #N/A, where the library gives a blank or 0 for them.
    errors: list[tuple[range, range, str]] = field(default_factory=list)


@dataclass(frozen=True)
class Sheet:
    """One way to see a file as a table: a worksheet, a GIS layer, or the text split by one delimiter."""

    rows: Callable[[], Iterator[Row]]
    name: str | None = None
    delimiter: str | None = None
    hidden: bool = False
    markup: Callable[[], Markup] = Markup
    has_shapes: bool = False  # Its first row is its header, and its last column is GEOMETRY.
    crs: str | None = None
    unit: str | None = None  # Of its shapes, where it states that and no system.
    offers: tuple[str, ...] = ()  # The layers of the ground that its file may hold too.
    is_extract: bool = False  # Of OpenStreetMap, so nobody has chosen its rows.

    @property
    def row_word(self) -> str:
        return "feature" if self.has_shapes else "row"


def layer(
    features: list[dict[str, Any]], shapes: list[Any], crs: str | None, name: str | None = None, **more: Any
) -> Sheet:
    header = list(dict.fromkeys(key for feature in features for key in feature if key != GEOMETRY))[:MAX_COLUMNS]

    def rows() -> Iterator[Row]:
        yield 0, [*header, GEOMETRY]
        for number, (feature, shape) in enumerate(zip(features, shapes, strict=True), 1):
            yield number, [*(None if (cell := feature.get(key)) != cell else cell for key in header), shape]

    return Sheet(rows, name, has_shapes=True, crs=crs, **more)
