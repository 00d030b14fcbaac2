"""`gapower rerun`."""

import sys
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory

from tabulate import tabulate

from gapower.commands import DONE, FAILED, warn
from gapower.experiment.driver import run_sweep
from gapower.experiment.launch import Launch
from gapower.experiment.repeating import Repetition, ends_alike
from gapower.experiment.trial import Row
from gapower.report.words import number
from gapower.solvers.cores import count_cores
from gapower.system.errors import InputError, listing
from gapower.system.shell import command

_MOST_TRIALS_ON_SCREEN = 50


def rerun(options: Namespace) -> int:
    repetition, out = Repetition(options.folder), options.out
    if out.exists() and out.samefile(options.folder):
        raise InputError(f"--out: {out} is the folder that is to be repeated; choose another")
    launch = Launch.parse({"n_jobs": count_cores(options.cores)})
    again = command("gapower", "rerun", options.folder, "--out", out)
    warn(dict.fromkeys(repetition.other_versions()))
    if functions := repetition.functions():
        print(f"This runs code that is stored in {options.folder}: {listing(functions)}.", file=sys.stderr, flush=True)
    with TemporaryDirectory() as scratch:
        if not (work := repetition.batches(Path(scratch))):
            raise InputError(*(f"cannot repeat {refusal}" for refusal in repetition.refusals))
        try:
            ran = run_sweep({out: work}, launch, again)
        except (KeyboardInterrupt, OSError):
            print(f"\nFinished trials are kept. To resume: {again}", file=sys.stderr)
            raise
    pairs = repetition.pairs(out)
    if differing := [pair for pair in pairs if not ends_alike(*pair)]:
        print(_table(repetition, differing), f"{len(differing):,} of {len(pairs):,} trials differ.", sep="\n")
    else:
        print(f"All {len(pairs):,} trials end with the same cost.")
    print(f"Results are in {out}" + f", which already held {len(pairs) - ran:,} of them" * (ran < len(pairs)) + ".")
    for refusal in repetition.refusals:
        print(f"error: cannot repeat {refusal}", file=sys.stderr)
    return FAILED if differing or repetition.refusals else DONE


def _table(repetition: Repetition, pairs: list[tuple[Row, Row]]) -> str:
    def outcome(row: Row) -> str:
        points = f", {row['front_points']:,} points" if row["front_points"] else ""
        return row["status"] if row["cost_total"] is None else number(row["cost_total"], 2) + points

    rows = [
        [
            *(stored[key] for key in ("trial_id", "case", "algo", "seed")),
            outcome(stored),
            outcome(repeat),
            repeat["error"] or "it has a time limit" * repetition.has_time_limit(stored),
        ]
        for stored, repeat in pairs[:_MOST_TRIALS_ON_SCREEN]
    ]
    table = tabulate(rows, ["trial_id", "case", "algo", "seed", "stored", "now", ""], disable_numparse=True)
    return table + f"\nAnd {len(pairs) - len(rows):,} more." * (len(pairs) > len(rows))
