"""How to read a case's files, and what reading them turned up."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from gapower.case.synthetic import Synthetic
from gapower.configs.keys import dotted
from gapower.configs.schema import Settings
from gapower.system.errors import InputError

_MOST_PROBLEMS = 50
LAYER_KEYS = ("streets", "obstacles", "boundary", "grid")
AREA_KEYS = ("obstacles", "boundary")
# The keys of a case that name a file.
FILE_KEYS = ("nodes", "network", "conductors", "transformers", "routes", "existing", *LAYER_KEYS)
# The keys of a case whose values are names, however much they look like numbers, dates or flags.
TEXT_KEYS = (
    *("name", "economics.currency", *FILE_KEYS, "sources"),
    *(f"supply.{key}" for key in ("economics.currency", *FILE_KEYS, "sources")),
    *("columns", "units", "ignore", "where", "sheet", "sheets", "encoding"),
)
TableName = Literal[
    "nodes", "conductors", "transformers", "routes", "lines", "existing", "streets", "obstacles", "boundary", "grid"
]


class Reading(Settings):
    """The keys of a case file that say where its tables are and how to read them."""

    nodes: str | None = None
    synthetic: Synthetic | None = None
    network: str | None = None
    conductors: str | None = None
    transformers: str | None = None
    routes: str | None = None
    existing: str | None = None
    streets: str | None = None
    obstacles: str | None = None
    boundary: str | None = None
    grid: str | None = None
    clearance_m: float = Field(default=0.0, ge=0, le=1e5)
    street_gap_m: float = Field(default=0.5, ge=0, le=100)
    street_reach_m: float = Field(default=50.0, ge=0)
    # Farms and back plots have service drops of over 100 m. Beyond this, a way is missing from the map.
    street_spur_m: float | None = Field(default=150.0, ge=0)
    street_crossings: Literal["auto", "join", "bridge"] = "auto"
    crs: str | None = None
    sources: list[str] = Field(default_factory=list)
    columns: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    ignore: list[str] = Field(default_factory=list)
    where: list[str] = Field(default_factory=list)
    load_kw: float | None = Field(default=None, ge=0, le=1e9)
    zero_loads: Literal["connect", "junction"] = "connect"
    frequency_hz: float = Field(default=50.0, gt=0, le=1000)
    load_scale: float = Field(default=1.0, gt=0, le=1e9)
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    sheets: dict[TableName, str] = Field(default_factory=dict)

    @property
    def scales_loads(self) -> bool:
        return "load_scale" in self.model_fields_set

    @property
    def given_crs(self) -> str | None:
        """None for a local plane too."""
        return self.crs if self.crs and self.crs.lower() != "local" else None

    @field_validator("columns", "units", mode="before")
    @classmethod
    def _flat(cls, value: Any) -> Any:
        """A section for one table becomes the prefix of its keys."""
        if not isinstance(value, Mapping):
            return {} if value is None else value
        return {key: text for key, text in dotted(value).items() if text is not None}

    @field_validator("sources", "ignore", "where", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return [] if value is None else [value] if isinstance(value, str) else value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            codecs.lookup(name or "utf-8")
            "a".encode(name or "utf-8")
        except LookupError:
            raise ValueError(f"'{name}' is not a text encoding; try gbk, cp1252 or utf-8") from None
        return name


@dataclass
class Findings:
    """Problems are gathered, so that one run reports them all."""

    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    currencies: dict[str, str] = field(default_factory=dict)  # By the column that names one.
    units_applied: set[str] = field(default_factory=set)  # The keys of `Reading.units` that found their column.
    filters_applied: set[str] = field(default_factory=set)  # Those of `Reading.where` that found their table.

    def stop_if_any(self) -> None:
        if self.problems:
            problems = [*dict.fromkeys(problem.replace("\n", "\\n") for problem in self.problems)]
            rest = len(problems) - _MOST_PROBLEMS
            raise InputError(*problems[:_MOST_PROBLEMS], *([f"and {rest} more problems"] if rest > 0 else []))
