"""`gapower compare`."""

import sys
from argparse import Namespace

from gapower.bound.beside import check_seconds
from gapower.commands import DONE, warn
from gapower.comparison.budgets import cut_of
from gapower.comparison.study import study_folders
from gapower.comparison.tables import render
from gapower.report.exports.spreadsheets import csv_text


def compare(options: Namespace) -> int:
    if options.out:
        # matplotlib is slow to import.
        from gapower.comparison.page import comparison_files, comparison_folder

        folder = comparison_folder(options.out, options.force, [options.known] if options.known else [])
    cut = cut_of(options.at_evaluations, options.at_seconds, ("--at-evaluations", "--at-seconds"))
    study = study_folders(options.folders, options.known, check_seconds(options.bound_seconds, "--bound-seconds"), cut)
    if options.format == "csv":
        print(csv_text(study.rows(options.table)), end="", flush=True)
    else:
        print(render(study, options.format), flush=True)
    warn(study.warnings)
    if options.out:
        folder.write(comparison_files(study, folder, left_out := list[str]()))
        warn(left_out)
        print(f"Wrote report.html, with its figures and tables, in {options.out}.", file=sys.stderr)
    elif options.format == "terminal":
        print("\nFor an HTML report with plots, add --out DIR.")
    return DONE
