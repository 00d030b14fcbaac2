"""`gapower plan` and `check`."""

import math
import sys
import warnings
from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TextIO

from tabulate import tabulate

from gapower.audit.assess import Assessment, assess
from gapower.bound.beside import Bounding, check_seconds
from gapower.case.model import Case
from gapower.commands import DONE, INFEASIBLE, INTERRUPTED, warn
from gapower.commands.watching import Watcher
from gapower.configs.documents import parse_yaml
from gapower.configs.presets import preset
from gapower.inputs.cases import build_case, find_case
from gapower.inputs.context import LAYER_KEYS, TEXT_KEYS, Reading
from gapower.inputs.lines.plans import read_plan
from gapower.inputs.tables.headers import LAYOUTS
from gapower.report.bundle import plan_files, plan_folder
from gapower.report.summary import COSTS, Row, summarise
from gapower.report.words import assumptions, number
from gapower.solvers.automatic import prove_or_search
from gapower.solvers.base import Bound, SolverSettings, check_seed
from gapower.solvers.cores import count_cores
from gapower.solvers.registry import preset_settings, refuse_unfit
from gapower.solvers.result import Result
from gapower.solvers.running import run_solver
from gapower.system.errors import DisagreementWarning, InputError, listing
from gapower.system.files import InUseError, OutputFolder
from gapower.system.waiting import waiting

_READING_FLAGS = ("preset", "sources", "load_kw", "load_scale", "crs", "encoding", "decimal", *LAYER_KEYS)
_MOST_CONTINGENCIES_ON_SCREEN = 20
# The stop rules that presets set, and that `--search-seconds` lifts.
_BUDGETS = ("effort", "generations", "max_evaluations")


def plan(options: Namespace) -> int:
    case, algo_keys = _read_case(options)
    settings, cores = _solver_settings(options, algo_keys), count_cores(options.cores)
    refuse_unfit(case, settings)
    start = courses = None
    if options.start:
        case, start, _, courses = read_plan(case, options.start, as_start=True)
    folder = plan_folder(options.out, case, options.force, options.files)
    watcher = Watcher(case.settings.economics.currency)
    bounding = _bounding(case, options, watcher)
    _introduce(case)
    search = partial(run_solver, case, seed=check_seed(options.seed), start=start, start_courses=courses, cores=cores)

    def run(chosen: SolverSettings) -> Result:
        _tell(f"Planning with {chosen.name}...", sys.stdout)
        return bounding.search(chosen, partial(search, watch=watcher.search))

    with watcher.taking_ctrl_c():
        # Keys and a starting plan are meant for the search.
        result = run(settings) if options.algo or algo_keys or options.start else prove_or_search(case, settings, run)
        result = bounding.added_to(result)
        if watcher.is_interrupted:
            _tell("Interrupted: writing the best plan so far.", sys.stderr)
        status = _deliver(options, folder, result.attempt, result, result.bound)
    return INTERRUPTED if watcher.is_interrupted else status


def _tell(text: str, stream: TextIO) -> None:
    """Ctrl-C also ends a program that reads the output, such as tee, and that must not cost the plan."""
    with suppress(OSError):
        print(text, file=stream, flush=True)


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
    case, algo_keys = _read_case(options)
    if algo_keys:
        raise InputError(f"--set algo.{next(iter(algo_keys))}: check runs no solver")
    given = read_plan(case, options.lines)
    folder = plan_folder(options.out, given.case, options.force, options.files)
    watcher = Watcher(case.settings.economics.currency)
    bounding = _bounding(given.case, options, watcher)
    _introduce(given.case)
    checked = assess(*given)
    watcher.has_plan = True
    with watcher.taking_ctrl_c():
        status = _deliver(options, folder, checked, None, bounding.beside(checked))
    return INTERRUPTED if watcher.is_interrupted else status


