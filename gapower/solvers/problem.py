"""The evaluation kernel for any optimiser: a matrix of genes in, costs and violations out."""

import math
import threading
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from gapower.case.model import Array, Case
from gapower.case.plan import plan_rows
from gapower.case.routing import routes_of
from gapower.kernels.compile import form_for
from gapower.kernels.ga.block import Block, new_block, usual_lanes
from gapower.kernels.ga.evaluate import evaluate
from gapower.kernels.ga.generation import best_row
from gapower.kernels.ga.given import admit, new_components, repair
from gapower.kernels.ga.population import GENE, STRIDE, Population, Weights, new_population, new_scratch
from gapower.kernels.ga.variation import randomise
from gapower.kernels.network import Network
from gapower.kernels.rng import seeded
from gapower.solvers.base import check_seed
from gapower.solvers.genes import gene_ranges, plan_of_genes
from gapower.solvers.network import network_of
from gapower.solvers.progress import Progress, Step
from gapower.solvers.trace import plain_fitness
from gapower.system.errors import InputError
from gapower.tuning.genetic import FEW_ROWS_SHARE

# The candidate suppliers of a load, as in the genetic algorithms.
NEIGHBOURS = 12
# A violation is the plain sum of the relative excesses.
_WEIGHTS = Weights(1.0, 1.0, 1.0, 1.0)
# A matrix is scored in pieces of about this many genes, which stay in the second-level cache.
_PIECE_GENES = 200_000
# Ranges are checked in runs of about this many genes.
_RUN_GENES = 1000
# The kernel takes these as they come, which spares a converted copy.
DIRECT_TYPES = tuple(map(np.dtype, ("int64", "int32", "uint16", "float64")))


class Scores(NamedTuple):
    cost: Array
    violation: Array


class Stopped(BaseException):
    """Ends an algorithm that goes on after a stop rule holds. It is no `Exception`, which libraries would catch."""


@lru_cache(maxsize=8)
def kernels_for(case: Case, neighbours: int) -> list[Callable[..., int]]:
    """`evaluate` for each of `_blocks`."""
    net = network_of(case, neighbours)
    pop = new_population(net, 1)
    arguments = net, _WEIGHTS, pop, pop.genes, new_scratch(net, 1), 1
    return [form_for(evaluate, *arguments, block) for block in _blocks(net)]


def _blocks(net: Network) -> tuple[Block, Block]:
    """For many rows, and for a few, which would leave most lanes idle."""
    return new_block(net), new_block(net, lanes=1)


