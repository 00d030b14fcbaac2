"""One genetic algorithm with operators to swap. `annealed`, `plain`, `decoded` and `nsga2` are its presets."""

import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gapower.case.features import AC, BASIC, DETAILED
from gapower.case.model import Array, Case
from gapower.configs.presets import preset
from gapower.kernels.compile import form_for
from gapower.kernels.ga.block import Block, new_block
from gapower.kernels.ga.generation import RATING, Parameters, evolve, new_status, rate_fitness
from gapower.kernels.ga.population import STRIDE, new_population, new_scratch
from gapower.kernels.ga.screening import new_screen
from gapower.kernels.helpers import Call
from gapower.kernels.network import Network
from gapower.kernels.rng import seeded
from gapower.solvers.archive import Archive
from gapower.solvers.base import Found, Solver, cannot_count_feeders
from gapower.solvers.functions import Function
from gapower.solvers.ga.operators import OwnOperators, own_operators
from gapower.solvers.ga.parameters import parameters_for
from gapower.solvers.ga.settings import BUILT_IN, GeneticSettings
from gapower.solvers.ga.starts import draw_grown, draw_random
from gapower.solvers.genes import Leader, too_many_choices
from gapower.solvers.network import network_of
from gapower.solvers.problem import NEIGHBOURS, Problem, kernels_for, rehearse
from gapower.solvers.progress import NEVER, Progress
from gapower.tuning import genetic as tuning


class _Shared(NamedTuple):
    net: Network
    parameters: Parameters
    block: Block
    evolve: Callable[..., None]


def prepare(case: Case, settings: GeneticSettings) -> Network:
    for function in settings.functions.values():
        function.prepare()
        kernels_for(case, settings.neighbours)
    return _shared_by_seeds(case, settings, threading.get_ident()).net


@lru_cache(maxsize=4)
def _shared_by_seeds(case: Case, settings: GeneticSettings, thread: int) -> _Shared:
    """A block is written to, so each thread has its own."""
    net = network_of(case, settings.neighbours)
    parameters, block = parameters_for(net, settings), new_block(net)
    return _Shared(net, parameters, block, form_for(evolve, *_arguments(net, settings, parameters, block)))


def _arguments(net: Network, settings: GeneticSettings, parameters: Parameters, block: Block) -> tuple[Any, ...]:
    """Of the types that `evolve` is called with."""
    pop, screen = new_population(net, 1), new_screen(net, 1, False) if settings.is_screened else None
    return (
        seeded(0),
        net,
        parameters,
        (pop, pop),
        new_scratch(net, 1),
        block,
        screen,
        new_status(1.0, 1),
        pop.genes[0],
        0,
    )


def _slow_calls(case: Case) -> list[list[Call]]:
    """One group, since they share most of what they call. So they go to a helper only beside another solver's."""
    net, calls = network_of(case, NEIGHBOURS), list[Call]()
    for algo in ("annealed", "decoded"):
        settings = GeneticSettings.from_config(preset("algo", algo), ())
        calls.append((evolve, _arguments(net, settings, parameters_for(net, settings), new_block(net))))
    return [calls]


