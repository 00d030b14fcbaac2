"""Two voltage levels, and shared trenches."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import gapower
from gapower.ground.town import town
from tests.benchmarks.figures import figures
from tests.benchmarks.villages import SEEDS, planned
from tests.levels import BRIEF, TYPES, in_turn, scattered_m, site, voltage_errors_pu, write_site

SMALL_UNITS = "--set", "new_sources.cost=2050", "--set", "new_sources.capacity_kva=25"
SITES = range(20, 30)


def _warm_up():
    with TemporaryDirectory() as folder:
        gapower.solve(site(folder, scattered_m(0, 5)), settings=BRIEF)


def on_cases(cases):
    _warm_up()
    for path in (each.path for each in cases if each.case.supply):
        for name, flags in (("", ()), (", 25 kVA at 2,050", SMALL_UNITS)):
            runs = [
                planned(path, *flags, "--seed", seed, judge=lambda out, _: voltage_errors_pu(out).max())
                for seed in range(11, 16)
            ]
            costs, sources = np.array([(summary["cost_total"], len(summary["sources"])) for summary, *_ in runs]).T
            measures = {"median": np.median(costs), "worst": costs.max(), "transformers": np.median(sources)}
            measures |= {
                "longest s": max(run[1].wall_s for run in runs),
                "pandapower, µpu": 1e6 * max(run[2] for run in runs),
            }
            yield from figures("Two levels: all of `gapower plan`, 5 seeds", path.parent.name + name, measures)


def against_in_turn():
    """Seven scattered sites from dense to sparse, and three towns on streets."""
    for rank, seed in enumerate(SITES):
        with TemporaryDirectory() as folder:
            if rank < 7:
                name, path = (
                    f"scattered × {2.0 ** (rank / 2 - 1):.2g}",
                    write_site(folder, 2.0 ** (rank / 2 - 1) * scattered_m(seed, 100)),
                )
            else:
                streets, lake, houses = town(np.random.default_rng(seed), 100)
                name, path = f"town {seed}", write_site(folder, houses, 2, streets=list(streets), obstacles=[lake])
            apart, joint = (
                in_turn(path, Path(folder, "low"), seed=seed),
                gapower.solve(gapower.load_case(path), seed=seed),
            )
        measures = {"in turn": apart, "together": joint.cost_total, "saving %": 100 * (1 - joint.cost_total / apart)}
        yield from figures("100 houses on two levels", name, measures | {"search s": joint.seconds})


def with_houses():
    _warm_up()
    gapower.solve(gapower.load_case("town", {"synthetic.loads": 10}))
    streets, lake, houses = town(np.random.default_rng(1), 10_000)
    shared = {"streets": list(streets), "obstacles": [lake], "economics": {"share_routes": True}, "load_kw": 1.5}
    for name, points, keys in (
        ("scattered, three types", scattered_m(2, 10_000), {"types": TYPES}),
        ("a town, shared routes", houses, shared),
    ):
        with TemporaryDirectory() as folder:
            summary, usage, _ = planned(write_site(folder, points, **keys))
        measures = {"wall s": usage.wall_s, "peak MB": usage.peak_mb, "search s": summary["search"]["seconds"]}
        measures |= {"cost": summary["cost_total"], "transformers": len(summary["sources"])}
        yield from figures("10,000 houses on two levels: all of `gapower plan`", name, measures)


def shared_trenches():
    keys = {"preset": "lv_cable", "synthetic.mean_load_kva": 3, "limits.max_parallel": 1}
    apart, shared = (gapower.load_case("town", keys | {"economics.share_routes": each}) for each in (False, True))
    unaware = [gapower.solve(apart, seed=seed).best for seed in SEEDS]
    measures = {
        "each line pays": np.median([plan.cost_total for plan in unaware]),
        "those plans, shared": np.median([gapower.check(shared, plan).cost_total for plan in unaware]),
        "planned to share": np.median([gapower.solve(shared, seed=seed).cost_total for seed in SEEDS]),
    }
    yield from figures(f"Shared trenches: median of {len(SEEDS)} seeds", "town, single cables", measures)
