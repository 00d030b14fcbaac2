"""Villages on poles: against known designs, and at thousands of houses."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import gapower
from gapower.system.folders import DATA_DIR
from tests.benchmarks.figures import figures
from tests.benchmarks.processes import measure
from tests.builders import read_csv, write_table
from tests.villages import BRIEF, houses_m, survey, village, write_village

# The search was tuned on seeds below these.
SEEDS = (11, 12, 13)
OFF_GRID_COST = 1200


def planned(path, *flags, judge=lambda *_: True):
    """All of `gapower plan`: its summary, time and memory, and what `judge` says of its folder."""
    with TemporaryDirectory() as out:
        usage = measure(["plan", path, *flags, "--out", out])
        summary = json.loads(Path(out, "summary.json").read_text("utf-8"))
        return summary, usage, summary["feasible"] and judge(out, summary)


def _runs(path, keys):
    """By seed: capital, wall time, whether the checker agrees, and the worst drop."""

    def agrees(out, summary):
        capital, broken = survey(path, out, keys)
        return not broken and abs(capital - summary["capital_cost"]) < 1e-4

    flags = [each for key, value in keys.items() for each in ("--set", f"{key}={value}")]
    runs = [planned(path, *flags, "--seed", seed, judge=agrees) for seed in SEEDS]
    return np.array([(s["capital_cost"], usage.wall_s, agreed, s["worst_drop"]) for s, usage, agreed in runs], float).T


def _aerial(path, folder):
    """The conductors and the limit of `lv_aerial`, beside the case's own service drop."""
    case, rows = gapower.load_case(path), read_csv(DATA_DIR / "lv_aerial.csv")
    drop, columns = case.conductors[case.service_conductor], case.conductors.dtype.names[1:5]
    rows = [[row[key] for key in ("name", *columns)] for row in rows]
    rows.append([case.settings.service.conductor, *(drop[key] for key in columns)])
    table = write_table(Path(folder, "aerial.csv"), ",".join(["name", *columns]), rows)
    return {"conductors": str(table), "limits.voltage_drop": 0.07, "flow": "ac"}


def against_known(cases):
    """The rows of known.csv that have a `peer`."""
    _warm_up()
    for path, _, row in (each for each in cases if each.row.get("peer")):
        measures = {}
        for name, keys, columns in (
            ("", {}, ("cost", "peer")),
            ("off grid: ", {"economics.off_grid_cost": OFF_GRID_COST}, ("best_with_off_grid", "peer_with_off_grid")),
        ):
            (capital, wall_s, agreed, _), (best, peer) = _runs(path, keys), (float(row[key]) for key in columns)
            measures |= {
                f"{name}above best %": 100 * (np.median(capital) / best - 1),
                f"{name}worst above best %": 100 * (capital.max() / best - 1),
                f"{name}below peer %": 100 * (1 - np.median(capital) / peer),
                f"{name}longest s": wall_s.max(),
                f"{name}agreed": agreed.sum(),
            }
        with TemporaryDirectory() as own:
            _, wall_s, agreed, drop = _runs(path, _aerial(path, own))
        measures |= {"7 %: feasible": agreed.sum(), "7 %: drop": drop.max(), "7 %: longest s": wall_s.max()}
        yield from figures(f"Villages: all of `gapower plan`, {len(SEEDS)} seeds", row["case"], measures)


def _warm_up():
    with TemporaryDirectory() as folder:
        gapower.solve(village(folder, houses_m(0, 10)), settings=BRIEF)


def with_houses():
    _warm_up()
    houses = houses_m(1, 5000)
    for name, load_kw, flags in (
        ("one source, free voltage", 0.02, []),
        ("lv_village, new sources", 0.3, ["--preset", "lv_village", "--new-sources"]),
    ):
        with TemporaryDirectory() as folder:
            path = write_village(folder, houses, [houses.mean(axis=0).round()], load_kw)
            summary, usage, _ = planned(path.with_name("nodes.csv") if flags else path, *flags)
        measures = {"wall s": usage.wall_s, "peak MB": usage.peak_mb, "search s": summary["search"]["seconds"]}
        measures |= {key: summary[key] for key in ("capital_cost", "poles")} | {"sources": len(summary["sources"])}
        yield from figures("5,000 houses on poles: all of `gapower plan`", name, measures)
