"""`gapower front`."""

import sys
from argparse import Namespace

from gapower.commands import DONE, INFEASIBLE, INTERRUPTED, deliver, tell, warn
from gapower.commands.reading import introduce, read_case
from gapower.commands.watching import Watcher
from gapower.report.bundle import front_folder
from gapower.report.front import front_files, point_rows, verdict, warnings_of
from gapower.solvers.base import check_seed
from gapower.solvers.cores import count_cores
from gapower.solvers.front.finding import check_time_limit, find_front
from gapower.system.errors import InputError
from gapower.system.waiting import waiting


def front(options: Namespace) -> int:
    case, algo_keys = read_case(options)
    if algo_keys:
        raise InputError(f"--set algo.{next(iter(algo_keys))}: front chooses its own solvers; give it a --time-limit")
    limits = check_time_limit(options.time_limit, "--time-limit"), check_seed(options.seed), count_cores(options.cores)
    folder, watcher = front_folder(options.out, case, options.force), Watcher(case.settings.economics.currency)
    introduce(case)
    with watcher.taking_ctrl_c():
        found = find_front(case, *limits, watcher.search)
        if watcher.is_interrupted and not found.plans:
            raise KeyboardInterrupt
        if watcher.is_interrupted:
            tell("Interrupted: writing the points so far.", sys.stderr)
        with waiting("Writing the report"):
            if rows := point_rows(found):
                deliver(folder, files := front_files(found, rows))
    print(*verdict(found, rows), sep="\n", flush=True)
    warn(warnings_of(found, rows))
    if rows:
        print(f"Wrote {', '.join(files)} in {folder.folder}.")
    return INTERRUPTED if watcher.is_interrupted else DONE if rows else INFEASIBLE
