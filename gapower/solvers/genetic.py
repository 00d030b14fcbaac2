"""One genetic algorithm with four switches: `annealed` is the paper's method and `plain` the textbook one."""

import math
import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from gapower.case.features import AC, BASIC
from gapower.case.model import Array, Case
from gapower.kernels.arrays import as_one_row
from gapower.kernels.compile import form_for
from gapower.kernels.demand import burden_of
from gapower.kernels.ga.block import Block, new_block
from gapower.kernels.ga.generation import Parameters, Status, evolve, rate_fitness
from gapower.kernels.ga.population import GENE, Population, Weights, new_population, new_scratch
from gapower.kernels.ga.selection import RULES
from gapower.kernels.ga.variation import Rates, randomise
from gapower.kernels.network import Network
from gapower.kernels.rng import seeded
from gapower.solvers.base import Found, IterativeSettings, Solver, cannot_count_feeders
from gapower.solvers.genes import gene_ranges, plan_of_genes, too_many_choices
from gapower.solvers.network import network_of
from gapower.solvers.progress import Progress
from gapower.system.errors import suggest
from gapower.tuning import genetic as tuning


class GeneticSettings(IterativeSettings):
    population: int = Field(ge=2, le=1_000_000)
    neighbours: int = Field(ge=1, le=1000)

    penalty: Literal["annealed", "fixed"]
    selection: str
    adaptive_rates: bool
    elitism: bool

    start_temperature: float = Field(gt=0)
    min_temperature: float = Field(gt=0)
    cooling: float = Field(gt=0, le=1)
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

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.selection not in RULES:
            raise ValueError(f"selection: unknown rule '{self.selection}'; {suggest(self.selection, RULES)}")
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
            if not mutates:
                raise ValueError("max_evaluations: without mutation the evaluations may never run out; set generations")
        return self


def reference_cost(net: Network) -> float:
    """The scale of the penalty: every load on its shortest route with the cheapest cable, and its own losses."""
    loads = net.node[: net.loads]
    arcs = net.arc[loads["first"]]
    cable = net.cable[net.cable["cost_per_km"][: net.rules.sizes].argmin()]
    forced = arcs["forced_conductor"]
    r_pu_per_km = np.where(forced >= 0, net.cable["r_pu_per_km"][forced], cable["r_pu_per_km"])
    losses = net.rules.loss_cost_per_kw * r_pu_per_km * burden_of(as_one_row(loads).demand, 1.0).loss_kva2
    total = float((arcs["length_km"] * (cable["cost_per_km"] + losses)).sum())
    # Coincident points can make that zero; routes of average length then set the scale.
    return total or float(net.arc["length_km"].mean() * net.loads * net.cable["cost_per_km"].mean()) or 1.0


def parameters_for(net: Network, settings: GeneticSettings) -> Parameters:
    s = settings
    crossover = (s.crossover_min, s.crossover_max) if s.adaptive_rates else (s.fixed_crossover,) * 2
    mutation = (s.mutation_min, s.mutation_max) if s.adaptive_rates else (s.fixed_mutation,) * 2
    # Rates per gene that suit a short chromosome would scramble a long one.
    scale = s.max_mutations / max(s.max_mutations, 2 * net.loads * mutation[1])
    return Parameters(
        weights=Weights(s.current_weight, s.voltage_weight, s.power_factor_weight, s.source_weight),
        rates=Rates(crossover[0], crossover[1], scale * mutation[0], scale * mutation[1]),
        reference_cost=reference_cost(net),
        cooling=s.cooling if s.penalty == "annealed" else 1.0,
        min_temperature=s.min_temperature if s.penalty == "annealed" else s.fixed_temperature,
        selection=RULES.index(s.selection),
        proportional_share=s.proportional_share,
        elitism=s.elitism,
        ranges=gene_ranges(net),
    )


class _Shared(NamedTuple):
    net: Network
    parameters: Parameters
    block: Block
    evolve: Callable[..., None]


def prepare(case: Case, settings: GeneticSettings) -> Network:
    return _shared_by_seeds(case, settings, threading.get_ident()).net


@lru_cache(maxsize=4)
def _shared_by_seeds(case: Case, settings: GeneticSettings, thread: int) -> _Shared:
    """A block is written to, so each thread has its own."""
    net = network_of(case, settings.neighbours)
    parameters, block, pop = parameters_for(net, settings), new_block(net), new_population(net, 1)
    memory = (pop, pop), new_scratch(net, 1), block, np.zeros(1, Status), pop.genes[0]
    return _Shared(net, parameters, block, form_for(evolve, seeded(0), net, parameters, *memory, 0))


def search(case: Case, settings: GeneticSettings, seed: int, progress: Progress, start: Array | None) -> Found:
    (net, parameters, block, advance), rng = _shared_by_seeds(case, settings, threading.get_ident()), seeded(seed)
    pops = new_population(net, settings.population), new_population(net, settings.population)
    scratch = new_scratch(net, settings.population)
    rows = max(1, tuning.GENES_A_CALL // (tuning.GENES_A_RANDOM_LOAD * net.loads))
    for row in range(0, settings.population, rows):
        randomise(rng, net, pops[0].genes[row : row + rows], np.zeros(len(net.node), np.uint32))
    temperature = settings.start_temperature if settings.penalty == "annealed" else settings.fixed_temperature
    status = np.array([(temperature, math.inf, math.inf, -1, 0, progress.evaluations_left)], Status)
    best, best_score = np.zeros(2 * net.loads, GENE), (math.inf, math.inf)
    stride = max(1, tuning.GENES_A_CALL // (pops[0].genes.size * (tuning.GENES_AN_AC_GENE if net.rules.ac else 1)))
    until = 0
    while True:
        advance(rng, net, parameters, pops, scratch, block, status, best, until)
        _, cost, violation, progress.generation, progress.evaluations, _ = status.item()
        if (violation, cost) < best_score:
            best_score = violation, cost
            progress.improve(cost, violation == 0)
        if progress.sample_is_due:
            progress.sample(lambda: _rated(pops[progress.generation % 2], parameters, float(status["temperature"][0])))
        # Where a case has one plan only, no child is ever evaluated.
        if progress.finished or (progress.max_evaluations and parameters.ranges.max() == 1):
            break
        until = min(progress.generation + stride, progress.last_generation, progress.next_sample)
    return Found(plan_of_genes(net, best))


def _rated(pop: Population, parameters: Parameters, temperature: float) -> tuple[Array, Array, Array, float]:
    """The population as the next selection sees it, less those that the budget left unscored."""
    rate_fitness(pop, parameters.reference_cost, temperature)
    scored = np.isfinite(pop.cost)
    return pop.genes[scored, : len(parameters.ranges)], pop.fitness[scored], pop.violation[scored], temperature


def _objection(case: Case, settings: GeneticSettings) -> str | None:
    if 2 * case.load_count * settings.population > tuning.MAX_GENES:
        return f"algo.population={settings.population} at {case.load_count} loads exceeds {tuning.MAX_GENES:,} genes"
    return cannot_count_feeders(case) or too_many_choices(network_of(case, settings.neighbours))


_REHEARSAL = {"generations": 1, "population": 16}
SOLVER = Solver(GeneticSettings, search, prepare, BASIC | {AC}, _REHEARSAL, objection=_objection, evaluates_plans=True)
