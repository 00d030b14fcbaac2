"""Operators that are a user's own functions. The kernel pauses before each of their steps."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gapower.case.model import Array
from gapower.kernels.ga import generation
from gapower.kernels.ga.population import Population, Scratch
from gapower.solvers.functions import running_users_code
from gapower.solvers.ga.settings import GeneticSettings
from gapower.solvers.problem import Problem
from gapower.system.errors import InputError

_STEPS = {
    "selection": [generation.SELECTION],
    "crossover": [generation.CROSSOVER],
    "mutation": [generation.MUTATION],
    "conductors": [generation.CONDUCTORS, generation.SCORED],
    "survival": [generation.SURVIVAL],
}


@dataclass(frozen=True)
class Members:
    """What selection and survival choose from. The fitter, the better."""

    genes: Array
    cost: Array
    violation: Array
    fitness: Array

    def __len__(self) -> int:
        return len(self.genes)


def own_steps(settings: GeneticSettings) -> int:
    return sum(1 << step for key in settings.functions for step in _STEPS.get(key, ()))


class OwnOperators:
    def __init__(self, problem: Problem, functions: dict[str, Callable[[Any], Any]]) -> None:
        self._problem, self._functions, self._width = problem, functions, len(problem.ranges)
        self._bred = np.zeros(0)

    def start(self, first: Population) -> None:
        self._set(first, "start", len(first.genes))

    def take(self, step: int, old: Population, new: Population, scratch: Scratch) -> None:
        size = len(new.genes)
        if step == generation.SELECTION:
            scratch.parents[:size] = self._chosen("selection", old, size)
        elif step == generation.CROSSOVER:
            self._set(new, "crossover", self._rows(old)[scratch.parents[:size]])
            scratch.changed[:] = True
        elif step == generation.MUTATION:
            self._set(new, "mutation", self._problem.repair(self._rows(new)))
        elif step == generation.CONDUCTORS:
            self._bred = self._problem.repair(self._rows(new))
            self._set(new, "conductors", self._bred.copy())
        elif step == generation.SCORED:
            # The genes that are inherited are those before decoding, so that they can mean what the user likes.
            new.genes[:, : self._width] = self._bred
        else:
            pool = Population(*map(np.concatenate, zip(old, new, strict=True)))
            chosen = self._chosen("survival", pool, size)
            for column, pooled in zip(new, pool, strict=True):
                column[:] = pooled[chosen]

    def _rows(self, pop: Population) -> Array:
        return pop.genes[:, : self._width].astype(np.int64)

    def _set(self, pop: Population, key: str, given: Any) -> None:
        returned = self._functions[key](given)
        wanted = f"algo.{key}: must return {len(pop.genes)} rows of genes"
        if returned is None:
            raise InputError(f"{wanted}, not None")
        try:
            rows = self._problem.checked(returned)
        except InputError as error:
            raise InputError(f"algo.{key}: returned wrong {error}") from None
        if len(rows) != len(pop.genes):
            raise InputError(f"{wanted}, not {len(rows)}")
        pop.genes[:, : self._width] = rows

    def _chosen(self, key: str, pop: Population, count: int) -> Array:
        members = Members(self._rows(pop), pop.cost.copy(), pop.violation.copy(), pop.fitness.copy())
        returned = self._functions[key](members)
        try:
            chosen = np.asarray(returned)
        except ValueError:
            chosen = np.zeros(0)
        if chosen.shape != (count,) or chosen.dtype.kind not in "iu":
            cause = "None" if returned is None else f"{chosen.dtype} of shape {chosen.shape}"
        elif (outside := (chosen < 0) | (chosen >= len(members))).any():
            cause = str(chosen[outside][0])
        else:
            return chosen
        raise InputError(f"algo.{key}: must return {count} indices from 0 to {len(members) - 1}, not {cause}")


@contextmanager
def own_operators(
    problem: Problem, settings: GeneticSettings, seed: int, rng: np.random.Generator
) -> Iterator[OwnOperators]:
    """It ends quietly if an operator evaluates plans after a stop rule holds."""

    def call(function: Callable[..., Any], keys: dict[str, Any], given: Any) -> Any:
        return function(problem, given, rng, **keys)

    with ExitStack() as stack:
        loaded = {key: stack.enter_context(each.loaded()) for key, each in settings.functions.items()}
        stack.enter_context(running_users_code(problem, seed))
        functions = {key: partial(call, loaded[key], each.arguments()) for key, each in settings.functions.items()}
        yield OwnOperators(problem, dict(functions))
