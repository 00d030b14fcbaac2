"""The evaluation kernel for any optimiser: a matrix of genes in, costs and violations out."""

import threading
import warnings
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from importlib import import_module
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from gapower.case.model import Array, Case
from gapower.case.plan import plan_rows
from gapower.case.routing import routes_of
from gapower.kernels.compile import form_for
from gapower.kernels.ga.block import Block, new_block, usual_lanes
from gapower.kernels.ga.decoding import Decoder, new_decoder, size_rows
from gapower.kernels.ga.evaluate import evaluate
from gapower.kernels.ga.generation import best_row
from gapower.kernels.ga.given import admit, new_components, repair
from gapower.kernels.ga.population import GENE, STRIDE, Population, Weights, new_population, new_scratch
from gapower.kernels.ga.trees import new_tree
from gapower.kernels.ga.variation import randomise
from gapower.kernels.network import Network
from gapower.kernels.rng import seeded
from gapower.kernels.storing import compile_once
from gapower.solvers.base import check_seed
from gapower.solvers.genes import Leader, arcs_of_genes, gene_ranges, genes_of_plan, plan_of_genes
from gapower.solvers.network import network_of
from gapower.solvers.progress import Progress, Step
from gapower.solvers.trace import plain_fitness
from gapower.system.errors import InputError
from gapower.tuning.genetic import DECODING_LABELS, FEW_ROWS_SHARE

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


