"""The command line: arguments in, exit status out."""

import argparse
import io
import os
import sys
import threading
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from gapower.commands import BAD_INPUT, FAILED, INTERRUPTED
from gapower.experiment.flags import add_flags, add_overrides
from gapower.system.errors import COMPILER_THREAD, InputError
from gapower.system.imports import collect_seldom, import_lasting

_RUN_HELP = """Overrides are KEY=VALUE in Hydra's grammar; with -m, A,B or range(N) sweeps a key.
  algo=       memetic, ils, annealed, plain, decoded, nsga2, exact, mst, savings; then algo.population=300 and so on
  case=       yangling, uniform, clustered, roads, town, yangling_tight, uniform_tight, or a file; then case.flow=ac
  experiment= paper, ablation, operators, or a file
  seed=  out=  trace=N  n_jobs=  backend=processes|dask  scheduler=ADDRESS
With --config-dir DIR, the files in DIR/algo, DIR/case and DIR/experiment are choices too.
Example: gapower run -m algo=annealed,plain "seed=range(50)" out=runs/paper"""


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A console that lacks a name's letters must not cost the result.
            stream.reconfigure(errors="backslashreplace")
    collect_seldom()
    try:
        options = _parse(sys.argv[1:] if arguments is None else arguments)
        options.owns_process = arguments is None
        return getattr(import_lasting(f"gapower.commands.{options.module}"), options.command)(options)
    except InputError as error:
        print(*(f"error: {problem}" for problem in error.problems), sep="\n", file=sys.stderr)
        return BAD_INPUT
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        return FAILED
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr, flush=True)
        if any(thread.name.startswith(COMPILER_THREAD) for thread in threading.enumerate()):
            os._exit(INTERRUPTED)
        return INTERRUPTED


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    joined: list[str] = []
    for argument in arguments:
        # argparse would take -16.4,15.7 for an option.
        joined.append(f"{joined.pop()}={argument}" if joined[-1:] in (["--source"], ["--substation"]) else argument)
    parser = _parser()
    options, rest = parser.parse_known_args(joined)
    if options.command == "run":
        add_overrides(options, rest)
        if (options.resolve or options.package) and not options.cfg:
            raise InputError("--resolve and --package go with --cfg")
    elif options.command == "check" and options.lines is None and len(rest) == 1 and not rest[0].startswith("-"):
        # argparse fills an optional positional at once, and so misses one that follows a flag.
        options.lines = Path(rest[0])
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return options


