"""Letting pandapower write a network. Its import takes longer than a small plan, so a command starts that early."""

import atexit
import gc
import os
import pickle
import sys
from contextlib import redirect_stdout, suppress
from copy import deepcopy
from functools import cache
from importlib import import_module
from subprocess import DEVNULL, PIPE, Popen
from typing import Any

from gapower.system.imports import search_path
from gapower.system.threads import without_warnings

# The name of one of pandapower's functions, and its arguments after the network.
Call = tuple[str, dict[str, Any]]
_helpers: list[Popen[bytes]] = []


def start_helper() -> None:
    """Another process imports pandapower now, and will write the next network."""
    with suppress(OSError):
        command, environment = [sys.executable, "-P", "-m", __name__], os.environ | search_path()
        _helpers.append(Popen(command, env=environment, stdin=PIPE, stdout=PIPE, stderr=DEVNULL))
        atexit.register(_helpers[-1].kill)


@cache
def _empty_network() -> Any:
    """pandapower takes longer to make its empty tables than to fill them with a small plan."""
    return import_module("pandapower").create_empty_network()


def network_json(name: str, calls: list[Call]) -> bytes:
    if _helpers:
        helper = _helpers.pop()
        content = helper.communicate(pickle.dumps((name, calls)))[0]
        if helper.returncode == 0:
            return content
    with without_warnings():
        pandapower = import_module("pandapower")
        net = deepcopy(_empty_network())
        net.name = name
        for function, arguments in calls:
            getattr(pandapower, function)(net, **arguments)
        return pandapower.to_json(net).encode(errors="replace")


if __name__ == "__main__":
    gc.disable()
    with open(sys.stdout.fileno(), "wb") as _pipe, redirect_stdout(sys.stderr):
        import_module("pandapower")
        _pipe.write(network_json(*pickle.load(sys.stdin.buffer)))
    # Tidying up so many modules would take a while.
    os._exit(0)
