"""A case: settings, nodes, conductors and routes, as immutable values."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gapower.case.features import features_in
from gapower.case.frame import Frame
from gapower.case.json_form import content_hash, to_json
from gapower.case.laid import LaidNetwork
from gapower.case.scenarios import DEFAULT_CLASS, Scenarios, generates
from gapower.case.settings import CaseSettings
from gapower.case.tables import BUNDLE, CONDUCTOR, Array, records
from gapower.configs.keys import with_overrides
from gapower.ground.model import Ground, make_shareable
from gapower.ground.segments import distinct_pairs


def off_grid_costs_of(nodes: Array, settings: CaseSettings) -> Array:
    """The capital of leaving each node off the grid, or NaN. A budget alone lets any load be left for nothing."""
    if nodes["has_off_grid_cost"].any():
        return np.where(nodes["has_off_grid_cost"], nodes["off_grid_cost"], np.nan)
    cost = settings.economics.off_grid_cost
    usual = cost if cost is not None else np.nan if settings.limits.capital is None else 0.0
    return np.where(nodes["optional"] | nodes["is_source"], np.nan, usual)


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
        content = to_json(self) | {"settings": self.settings.model_dump(exclude_defaults=True, exclude={"name"})}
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

    @property
    def own_voltages_pu(self) -> Array:
        """By node: the voltage that a source there holds, behind any transformer."""
        return np.where(self.nodes["voltage_pu"] > 0, self.nodes["voltage_pu"], self.settings.source_voltage_pu)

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
