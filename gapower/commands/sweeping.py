"""`gapower run`."""

import shlex
import sys
from argparse import Namespace
from pathlib import Path

import yaml

from gapower.commands import DONE, FAILED, INFEASIBLE
from gapower.comparison.groups import group_trials
from gapower.comparison.tables import overview
from gapower.experiment.driver import run_sweep
from gapower.experiment.request import Request
from gapower.experiment.results import Results
from gapower.experiment.store import folder_for
from gapower.experiment.sweep import Sweep, expand
from gapower.experiment.trial import trial_id


def run(options: Namespace, request: Request) -> int:
    sweep = expand(request)
    if options.cfg:
        resolved = ({group: config.to_json()[group] for group in ("algo", "case")} for config in sweep.configs)
        print(yaml.safe_dump_all(resolved, sort_keys=False, allow_unicode=True), end="")
        return DONE
    for note in dict.fromkeys(note for config in sweep.configs for note in config.case.assumptions):
        print(f"note: {note}", file=sys.stderr)
    for warning in dict.fromkeys(warning for config in sweep.configs for warning in config.case.warnings):
        print(f"warning: {warning}", file=sys.stderr)
    folder = folder_for(sweep.launch.out)
    overrides = [word for word in options.overrides if not word.lstrip("+").startswith("out=")]
    again = shlex.join(["python", "-m", "gapower.run", "-m", *overrides, f"out={folder}"])
    try:
        ran = run_sweep(sweep, folder)
    except (KeyboardInterrupt, OSError):
        print(f"\nFinished trials are kept. To resume: {again}", file=sys.stderr)
        raise
    print(overview(group_trials([folder])))
    if kept := len(sweep.configs) * len(sweep.seeds) - ran:
        print(f"Ran {ran:,} trials; {kept:,} were already there.")
    print(f"Results are in {folder}. Next: gapower compare {shlex.quote(str(folder))} --out report")
    return _status(sweep, folder, again)


def _status(sweep: Sweep, folder: Path, again: str) -> int:
    """Of the trials that this command asked for; the folder may hold others."""
    own = {trial_id(config.id, seed) for config in sweep.configs for seed in sweep.seeds}
    table = Results(folder).trials(["trial_id", "feasible", "violations", "error"])
    rows = [row for row in zip(*table.to_pydict().values(), strict=True) if row[0] in own]
    if errors := [error for *_, error in rows if error]:
        print(f"error: {len(errors)} of {len(rows)} trials failed, the first with {errors[0]}", file=sys.stderr)
        print(f"To retry them: {again}", file=sys.stderr)
        return FAILED
    if not any(feasible for _, feasible, *_ in rows):
        print(f"No trial found a feasible plan. The first ended with:\n{rows[0][2]}", file=sys.stderr)
        return INFEASIBLE
    return DONE