class Objectives(NamedTuple):
    investment: Array
    losses: Array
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

    def __init__(
        self, case: Case, neighbours: int, progress: Progress | None = None, weights: Weights | None = None
    ) -> None:
        """With `weights` it serves the operators of a genetic algorithm, which counts the generations itself."""
        self._weights, self._has_generations = weights or _WEIGHTS, weights is None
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
        self.leader = Leader(self._net, self._progress)
        # Kernels release the GIL, and two threads in one scratch would read wildly.
        self._lock = threading.Lock()
        self._decoders: dict[bool, Decoder] = {}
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

    @cached_property
    def suppliers(self) -> Array:
        """By load and value of its gene: the node that it names, as an index into `case.node_ids`, or else -1."""
        return self._by_gene("to", -1)

    @cached_property
    def lengths_km(self) -> Array:
        """The lengths of those routes, or else inf."""
        return self._by_gene("length_km", np.inf)

    def _by_gene(self, column: str, padding: float) -> Array:
        arcs = arcs_of_genes(self._net)
        values = np.where(arcs < 0, padding, self._net.arc[column][arcs].astype(type(padding)))
        values.flags.writeable = False
        return values

    @property
    def evaluations(self) -> int:
        return self._progress.evaluations

    @property
    def history(self) -> list[Step]:
        return list(self._progress.history)

    @property
    def best(self) -> Array | None:
        """The cheapest feasible row so far."""
        return self.leader.row.astype(np.int64) if self.leader.score[0] == 0 else None

    @property
    def front(self) -> Array:
        """The feasible rows that `objectives` has seen and that none of them beats in both, by rising investment."""
        with self._lock:
            return self.leader.archive.front()[1].astype(np.int64)

    @property
    def finished(self) -> bool:
        if self._in_trial and not self._progress.has_stop_rule:
            warnings.warn("no stop rule is set, so `finished` stays false; set max_evaluations", stacklevel=2)
        return self._is_finished

    @property
    def _is_finished(self) -> bool:
        return self._progress.finished if self._has_generations else self._progress.interrupted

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
        rows = self.checked(genes)
        repair(self._net, rows, new_components(self._net))
        return rows

    def size(self, genes: ArrayLike, *, voltage: bool = True) -> Array:
        """A copy with the cheapest conductors that carry each tree's flows and, with `voltage`, keep its drops."""
        rows, net = self.checked(genes).astype(GENE), self._net
        with self._lock:
            tree = new_tree(net)
            if voltage not in self._decoders:
                # Few algorithms call this, so the others need not wait for its kernel. No clock counts the wait.
                with self._progress.paused():
                    self._decoders[voltage] = new_decoder(net, voltage)
                    load = partial(size_rows, net, rows[:0], tree, self._decoders[voltage], DECODING_LABELS)
                    compile_once("sizing", load)
                    load()
            decoder = self._decoders[voltage]
            for first in range(0, len(rows), self._rows):
                size_rows(net, rows[first : first + self._rows], tree, decoder, DECODING_LABELS)
        return rows.astype(np.int64)

    def encode(self, plan: Any) -> Array:
        """The row of a plan, in any form that `gapower.check` takes."""
        # The readers of plans lie above the solvers, so this calls them as a user would.
        assessed = import_module("gapower").check(self.case, plan)
        return self.repair([genes_of_plan(self._net, assessed)])[0]

    def plan(self, row: ArrayLike) -> list[dict[str, Any]]:
        """The lines of one row, as `gapower.check` takes them."""
        if np.ndim(row) != 1:
            raise InputError(f"row: must be one row of {len(self._ranges)} genes, not of shape {np.shape(row)}")
        rows = self.checked(np.asarray(row)[None])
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
        return self._evaluate(genes, False)

    def objectives(self, genes: ArrayLike) -> Objectives:
        """As `evaluate`, with the annual cost in two parts. Outages count among the losses."""
        return self._evaluate(genes, True)

    def _evaluate(self, genes: ArrayLike, in_parts: bool) -> Any:
        rows, progress = self._matrix(genes), self._progress
        with self._lock:
            # The clock may have run out before the first call, but a trial needs a plan.
            if self._in_trial and progress.evaluations and self._is_finished:
                self._stop()
            left = progress.evaluations_left
            counted = rows if len(rows) <= left else rows[:left]
            scores: Any = self._score(counted)
            if len(counted):
                self._record(counted, scores)
            if in_parts:
                scores = Objectives(*self.leader.archive.offer(counted.astype(GENE), *scores), scores.violation)
            if len(rows) > left:
                self._stop()
        return scores

    def _stop(self) -> None:
        self.stopped = True
        raise Stopped

    def _score(self, rows: Array) -> Scores:
        cost, violation = np.empty(len(rows)), np.empty(len(rows))
        for first in range(0, len(rows), self._rows):
            piece, scratch = rows[first : first + self._rows], self._scratch
            if not admit(piece.ravel(), self._run_ranges, self._genes.ravel(), scratch.todo[: len(piece)]):
                self.checked(rows)
                raise InputError("genes: changed by another thread while they were evaluated")
            # The kernel sets only the first two scores.
            pop = Population(self._genes, cost[first:], violation[first:], cost, scratch.words, cost)
            are_few = len(piece) <= self._few_rows
            kernel, block = self._kernels[are_few], self._blocks[are_few]
            kernel(self._net, self._weights, pop, self._genes, scratch, len(piece), block)
        return Scores(cost, violation)

    def _record(self, rows: Array, scores: Scores) -> None:
        progress = self._progress
        # As in the genetic algorithms, the first population is generation 0.
        progress.generation += self._has_generations and progress.evaluations > 0
        progress.evaluations += len(rows)
        if (row := best_row(*scores, *self.leader.score)) >= 0:
            self.leader.offer(rows[row], float(scores.violation[row]), float(scores.cost[row]))
        if self._has_generations and progress.sample_is_due:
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

    def checked(self, genes: ArrayLike) -> Array:
        """A copy as int64."""
        rows = self._matrix(genes)
        if not (wrong := (rows < 0) | (rows >= self._ranges) | (np.floor(rows) != rows)).any():
            return rows.astype(np.int64)
        row, column = np.argwhere(wrong)[0]
        gene = f"the {'conductor' if column % 2 else 'supplier'} of load '{self.case.node_ids[column // 2]}'"
        allowed = f"a whole number from 0 to {self._ranges[column] - 1}"
        raise InputError(f"genes: row {row}, column {column} ({gene}) is {rows[row, column]}, but must be {allowed}")


def rehearse(problem: Problem, seed: int) -> None:
    """Call every kernel that a user's function can reach, but that of `size`."""
    for kind in DIRECT_TYPES:
        problem.objectives(problem.repair(problem.random(2, seed)).astype(kind))
