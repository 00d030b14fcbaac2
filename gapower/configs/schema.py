"""Settings that are validated on construction, with one-line errors."""

from collections.abc import Mapping
from typing import Any, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator

from gapower.system.errors import InputError, suggest


class Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _no_flag_as_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and cls.model_fields[str(info.field_name)].annotation is not bool:
            raise ValueError(f"cannot be {str(value).lower()}")
        return value

    @classmethod
    def parse(cls, values: Mapping[str, Any], prefix: str = "") -> Self:
        """Validate `values`; `prefix` goes before each key that an error names."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise InputError(*(prefix + cls._explain(problem) for problem in error.errors())) from None

    @classmethod
    def _explain(cls, problem: Any) -> str:
        key = ".".join(map(str, problem["loc"]))
        if problem["type"] == "extra_forbidden":
            owner: Any = cls
            for part in problem["loc"][:-1]:
                if get_origin(owner) is dict:
                    # The part is a name of the user's.
                    owner = get_args(owner)[1]
                    continue
                owner = owner.model_fields[part].annotation
                # A section that may be null.
                owner = owner if get_origin(owner) is dict else next(iter(get_args(owner)), owner)
            return f"{key}: unknown key; {suggest(str(problem['loc'][-1]), owner.model_fields)}"
        if problem["type"] == "missing":
            return f"{key}: missing"
        if problem["type"] == "value_error":
            return f"{key}: {problem['ctx']['error']}" if key else str(problem["ctx"]["error"])
        return f"{key}: {problem['msg'].removeprefix('Input ')}, not {problem['input']!r}"
