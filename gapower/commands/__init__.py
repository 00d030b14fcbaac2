"""What each command does and prints. Each returns its exit status."""

import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TextIO

from gapower.system.errors import InputError
from gapower.system.files import InUseError, OutputFolder

DONE, FAILED, BAD_INPUT, INFEASIBLE, INTERRUPTED = 0, 1, 2, 3, 130


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def tell(text: str, stream: TextIO) -> None:
    """Ctrl-C also ends a program that reads the output, such as tee, and that must not cost the plan."""
    with suppress(OSError):
        print(text, file=stream, flush=True)


def deliver(folder: OutputFolder, files: Mapping[str, bytes]) -> None:
    try:
        folder.write(files)
    except (InputError, InUseError):
        # A file was edited or opened during the search.
        tell(f"Wrote the plan in {folder.write_apart(files)} instead.", sys.stderr)
        raise