def _generations_a_call(net: Network, settings: GeneticSettings) -> int:
    # Only the archive knows whether the front has gained a point.
    if settings.has_two_objectives and settings.stagnation:
        return 1
    genes = settings.population * 2 * max(net.fed_count, STRIDE) * (tuning.GENES_AN_AC_GENE if net.rules.ac else 1)
    return max(1, tuning.GENES_A_CALL // (genes * (tuning.GENES_A_SCREENED_GENE if settings.is_screened else 1)))


class _Run:
    def __init__(self, shared: _Shared, settings: GeneticSettings, seed: int, progress: Progress) -> None:
        net, size = shared.net, settings.population
        self._shared, self._settings, self._seed, self._progress = shared, settings, seed, progress
        self._pops, self._scratch = (new_population(net, size), new_population(net, size)), new_scratch(net, size)
        self._stride = _generations_a_call(net, settings)
        log_rows = (self._stride + 1) * size * settings.has_two_objectives
        self._screen = new_screen(net, size, settings.conductors == "sized", log_rows) if settings.is_screened else None
        # Generation 0 has no parents.
        self._pops[1].violation[:] = np.inf
        self._status = new_status(shared.parameters.cooling.start, progress.evaluations_left)

    def evolve(self, leader: Leader, own: OwnOperators | None = None) -> None:
        (net, parameters, block, advance), progress, status = self._shared, self._progress, self._status[0]
        rng, best, until = seeded(self._seed), leader.row.copy(), 0
        memory = self._pops, self._scratch, block, self._screen, self._status, best
        if own and "start" in self._settings.functions:
            own.start(self._pops[0])
        elif self._settings.start == "grown":
            draw_grown(np.random.default_rng([self._seed, 1]), net, self._pops[0].genes)
        else:
            draw_random(rng, net, self._pops[0].genes)
        while True:
            if own:
                # An operator may have evaluated plans of its own.
                status["evaluations"], (status["violation"], status["cost"]) = progress.evaluations, leader.score
            advance(rng, net, parameters, *memory, until)
            _, cost, violation, progress.generation, progress.evaluations, _, evaluated_at, _, step, *_ = status.item()
            leader.offer(best, violation, cost)
            self._hand_over_log(leader.archive)
            if own and step != RATING:
                new = progress.generation % 2
                own.take(step, self._pops[1 - new], self._pops[new], self._scratch)
                status["step"] += 1
                # The kernel must not go on to a generation that the stop rules have not been asked about.
                until = progress.generation
                continue
            if progress.sample_is_due:
                progress.sample(self._rated)
            last = min(progress.last_generation, self._exhausted_at(evaluated_at))
            if progress.finished or progress.generation >= last:
                return
            if progress.time_limit_s:
                status["time_share"] = progress.seconds / progress.time_limit_s
            until = min(progress.generation + self._stride, last, progress.next_sample)

    def _hand_over_log(self, archive: Archive) -> None:
        if self._screen and (count := self._screen.fronts.logged[0]):
            log, self._screen.fronts.logged[0] = self._screen.fronts.log, 0
            archive.offer(log.genes[:count], log.cost[:count], log.violation[:count])

    def _exhausted_at(self, evaluated_at: int) -> int:
        """The generation at which to give up a budget of evaluations, since the search finds no plan to evaluate."""
        progress = self._progress
        if progress.max_evaluations and self._shared.parameters.ranges.max() == 1:
            return 0
        has_other_end = progress.last_generation < NEVER or progress.time_limit_s
        return evaluated_at + tuning.MOST_IDLE_GENERATIONS if self._screen and not has_other_end else NEVER

    def _rated(self) -> tuple[Array, Array, Array, float | None]:
        """The population as the next selection sees it, less those that the budget left unscored."""
        pop, parameters = self._pops[self._progress.generation % 2], self._shared.parameters
        temperature = None
        if not self._settings.has_two_objectives:
            rate_fitness(pop, parameters.reference_cost, temperature := float(self._status["temperature"][0]))
        scored = np.isfinite(pop.cost)
        return pop.genes[scored, : len(parameters.ranges)], pop.fitness[scored], pop.violation[scored], temperature


def search(case: Case, settings: GeneticSettings, seed: int, progress: Progress, start: Array | None) -> Found:
    shared = _shared_by_seeds(case, settings, threading.get_ident())
    run, leader = _Run(shared, settings, seed, progress), Leader(shared.net, progress)
    if not settings.functions:
        run.evolve(leader)
        return leader.found()
    problem = Problem(case, settings.neighbours, progress, shared.parameters.weights)
    with own_operators(problem, settings, seed, np.random.default_rng(seed)) as own:
        run.evolve(problem.leader, own)
    return problem.leader.found()


def _objection(case: Case, settings: GeneticSettings) -> str | None:
    if 2 * case.fed_count * settings.population > tuning.MAX_GENES:
        return f"algo.population={settings.population} at {case.fed_count} loads exceeds {tuning.MAX_GENES:,} genes"
    return cannot_count_feeders(case) or too_many_choices(network_of(case, settings.neighbours))


def _rehearsed(problem: Problem, genes: Array, rng: np.random.Generator) -> Array:
    rehearse(problem, 0)
    return genes


def _form(settings: GeneticSettings) -> tuple[str, dict[str, Any]]:
    """One kernel holds all built-in operators but the starts. No user's function runs in a rehearsal."""
    screened = {key: names[0] for key, names in BUILT_IN.items()} | {"start": "grown"}
    screened["survival"] = "pareto"
    if settings.functions:
        return "own", screened | {"mutation": Function(_rehearsed)}
    return ("screened", screened) if settings.is_screened else ("", {})


SOLVER = Solver(
    GeneticSettings,
    search,
    prepare,
    BASIC | DETAILED | {AC},
    rehearsal={"generations": 1, "population": 16},
    objection=_objection,
    evaluates_plans=True,
    slow_calls=_slow_calls,
    form=_form,
)
