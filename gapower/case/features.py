"""What a case asks of a model, by name. A solver or the bound takes a case only if it lists every feature.

Features are found, not declared, so a new key, column or layer is refused until it is listed.
"""

from collections.abc import Iterator, Set
from dataclasses import fields, is_dataclass
from typing import Any, Literal, get_origin

import numpy as np

from gapower.configs.schema import Settings
from gapower.system.errors import listing

# Known to every solver and to the bound. The limits on emergencies only qualify N-1.
BASIC = frozenset(
    """name voltage_kv phases source_voltage_pu power_factor new_sources new_sources.cost new_sources.capacity_kva
    economics economics.currency economics.discount_rate economics.years economics.annuity economics.energy_price
    economics.loss_hours economics.outage_price economics.route_cost_per_km economics.connection_cost
    limits limits.voltage_drop limits.current_density limits.power_factor_deviation limits.max_feeders
    limits.max_parallel limits.emergency_voltage_drop limits.parallel_ties
    nodes nodes.x_m nodes.y_m nodes.lon nodes.lat nodes.load_kw nodes.load_kvar nodes.capacity_kva nodes.fixed_cost
    nodes.is_source nodes.secure nodes.optional
    conductors conductors.section_mm2 conductors.ampacity_a conductors.r_ohm_per_km conductors.x_ohm_per_km
    conductors.price_per_km
    routes routes.start routes.end routes.conductor routes.existing routes.kind routes.length_km routes.fixed_cost
    routes.outage_h_per_km courses other_routes
    ground ground.streets ground.spurs ground.obstacles ground.boundary ground.grid ground.clearance_m""".split()
)
DETAILED = frozenset(
    """scenarios coincidence conductor_temperature_c source_loop_r_ohm source_loop_x_ohm
    limits.voltage_rise limits.min_voltage_pu limits.max_voltage_pu limits.loading limits.loop_impedance_ohm
    nodes.generation_kw nodes.generation_kvar nodes.customers nodes.load_class
    conductors.b_us_per_km conductors.single_phase conductors.withdrawn draws_kva""".split()
)
BUSBARS = frozenset(
    """nodes.voltage_pu nodes.uk_percent nodes.ur_percent transformers transformers.rating_kva transformers.uk_percent
    transformers.ur_percent transformers.no_load_kw transformers.price""".split()
)
SERVICE = frozenset("service service.conductor service.max_length_m".split())
POLES = frozenset(
    """poles poles.cost poles.max_span_m poles.max_drops poles.angle_cost poles.end_cost poles.straight_deg
    poles.clearance_m poles.verge_m""".split()
)
OPTIONAL_LOADS = frozenset(
    "economics.off_grid_cost limits.capital nodes.off_grid_cost nodes.has_off_grid_cost nodes.weight".split()
)
SUPPLY, SHARED_ROUTES = "supply", "economics.share_routes"
# All that a laid network may have for a search, and the further limits that only a check knows.
LAID = frozenset(
    """network name voltage_kv source_voltage_pu power_factor flow=ac scenarios conductor_temperature_c
    switching courses economics economics.currency economics.discount_rate economics.years economics.annuity
    economics.energy_price economics.loss_hours economics.route_cost_per_km economics.switching_cost
    limits limits.voltage_drop limits.voltage_rise limits.min_voltage_pu limits.max_voltage_pu limits.loading
    limits.max_parallel limits.emergency_voltage_drop limits.parallel_ties
    nodes nodes.x_m nodes.y_m nodes.lon nodes.lat nodes.load_kw nodes.load_kvar nodes.is_source nodes.secure
    nodes.optional nodes.generation_kw nodes.generation_kvar nodes.voltage_pu
    conductors conductors.section_mm2 conductors.ampacity_a conductors.r_ohm_per_km conductors.x_ohm_per_km
    conductors.price_per_km conductors.b_us_per_km conductors.withdrawn""".split()
)
CHECKED_WHEN_LAID = LAID | {"limits.max_feeders", "limits.power_factor_deviation"}
AC, N_MINUS_1, NO_CROSSINGS, STOCK = "flow=ac", "limits.n_minus_1", "limits.no_crossings", "limits.max_conductor_types"


def named(features: Set[str]) -> str:
    """For a message. A section stands for its keys."""
    return listing(sorted(name for name in features if name.partition(".")[0] not in features - {name}))


def features_in(whole: Any, prefix: str = "") -> Iterator[str]:
    """The dotted names of all that is set in settings, a dataclass or a table. A choice bears its value."""
    parts = {}
    if isinstance(whole, Settings):
        for key, field in type(whole).model_fields.items():
            if (value := getattr(whole, key)) != field.get_default(call_default_factory=True):
                parts[f"{key}={value}" if get_origin(field.annotation) is Literal else key] = value
    elif is_dataclass(whole):
        own = ((field, getattr(whole, field.name)) for field in fields(whole) if field.compare)
        parts = {field.name: value for field, value in own if isinstance(value, np.ndarray) or value != field.default}
    elif isinstance(whole, np.ndarray):
        parts = dict.fromkeys(key for key in whole.dtype.names or () if np.nan_to_num(whole[key]).any())
    for name, part in parts.items():
        yield prefix + name
        yield from features_in(part, f"{prefix}{name}.")
