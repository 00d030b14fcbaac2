"""A case: settings, nodes, conductors and routes, as immutable values."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import DTypeLike, NDArray

from gapower.case.features import features_in
from gapower.case.frame import Frame
from gapower.case.laid import BRANCH, BUS, LEVEL, TRANSFORMER, LaidNetwork
from gapower.case.scenarios import DEFAULT_CLASS, Scenarios, generates
from gapower.case.settings import CaseSettings
from gapower.configs.keys import with_overrides
from gapower.ground.model import Ground, make_shareable, to_text
from gapower.ground.segments import distinct_pairs

Array = NDArray[Any]

# NaN stands for a value that the case does not give, and -1 for no conductor.
# A plan need not use an `optional` node: a junction or, among the sources, a tap on the grid.
# `customers` is 0 where it is not given, and `load_class` is an index into `Case.class_names`.
# A search may give any other node a `fixed_cost` too, which a new source there then pays.
# A source may have a `voltage_pu` of its own, and the impedance of a transformer of its capacity. Both are 0 otherwise.
# Only a load that `has_off_grid_cost` has one in its row. `weight` is 0 where it is not given.
NODE = np.dtype(
    [(name, "f8") for name in ("x_m", "y_m", "lon", "lat", "load_kw", "load_kvar", "capacity_kva", "fixed_cost")]
    + [("is_source", "?"), ("secure", "?"), ("optional", "?")]
    + [("generation_kw", "f8"), ("generation_kvar", "f8"), ("customers", "i4"), ("load_class", "i4")]
    + [(name, "f8") for name in ("voltage_pu", "uk_percent", "ur_percent", "off_grid_cost", "weight")]
    + [("has_off_grid_cost", "?")]
)
# The susceptance gives the charging. A `withdrawn` conductor is no longer for sale.
CONDUCTOR = np.dtype(
    [(name, "f8") for name in ("section_mm2", "ampacity_a", "r_ohm_per_km", "x_ohm_per_km", "price_per_km")]
    + [("b_us_per_km", "f8"), ("single_phase", "?"), ("withdrawn", "?")]
)
# Stored cases hold these columns only where they are not all 0.
_RARE_COLUMNS = frozenset(
    """optional generation_kw generation_kvar customers load_class voltage_pu uk_percent ur_percent
    off_grid_cost weight has_off_grid_cost b_us_per_km single_phase withdrawn kind""".split()
)
_LAID_TABLES = {"buses": BUS, "levels": LEVEL, "branches": BRANCH, "transformers": TRANSFORMER}
# Equal cables side by side, with their joint figures. A plan names one by its size: see `bundle_size`.
BUNDLE = np.dtype(
    CONDUCTOR.descr
    + [(name, "f8") for name in ("limit_a", "kva_per_a", "pu_per_ohm", "b_pu_per_km")]
    + [("conductor", "i4"), ("parallel", "i4")]
)
# `conductor` is the only one that the route allows, and `existing` the size that is laid on it.
ROUTE = np.dtype(
    [(name, "i4") for name in ("start", "end", "conductor", "existing", "kind")]
    + [(name, "f8") for name in ("length_km", "fixed_cost", "outage_h_per_km")]
)
# The kinds of route: from a table, along a street, from a node to its street point, and from the junction at which
# other feeders branch past a source to that source. No case stores a shortcut, which is a new line between the ends of
# one of its routes that takes a shorter way.
LISTED, STREET, SERVICE_DROP, BYPASS, SHORTCUT = 0, 1, 2, 3, -1


def bundle_size(conductor: Any, parallel: Any, conductor_count: int) -> Any:
    """A single cable has the number of its conductor."""
    return conductor + (parallel - 1) * conductor_count


def new_routes(start: Array, end: Array) -> Array:
    routes = np.zeros(len(start), ROUTE)
    routes["start"], routes["end"] = start, end
    routes["conductor"] = routes["existing"] = -1
    return routes


def optional_nodes(frame: Frame, xy_m: Array) -> Array:
    """Junctions at these points."""
    nodes = np.zeros(len(xy_m), NODE)
    nodes["x_m"], nodes["y_m"], nodes["lon"], nodes["lat"] = *xy_m.T, *frame.to_degrees(xy_m).T
    nodes["optional"], nodes["capacity_kva"] = True, np.nan
    return nodes


def off_grid_costs_of(nodes: Array, settings: CaseSettings) -> Array:
    """The capital of leaving each node off the grid, or NaN. A budget alone lets any load be left for nothing."""
    if nodes["has_off_grid_cost"].any():
        return np.where(nodes["has_off_grid_cost"], nodes["off_grid_cost"], np.nan)
    cost = settings.economics.off_grid_cost
    usual = cost if cost is not None else np.nan if settings.limits.capital is None else 0.0
    return np.where(nodes["optional"] | nodes["is_source"], np.nan, usual)


def fresh_ids(prefix: str, wanted: int, taken: Sequence[str]) -> list[str]:
    names = set(taken)
    return list(islice((name for number in count(1) if (name := f"{prefix}{number}") not in names), wanted))


@dataclass(frozen=True)
class Origin:
    """Where a case came from. None of it decides a result."""

    files: tuple[Path, ...] = ()  # No output may replace these.
    reading: dict[str, Any] = field(default_factory=dict)  # The keys by which its plans are read too.
    frame: Frame = field(default_factory=Frame)
    net_json: str | None = None  # The user's own network with its new nodes, as pandapower stores one.


class Chosen(NamedTuple):
    """What one plan has decided beside its lines. It is no part of the case's hash."""

    transformers: tuple[tuple[str, int], ...] = ()  # Ids of new sources, with their types. The audit chooses the rest.
    supply: tuple[Array, Array | None, Array | None] | None = None  # The plan above, its stated lengths and courses.
    dug: tuple[Array, float] | None = None  # The courses of the level below, and what it has paid for a kilometre.
    has_sites: bool = False  # Whether a search starts from good places for new sources, and need draw no others.


