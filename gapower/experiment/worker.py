"""How a local worker process begins."""

import os
import threading
import time

import psutil

from gapower.imports import import_lasting


def begin(driver: int) -> None:
    threading.Thread(target=_follow, args=(driver,), daemon=True).start()
    # numba would import the last one on first use; by now the driver is still busy starting too.
    for module in ("gapower.experiment.trial", "numba.np.arraymath"):
        import_lasting(module)


def _follow(driver: int) -> None:
    """End when the driver does, even if it is killed outright."""
    while psutil.pid_exists(driver) and (os.name == "nt" or os.getppid() == driver):
        time.sleep(0.2)
    os._exit(1)
