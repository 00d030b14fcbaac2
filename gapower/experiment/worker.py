"""How a local worker process begins."""

import os
import threading
import time
from contextlib import suppress
from functools import cache

import psutil

from gapower.system.imports import import_lasting


def begin(driver: int) -> None:
    threading.Thread(target=_follow, args=(driver,), daemon=True).start()
    import_libraries()


@cache
def import_libraries() -> None:
    import_lasting("gapower.experiment.trial")
    # numba loads most of itself for the first function that it meets.
    import_lasting("numba").njit(lambda: None)()


def _follow(pid: int) -> None:
    """End when the driver does, even if it is killed outright."""
    with suppress(psutil.Error):
        driver = psutil.Process(pid)
        while driver.is_running() and driver.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    os._exit(1)
