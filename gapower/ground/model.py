"""The ground of a case, and the tolerances of every test against it."""

from dataclasses import dataclass, fields
from typing import Any

import shapely
from numpy.typing import NDArray

Array = NDArray[Any]
Shape = Any

# A way along a border must not count as beyond it by rounding.
ROUNDING_M = 1e-5
# Points this close are one, and a line that passes this close to a point touches it.
CONTACT_M = 0.001
# A node or line may lie this far beyond a border: seven decimals of a degree are a centimetre.
BORDER_TOLERANCE_M = 0.05
# A line may lie this far from a street, since closing gaps moves streets a little.
STREET_TOLERANCE_M = 1.0
_LAYERS = ("streets", "obstacles", "boundary", "grid")


@dataclass(frozen=True)
class Ground:
    """Each layer is one shape, or None. The streets are cleaned, and all lead to a source."""

    streets: Shape = None
    obstacles: Shape = None
    boundary: Shape = None
    grid: Shape = None
    clearance_m: float = 0.0
    spurs: Shape = None  # Ways off the streets, which lines may follow as they do those.

    def __post_init__(self) -> None:
        make_shareable([getattr(self, name) for name in (*_LAYERS, "spurs")])

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy in another process must pass `__post_init__` too."""
        return Ground, tuple(getattr(self, each.name) for each in fields(self))

    @property
    def has_borders(self) -> bool:
        return self.obstacles is not None or self.boundary is not None

    def to_json(self) -> dict[str, Any]:
        names = (*_LAYERS, *["spurs"] * (self.spurs is not None))
        return {name: to_text(getattr(self, name)) for name in names} | {"clearance_m": self.clearance_m}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Ground":
        shapes = {name: shapely.from_wkb(data.get(name)) for name in (*_LAYERS, "spurs")}
        return cls(**shapes, clearance_m=data["clearance_m"])


def make_shareable(shapes: Shape) -> None:
    """An old GEOS stores the box of each ring and part on first use, which two threads must not do at once."""
    if shapely.geos_version < (3, 12):
        shapely.bounds(shapes)
        # This reaches the holes.
        shapely.is_valid(shapes)


def to_text(shapes: Shape) -> Any:
    """Hexadecimal WKB, which keeps every bit and reads the same under any version of GEOS."""
    return shapely.to_wkb(shapes, hex=True, byte_order=1)
