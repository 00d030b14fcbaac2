"""`gapower compare`."""

import sys
from argparse import Namespace

from gapower.commands import DONE
from gapower.comparison.statistics import analyse_folders
from gapower.comparison.tables import render
from gapower.report.spreadsheets import csv_text


def compare(options: Namespace) -> int:
    if options.out:
        # matplotlib is slow to import.
        from gapower.comparison.page import comparison_files, comparison_folder

        folder = comparison_folder(options.out, options.force)
    analyses = analyse_folders(options.folders)
    if options.format == "csv":
        print(csv_text([row for analysis in analyses for row in getattr(analysis, options.table)]), end="")
    else:
        print(render(analyses, options.format), flush=True)
    if options.out:
        folder.write(comparison_files(analyses))
        print(f"Wrote report.html, with its figures and tables, in {options.out}.", file=sys.stderr)
    elif options.format == "terminal":
        print("\nFor an HTML report with plots, add --out DIR.")
    return DONE
