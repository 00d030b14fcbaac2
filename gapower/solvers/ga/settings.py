"""The keys of the genetic algorithm, and the names of its built-in operators."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_serializer, model_validator

from gapower.configs.keys import TARGET
from gapower.kernels.ga.selection import RULES
from gapower.kernels.ga.survival import SURVIVALS
from gapower.kernels.ga.variation import CROSSOVERS, MUTATIONS
from gapower.solvers.base import IterativeSettings
from gapower.solvers.functions import Function, find_function
from gapower.system.errors import suggest

# By key: the built-in operators, with the paper's first, and what a user's function is given after the problem.
BUILT_IN = {
    "start": ("random", "grown"),
    "selection": RULES,
    "crossover": CROSSOVERS,
    "mutation": MUTATIONS,
    "conductors": ("genes", "economic", "sized"),
    "survival": SURVIVALS,
}
_GIVEN = {"start": "count", "selection": "population", "survival": "population"}
BUDGET = "budget"


class GeneticSettings(IterativeSettings):
    population: int = Field(ge=2, le=1_000_000)
    neighbours: int = Field(ge=1, le=1000)

    # Each is a built-in name or a `Function`.
    start: Any = "random"
    selection: Any
    crossover: Any = "uniform"
    mutation: Any = "redraw"
    conductors: Any = "genes"
    survival: Any = "children"
    screening: Literal["auto", "always"] = "auto"

    penalty: Literal["annealed", "fixed"]
    adaptive_rates: bool
    elitism: bool

    start_temperature: float = Field(gt=0)
    min_temperature: float = Field(gt=0)
    cooling: float | Literal["budget"]
    fixed_temperature: float = Field(gt=0)
    current_weight: float = Field(gt=0)
    voltage_weight: float = Field(gt=0)
    power_factor_weight: float = Field(gt=0)
    source_weight: float = Field(gt=0)
    proportional_share: float = Field(ge=0, le=1)
    crossover_min: float = Field(ge=0, le=1)
    crossover_max: float = Field(ge=0, le=1)
    mutation_min: float = Field(ge=0, le=1)
    mutation_max: float = Field(ge=0, le=1)
    fixed_crossover: float = Field(ge=0, le=1)
    fixed_mutation: float = Field(ge=0, le=1)
    max_mutations: float = Field(gt=0)

    @classmethod
    def from_config(cls, values: Mapping[str, Any], folders: Sequence[Path]) -> Self:
        functions = {}
        for key in BUILT_IN:
            if callable(value := values.get(key)) or isinstance(value, Mapping):
                functions[key] = find_function({TARGET: value} if callable(value) else value, folders, f"algo.{key}")
                functions[key].check_arguments(("problem", _GIVEN.get(key, "genes"), "rng"))
        return cls.parse({**values, **functions}, "algo.")

    @field_validator(*BUILT_IN)
    @classmethod
    def _known(cls, value: Any, info: ValidationInfo) -> Any:
        names = BUILT_IN[str(info.field_name)]
        if isinstance(value, Function) or value in names:
            return value
        hint = f"; for a function of your own, set algo.{info.field_name}.{TARGET}" * ("." in str(value))
        raise ValueError(f"unknown rule '{value}'; {suggest(str(value), names)}{hint}")

    @model_serializer(mode="wrap")
    def _as_written(self, standard: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        """Serialisers of single fields would bring their defaults into a trial's hash."""
        return standard(self) | {key: function.as_written() for key, function in self.functions.items()}

    @field_validator("cooling", mode="wrap")
    @classmethod
    def _factor_or_budget(cls, value: Any, standard: Any) -> Any:
        """One message in place of one for each type."""
        with suppress(ValidationError):
            if (cooling := standard(value)) == BUDGET or 0 < cooling <= 1:
                return cooling
        raise ValueError(f"must be a factor above 0 and up to 1, or {BUDGET}, not {value!r}")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for low, high in (
            ("crossover_min", "crossover_max"),
            ("mutation_min", "mutation_max"),
            ("min_temperature", "start_temperature"),
        ):
            if getattr(self, low) > getattr(self, high):
                raise ValueError(f"{low}: must not exceed {high}")
        mutates = (self.mutation_max if self.adaptive_rates else self.fixed_mutation) > 0
        if (self.generations, self.stagnation, self.time_limit_s) == (None, None, None):
            if not self.max_evaluations:
                others = "stagnation, time_limit_s or max_evaluations"
                raise ValueError(f"generations: the search needs an end; set this, {others}")
            if not (mutates or self.is_screened):
                raise ValueError("max_evaluations: without mutation the evaluations may never run out; set generations")
        has_budget = (self.generations, self.max_evaluations, self.time_limit_s) != (None, None, None)
        if self.cooling == BUDGET and self.penalty == "annealed" and not has_budget:
            others = "generations, max_evaluations or time_limit_s"
            raise ValueError(f"cooling: {BUDGET} needs one of {others}; set one, or give a factor such as 0.999")
        return self

    @property
    def functions(self) -> dict[str, Function]:
        """The operators that are the user's own."""
        return {key: operator for key in BUILT_IN if isinstance(operator := getattr(self, key), Function)}

    @property
    def is_screened(self) -> bool:
        has_others = any(getattr(self, key) != names[0] for key, names in BUILT_IN.items() if key != "selection")
        return self.screening == "always" or has_others or bool(self.functions)

    @property
    def has_two_objectives(self) -> bool:
        return self.survival == "pareto"

    @property
    def is_decoded(self) -> bool:
        return self.conductors in ("economic", "sized")
