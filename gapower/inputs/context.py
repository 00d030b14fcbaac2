"""How to read a case's files, and what reading them turned up."""

import codecs
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from gapower.case.synthetic import Synthetic
from gapower.errors import InputError
from gapower.schema import Settings

_MOST_PROBLEMS = 50
# The keys of a case whose values are names, however much they look like numbers, dates or flags.
TEXT_KEYS = ("name", "economics.currency", "nodes", "conductors", "routes", "sources", "columns", "sheet", "encoding")


class Reading(Settings):
    """The keys of a case file that say where its tables are and how to read them."""

    nodes: str | None = None
    synthetic: Synthetic | None = None
    conductors: str | None = None
    routes: str | None = None
    crs: str | None = None
    sources: list[str] = Field(default_factory=list)
    columns: dict[str, str] = Field(default_factory=dict)
    load_scale: float = Field(default=1.0, gt=0, le=1e9)
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None

    @field_validator("sources", mode="before")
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

    def stop_if_any(self) -> None:
        if self.problems:
            rest = len(self.problems) - _MOST_PROBLEMS
            raise InputError(*self.problems[:_MOST_PROBLEMS], *([f"and {rest} more problems"] if rest > 0 else []))
