"""How good the plans are. Unless a table says otherwise, each search has one core and two run at a time."""

import time
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from joblib import Parallel, delayed

import gapower
from gapower.audit.assess import assess
from gapower.configs.presets import preset, preset_names
from gapower.ground.model import Ground
from tests import grounds, survey
from tests.benchmarks.figures import figures
from tests.benchmarks.outside import new_networks

BUDGETS_S = (0.1, 1.0)
SEEDS_IN_TIME, SEEDS_IN_GAPS = 3, 10
# Where the optimum is proven, only so many runs go on after reaching it, for their time.
TIMED_SEEDS = 2
# About one in thirty is refused, which leaves over a thousand.
GROUND_SEEDS = 1050


def _solve(case, algo, seed, settings):
    """Cost, seconds, and whether the survey finds the plan legal.

    The cost is inf if the solver refuses the case or finds nothing feasible.
    """
    try:
        result = gapower.solve(case, algo, seed=seed, settings=settings, cores=1, bound_seconds=0)
    except gapower.InputError:
        return np.inf, 0.0, False
    return np.inf if result.cost_total is None else result.cost_total, result.seconds, _is_legal(result.attempt)


def _is_legal(plan):
    case, ground = plan.case, plan.case.ground or Ground()
    if not case.courses_matter:
        return True
    lines = [row | {"wkt": course.wkt} for row, course in zip(plan.rows(), plan.courses, strict=True)]
    faults = survey.trespassers(lines, ground.boundary, ground.obstacles, ground.clearance_m)
    if case.has_streets:
        dropped = {name for name, optional in zip(case.node_ids, case.nodes["optional"], strict=True) if not optional}
        faults += survey.off_the_streets(lines, ground.streets, dropped)
    return not (faults or (case.settings.limits.no_crossings and survey.crossed(lines)))


def solve_all(tasks):
    return Parallel(2)(delayed(_solve)(*task) for task in tasks)


def _only_the_clock(algo, seconds):
    settings = {"time_limit_s": seconds, "generations": None, "max_evaluations": None, "effort": None}
    return {key: value for key, value in settings.items() if key in preset("algo", algo)}


def ablation():
    with TemporaryDirectory() as out:
        # A run that has reached the optimum can stop: the count of hits stays the same.
        for name in ("yangling", "yangling_tight"):
            target = gapower.solve(gapower.load_case(name), "exact").cost_total
            gapower.sweep("experiment=ablation", f"case={name}", f"algo.target_cost={target}", "n_jobs=2", f"out={out}")
        rows = gapower.compare(out).summary.to_pylist()
    for row in rows:
        switches = " ".join(word for word in row["variant"].split()[1:] if not word.startswith("target_cost"))
        yield from figures("Ablation: runs of 50 that reach the optimum", switches, {row["case"]: row["hits"]})


def against_time():
    cases = {
        "yangling_tight": gapower.load_case("yangling_tight"),
        "clustered, 100": gapower.load_case("clustered"),
        "roads, 300": gapower.load_case("roads", {"synthetic.loads": 300}),
    }
    keys = list(product(preset_names("algo"), cases, BUDGETS_S))
    runs = solve_all(
        (cases[name], algo, seed, _only_the_clock(algo, budget_s))
        for algo, name, budget_s in keys
        for seed in range(SEEDS_IN_TIME)
    )
    costs = dict(zip(keys, np.array(runs)[:, 0].reshape(len(keys), SEEDS_IN_TIME), strict=True))
    for algo, name, budget_s in keys:
        best = min(each.min() for key, each in costs.items() if key[1] == name)
        gap = round(100 * (np.median(costs[algo, name, budget_s]) / best - 1), 2)
        yield from figures("Quality against time: median % above the best seen", algo, {f"{name}, {budget_s:g} s": gap})


