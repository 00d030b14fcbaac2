"""Quicker starts for processes that are gapower's own."""

import gc
import os
import sys
from importlib import import_module
from types import ModuleType

# Some tens of megabytes at most.
_OBJECTS_A_COLLECTION = 100_000


def collect_seldom() -> None:
    """Compiling and reporting make millions of small objects, which Python would search for cycles every 700."""
    gc.set_threshold(_OBJECTS_A_COLLECTION)


def search_path() -> dict[str, str]:
    """The environment in which another Python finds the modules that this one does."""
    return {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}


def import_lasting(name: str) -> ModuleType:
    """Import with the garbage collector off, and spare it those objects afterwards: they live as long as we do."""
    if name not in sys.modules:
        gc.disable()
        try:
            import_module(name)
            gc.freeze()
        finally:
            gc.enable()
    return import_module(name)
