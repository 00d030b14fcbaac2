"""The scalar part of a case."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from gapower.configs.schema import Settings

# Each further cable multiplies the catalogue that solvers search.
MOST_PARALLEL = 20
# Kernels keep the factors in a record of fixed size, and each scenario or class makes every move slower.
MOST_SCENARIOS, MOST_CLASSES = 48, 12
# Tables give resistances at this temperature. Aluminium's rises by this share a kelvin, and copper's by a little less.
TABLE_TEMPERATURE_C, _RISE_PER_K = 20.0, 0.00403
# A shorter span is a length in kilometres.
SHORTEST_MAX_SPAN_M = 5.0
# Stands in for a margin of nothing between the sources' voltage and a limit, since excesses are shares of the margin.
_NO_MARGIN_PU = 1e-12


def _from_percent(value: Any) -> Any:
    percent = re.fullmatch(r"\s*(\d*[.,]?\d+)\s*[%％]\s*", value) if isinstance(value, str) else None
    # In decimal, so that "7%" is the very number that 0.07 is.
    return float(Decimal(percent[1].replace(",", ".")) / 100) if percent else value


Fraction = Annotated[float, BeforeValidator(_from_percent)]


class Economics(Settings):
    currency: str = "units"
    discount_rate: Fraction | None = Field(None, ge=0, lt=1)
    years: float | None = Field(None, gt=0)
    annuity: Fraction | None = Field(None, ge=0)
    energy_price: float = Field(ge=0)
    loss_hours: float = Field(ge=0, le=8784)
    outage_price: float = Field(0.0, ge=0)
    route_cost_per_km: float = Field(0.0, ge=0, le=1e15)
    switching_cost: float = Field(0.0, ge=0, le=1e15)
    share_routes: bool = False
    connection_cost: float = Field(0.0, ge=0, le=1e15)
    off_grid_cost: float | None = Field(None, ge=0, le=1e15)

    @model_validator(mode="after")
    def _one_way_to_annualise(self) -> Self:
        if [self.discount_rate, self.years].count(None) != (0 if self.annuity is None else 2):
            raise ValueError("give either annuity, or both discount_rate and years (null removes a value)")
        return self

    @property
    def annuity_factor(self) -> float:
        if self.discount_rate is None or self.years is None:
            return self.annuity or 0.0
        if self.discount_rate == 0:
            return 1 / self.years
        return self.discount_rate / -math.expm1(-self.years * math.log1p(self.discount_rate))


class Limits(Settings):
    voltage_drop: Fraction | None = Field(default=None, gt=0, le=1)
    current_density: float | None = Field(default=None, gt=0)
    power_factor_deviation: Fraction | None = Field(default=None, ge=0, le=1)
    max_feeders: int | None = Field(default=None, ge=1, le=1_000_000)
    max_parallel: int = Field(default=1, ge=1, le=MOST_PARALLEL)
    max_conductor_types: int | None = Field(default=None, ge=1, le=1_000_000)
    no_crossings: bool = False
    n_minus_1: bool = False
    emergency_voltage_drop: Fraction = Field(default=0.10, gt=0, le=1)
    parallel_ties: bool = True
    voltage_rise: Fraction | None = Field(default=None, gt=0, le=1)
    min_voltage_pu: Fraction | None = Field(default=None, gt=0, le=1.5)
    max_voltage_pu: Fraction | None = Field(default=None, gt=0, le=2)
    loading: Fraction = Field(default=1.0, gt=0, le=1)
    loop_impedance_ohm: float | None = Field(default=None, gt=0, le=1e6)
    capital: float | None = Field(default=None, ge=0, le=1e18)

    @property
    def needs_separate_ties(self) -> bool:
        return self.n_minus_1 and not self.parallel_ties

    def in_words(self) -> list[str]:
        stated = [
            self.voltage_drop and f"voltage drop {100 * self.voltage_drop:g}%",
            self.voltage_rise and f"voltage rise {100 * self.voltage_rise:g}%",
            self.min_voltage_pu and f"at least {self.min_voltage_pu:g} pu",
            self.max_voltage_pu and f"at most {self.max_voltage_pu:g} pu",
            self.loading < 1 and f"loading {100 * self.loading:g}%",
            self.loop_impedance_ohm and f"loop impedance {self.loop_impedance_ohm:g} ohm",
            self.current_density and f"current density {self.current_density:g} A/mm2",
            self.power_factor_deviation is not None and f"power factor within {self.power_factor_deviation:g}",
            self.max_feeders and f"{self.max_feeders} feeders a source",
            self.max_parallel > 1 and f"{self.max_parallel} cables side by side",
            self.max_conductor_types and f"new cables of {self.max_conductor_types} conductors at most",
            self.no_crossings and "no crossings",
            self.n_minus_1 and f"N-1 with an emergency drop of {100 * self.emergency_voltage_drop:g}%",
            self.needs_separate_ties and "no second cable on a route",
            self.capital is not None and f"a capital of {self.capital:,.2f}",
        ]
        return [str(each) for each in stated if each]


class NewSources(Settings):
    cost: float = Field(ge=0, le=1e15)
    capacity_kva: float | None = Field(default=None, gt=0)


class Poles(Settings):
    cost: float = Field(ge=0, le=1e15)
    max_span_m: float = Field(ge=SHORTEST_MAX_SPAN_M, le=1e4)
    max_drops: int | None = Field(default=None, ge=1, le=1_000_000)
    # Added where the line turns by more than `straight_deg` or branches, and where it ends.
    angle_cost: float = Field(default=0.0, ge=0, le=1e15)
    end_cost: float = Field(default=0.0, ge=0, le=1e15)
    straight_deg: float = Field(default=5.0, ge=0.1, le=90)
    clearance_m: float = Field(default=0.0, ge=0, le=1e3)  # From every load.
    verge_m: float = Field(default=1.0, ge=0.1, le=1e3)  # How far a span may lie from the middle of a street.


class Service(Settings):
    conductor: str
    max_length_m: float | None = Field(default=None, ge=1, le=1e5)


class Scenario(Settings):
    """Factors on the loads, for all or by class, and on the generation."""

    load: float | dict[str, float] = 1.0
    generation: Fraction = Field(0.0, ge=0, le=1e3)
    loss_hours: float | None = Field(None, ge=0, le=8784)

    @field_validator("load", mode="before")
    @classmethod
    def _factors(cls, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(name): _factor(each) for name, each in value.items()}
        return _factor(value)

    def factor_of(self, load_class: str) -> float:
        return self.load.get(load_class, 1.0) if isinstance(self.load, dict) else self.load


def _factor(value: Any) -> float:
    factor = _from_percent(value)
    if isinstance(factor, bool) or not isinstance(factor, Real) or not 0 <= float(factor) <= 1e3:
        raise ValueError(f"must be a factor from 0 to 1000, or one for each class, not {value!r}")
    return float(factor)


class Coincidence(Settings):
    """n customers draw the sum of their peaks times limit + (1 - limit) n^-exponent."""

    limit: Fraction = Field(ge=0, le=1)
    exponent: float = Field(ge=0, le=1)


class CaseSettings(Settings):
    name: str
    voltage_kv: float = Field(gt=0, le=1500)
    phases: int = 3
    source_voltage_pu: Fraction = Field(1.0, ge=0.5, le=1.5)
    power_factor: Fraction = Field(0.9, gt=0, le=1)
    flow: Literal["nominal", "ac"] = "nominal"
    economics: Economics
    limits: Limits = Field(default_factory=Limits)
    new_sources: NewSources | None = None
    poles: Poles | None = None
    service: Service | None = None
    scenarios: dict[str, Scenario] = Field(default_factory=dict, max_length=MOST_SCENARIOS)
    coincidence: dict[str, Coincidence] = Field(default_factory=dict, max_length=MOST_CLASSES)
    conductor_temperature_c: float = Field(TABLE_TEMPERATURE_C, ge=-50, le=250)
    # What a source and the grid above it add to the loop of a fault.
    source_loop_r_ohm: float = Field(0.0, ge=0, le=1e6)
    source_loop_x_ohm: float = Field(0.0, ge=0, le=1e6)
    switching: bool = True  # Whether a plan may move the open points of a laid network.

    @field_validator("flow", mode="before")
    @classmethod
    def _any_letter_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value

    @field_validator("phases")
    @classmethod
    def _one_or_three(cls, phases: int) -> int:
        if phases not in (1, 3):
            raise ValueError(f"must be 3, or 1 for two wires, not {phases}")
        return phases

    @field_validator("limits", mode="before")
    @classmethod
    def _empty_section(cls, value: Any) -> Any:
        return {} if value is None else value

    @field_validator("scenarios", "coincidence", mode="before")
    @classmethod
    def _named_sections(cls, value: Any) -> Any:
        """null removes one, or all."""
        if not isinstance(value, Mapping):
            return {} if value is None else value
        return {str(name): section for name, section in value.items() if section is not None}

    @model_validator(mode="after")
    def _sources_keep_the_limits(self) -> Self:
        limits, source_pu = self.limits, self.source_voltage_pu
        if (limits.min_voltage_pu or 0) > source_pu:
            raise ValueError(f"limits.min_voltage_pu: is above source_voltage_pu={source_pu:g}")
        if (limits.max_voltage_pu or math.inf) < source_pu:
            raise ValueError(f"limits.max_voltage_pu: is below source_voltage_pu={source_pu:g}")
        if (limits.loop_impedance_ohm or math.inf) <= abs(self.source_loop_ohm):
            raise ValueError(f"limits.loop_impedance_ohm: the sources alone have {abs(self.source_loop_ohm):.4g} ohm")
        if (hours := sum(each.loss_hours or 0 for each in self.scenarios.values())) > 8784:
            raise ValueError(f"scenarios: their loss_hours add up to {hours:,g}, which is more than a year")
        return self

    @model_validator(mode="after")
    def _services_can_be_built(self) -> Self:
        if self.has_services and self.limits.n_minus_1:
            key = "poles" if self.poles else "service"
            raise ValueError(f"limits.n_minus_1: does not go with {key}, since a load then has only one line")
        if self.poles and self.poles.clearance_m >= self.max_service_m:
            raise ValueError(f"poles.clearance_m: leaves no room for a service drop of {self.max_service_m:g} m")
        return self

    @property
    def has_services(self) -> bool:
        """Whether each load hangs on one service drop, and feeds nothing."""
        return bool(self.poles or self.service)

    @property
    def max_service_m(self) -> float:
        """Of a service drop. One without a limit of its own is a span like any other."""
        return (self.service and self.service.max_length_m) or (self.poles.max_span_m if self.poles else math.inf)

    def margin_to(self, voltage_pu: float | None) -> float:
        """From the sources' voltage to an absolute limit."""
        return math.inf if voltage_pu is None else max(abs(self.source_voltage_pu - voltage_pu), _NO_MARGIN_PU)

    @property
    def max_drop(self) -> float:
        """By the relative limit and the absolute one together; inf if there is neither."""
        return min(self.limits.voltage_drop or math.inf, self.margin_to(self.limits.min_voltage_pu))

    @property
    def max_rise(self) -> float:
        return min(self.limits.voltage_rise or math.inf, self.margin_to(self.limits.max_voltage_pu))

    @property
    def emergency_rise(self) -> float:
        """After a fault, the voltage may rise as far as it may drop."""
        return max(self.max_rise, self.limits.emergency_voltage_drop)

    @property
    def source_loop_ohm(self) -> complex:
        return complex(self.source_loop_r_ohm, self.source_loop_x_ohm)

    @property
    def resistance_factor(self) -> float:
        return 1 + _RISE_PER_K * (self.conductor_temperature_c - TABLE_TEMPERATURE_C)

    @property
    def kva_per_a(self) -> float:
        return math.sqrt(self.phases) * self.voltage_kv

    @property
    def pu_per_ohm(self) -> float:
        """Impedance on a 1 kVA base, so that flows stay in kW and kvar."""
        return self.wires_in_series / (1000 * self.voltage_kv**2)

    @property
    def wires_in_series(self) -> int:
        """A single phase's current comes back along a second wire."""
        return 2 if self.phases == 1 else 1
