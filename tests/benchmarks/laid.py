"""Laid networks: the jobs of a folder against their baselines, and SimBench's largest."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import gapower
from tests.benchmarks.figures import figures
from tests.benchmarks.processes import measure
from tests.nets import CABLES, UNITS, run_scenarios

REPEATS = 3
# The search was tuned on seeds below these.
SEEDS = range(10, 15)
LARGEST = "1-MVLV-urban-all-2-sw"


def jobs(cases):
    for path, case, row in (each for each in cases if each.row and each.case.network):
        measures = {"known": float(row["cost"])}
        gapower.solve(case, settings={"generations": 0})
        for name, switching in (("as switched", "false"), ("with switching", "true")):
            runs = []
            for seed in SEEDS:
                with TemporaryDirectory() as out:
                    usage = measure(["plan", path, "--set", f"switching={switching}", "--seed", seed, "--out", out])
                    runs.append((json.loads(Path(out, "summary.json").read_text("utf-8"))["cost_total"], usage.wall_s))
            costs, times_s = np.array(runs).T
            measures |= {name: np.median(costs), f"{name}, worst": costs.max(), f"{name}, wall s": np.median(times_s)}
        yield from figures(f"Reinforcement: all of `gapower plan`, median of {len(SEEDS)} seeds", row["case"], measures)


def simbench():
    import pandapower as pp
    import simbench as sb

    net = sb.get_simbench_net(LARGEST)
    with TemporaryDirectory() as folder:
        pp.to_json(net, path := Path(folder, "grid.json"))
        case, out = gapower.load_case(path), Path(folder, "out")
        runs = [measure(["check", path, "--out", out, "--force"]) for _ in range(REPEATS)]
        ours = pd.read_csv(out / "buses.csv").set_index(["scenario", "id"]).vm_pu
        solved = zip(case.scenarios.names, run_scenarios(net, case), strict=True)
        measures = {"buses": len(net.bus), "check s": np.median([usage.wall_s for usage in runs])}
        measures["check MB"] = np.median([usage.peak_mb for usage in runs])
        measures["nano-pu from pandapower"] = 1e9 * max(
            (ours[name] - own.res_bus.vm_pu).abs().max() for name, own in solved
        )
        keys = ["limits.max_parallel=3", "economics.route_cost_per_km=51000", "economics.switching_cost=100"]
        for key, text in (("conductors", CABLES), ("transformers", UNITS)):
            Path(folder, f"{key}.csv").write_text(text)
            keys.append(f"{key}={Path(folder, key)}.csv")
        gapower.solve(case, settings={"generations": 0})
        usage = measure(["plan", path, *(word for key in keys for word in ("--set", key)), "--out", out, "--force"])
    yield from figures("SimBench's largest grid, with its profiles", LARGEST, measures | {"plan s": usage.wall_s})
