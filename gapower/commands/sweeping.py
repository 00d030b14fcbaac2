"""`gapower run`."""

import sys
from argparse import Namespace
from pathlib import Path

from gapower.commands import DONE, FAILED, INFEASIBLE, warn
from gapower.comparison.groups import group_trials
from gapower.comparison.tables import overview
from gapower.configs.interpolation import escaped
from gapower.experiment.driver import folders_of, run_sweep
from gapower.experiment.flags import as_command, flag_words
from gapower.experiment.hydra_keys import RUN_DIR, SWEEP_DIR
from gapower.experiment.request import Request
from gapower.experiment.results import Results
from gapower.experiment.showing import config_text
from gapower.experiment.sweep import Batch, Sweep, expand
from gapower.experiment.trial import trial_id
from gapower.system.errors import listing
from gapower.system.shell import command


def run(options: Namespace, request: Request) -> int:
    sweep = expand(request)
    warn(sweep.warnings)
    if options.cfg:
        print(config_text(sweep, options.cfg, options.resolve, options.package), end="")
        return DONE
    for note in dict.fromkeys(note for config in sweep.configs for note in config.case.assumptions):
        print(f"note: {note}", file=sys.stderr)
    warn(dict.fromkeys(warning for config in sweep.configs for warning in config.case.warnings))
    work = folders_of(sweep)
    again = _command_to_resume(options, request, sweep, list(work))
    try:
        ran = run_sweep(work, sweep.launch, as_command(options))
    except (KeyboardInterrupt, OSError):
        print(f"\nFinished trials are kept. To resume: {again}", file=sys.stderr)
        raise
    print(overview(group_trials(list(work))))
    if kept := sum(len(seeds) for batches in work.values() for _, seeds in batches) - ran:
        print(f"Ran {ran:,} trials; {kept:,} were already there.")
    folders = list(map(str, work))
    print(f"Results are in {listing(folders)}. Next: gapower compare {command(*folders)} --out report")
    return _status(work, again)


def _command_to_resume(options: Namespace, request: Request, sweep: Sweep, folders: list[Path]) -> str:
    """It names the folders, since they may come from the clock."""
    words = [
        word for word in options.overrides if word.lstrip("+").partition("=")[0] not in ("out", RUN_DIR, SWEEP_DIR)
    ]
    patterns = {config.job.written["out"] for config in sweep.configs}
    if len(folders) == 1:
        words.append(f"out={escaped(str(folders[0]))}")
    elif len(patterns) == 1:
        words.append(f"out={request.resolver.with_time_fixed(str(patterns.pop()))}")
    # With -m, the parameters of a sweep would apply that a single run left alone.
    sweeps = ["-m"] if request.grids[0].multirun else []
    return command("python", "-m", "gapower.run", *sweeps, *flag_words(options), *words)


def _status(work: dict[Path, list[Batch]], again: str) -> int:
    """Of the trials that this command asked for; a folder may hold others."""
    rows = []
    for folder, batches in work.items():
        own = {trial_id(config.id, seed) for config, seeds in batches for seed in seeds}
        table = Results(folder).trials(["trial_id", "feasible", "violations", "error"])
        rows += [row for row in zip(*table.to_pydict().values(), strict=True) if row[0] in own]
    if errors := [error for *_, error in rows if error]:
        print(f"error: {len(errors)} of {len(rows)} trials failed, the first with {errors[0]}", file=sys.stderr)
        print(f"To retry them: {again}", file=sys.stderr)
        return FAILED
    if not any(feasible for _, feasible, *_ in rows):
        print(f"No trial found a feasible plan. The first ended with:\n{rows[0][2]}", file=sys.stderr)
        return INFEASIBLE
    return DONE
