"""Plans radial power distribution networks at the least annual cost.

The names in `__all__` are the public API; every module below is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gapower.api import Comparison, check, compare, front, problem, save, solve, sweep
    from gapower.audit.assessment import Assessment
    from gapower.case.model import Case
    from gapower.inputs.cases import load_case
    from gapower.solvers.front.points import Front
    from gapower.solvers.problem import Problem
    from gapower.solvers.result import Result
    from gapower.system.errors import InputError

__all__ = [
    "Assessment",
    "Case",
    "Comparison",
    "Front",
    "InputError",
    "Problem",
    "Result",
    "check",
    "compare",
    "front",
    "load_case",
    "problem",
    "save",
    "solve",
    "sweep",
]


def __getattr__(name: str) -> Any:
    """Imports wait until they are needed, so that commands and workers start quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'gapower' has no attribute '{name}'")
    return getattr(import_module("gapower.api"), name)


def __dir__() -> list[str]:
    return list(__all__)
