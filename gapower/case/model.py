"""A case: settings, nodes, conductors and routes, as immutable values."""

import hashlib
import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gapower.case.settings import CaseSettings
from gapower.schema import with_overrides

Array = NDArray[Any]

# NaN stands for a value that the case does not give, and -1 for no conductor.
NODE = np.dtype(
    [(name, "f8") for name in ("x_m", "y_m", "lon", "lat", "load_kw", "load_kvar", "capacity_kva")]
    + [("is_source", "?"), ("secure", "?")]
)
CONDUCTOR = np.dtype(
    [(name, "f8") for name in ("section_mm2", "ampacity_a", "r_ohm_per_km", "x_ohm_per_km", "price_per_km")]
)
ROUTE = np.dtype(
    [(name, "i4") for name in ("start", "end", "conductor", "existing")]
    + [(name, "f8") for name in ("length_km", "fixed_cost", "outage_h_per_km")]
)


class Frame(NamedTuple):
    """How the coordinates in a case's files are meant."""

    crs: str | None = None  # None for a local plane.
    metres_per_unit: float = 1.0  # Of a local plane.


@dataclass(frozen=True)
class Origin:
    """Where a case came from. None of it decides a result."""

    files: tuple[Path, ...] = ()  # No output may replace these.
    reading: dict[str, Any] = field(default_factory=dict)  # The keys by which its plans are read too.
    frame: Frame = field(default_factory=Frame)


@dataclass(frozen=True, eq=False)
class Case:
    """Loads come before sources, and conductors are in order of size."""

    settings: CaseSettings
    node_ids: tuple[str, ...]
    nodes: Array = field(repr=False)
    conductor_names: tuple[str, ...]
    conductors: Array = field(repr=False)
    routes: Array | None = field(default=None, repr=False)
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    origin: Origin = field(default_factory=Origin, repr=False)

    def __post_init__(self) -> None:
        # Compiled forms are cached by digest, so the data must not change under them.
        for table in (self.nodes, self.conductors, self.routes):
            if table is not None:
                table.flags.writeable = False

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self.digest == other.digest

    @property
    def name(self) -> str:
        return self.settings.name

    @cached_property
    def load_count(self) -> int:
        return int((~self.nodes["is_source"]).sum())

    @cached_property
    def digest(self) -> str:
        """Hash of everything that decides a result. Defaults are left out, so a new setting keeps old hashes."""
        content = self.to_json() | {"settings": self.settings.model_dump(exclude_defaults=True, exclude={"name"})}
        return content_hash(content)

    @property
    def has_coordinates(self) -> bool:
        return not np.isnan(self.nodes["x_m"]).any()

    @property
    def is_georeferenced(self) -> bool:
        return not np.isnan(self.nodes["lon"]).any()

    @property
    def xy_m(self) -> Array:
        return np.column_stack([self.nodes["x_m"], self.nodes["y_m"]])

    @cached_property
    def normal_limit_a(self) -> Array:
        """Current that each conductor may carry in normal operation."""
        density = self.settings.limits.current_density
        ampacity_a = self.conductors["ampacity_a"]
        return np.minimum(ampacity_a, density * self.conductors["section_mm2"]) if density else ampacity_a

    @cached_property
    def route_index(self) -> dict[tuple[int, int], int]:
        """Row of `routes` by pair of nodes, in either order."""
        pairs = [] if self.routes is None else self.routes[["start", "end"]].tolist()
        return {key: row for row, (a, b) in enumerate(pairs) for key in ((a, b), (b, a))}

    def routes_between(self, start: Array, end: Array) -> Array:
        """The listed route for each pair, or a straight one where the case lists none."""
        if self.routes is not None:
            return self.routes[[self.route_index[pair] for pair in zip(start.tolist(), end.tolist(), strict=True)]]
        routes = np.zeros(len(start), ROUTE)
        routes["start"], routes["end"] = start, end
        routes["conductor"] = routes["existing"] = -1
        x_m, y_m = self.nodes["x_m"], self.nodes["y_m"]
        routes["length_km"] = np.hypot(x_m[start] - x_m[end], y_m[start] - y_m[end]) / 1000
        return routes

    def varied(self, overrides: dict[str, Any]) -> "Case":
        """The same tables under other limits or another flow model."""
        return replace(self, settings=CaseSettings.parse(with_overrides(self.settings.model_dump(), overrides)))

    def to_json(self) -> dict[str, Any]:
        return {
            "settings": self.settings.model_dump(),
            "nodes": {"id": list(self.node_ids), **_columns(self.nodes)},
            "conductors": {"name": list(self.conductor_names), **_columns(self.conductors)},
            "routes": None if self.routes is None else _columns(self.routes),
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Case":
        return cls(
            CaseSettings.parse(data["settings"]),
            tuple(data["nodes"]["id"]),
            records(NODE, data["nodes"]),
            tuple(data["conductors"]["name"]),
            records(CONDUCTOR, data["conductors"]),
            data["routes"] and records(ROUTE, data["routes"]),
        )


def content_hash(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def records(dtype: np.dtype[Any], columns: dict[str, Any]) -> Array:
    """A structured array from columns by name."""
    names = dtype.names or ()
    table = np.zeros(len(columns[names[0]]), dtype)
    for name in names:
        table[name] = np.asarray(columns[name], dtype[name])
    return table


def _columns(table: Array) -> dict[str, list[Any]]:
    # NaN, which JSON lacks, is the only value that differs from itself.
    return {name: [x if x == x else None for x in table[name].tolist()] for name in table.dtype.names or ()}
