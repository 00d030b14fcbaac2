"""The start of `plan`, `check` and `run`: other processes import their libraries while this process imports its own."""

from argparse import Namespace

from gapower.experiment.forking import fork_server
from gapower.report.exports import chosen_exports
from gapower.report.exports.pandapower_calls import start_helper
from gapower.system.imports import import_lasting

_SWEEPING = "gapower.commands.sweeping"


def plan(options: Namespace) -> int:
    options.files = chosen_exports(options.exports, "--exports")
    if options.owns_process and "pandapower.json" in options.files and getattr(options, "cores", None) != 1:
        start_helper()
    return getattr(import_lasting("gapower.commands.planning"), options.command)(options)


check = plan


def run(options: Namespace) -> int:
    has_server = options.owns_process and _looks_like_a_sweep(options) and fork_server()
    request = import_lasting("gapower.experiment.request").read_request(options)
    local_workers = import_lasting("gapower.experiment.backends").local_workers
    # A fork takes no time once the server is ready; other workers must start before this import.
    if has_server:
        import_lasting(_SWEEPING)
    with local_workers(request.launch, 1 if options.cfg else request.trials, options.owns_process):
        return import_lasting(_SWEEPING).run(options, request)


def _looks_like_a_sweep(options: Namespace) -> bool:
    """Reading the configs takes as long as the server's start. A wrong guess costs only time."""
    is_many = options.multirun or any(word.startswith("experiment=") for word in options.overrides)
    return is_many and not options.cfg and not {"n_jobs=1", "backend=dask"} & set(options.overrides)