class Problem:
    """A case as an integer programme. It counts evaluations and remembers the best plan.

    Load v has its supplier in column 2v, where 0 is its nearest candidate, and its conductor in column 2v + 1.
    """

    def __init__(self, case: Case, neighbours: int, progress: Progress | None = None) -> None:
        self.case, self._neighbours, self._in_trial = case, neighbours, progress is not None
        self._net, self._progress = network_of(case, neighbours), progress or Progress()
        self._ranges = gene_ranges(self._net).astype(np.int64)
        self._rows = max(1, _PIECE_GENES // len(self._ranges))
        self._run_ranges = np.tile(self._ranges, max(1, _RUN_GENES // len(self._ranges))).astype(np.int32)
        # Rows without padding. A whole vector can be read from the last, since spare ones follow.
        self._genes = np.zeros((self._rows + STRIDE, len(self._ranges)), GENE)
        self._scratch = new_scratch(self._net, self._rows)
        self._blocks, self._kernels = _blocks(self._net), kernels_for(case, neighbours)
        # Sets add up drops in another order, so a small case keeps to them, or equal plans would differ by rounding.
        self._few_rows = 0 if len(self._blocks[0].member) else usual_lanes() * FEW_ROWS_SHARE
        self._best: Array | None = None
        self._best_score = math.inf, math.inf
        # Kernels release the GIL, and two threads in one scratch would read wildly.
        self._lock = threading.Lock()
        self.stopped = False

    def __repr__(self) -> str:
        return f"Problem(case={self.case.name!r}, genes={len(self._ranges)}, evaluations={self.evaluations})"

    def __deepcopy__(self, memo: Any) -> Self:
        """Libraries copy their objective, and a copy must not get a budget of its own."""
        return self

    def __copy__(self) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        if self._in_trial:
            raise InputError("a trial's problem cannot go to another process, which would not count its evaluations")
        return Problem, (self.case, self._neighbours)

    @property
    def ranges(self) -> Array:
        """Column j takes the whole numbers from 0 to `ranges[j]` - 1."""
        return self._ranges.copy()

    @property
    def evaluations(self) -> int:
        return self._progress.evaluations

    @property
    def history(self) -> list[Step]:
        return list(self._progress.history)

    @property
    def best(self) -> Array | None:
        """The cheapest feasible row so far."""
        return self._best.copy() if self._best is not None and self._best_score[0] == 0 else None

    @property
    def finished(self) -> bool:
        if self._in_trial and not self._progress.has_stop_rule:
            warnings.warn("no stop rule is set, so `finished` stays false; set max_evaluations", stacklevel=2)
        return self._progress.finished

    def random(self, count: int, seed: int | np.random.Generator) -> Array:
        """Trees drawn evenly from all on the candidate routes, with random conductors."""
        if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 0:
            raise InputError(f"count: must be a whole number from 0, not {count!r}")
        rng = seeded(int(seed.integers(2**63)) if isinstance(seed, np.random.Generator) else check_seed(seed))
        genes = np.zeros((count, len(self._ranges)), GENE)
        joined = np.zeros(len(self._net.node), np.uint32)
        for first in range(0, count, self._rows):
            randomise(rng, self._net, genes[first : first + self._rows], joined)
        return genes.astype(np.int64)

    def repair(self, genes: ArrayLike) -> Array:
        """A copy in which each cycle is opened, and fed along the shortest route from outside."""
        rows = self._checked(self._matrix(genes))
        repair(self._net, rows, new_components(self._net))
        return rows

    def plan(self, row: ArrayLike) -> list[dict[str, Any]]:
        """The lines of one row, as `gapower.check` takes them."""
        if np.ndim(row) != 1:
            raise InputError(f"row: must be one row of {len(self._ranges)} genes, not of shape {np.shape(row)}")
        rows = self._checked(self._matrix(np.asarray(row)[None]))
        keys = ["from", "to", "conductor", *["parallel"] * (self.case.settings.limits.max_parallel > 1)]
        plan = plan_of_genes(self._net, rows[0])
        lines = [{key: line[key] for key in keys} for line in plan_rows(self.case, plan)]
        if self._net.rules.shortcuts:
            # By these `check` tells a shortcut from the route between the same nodes.
            for line, route in zip(lines, routes_of(self.case, plan), strict=True):
                line |= {"length_km": float(route["length_km"]), "existing": None if route["existing"] >= 0 else False}
        return lines

    def evaluate(self, genes: ArrayLike) -> Scores:
        """Each row's annual cost, and its violation, which is 0 exactly when it is feasible. A cycle gets inf."""
        rows, progress = self._matrix(genes), self._progress
        with self._lock:
            # The clock may have run out before the first call, but a trial needs a plan.
            if self._in_trial and progress.evaluations and progress.finished:
                self._stop()
            left = progress.evaluations_left
            counted = rows if len(rows) <= left else rows[:left]
            scores = self._score(counted)
            if len(counted):
                self._record(counted, scores)
            if len(rows) > left:
                self._stop()
        return scores

    def nearest_plan(self) -> Array:
        """The best feasible plan, or else the nearest miss."""
        if self._best is None:
            cause = "only cycles; draw with problem.random, or call problem.repair" if self.evaluations else "nothing"
            raise InputError(f"the algorithm evaluated {cause}")
        return plan_of_genes(self._net, self._best)

    def _stop(self) -> None:
        self.stopped = True
        raise Stopped

    def _score(self, rows: Array) -> Scores:
        cost, violation = np.empty(len(rows)), np.empty(len(rows))
        for first in range(0, len(rows), self._rows):
            piece, scratch = rows[first : first + self._rows], self._scratch
            if not admit(piece.ravel(), self._run_ranges, self._genes.ravel(), scratch.todo[: len(piece)]):
                self._checked(rows)
                raise InputError("genes: changed by another thread while they were evaluated")
            # The kernel sets no fitness.
            pop = Population(self._genes, cost[first:], violation[first:], cost)
            are_few = len(piece) <= self._few_rows
            self._kernels[are_few](self._net, _WEIGHTS, pop, self._genes, scratch, len(piece), self._blocks[are_few])
        return Scores(cost, violation)

    def _record(self, rows: Array, scores: Scores) -> None:
        progress = self._progress
        # As in the genetic algorithms, the first population is generation 0.
        progress.generation += progress.evaluations > 0
        progress.evaluations += len(rows)
        if (row := best_row(*scores, *self._best_score)) >= 0:
            self._best = rows[row].astype(np.int64)
            self._best_score = float(scores.violation[row]), float(scores.cost[row])
            progress.improve(self._best_score[1], self._best_score[0] == 0)
        if progress.sample_is_due:
            progress.sample(lambda: (rows, plain_fitness(*scores), scores.violation, None))

    def _matrix(self, genes: ArrayLike) -> Array:
        """As a contiguous, writable matrix of a type that the kernel is compiled for."""
        try:
            rows = np.asarray(genes)
        except ValueError:
            raise InputError(f"genes: every row must have {len(self._ranges)} genes") from None
        if rows.ndim != 2 or rows.shape[1] != len(self._ranges):
            hint = "; for one row, pass [row]" if rows.shape == self._ranges.shape else ""
            raise InputError(f"genes: must have the shape (rows, {len(self._ranges)}), not {rows.shape}{hint}")
        if rows.dtype in DIRECT_TYPES and rows.flags.carray:
            return rows
        if rows.dtype.kind not in "iuf":
            raise InputError(f"genes: must be whole numbers, not of type {rows.dtype}")
        return rows.astype(np.int64 if np.can_cast(rows.dtype, np.int64) else np.float64, order="C")

    def _checked(self, rows: Array) -> Array:
        """A copy as int64."""
        if not (wrong := (rows < 0) | (rows >= self._ranges) | (np.floor(rows) != rows)).any():
            return rows.astype(np.int64)
        row, column = np.argwhere(wrong)[0]
        gene = f"the {'conductor' if column % 2 else 'supplier'} of load '{self.case.node_ids[column // 2]}'"
        allowed = f"a whole number from 0 to {self._ranges[column] - 1}"
        raise InputError(f"genes: row {row}, column {column} ({gene}) is {rows[row, column]}, but must be {allowed}")
