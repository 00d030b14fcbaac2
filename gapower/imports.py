"""Quicker starts for processes that are gapower's own."""

import gc
import sys
from importlib import import_module
from types import ModuleType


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
