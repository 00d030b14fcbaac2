"""What `memetic` and `ils` do with a laid network: annealings from the best plan, area by area and on the whole."""

import math
from functools import cache

import numpy as np

from gapower.case.model import Array, Case
from gapower.kernels.laid.anneal import anneal
from gapower.kernels.laid.flow import evaluate
from gapower.kernels.laid.model import Bounds, Corridor, Laid, Meter, Option, Place, new_tree
from gapower.kernels.rng import seeded
from gapower.kernels.storing import compile_once
from gapower.solvers.base import Candidate, Found
from gapower.solvers.laid.areas import cut_out, draw_areas
from gapower.solvers.laid.network import Network, bounds_of, network_of, usual_network
from gapower.solvers.progress import Progress
from gapower.solvers.trace import plain_fitness
from gapower.tuning import reinforcement as tuning


def standard_work(corridors: int) -> float:
    by_pairs = min(tuning.WORK_A_PAIR * corridors**2, tuning.MOST_WORK)
    return max(tuning.LEAST_WORK, by_pairs, tuning.WORK_A_CORRIDOR * corridors)


@cache
def load_laid_kernels() -> None:
    def rehearse() -> None:
        place, corridor, option, meter = (np.zeros(0, kind) for kind in (Place, Corridor, Option, Meter))
        links = np.zeros(1, np.int32)
        bounds = Bounds(1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1)
        laid = Laid(
            place,
            np.zeros((0, 1), complex),
            np.zeros((0, 1)),
            corridor,
            links,
            links,
            option,
            meter,
            np.zeros(1),
            bounds,
        )
        evaluate(laid, tree := new_tree(laid, np.zeros(0)))
        anneal(laid, tree, seeded(0), 0.0, 0, 0.0, 0.0)

    compile_once("laid network", rehearse)
    rehearse()


class _Search:
    def __init__(self, network: Network, seed: int, progress: Progress, start: Array | None) -> None:
        self._network, self._progress = network, progress
        self._rng, self._draws = seeded(seed), np.random.default_rng(seed)
        self._exact = network.laid._replace(bounds=bounds_of(network.case, True))
        first = network.first_choice(start)
        self._tree, self.best = new_tree(self._exact, first), Candidate(math.inf, math.inf, first)
        self._offer(first)
        if progress.evaluations_left > 0:
            self._offer(self._annealed(network.laid, first, 0.0))

    def _judged(self, choice: Array) -> Candidate:
        self._tree.choice[:] = choice
        evaluate(self._exact, self._tree)
        return Candidate(float(self._tree.tally["excess"][0]), float(self._tree.tally["cost"][0]), choice)

    def _offer(self, choice: Array) -> None:
        if (candidate := self._judged(choice)).beats(self.best):
            self.best = candidate
            self._progress.improve(max(0.0, self._network.true_cost(choice, candidate.cost)), candidate.excess == 0)

    def _annealed(self, laid: Laid, choice: Array, work: float) -> Array:
        """Without any `work`, the plan is only mended."""
        tree, progress = new_tree(laid, choice), self._progress
        tally = tree.tally[0]
        tally["energy"] = tally["best_excess"] = tally["best_cost"] = math.inf
        anneal(laid, tree, self._rng, math.inf, 1, 0.0, 0.0)
        penalty = max(1.0, tally["cost"]) * (tuning.FIRST_PENALTY_FACTOR if tally["excess"] else 1)
        tally["energy"] += penalty * (tuning.LEAST_PENALTY + tally["excess"]) * (tally["excess"] > 0)
        first = math.exp(self._draws.uniform(*np.log(tuning.FIRST_TEMPERATURES)))
        most, steps = progress.evaluations_left, max(tuning.GENERATIONS, math.ceil(work / tuning.WORK_A_CALL))
        for share in np.arange(1, steps + 1) / steps if work else ():
            if progress.is_cut_short or (tally["best_excess"], tally["best_cost"]) == (0, 0):
                break
            temperature = first * (tuning.LAST_TEMPERATURE / first) ** (share - 1 / steps)
            anneal(laid, tree, self._rng, float(share * work), most, float(temperature), float(penalty))
        progress.evaluations += int(tally["evaluations"])
        return tree.best

    def improve(self, work: float) -> None:
        """One generation."""
        laid, progress = self._network.laid, self._progress
        self._judged(self.best.choices)
        areas = draw_areas(laid, self._tree, self._draws)
        if len(areas) > 1:
            choice = self.best.choices.copy()
            parts = [cut_out(laid, self._tree, area) for area in areas]
            for area, part in zip(areas, parts, strict=True):
                if progress.interrupted or not part.place["is_root"].any():
                    continue
                choice[area] = self._annealed(
                    part, choice[area], (1 - tuning.WHOLE_SHARE) * work * len(area) / len(choice)
                )
            self._offer(choice if progress.interrupted else self._annealed(laid, choice, 0.0))
            work *= tuning.WHOLE_SHARE
        if not progress.interrupted:
            self._offer(self._annealed(laid, self.best.choices, work))
        progress.generation += 1

    def sample(self) -> None:
        def population() -> tuple[Array, Array, Array, None]:
            excess, cost = np.array([self.best.score]).T
            return self.best.choices[None], plain_fitness(cost, excess), excess, None

        if self._progress.sample_is_due:
            self._progress.sample(population)


def search_laid(case: Case, effort: float | None, seed: int, progress: Progress, start: Array | None) -> Found:
    network = usual_network(case) if start is None else network_of(case, start)
    search, corridor = _Search(network, seed, progress, start), network.laid.corridor
    search.sample()
    # A plan that costs nothing is the best, and so is the only one that there is.
    has_choice = (corridor["last"] - corridor["first"] > 1 - corridor["is_spare"]).any()
    generations = math.ceil(tuning.GENERATIONS * effort) if effort else math.inf
    work = standard_work(len(corridor)) * (effort / generations if effort else 1 / tuning.GENERATIONS)
    while has_choice and progress.best_cost > 0 and progress.generation < generations and not progress.finished:
        search.improve(work)
        search.sample()
        progress.work_share = progress.generation / generations
    return Found(network.plan_of(search.best.choices), proven=progress.best_cost == 0)
