"""Time, memory and cost as cases grow, under default settings."""

from pathlib import Path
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
