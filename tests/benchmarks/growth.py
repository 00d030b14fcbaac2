"""Time, memory and cost as cases grow, under default settings."""

from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import pyarrow.parquet as pq

import gapower
from tests.benchmarks.figures import figures
from tests.benchmarks.processes import measure


def with_loads():
    gapower.solve(gapower.load_case("yangling"))
    for loads in (100, 1000, 10_000):
        with TemporaryDirectory() as out:
            usage = measure(["run", "algo=memetic", "case=uniform", f"case.synthetic.loads={loads}", f"out={out}"])
            (trial,) = pq.read_table(Path(out, "trials.parquet")).to_pylist()
        case = gapower.load_case("uniform", {"synthetic.loads": loads})
        measures = {
            "wall s": usage.wall_s,
            "peak MB": usage.peak_mb,
            "ms an iteration": 1000 * trial["seconds"] / trial["generations"],
            "µs a move": 1e6 * trial["seconds"] / trial["evaluations"],
            "cost": trial["cost_total"],
            **{algo: gapower.solve(case, algo).cost_total for algo in ("savings", "mst")},
        }
        yield from figures("Growth with loads: memetic on `uniform`", f"{loads:,} loads", measures)


def with_cores():
    for loads, effort in ((100, 0.5), (1000, 0.15)):
        case, ratios, costs = gapower.load_case("uniform", {"synthetic.loads": loads}), [], set()
        for _ in range(3):
            one, every = (gapower.solve(case, settings={"effort": effort}, cores=cores) for cores in (1, None))
            ratios.append(one.seconds / every.seconds)
            costs |= {one.cost_total, every.cost_total}
        measures = {"median × one core": median(ratios), "different costs": len(costs)}
        yield from figures("One search on all cores: three pairs of runs", f"{loads:,} loads", measures)