def _pairs(texts: list[str], flag: str) -> dict[str, str]:
    if bad := [text for text in texts if not text.partition("=")[1] or text.startswith("=")]:
        raise InputError(f"{flag} {bad[0]}: write it as KEY=VALUE")
    return {key.strip(): value for key, _, value in (text.partition("=") for text in texts)}


def _read_case(options: Namespace) -> tuple[Case, dict[str, Any]]:
    """The case, and the keys of `--set` that belong to the solver."""
    keys = {
        key.removeprefix("case."): parse_yaml(text, f"--set {key}", TEXT_KEYS, key.removeprefix("case."))
        for key, text in _pairs(options.set, "--set").items()
    }
    algo_keys = {key.removeprefix("algo."): keys.pop(key) for key in list(keys) if key.startswith("algo.")}
    with waiting("Reading the case"):
        draft = find_case(options.case)
        own = Reading.parse({key: (draft.values | keys).get(key) for key in ("ignore", "sources")}, draft.prefix)
        case = build_case(draft, _with_flags(keys, options, own))
    if options.sources and (lost := [source for source in own.sources if source not in options.sources]):
        warning = f"--source replaces the case's own sources; to keep {listing(lost)}, pass it too"
        case = replace(case, warnings=(*case.warnings, warning))
    return case, algo_keys


def _with_flags(keys: dict[str, Any], options: Namespace, own: Reading) -> dict[str, Any]:
    keys = keys | {key: getattr(options, key) for key in _READING_FLAGS if getattr(options, key) is not None}
    keys |= {"ignore": own.ignore + options.ignore} if options.ignore else {}
    keys = {"new_sources": {}} | keys if options.new_sources else keys
    keys |= {f"columns.{key}": header for key, header in _pairs(options.column, "--column").items()}
    keys |= {f"units.{header}": unit for header, unit in _pairs(options.unit, "--unit").items()}
    for sheet in options.sheet:
        table, named, name = sheet.partition("=")
        keys |= {f"sheets.{table}": name} if named and table in LAYOUTS else {"sheets.nodes": sheet}
    return keys


def _introduce(case: Case) -> None:
    sources = int((case.nodes["is_source"] & ~case.nodes["optional"]).sum())
    supply = [f"{sources} source{'s' * (sources > 1)}"] * bool(sources)
    supply += ["a grid"] * bool(case.ground and case.ground.grid is not None)
    supply += ["new sources"] * bool(case.settings.new_sources)
    load_kw = number(float(case.nodes["load_kw"].sum()))
    print(f"{case.name}: {case.is_load.sum():,} loads, {load_kw} kW, {' and '.join(supply)}. Assumptions:")
    print(*(f"  {line}" for line in assumptions(case)), sep="\n", flush=True)
    warn(case.warnings)


def _deliver(options: Namespace, folder: OutputFolder, plan: Assessment, result: Result | None, bound: Bound) -> int:
    with waiting("Writing the report"):
        summary = summarise(plan, result, bound)
        files = plan_files(plan, summary, folder, options.files)
        try:
            folder.write(files)
        except (InputError, InUseError):
            # A file was edited or opened during the search.
            _tell(f"Wrote the plan in {folder.write_apart(files)} instead.", sys.stderr)
            raise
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
        print(f"Worst voltage drop {plan.worst_drop:.2%}, worst loading {plan.worst_loading:.1%}.")
        if summary["crossings"] and not plan.case.settings.limits.no_crossings:
            print(f"Pairs of lines that cross: {summary['crossings']:,}; --set limits.no_crossings=true forbids that.")
    for key in ("security", "baseline", "optimality"):
        if summary[key]:
            print(summary[key]["text"])
    sys.stdout.flush()
    warn(summary["warnings"][len(plan.case.warnings) :])
    print(f"Wrote {', '.join(files)} in {folder.folder}.")
    if "lines.csv" in files and options.exports is None and "pandapower.json" not in options.files:
        print('For pandapower.json as well: pip install "gapower[pandapower]"')
    return DONE if plan.feasible else INFEASIBLE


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