def n_minus_1():
    cases = [
        ("yangling", {"flow": "ac"}),
        ("uniform", {"flow": "ac", "synthetic.sources": 2}),
        ("uniform", {"synthetic.loads": 1000, "synthetic.seed": 11}),
    ]
    for name, overrides in cases:
        case = gapower.load_case(name, overrides | {"limits.n_minus_1": True})
        joint = gapower.solve(case)
        ties = gapower.solve(case, settings={"keep_tree": True, "effort": 0.3}, start=joint.radial)
        spare = joint.radial.plan.copy()
        spare["normally_open"] = True
        measures = {
            "radial": joint.radial.cost_total,
            "every line doubled": assess(case, np.concatenate([joint.radial.plan, spare])).cost_total,
            "ties added": ties.cost_total,
            "planned together": joint.cost_total,
            "seconds": joint.seconds,
        }
        yield from figures(
            "The price of N-1, on all cores", f"{name}, {case.load_count} loads, {case.settings.flow}", measures
        )


def _known_cases(cases):
    """Each one's path and row label, its known cost with the rounding, and the settings that stop at an optimum."""
    for each in new_networks(cases):
        cost, rounding, status, _ = each.known
        at_optimum = {"target_cost": cost + rounding} if status == "optimal" else {}
        yield each.path, f"{each.name} ({status.replace(' ', '_')})", cost, rounding, at_optimum


def _gap(value, cost):
    return round(100 * (value / cost - 1), 3) + 0.0


def gaps(cases, algo="memetic"):
    for warm_up in ("yangling", "town"):
        gapower.solve(gapower.load_case(warm_up), "savings")
    for path, label, cost, rounding, at_optimum in _known_cases(cases):
        # All that a search does not count: reading, the ground, the graph and the audit.
        began_s = time.perf_counter()
        case = gapower.load_case(path)
        preparation_s = -gapower.solve(case, "savings", bound_seconds=0).seconds + time.perf_counter() - began_s
        runs = solve_all((case, algo, seed, {} if seed < TIMED_SEEDS else at_optimum) for seed in range(SEEDS_IN_GAPS))
        costs, times_s, legal = np.array(runs).T
        measures = {
            "nodes": len(case.nodes),
            "hits": (costs <= cost + rounding).sum(),
            "mean gap %": _gap(costs.mean(), cost),
            "worst gap %": _gap(costs.max(), cost),
            "worst cost": costs.max(),
            "longest s": preparation_s + times_s.max(),
            **({"legal": legal.sum()} if case.courses_matter else {}),
        }
        yield from figures(f"Gaps of {algo} to known costs: {SEEDS_IN_GAPS} seeds", label, measures)


def decoded_gaps(cases):
    """On the cases whose nodes are all loads, and whose lines may cross."""
    return gaps([each for each in cases if not (each.case.is_junction.any() or each.case.courses_matter)], "decoded")


def without_a_population(cases):
    for path, label, cost, rounding, at_optimum in _known_cases(cases):
        case = gapower.load_case(path)
        seconds = np.median([run[1] for run in solve_all((case, "memetic", seed, {}) for seed in range(TIMED_SEEDS))])
        settings = _only_the_clock("ils", float(seconds)) | at_optimum
        costs = np.array(solve_all((case, "ils", seed, settings) for seed in range(SEEDS_IN_GAPS)))[:, 0]
        measures = {"hits": (costs <= cost + rounding).sum(), "mean gap %": _gap(costs.mean(), cost)}
        yield from figures(f"`ils` in the time of `memetic`: {SEEDS_IN_GAPS} seeds", label, measures)


def _faults(seed):
    with TemporaryDirectory() as folder:
        return grounds.faults(seed, Path(folder))


def on_random_grounds():
    found = Parallel(2)(delayed(_faults)(seed) for seed in range(GROUND_SEEDS))
    for seed, faults in enumerate(found):
        for fault in faults or ():
            print(f"Seed {seed}: {fault}")
    measures = {"refused": found.count(None), "passed": found.count([]), "failed": sum(map(bool, found))}
    yield from figures("Solvers, bound and check against each other", "random grounds", measures)
