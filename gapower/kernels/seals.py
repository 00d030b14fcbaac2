"""Checksums of the compile cache. numba has none, and runs whatever it finds there."""

import shutil
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gapower.system.locks import locked

# Beside the kernels' folders, a file with this suffix says that a set of them is complete.
READY = ".ready"
_SEAL, _LOCK = "checksum", "store.lock"


def _checksum(folder: Path) -> bytes:
    # Any other file is one that numba is still writing.
    stored = sorted(folder.glob("*.nb[ic]"))
    return "".join(f"{zlib.crc32(path.read_bytes()):08x} {path.name}\n" for path in stored).encode()


@contextmanager
def sealing(folder: Path) -> Iterator[None]:
    """Around a change to a kernel's folder. Two processes that store at once would get its index wrong."""
    with locked(folder.parent / _LOCK, wait=True):
        yield
        # Without a seal, the kernel is only compiled again.
        with suppress(OSError):
            (folder / _SEAL).write_bytes(_checksum(folder))


def _is_whole(folder: Path) -> bool:
    try:
        return (folder / _SEAL).read_bytes() == _checksum(folder)
    except OSError:
        return False


def delete_damaged(cache: Path) -> None:
    """Each kernel has a folder of its own, so the others are kept."""
    if not (suspects := [folder for folder in cache.iterdir() if folder.is_dir() and not _is_whole(folder)]):
        return
    # Another process may be storing them.
    with locked(cache / _LOCK, wait=True):
        if damaged := [folder for folder in suspects if folder.exists() and not _is_whole(folder)]:
            print(f"warning: {cache} holds damaged kernels; they will be compiled again", file=sys.stderr)
            for marker in cache.glob(f"*{READY}"):
                marker.unlink(missing_ok=True)
            for folder in damaged:
                shutil.rmtree(folder, ignore_errors=True)
