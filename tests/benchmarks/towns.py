"""Plans along streets: against the trees that a planner would draw, and at a town's full size."""

import json
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml

import gapower
from tests import extracts
from tests.benchmarks.figures import figures
from tests.benchmarks.outside import new_networks
from tests.benchmarks.processes import measure
from tests.benchmarks.quality import SEEDS_IN_GAPS, solve_all
from tests.builders import read_csv, write_nodes, write_shapes, write_table
from tests.footprints import beside, in_rows, scattered
from tests.street_trees import k_means_trees, shortest_path_tree, shortest_tree

REPEATS = 3


def against_trees():
    case = gapower.load_case("town")
    costs, times_s = np.array(
        [run[:2] for run in solve_all((case, "memetic", seed, {}) for seed in range(SEEDS_IN_GAPS))]
    ).T
    trees = {"shortest tree": shortest_tree(case), "shortest-path tree": shortest_path_tree(case)}
    measures = {"median": np.median(costs), "worst": costs.max(), "median s": np.median(times_s)}
    measures |= {name: tree.cost_total if tree.feasible else None for name, tree in trees.items()}
    yield from figures(f"The town: annual cost over {SEEDS_IN_GAPS} seeds, and of sized trees", "200 loads", measures)


def with_houses():
    gapower.solve(gapower.load_case("town", {"synthetic.loads": 10}))
    for loads in (1000, 10_000):
        with TemporaryDirectory() as out:
            usage = measure(["plan", "town", "--set", f"synthetic.loads={loads}", "--out", out])
            summary = json.loads(Path(out, "summary.json").read_text("utf-8"))
        savings = gapower.solve(gapower.load_case("town", {"synthetic.loads": loads}), "savings")
        measures = {"wall s": usage.wall_s, "peak MB": usage.peak_mb, "search s": summary["search"]["seconds"]}
        measures |= {"cost": summary["cost_total"], "savings": savings.cost_total}
        yield from figures("Growth on streets: all of `gapower plan town`", f"{loads:,} loads", measures)


def among_footprints():
    gapower.solve(gapower.load_case("yangling"))
    for layout, count, clearance_m in (
        (scattered, 3000, 0),
        (scattered, 10_000, 0),
        (in_rows, 10_000, 0),
        (scattered, 10_000, 2),
    ):
        rng = np.random.default_rng(0)
        buildings = layout(rng, count)
        source, *loads = beside(rng, buildings, 201)
        with TemporaryDirectory() as out:
            nodes = write_nodes(Path(out, "nodes.csv"), S=source, **{f"L{k}": (*at, 20) for k, at in enumerate(loads)})
            ground = ["--obstacles", write_shapes(Path(out, "buildings.csv"), *buildings)]
            command = ["plan", nodes, *ground, "--set", f"clearance_m={clearance_m}", "--out", Path(out, "plan")]
            runs = []
            for _ in range(REPEATS):
                usage = measure([*command, "--force"])
                summary = json.loads(Path(out, "plan", "summary.json").read_text("utf-8"))
                runs.append((usage.wall_s, usage.peak_mb, summary["search"]["seconds"], summary["cost_total"]))
        measures = dict(zip(("wall s", "peak MB", "search s", "cost"), np.median(runs, axis=0), strict=True))
        row = f"{count:,} {layout.__name__.replace('_', ' ')}" + f", {clearance_m} m clear" * bool(clearance_m)
        yield from figures(f"200 loads among footprints: all of `gapower plan`, median of {REPEATS}", row, measures)


def with_transformers(cases):
    """Each street case at 0.4 kV, without its sources."""
    for path in (each.path for each in new_networks(cases) if each.case.has_streets):
        began_s = time.perf_counter()
        case = _without_sources(path)
        preparation_s = -gapower.solve(case, "mst", bound_seconds=0).seconds + time.perf_counter() - began_s
        runs = solve_all((case, "memetic", seed, {}) for seed in range(SEEDS_IN_GAPS))
        costs, times_s, legal = np.array(runs).T
        fewest = int(case.nodes["load_kw"].sum() // case.settings.new_sources.capacity_kva) + 1
        rival = k_means_trees(case, range(fewest, 5 * fewest + 5))
        measures = {"loads": case.is_load.sum(), "median": np.median(costs), "worst": costs.max(), "legal": legal.sum()}
        measures |= {
            "longest s": preparation_s + times_s.max(),
            "k-means": rival.cost_total,
            "best k": len(rival.state.placed),
        }
        measures["median saving %"] = 100 * (1 - np.median(costs) / rival.cost_total)
        yield from figures(f"Placing transformers under lv_cable: {SEEDS_IN_GAPS} seeds", case.name, measures)


def _without_sources(path):
    rows = read_csv(path.with_name(yaml.safe_load(path.read_text("utf-8"))["nodes"]))
    with TemporaryDirectory() as out:
        loads = write_table(
            Path(out, "loads.csv"), ",".join(rows[0]), [row.values() for row in rows if row["kind"] != "source"]
        )
        return gapower.load_case(path, {"nodes": str(loads), "preset": "lv_cable", "new_sources": {}})


def extract():
    for name in ("town.osm.pbf", "town.osm"):
        with TemporaryDirectory() as folder:
            path = extracts.town(20_000).write(Path(folder, name))
            reading = f"import gapower; gapower.load_case({str(path)!r}, {{'preset': 'lv_cable', 'load_kw': 3}})"
            runs = [measure([], ["-c", reading]) for _ in range(3)]
            whole = measure(["plan", path, "--preset", "lv_cable", "--load-kw", 3, "--out", Path(folder, "plan")])
        measures = dict(zip(("read s", "read MB"), np.median(runs, axis=0), strict=True))
        measures |= {"plan s": whole.wall_s, "plan MB": whole.peak_mb}
        yield from figures("An extract of 20,000 buildings", name, measures)
