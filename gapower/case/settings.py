"""The scalar part of a case."""

import math
import re
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from gapower.configs.schema import Settings

# Each further cable multiplies the catalogue that solvers search.
MOST_PARALLEL = 20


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

    @property
    def loss_price_per_kw(self) -> float:
        return self.energy_price * self.loss_hours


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

    @property
    def needs_separate_ties(self) -> bool:
        return self.n_minus_1 and not self.parallel_ties

    def in_words(self) -> list[str]:
        stated = [
            self.voltage_drop and f"voltage drop {100 * self.voltage_drop:g}%",
            self.current_density and f"current density {self.current_density:g} A/mm2",
            self.power_factor_deviation is not None and f"power factor within {self.power_factor_deviation:g}",
            self.max_feeders and f"{self.max_feeders} feeders a source",
            self.max_parallel > 1 and f"{self.max_parallel} cables side by side",
            self.max_conductor_types and f"new cables of {self.max_conductor_types} conductors at most",
            self.no_crossings and "no crossings",
            self.n_minus_1 and f"N-1 with an emergency drop of {100 * self.emergency_voltage_drop:g}%",
            self.needs_separate_ties and "no second cable on a route",
        ]
        return [str(each) for each in stated if each]


class NewSources(Settings):
    cost: float = Field(ge=0, le=1e15)
    capacity_kva: float | None = Field(default=None, gt=0)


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
