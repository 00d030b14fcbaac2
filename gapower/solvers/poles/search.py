"""The search for a case with poles: a first tree from the usual solvers, and annealings of its poles."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import count

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.case.model import Array, Case
from gapower.case.parts import are_reachable, only
from gapower.case.placing import renumbered
from gapower.case.plan import PLAN
from gapower.case.poles import unstaked
from gapower.case.synthetic import toy_case
from gapower.kernels.arrays import NONE
from gapower.kernels.poles.anneal import anneal, survey
from gapower.kernels.rng import seeded
from gapower.kernels.storing import compile_once
from gapower.solvers.auditing import best_plan, note_best
from gapower.solvers.base import Found
from gapower.solvers.cores import Job, in_order
from gapower.solvers.poles.annealing import Annealing
from gapower.solvers.poles.village import (
    Sketch,
    ideal,
    new_layout,
    on_land,
    sketch_along,
    sketch_of,
    village_of,
    without_poles,
)
from gapower.solvers.progress import Progress
from gapower.tuning import poles as tuning

# More moves than any time limit allows.
_ENDLESS = 1e15


def standard_moves(houses: int) -> float:
    return max(min(tuning.MOVES_A_HOUSE * houses, tuning.MOST_MOVES), tuning.LEAST_MOVES_A_HOUSE * houses)


@cache
def load_pole_kernels() -> None:
    def rehearse() -> None:
        toy = toy_case({}).varied({"poles": {"cost": 1, "max_span_m": 100}})
        village, steps = village_of(toy, sketch := sketch_along(toy, np.zeros(0, PLAN), None))
        survey(village, layout := new_layout(village, steps, sketch))
        anneal(village, layout, seeded(0), 0, 0.0)

    compile_once("poles", rehearse)
    rehearse()


def needs_a_good_tree(case: Case) -> bool:
    """On open ground the poles find their own. Elsewhere it takes a line with several bends to change it."""
    return case.ground is not None and (case.ground.has_borders or case.ground.streets is not None)


def first_tree_case(case: Case) -> tuple[Case, Array]:
    """The case whose plan the poles first follow, and its nodes' numbers."""
    plain = ideal(without_poles(unstaked(case)))
    kept = are_reachable(plain) | ~plain.may_be_left if plain.may_be_left.any() else np.ones(len(plain.nodes), bool)
    return only(plain, kept), np.flatnonzero(kept)


def _first_sketch(case: Case, plan_tree: Callable[[Case], Found]) -> Sketch:
    plain, nodes = first_tree_case(case)
    found = plan_tree(plain) if plain.is_load.any() else Found(np.zeros(0, PLAN))
    plan = renumbered(found.plan, nodes)
    sketch, is_lost = sketch_along(case, plan, found.courses), ~np.isin(np.flatnonzero(case.is_load), nodes)
    lost = np.flatnonzero(is_lost)
    sketch.parent[sketch.parent[lost]] = NONE
    sketch.parent[lost] = NONE
    return sketch


def search_poles(
    case: Case,
    effort: float | None,
    founders: int,
    seed: int,
    progress: Progress,
    start: Array | None,
    plan_tree: Callable[[Case], Found],
) -> Found:
    """With a `start`, the case is staked with its poles. `plan_tree` plans a case without any."""
    given, rng = unstaked(case), np.random.default_rng(seed)
    sketches = [_first_sketch(given, plan_tree)] + ([] if start is None else [sketch_of(case, start)])
    village, steps = village_of(given, Sketch(*map(np.concatenate, zip(*sketches, strict=True))))

    def annealing(sketch: Sketch, own_seed: int, own: Progress, is_cautious: bool) -> Annealing:
        made = Annealing(given, village, steps, sketch._replace(xy_m=on_land(given, sketch.xy_m)), own_seed, own)
        if is_cautious and needs_a_good_tree(given) and village.rules.has_flows:
            made.keep_tree()
        return made

    def note(plan: Assessment) -> None:
        if best_plan([*bests, plan]) is plan:
            bests[:] = [plan]
            note_best(progress, plan)

    def run(sketch: Sketch, hot: float, moves: float, own_seed: int, number: int, own: Progress) -> Assessment:
        progress.running = own, 1.0
        # On one core, the founders share the time.
        share = 1 / max(1, founders - number) if progress.cores < founders else 1.0
        left_s = math.inf if own.time_limit_s is None else share * (own.time_limit_s - own.seconds)
        return annealing(sketch, own_seed, own, number % 2 == 1).run(hot, moves, own.seconds + left_s)

    def jobs() -> Iterator[Job[Assessment]]:
        takes_all_time = effort is None and progress.time_limit_s is not None and progress.last_generation > 1e9
        moves = _ENDLESS if takes_all_time else standard_moves(village.rules.houses) * (effort or 1)
        for number in range(founders) if effort else count():
            if number == 0 and start is not None:
                sketch, hot = sketches[1], tuning.WARM
            elif number < founders:
                sketch, hot = sketches[0], tuning.HOT
            else:
                sketch, hot = sketch_of(bests[0].case, bests[0].plan), tuning.WARM
            yield Job(partial(run, sketch, hot, moves, int(rng.integers(2**62)), number), moves)

    bests: list[Assessment] = []
    for sketch in sketches:
        note(annealing(sketch, seed, progress, True).mended())
    for plan in in_order(jobs(), founders, progress):
        note(plan)
    progress.running = None
    return Found(bests[0].plan, case=bests[0].case)
