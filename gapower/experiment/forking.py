"""A server that imports once what workers need, and then forks them. It is for gapower's own process on Linux.

Python has one such server in a process, so a user's program must keep it for itself.
"""

import multiprocessing
import os
import platform
from typing import Any

from gapower.experiment.pool import deaf, worker_environment
from gapower.system.imports import search_path

_PRELOAD = "gapower.experiment.preload"


def fork_server() -> Any:
    """Start it, unless it runs already, and return its context. Return None where there can be none."""
    # The libraries of macOS do not survive a fork, and Windows has none.
    if platform.system() != "Linux":
        return None
    from multiprocessing import forkserver

    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([_PRELOAD])
    # It must find the modules that this process does, and no others in the working folder.
    paths = search_path() | {"PYTHONSAFEPATH": "1"}
    before = os.environ.copy()
    os.environ.update(worker_environment() | paths)
    try:
        with deaf(uses_loky=False):
            forkserver.ensure_running()
    except OSError:
        # Its socket needs a temporary folder with a short path.
        return None
    finally:
        os.environ.clear()
        os.environ.update(before)
    return context
