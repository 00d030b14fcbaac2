"""How near the lower bound comes to the best plans."""

import json
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import gapower
from gapower.bound.beside import default_budget
from gapower.bound.climb import Budget, find_bound, load_kernels
from tests.benchmarks.figures import figures
from tests.benchmarks.outside import new_networks
from tests.benchmarks.processes import measure

# Loads, the bound's seconds, and generator seeds that it was not tuned on.
SIZES = ((30, 2, (31, 32, 33)), (100, 10, (31, 32, 33)), (1000, 30, (31,)))
LAYOUTS = ("uniform", "clustered", "roads", "town")


def _gap_percent(bound, cost):
    return None if bound.cost is None else round(100 * (1 - bound.cost / cost), 3) + 0.0


def gaps():
    load_kernels()
    for loads, seconds, sites in SIZES:
        for layout in LAYOUTS:
            runs = [_site(layout, loads, site, seconds) for site in sites]
            default, share, timed = zip(*runs, strict=True)
            measures = {"default gap %": median(default), "% of the search's time": median(share)}
            measures |= {"seconds": seconds, "median gap %": median(timed), "worst gap %": max(timed)}
            yield from figures("Gap between the default plan and the bound", f"{layout}, {loads:,} loads", measures)
    with TemporaryDirectory() as out:
        for extra in ([], ["--bound-seconds", 30]):
            usage = measure(["plan", "uniform", "--set", "synthetic.loads=10000", "--out", out, "--force", *extra])
            gap = json.loads(Path(out, "summary.json").read_text("utf-8"))["gap"]
            measures = {"gap %": 100 * gap, "wall s": usage.wall_s, "peak MB": usage.peak_mb}
            yield from figures("All of `gapower plan`, 10,000 loads", " ".join(map(str, extra)) or "default", measures)


def _site(layout, loads, site, seconds):
    case = gapower.load_case(layout, {"synthetic.loads": loads, "synthetic.seed": site})
    found = gapower.solve(case, bound_seconds=0)
    began_s = time.perf_counter()
    default = find_bound(case, default_budget(case))
    share = 100 * (time.perf_counter() - began_s) / found.seconds
    timed = find_bound(case, Budget(seconds=seconds), found.cost_total)
    return _gap_percent(default, found.cost_total), share, _gap_percent(timed, found.cost_total)


def below_known_costs(cases):
    """A negative gap would be a wrong bound."""
    for each in new_networks(cases):
        name, case, known = each.name, each.case, each.known
        budgets = {"default gap %": default_budget(case), "gap % in 3 s": Budget(seconds=3)}
        measures = {key: _gap_percent(find_bound(case, budget), known.cost) for key, budget in budgets.items()}
        yield from figures("Gap between the known cost and the bound", f"{name} ({known.status})", measures)