@dataclass(frozen=True, eq=False)
class Case:
    """Loads and junctions come before sources, and conductors are in order of size.

    A field with `compare=False` only labels or describes the case, and so is no feature.
    """

    settings: CaseSettings
    node_ids: tuple[str, ...] = field(compare=False)
    nodes: Array = field(repr=False)
    conductor_names: tuple[str, ...] = field(compare=False)
    conductors: Array = field(repr=False)
    routes: Array | None = field(default=None, repr=False)
    assumptions: tuple[str, ...] = field(default=(), compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    origin: Origin = field(default_factory=Origin, repr=False, compare=False)
    # Of each route or branch of the network, from its start to its end, in metres; None for a straight one.
    courses: Array | None = field(default=None, repr=False)
    other_routes: bool = False  # Whether a line may also join nodes that `routes` does not list.
    ground: Ground | None = field(default=None, repr=False)
    class_names: tuple[str, ...] = field(default=(DEFAULT_CLASS,), compare=False)
    network: LaidNetwork | None = field(default=None, repr=False)  # It takes the place of `routes`.
    # Where the poles of one plan are among the nodes: the case that was given. See `case/poles.py`.
    unstaked: "Case | None" = field(default=None, repr=False, compare=False)
    transformers: Array | None = field(default=None, repr=False)  # The types from which new sources are chosen.
    transformer_names: tuple[str, ...] = field(default=(), repr=False, compare=False)
    # The level above, in which every node of this one is a load that draws nothing. See `case/supply.py`.
    supply: "Case | None" = field(default=None, repr=False)
    draws_kva: Array | None = field(default=None, repr=False)  # Of that level: P + jQ by scenario and node.
    chosen: Chosen = field(default=Chosen(), repr=False, compare=False)

    def __post_init__(self) -> None:
        # Compiled forms are cached by digest, so the data must not change under them.
        for table in (self.nodes, self.conductors, self.routes, self.courses, self.transformers):
            if table is not None:
                table.flags.writeable = False
        make_shareable(self.courses)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        make_shareable(self.courses)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self.digest == other.digest

    @property
    def name(self) -> str:
        return self.settings.name

    @cached_property
    def fed_count(self) -> int:
        """The loads and junctions, which lines feed. The sources start here."""
        return int((~self.nodes["is_source"]).sum())

    @property
    def load_count(self) -> int:
        """The released name of `fed_count`."""
        return self.fed_count

    @cached_property
    def is_junction(self) -> Array:
        return self.nodes["optional"] & ~self.nodes["is_source"]

    @cached_property
    def is_load(self) -> Array:
        """The nodes that a plan must supply, unless they `may_be_left`."""
        return ~self.nodes["optional"] & ~self.nodes["is_source"]

    @cached_property
    def off_grid_costs(self) -> Array:
        return off_grid_costs_of(self.nodes, self.settings)

    @cached_property
    def may_be_left(self) -> Array:
        return ~np.isnan(self.off_grid_costs)

    @property
    def has_budget(self) -> bool:
        return self.settings.limits.capital is not None

    @cached_property
    def weights(self) -> Array:
        """By node: how much its connection counts under a budget."""
        return np.where(self.nodes["weight"] > 0, self.nodes["weight"], 1.0) * self.is_load

    @property
    def service_conductor(self) -> int:
        """Its number, or -1."""
        return self.conductor_names.index(self.settings.service.conductor) if self.settings.service else -1

    @cached_property
    def is_leaf(self) -> Array:
        """The loads that feed nothing unless they hold a new source: on streets, those on no existing line."""
        if self.routes is None or not self.has_streets:
            return np.zeros(len(self.nodes), bool)
        laid = self.routes[self.routes["existing"] >= 0]
        return self.is_load & ~np.isin(np.arange(len(self.nodes)), [laid["start"], laid["end"]])

    @cached_property
    def demands(self) -> Array:
        """A row for each node, with the fields of the kernels' `Demand` as its columns."""
        return np.column_stack([self.nodes["load_kw"], self.nodes["load_kvar"]])

    @cached_property
    def draws_power(self) -> Array:
        """By node, in either direction. A load may draw none, and a source some of its own."""
        return np.any(self.demands, axis=1) | generates(self.nodes)

    @cached_property
    def scenarios(self) -> Scenarios:
        return Scenarios(self.settings, self.nodes, self.class_names, self.draws_kva)

    @property
    def has_charging(self) -> bool:
        """Whether it counts. The nominal flow has none, as it has no losses."""
        return self.settings.flow == "ac" and bool(self.conductors["b_us_per_km"].any())

    @cached_property
    def is_detailed(self) -> bool:
        """Whether a line's drop is more than that of one sum of loads, or is not the only limit on a path."""
        has_more_limits = self.settings.max_rise < np.inf or self.settings.limits.loop_impedance_ohm is not None
        has_other_lines = self.has_charging or bool(self.conductors["single_phase"].any())
        return has_more_limits or has_other_lines or not self.scenarios.is_one_snapshot

    @cached_property
    def digest(self) -> str:
        """Hash of everything that decides a result. Defaults are left out, so a new setting keeps old hashes."""
        content = self.to_json() | {"settings": self.settings.model_dump(exclude_defaults=True, exclude={"name"})}
        if not self.courses_matter:
            content.pop("courses", None)
            content.pop("frame", None)
        if not self.has_charging:
            content["conductors"].pop("b_us_per_km", None)
        return content_hash(content | ({"supply": self.supply.digest} if self.supply else {}))

    @cached_property
    def features(self) -> frozenset[str]:
        own = (name.removeprefix("settings.") for name in features_in(self) if not name.startswith("supply."))
        return frozenset(own) - {"settings"}

    @property
    def courses_matter(self) -> bool:
        """Whether a line's course can break a limit."""
        return self.ground is not None or self.settings.limits.no_crossings

    @property
    def has_courses(self) -> bool:
        """Whether a line's ends alone may not tell where it runs."""
        return self.courses_matter or self.courses is not None or self.settings.poles is not None

    @property
    def has_streets(self) -> bool:
        """Whether its routes are those of streets. Between poles there are none."""
        return self.ground is not None and self.ground.streets is not None and self.unstaked is None

    @property
    def has_existing_lines(self) -> bool:
        return self.routes is not None and bool((self.routes["existing"] >= 0).any())

    @cached_property
    def has_own_busbars(self) -> bool:
        """Whether any feeder may start at another voltage than `source_voltage_pu`."""
        has_impedance = self.transformers is not None and self.transformers["uk_percent"].any()
        return bool(self.supply or has_impedance or self.nodes["voltage_pu"].any() or self.nodes["uk_percent"].any())

    @property
    def chooses_sources(self) -> bool:
        """Whether a plan decides which sources to pay for."""
        return self.settings.new_sources is not None or bool(self.nodes["fixed_cost"].any())

    @property
    def has_coordinates(self) -> bool:
        return not np.isnan(self.nodes["x_m"]).any()

    @property
    def is_georeferenced(self) -> bool:
        return not np.isnan(self.nodes["lon"]).any()

    @cached_property
    def xy_m(self) -> Array:
        return np.column_stack([self.nodes["x_m"], self.nodes["y_m"]])

    def bundles(self, sizes: Array) -> Array:
        """With their resistances when warm. `limit_a` is the current that each may carry in normal operation."""
        more, conductor = np.divmod(sizes, len(self.conductors))
        bundles = self._single_cables[conductor]
        if more.any():
            for key in ("section_mm2", "ampacity_a", "limit_a", "price_per_km", "b_pu_per_km", "parallel"):
                bundles[key] *= more + 1
            for key in ("r_ohm_per_km", "x_ohm_per_km"):
                bundles[key] /= more + 1
        return bundles

    @cached_property
    def _single_cables(self) -> Array:
        columns = {key: self.conductors[key] for key in CONDUCTOR.names or ()}
        settings, limits = self.settings, self.settings.limits
        limit_a = limits.loading * columns["ampacity_a"]
        if limits.current_density:
            limit_a = np.minimum(limit_a, limits.current_density * columns["section_mm2"])
        # One phase of three carries a third of the power for its current, and that comes back along a second wire.
        share, wires = (np.where(columns["single_phase"], value, 1) for value in (1 / 3, 2))
        columns |= {
            "r_ohm_per_km": columns["r_ohm_per_km"] * settings.resistance_factor,
            "limit_a": limit_a,
            "kva_per_a": settings.kva_per_a * share,
            "pu_per_ohm": settings.pu_per_ohm * wires / share,
            "b_pu_per_km": columns["b_us_per_km"] * share * settings.voltage_kv**2 / 1000,
        }
        return records(BUNDLE, columns | {"conductor": np.arange(len(limit_a)), "parallel": 1})

    def size_name(self, size: int) -> str:
        more, conductor = divmod(size, len(self.conductors))
        return f"{more + 1} × " * bool(more) + self.conductor_names[conductor]

    @cached_property
    def route_index(self) -> dict[tuple[int, int], int]:
        """Row of `routes` by pair of nodes, in either order. If a pair has two, it is the later, an existing line."""
        pairs = [] if self.routes is None else self.routes[["start", "end"]].tolist()
        return {key: row for row, (a, b) in enumerate(pairs) for key in ((a, b), (b, a))}

    @cached_property
    def first_route(self) -> Array:
        """By row of `routes`: the first that joins the same nodes."""
        assert self.routes is not None
        first, pair = distinct_pairs(self.routes["start"], self.routes["end"])
        return first[pair]

    def allows(self, start: int, end: int) -> bool:
        """Whether a line may join these nodes."""
        return self.routes is None or self.other_routes or (start, end) in self.route_index

    def varied(self, overrides: dict[str, Any]) -> "Case":
        """The same tables under other limits or another flow model."""
        return replace(self, settings=CaseSettings.parse(with_overrides(self.settings.model_dump(), overrides)))

    def to_json(self) -> dict[str, Any]:
        """What a case does not use is left out, so that a new feature keeps old hashes."""
        content = {
            "settings": self.settings.model_dump(),
            "nodes": {"id": list(self.node_ids), **_columns(self.nodes, "fixed_cost")},
            "conductors": {"name": list(self.conductor_names), **_columns(self.conductors)},
            "routes": None if self.routes is None else _columns(self.routes),
        }
        features = {
            "courses": self.courses is not None and to_text(self.courses).tolist(),
            "other_routes": self.other_routes,
            "ground": self.ground and self.ground.to_json(),
            "class_names": len(self.class_names) > 1 and list(self.class_names),
            # The first has the loss hours, and a hash does not see the order of keys.
            "scenario_order": list(self.settings.scenarios),
            "frame": (self.has_courses or self.supply) and self.origin.frame._asdict(),
            "network": self.network and _network_to_json(self.network),
            "supply": self.supply and self.supply.to_json(),
            "draws_kva": self.draws_kva is not None and [self.draws_kva.real.tolist(), self.draws_kva.imag.tolist()],
            "transformers": self.transformers is not None
            and {"name": list(self.transformer_names), **_columns(self.transformers)},
        }
        return content | {key: value for key, value in features.items() if value}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Case":
        zeros = dict.fromkeys(_RARE_COLUMNS, 0)
        nodes = records(NODE, zeros | {"fixed_cost": 0} | data["nodes"])
        scenarios = {name: data["settings"]["scenarios"][name] for name in data.get("scenario_order", ())}
        if stored := data.get("frame"):
            frame = Frame(stored["crs"], stored["metres_per_unit"], stored["centre"] and tuple(stored["centre"]))
        else:
            frame = Frame() if np.isnan(nodes["lon"]).any() else Frame.about(nodes["lon"], nodes["lat"])
        return cls(
            CaseSettings.parse(data["settings"] | {"scenarios": scenarios}),
            tuple(data["nodes"]["id"]),
            nodes,
            tuple(data["conductors"]["name"]),
            records(CONDUCTOR, zeros | data["conductors"]),
            data["routes"] and records(ROUTE, zeros | data["routes"]),
            origin=Origin(frame=frame),
            courses=shapely.from_wkb(data["courses"]) if "courses" in data else None,
            other_routes=data.get("other_routes", False),
            ground=Ground.from_json(data["ground"]) if "ground" in data else None,
            class_names=tuple(data.get("class_names", [DEFAULT_CLASS])),
            network=_network_from_json(data["network"]) if "network" in data else None,
            transformers=records(TRANSFORMER, data["transformers"]) if "transformers" in data else None,
            transformer_names=tuple(data.get("transformers", {}).get("name", ())),
            supply=cls.from_json(data["supply"]) if "supply" in data else None,
        )


def _network_to_json(network: LaidNetwork) -> dict[str, Any]:
    tables = {key: _columns(getattr(network, key)) for key in _LAID_TABLES}
    others = {"transformer_names": list(network.transformer_names), "conductor_kv": network.conductor_kv.tolist()}
    return tables | others | {"is_to_scale": network.is_to_scale}


def _network_from_json(data: dict[str, Any]) -> LaidNetwork:
    return LaidNetwork(
        **{key: records(kind, data[key]) for key, kind in _LAID_TABLES.items()},
        transformer_names=tuple(data["transformer_names"]),
        conductor_kv=np.array(data["conductor_kv"], float),
        is_to_scale=data["is_to_scale"],
    )


def content_hash(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def records(kind: DTypeLike, columns: dict[str, Any]) -> Array:
    """A structured array from columns by name."""
    names = (dtype := np.dtype(kind)).names or ()
    table = np.zeros(len(columns[names[0]]), dtype)
    for name in names:
        table[name] = np.asarray(columns[name], dtype[name])
    return table


def _columns(table: Array, *unless_zero: str) -> dict[str, list[Any]]:
    rare = _RARE_COLUMNS.union(unless_zero)
    names = [name for name in table.dtype.names or () if name not in rare or table[name].any()]
    # NaN, which JSON lacks, is the only value that differs from itself.
    return {name: [x if x == x else None for x in table[name].tolist()] for name in names}
