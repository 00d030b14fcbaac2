"""`gapower plan` and `check`."""

import math
import sys
import warnings
from argparse import Namespace
from collections import Counter
from functools import partial
from threading import Event
from typing import Any

from tabulate import tabulate

from gapower.audit.assess import assess
from gapower.audit.assessment import Assessment
from gapower.bound.beside import Bounding, check_seconds
from gapower.case.model import Case
from gapower.commands import DONE, INFEASIBLE, INTERRUPTED, deliver, tell, warn
from gapower.commands.reading import introduce, read_case
from gapower.commands.watching import Watcher
from gapower.configs.presets import preset
from gapower.inputs.lines.plans import read_plan
from gapower.report.alternatives import alternative_rows
from gapower.report.bundle import plan_files, plan_folder
from gapower.report.summary import COSTS, Row, summarise
from gapower.report.words import number
from gapower.solvers.alternatives import next_best, refuse_alternatives
from gapower.solvers.automatic import prove_or_search
from gapower.solvers.base import Bound, SolverSettings, check_seed
from gapower.solvers.compiling import make_ready
from gapower.solvers.cores import count_cores
from gapower.solvers.progress import Progress
from gapower.solvers.registry import preset_settings, refuse_unfit
from gapower.solvers.result import Result
from gapower.solvers.running import run_solver
from gapower.system.errors import DisagreementWarning, InputError
from gapower.system.extras import install_command
from gapower.system.files import OutputFolder
from gapower.system.waiting import waiting

_MOST_CONTINGENCIES_ON_SCREEN = 20
# The stop rules that presets set, and that `--search-seconds` lifts.
_BUDGETS = ("effort", "generations", "max_evaluations")


def plan(options: Namespace) -> int:
    case, algo_keys = read_case(options)
    settings, cores = _solver_settings(options, algo_keys), count_cores(options.cores)
    refuse_unfit(case, settings)
    refuse_alternatives(case, options.alternatives)
    start = courses = None
    if options.start:
        case, start, _, courses = read_plan(case, options.start, as_start=True)
    folder = plan_folder(options.out, case, options.force, options.files, bool(options.alternatives))
    watcher = Watcher(case.settings.economics.currency)
    bounding = _bounding(case, options, watcher)
    introduce(case)
    search = partial(run_solver, case, seed=check_seed(options.seed), start=start, start_courses=courses, cores=cores)

    def run(chosen: SolverSettings) -> Result:
        tell(f"Planning with {chosen.name}...", sys.stdout)
        return bounding.search(chosen, partial(search, watch=watcher.search))

    with watcher.taking_ctrl_c():
        # Keys and a starting plan are meant for the search.
        result = run(settings) if options.algo or algo_keys or options.start else prove_or_search(case, settings, run)
        result = bounding.added_to(result)
        others = _alternatives(options, result, watcher) if options.alternatives and result.feasible else []
        if watcher.is_interrupted:
            tell("Interrupted: writing the best plan so far.", sys.stderr)
        status = _deliver(options, folder, result.attempt, result, result.bound, others)
    return INTERRUPTED if watcher.is_interrupted else status


def _alternatives(options: Namespace, result: Result, watcher: Watcher) -> list[Assessment]:
    if watcher.is_interrupted:
        return []
    make_ready(result.attempt.case, preset_settings("memetic"), count_cores(options.cores))
    progress = Progress(
        options.time_limit or options.search_seconds, stops=(Event(),), best_cost=result.attempt.cost_total
    )
    with watcher.search(progress):
        found = next_best(result.attempt, options.alternatives, options.seed, progress)
    if len(found) < options.alternatives:
        warn([f"--alternatives: the search found {len(found)} other feasible layouts, not {options.alternatives}"])
    return found


def _bounding(case: Case, options: Namespace, watcher: Watcher) -> Bounding:
    if options.owns_process:
        # It is among the summary's warnings.
        warnings.simplefilter("ignore", DisagreementWarning)
    return Bounding(case, check_seconds(options.bound_seconds, "--bound-seconds"), watcher.bound)


def _solver_settings(options: Namespace, algo_keys: dict[str, Any]) -> SolverSettings:
    algo = "memetic" if options.algo is None else options.algo
    if options.search_seconds is None:
        return preset_settings(
            algo, algo_keys | ({} if options.time_limit is None else {"time_limit_s": options.time_limit})
        )
    if not 0 < options.search_seconds < math.inf:
        raise InputError(f"--search-seconds: must be a number above 0, not {options.search_seconds:g}")
    budgets = [key for key in _BUDGETS if key in preset("algo", algo)]
    if not budgets:
        raise InputError(f"--search-seconds: algo={algo} ends by itself; use --time-limit, or algo=memetic")
    return preset_settings(algo, dict.fromkeys(budgets) | algo_keys | {"time_limit_s": options.search_seconds})