def _parser() -> argparse.ArgumentParser:
    about = "Plans radial power distribution networks at the least annual cost."
    parser = argparse.ArgumentParser("gapower", description=about, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=version("gapower"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, module: str, job: str, epilog: str | None = None) -> argparse.ArgumentParser:
        style = argparse.RawDescriptionHelpFormatter
        made = commands.add_parser(
            name, help=job, description=job, epilog=epilog, formatter_class=style, allow_abbrev=False
        )
        made.set_defaults(module=module)
        return made

    plan = command("plan", "launching", "Plan one network.")
    _case_arguments(plan, "plan")
    _plan_outputs(plan)
    plan.add_argument("--algo", help="a solver preset (default: exact where that is quick, otherwise memetic)")
    plan.add_argument("--seed", type=int, default=0)
    add = plan.add_mutually_exclusive_group().add_argument
    add("--time-limit", type=float, metavar="SECONDS", help="stop the search by then at the latest")
    add("--search-seconds", type=float, metavar="SECONDS", help="search for all this time, unless a proof ends it")
    plan.add_argument("--cores", type=int, metavar="N", help="default: all; the plan is the same on any number")
    plan.add_argument("--start", type=Path, metavar="LINES", help="improve this plan; the result is never worse")
    plan.add_argument("--alternatives", type=int, default=0, metavar="N", help="list so many next-best layouts too")

    front = command("front", "fronts", "Find what more investment saves in losses.")
    _case_arguments(front, "front")
    front.add_argument("--time-limit", type=float, metavar="SECONDS", help="default: 50")
    front.add_argument("--seed", type=int, default=0)
    front.add_argument("--cores", type=int, metavar="N", help="default: all")

    check = command("check", "launching", "Price and check a given plan.")
    _case_arguments(check, "check")
    _plan_outputs(check)
    about = "a table with from, to and conductor; without it, a network is judged as it is"
    check.add_argument("lines", type=Path, nargs="?", metavar="LINES", help=about)

    init = command("init", "starter", "Write a commented case to edit.")
    init.add_argument("folder", type=Path, metavar="DIR")
    _preset(init)
    site = init.add_mutually_exclusive_group()
    site.add_argument("--town", action="store_true", help="instead, the houses and streets of the built-in town")
    site.add_argument("--village", action="store_true", help="instead, the houses of a village")
    _force(init)

    run = command("run", "launching", "Run a trial or a sweep, or resume one.", _RUN_HELP)
    add_flags(run)
    run.add_argument("-c", "--cfg", choices=["job", "hydra", "all"], help="check and print the configs; run nothing")
    run.add_argument("--resolve", action="store_true", help="with --cfg, print each ${...} as its value")
    run.add_argument("-p", "--package", metavar="KEY", help="with --cfg, print only this section")

    warning = "It runs the code of any algorithm or operator that is stored there, so use it only on folders you trust."
    rerun = command("rerun", "repeating", "Run the trials of a results folder again, and say which differ.", warning)
    rerun.add_argument("folder", type=Path, metavar="FOLDER")
    rerun.add_argument("--out", type=Path, required=True, metavar="DIR", help="a results folder for the new trials")
    rerun.add_argument("--cores", type=int, metavar="N", help="default: all")

    compare = command("compare", "comparing", "Compare the variants in results folders.")
    compare.add_argument("folders", nargs="+", type=Path, metavar="DIR")
    compare.add_argument("--format", choices=["terminal", "csv", "markdown", "latex"], default="terminal")
    tables = ["summary", "pairs", "gaps", "ranks", "rank_pairs", "fronts", "iohanalyzer"]
    compare.add_argument("--table", choices=tables, default="summary", help="which one csv prints")
    compare.add_argument("--known", type=Path, metavar="FILE", help="a table of known costs: case, cost and status")
    add = compare.add_mutually_exclusive_group().add_argument
    add("--at-evaluations", type=int, metavar="N", help="judge each run by its best plan after so many evaluations")
    add("--at-seconds", type=float, metavar="SECONDS", help="or after this time")
    _bound_seconds(compare)
    compare.add_argument("--out", type=Path, metavar="DIR", help="write report.html, its figures and tables here")
    _force(compare)

    compiling = command("compile", "compiling", "Compile every kernel now, so that no later command waits for it.")
    compiling.add_argument("--cores", type=int, metavar="N", help="default: all")
    return parser


def _force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace what gapower wrote there before")


def _bound_seconds(parser: argparse.ArgumentParser) -> None:
    about = "time for a lower bound on the cost, or 0 for none (default: a small share of a search's)"
    parser.add_argument("--bound-seconds", type=float, metavar="SECONDS", help=about)


def _plan_outputs(parser: argparse.ArgumentParser) -> None:
    _bound_seconds(parser)
    parser.add_argument("--exports", metavar="LIST", help="any of xlsx,geojson,kml,pandapower, or none (default: all)")


def _preset(parser: argparse.ArgumentParser) -> None:
    about = "conductors, voltage, prices and limits: lv_cable or lv_aerial, each also with _housing, "
    about += "lv_village or mv_overhead"
    parser.add_argument("--preset", metavar="NAME", help=about)


def _case_arguments(parser: argparse.ArgumentParser, default_out: str) -> None:
    parser.add_argument(
        "case", metavar="CASE", help="a case.yaml, a table or map of loads, a network, or a built-in case"
    )
    parser.add_argument("--out", type=Path, default=Path(default_out), metavar="DIR", help=f"default: {default_out}")
    _force(parser)
    _preset(parser)
    about = "place transformers too, at the preset's price or at --set new_sources.cost=COST"
    parser.add_argument("--new-sources", action="store_true", help=about)
    about = "plan the level above too, with this preset, such as mv_overhead"
    parser.add_argument("--supply", metavar="PRESET", help=about)
    about = "where the level above starts; repeatable"
    parser.add_argument("--substation", action="append", dest="substations", metavar="X,Y", help=about)
    example = "such as limits.voltage_drop=0.05 or conductors=cables.csv; repeatable"
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help=example)
    add = parser.add_argument_group(
        "the ground, as GeoJSON, OpenStreetMap, a GIS file, DXF or a table with a column wkt"
    ).add_argument
    add("--streets", metavar="FILE", help="lines that cables follow")
    add("--obstacles", metavar="FILE", help="polygons that lines stay out of")
    add("--boundary", metavar="FILE", help="polygons that lines stay inside")
    add("--grid", metavar="FILE", help="lines that may be tapped anywhere")
    add = parser.add_argument_group("what the tables do not say").add_argument
    add("--source", action="append", dest="sources", metavar="ID|X,Y", help="a source; repeatable")
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add("--column", **repeated, metavar="KEY=HEADER", help="such as load_kw=Demand or conductors.name=Code; repeatable")
    add("--unit", **repeated, metavar="HEADER=UNIT", help="such as Demand=MW or conductors.r=ohm/kft; repeatable")
    add("--ignore", action="append", metavar="HEADER", help="leave a column out, such as routes.cost; repeatable")
    about = "keep only such rows, as in streets.highway!=track,path; repeatable"
    add("--where", action="append", metavar="NAME=VALUES", help=about)
    add("--load-kw", type=float, metavar="KW", help="the load of every row that has none")
    add("--load-scale", type=float, metavar="FACTOR", help="multiplies every load")
    add("--crs", help="the coordinate system, such as EPSG:4326, or local for plain metres")
    add("--sheet", **repeated, metavar="NAME", help="the sheet or layer of the loads, or such as routes=NAME")
    add("--encoding", help="such as gbk or cp1252")
    add("--decimal", choices=["point", "comma"])
