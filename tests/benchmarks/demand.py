"""The detailed model: its speed beside the plain one, and what it finds."""

from dataclasses import replace

import numpy as np

import gapower
from tests.benchmarks.figures import figures, spread
from tests.benchmarks.probe import evaluation_s, site
from tests.builders import random_case, same_cost, with_demand, with_some_demand

TURNS = 9
KERBER = {"limit": 0.07, "exponent": 0.75}
SMALL_CASES = range(300)
# By name: a built-in case, its keys, and an effort that takes some tenths of a second.
SEARCHES = {
    "100 loads": ("uniform", {}, 0.03),
    "a binding voltage limit": ("uniform", {"limits.voltage_drop": 0.003}, 0.02),
    "the AC flow": ("uniform", {"flow": "ac"}, 0.02),
    "1,000 loads": ("uniform", {"synthetic.loads": 1000}, 0.01),
    "streets": ("town", {}, 0.03),
    "new sources": ("town", {"preset": "lv_cable", "new_sources": {}}, 0.03),
    "N-1": ("uniform", {"synthetic.loads": 60, "limits.n_minus_1": True}, 0.01),
}


def in_detail(case):
    """With PV at every other load, in two scenarios, and a coincidence under which ten loads draw what they did."""
    nodes = case.nodes.copy()
    nodes["generation_kw"][::2] = 2 * nodes["load_kw"][::2]
    for key in ("load_kw", "load_kvar"):
        nodes[key] /= 0.4 + 0.6 / np.sqrt(10)
    keys = {"coincidence.default": {"limit": 0.4, "exponent": 0.5}, "limits.voltage_rise": case.settings.max_drop}
    return replace(case, nodes=nodes).varied(keys)


def beside_the_plain_model():
    def search_s(case, seed, algo="memetic", **settings):
        return gapower.solve(case, algo, seed=seed, settings=settings, bound_seconds=0, cores=1).seconds

    def compared(row, case, measure):
        detailed = in_detail(case)
        plain, own = np.array([(measure(case, seed), measure(detailed, seed)) for seed in range(TURNS + 1)][1:]).T
        return figures(f"Two scenarios and coincidence: {TURNS} turns", row, spread("× the time", own / plain))

    for name, (source, keys, effort) in SEARCHES.items():
        case = gapower.load_case(source, keys)
        yield from compared(
            f"memetic, {name}", case, lambda each, seed, effort=effort: search_s(each, seed, effort=effort)
        )
    yield from compared(
        "decoded, 100 loads", site(100), lambda each, seed: search_s(each, seed, "decoded", max_evaluations=20_000)
    )
    yield from compared("annealed, 9 loads", site(9), lambda each, seed: search_s(each, seed, "annealed"))
    for loads, flow in ((9, "nominal"), (100, "nominal"), (1000, "nominal"), (100, "ac")):
        yield from compared(
            f"The evaluator, {loads:,} loads, {flow}", site(loads, flow), lambda each, _: evaluation_s(each)
        )


def against_exact():
    kinds = {
        "Generation and two classes": lambda case, seed: with_demand(case, seed, "generation", "classes"),
        "Any of the features": with_some_demand,
    }
    for name, extended in kinds.items():
        met = feasible = 0
        for seed in SMALL_CASES:
            case = extended(random_case(seed, 4 + seed % 6), seed)
            optimum = gapower.solve(case, "exact", bound_seconds=0).cost_total
            found = gapower.solve(case, settings={"target_cost": optimum}, bound_seconds=0).cost_total
            met, feasible = met + same_cost(found, optimum), feasible + (optimum is not None)
        yield from figures(
            f"memetic on {len(SMALL_CASES)} random cases", name, {"meets exact": met, "feasible": feasible}
        )


def housing():
    on_lv_cable = {"preset": "lv_cable", "new_sources": {}, "load_kw": 16.825, "power_factor": 0.95}
    cases = {
        "lv_cable with Kerber's figures": gapower.load_case("town", on_lv_cable | {"coincidence.default": KERBER}),
        "housing": gapower.load_case("housing"),
    }
    for name, case in cases.items():
        results = [gapower.solve(case, seed=seed, bound_seconds=0) for seed in range(5)]
        capital = [each.attempt.cost_investment / case.settings.economics.annuity_factor for each in results]
        measures = spread("capital", capital) | {"feasible": sum(each.feasible for each in results)}
        measures["worst drop, %"] = 100 * max(each.attempt.worst_drop for each in results)
        yield from figures(
            "The town as housing: 5 seeds", name, measures | {"s": np.median([each.seconds for each in results])}
        )