def check(options: Namespace) -> int:
    case, algo_keys = read_case(options)
    if algo_keys:
        raise InputError(f"--set algo.{next(iter(algo_keys))}: check runs no solver")
    given = read_plan(case, options.lines)
    folder = plan_folder(options.out, given.case, options.force, options.files)
    watcher = Watcher(case.settings.economics.currency)
    bounding = _bounding(given.case, options, watcher)
    introduce(given.case)
    checked = assess(*given)
    watcher.has_plan = True
    with watcher.taking_ctrl_c():
        status = _deliver(options, folder, checked, None, bounding.beside(checked), [])
    return INTERRUPTED if watcher.is_interrupted else status


def _deliver(
    options: Namespace,
    folder: OutputFolder,
    plan: Assessment,
    result: Result | None,
    bound: Bound,
    others: list[Assessment],
) -> int:
    with waiting("Writing the report"):
        summary = summarise(plan, result, bound)
        summary |= {"alternatives": alternative_rows(plan, others)} if others else {}
        deliver(folder, files := plan_files(plan, summary, folder, options.files, others))
    if summary["contingencies"]:
        print(_contingency_table(summary["contingencies"]))
    print(summary["verdict"], *(f"  {line}" for line in summary["problems"] + summary["remedies"]), sep="\n")
    if summary["cost_total"] is not None:
        total, *parts = (key for key in COSTS if summary[key] or key != "cost_outage")
        breakdown = ", ".join(f"{COSTS[key].lower()} {number(summary[key], 2)}" for key in parts)
        print(f"Cost: {number(summary[total], 2)} {summary['currency']} a year ({breakdown}).")
        each = number(summary["capital_per_connection"], 2)
        print(f"Capital: {number(summary['capital_cost'], 2)} {summary['currency']}, or {each} a connection.")
        if plan.case.chooses_sources:
            placed = sum(row["placed"] for row in summary["sources"])
            print(
                f"Sources in use: {len(summary['sources']):,}" + f", of which {placed:,} are new" * bool(placed) + "."
            )
        print(_worst_figures(summary))
        if counts := Counter(f"{row['measure']} {row['element']}" for row in summary.get("measures", ())):
            print(f"Measures: {', '.join(f'{name} ({count:,})' for name, count in sorted(counts.items()))}.")
        if summary["crossings"] and not plan.case.settings.limits.no_crossings:
            print(f"Pairs of lines that cross: {summary['crossings']:,}; --set limits.no_crossings=true forbids that.")
    for key in ("village", "supply", "security", "baseline", "optimality"):
        if summary.get(key):
            print(summary[key]["text"])
    if others:
        print("The next-best plans that were found:", _alternative_table(summary["alternatives"]), sep="\n")
    sys.stdout.flush()
    warn(summary["warnings"][len(plan.case.warnings) :])
    print(f"Wrote {', '.join(files)} in {folder.folder}.")
    if "lines.csv" in files and options.exports is None and "pandapower.json" not in options.files:
        print(f"For pandapower.json as well, run {install_command('pandapower')}")
    return DONE if plan.feasible else INFEASIBLE


def _worst_figures(summary: Row) -> str:
    drop, rise = (
        f"{summary[key]:.2%}" + (f" at node {node}" if (node := summary[f"{key}_node"]) else "")
        for key in ("worst_drop", "worst_rise")
    )
    share = summary["worst_transformer_loading"]
    loading = f"{summary['worst_loading']:.1%}" + (f" of a line and {share:.1%} of a transformer" if share else "")
    return f"Worst voltage drop {drop}{f', worst rise {rise}' * bool(summary['worst_rise'])}, worst loading {loading}."


def _alternative_table(rows: list[Row]) -> str:
    cells = [
        [row["alternative"], number(row["cost_total"], 2), number(row["extra_cost"], 2), row["adds"], row["removes"]]
        for row in rows
    ]
    align = ["right"] * 3 + ["left"] * 2
    return tabulate(cells, ["", "cost a year", "extra", "adds", "removes"], colalign=align, disable_numparse=True)


def _contingency_table(rows: list[Row]) -> str:
    worst = sorted(rows, key=lambda row: (row["restored"] or not row["required"], -row["worst_loading"]))
    cells = [
        [
            f"{row['lost_from']} - {row['lost_to']}",
            "none" if row["tie_from"] is None else f"{row['tie_from']} - {row['tie_to']}",
            f"{row['worst_loading']:.1%}",
            f"{row['worst_drop']:.2%}",
            number(row["load_not_restored_kw"]) + ("" if row["required"] or row["restored"] else " (allowed)"),
        ]
        for row in worst[:_MOST_CONTINGENCIES_ON_SCREEN]
    ]
    header = ["line lost", "tie closed", "worst loading", "worst drop", "kW not restored"]
    more = f"\n{len(rows) - len(cells)} more are in contingencies.csv." if len(rows) > len(cells) else ""
    return tabulate(cells, header, disable_numparse=True) + more
