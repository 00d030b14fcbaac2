"""A lock between processes that also works where the file system has no flock, as on many clusters."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock

_NO_FLOCK = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL}
# Taking over from a dead process needs a second attempt.
_TAKE_OVER_S = 0.3


@contextmanager
def locked(path: Path, wait: bool) -> Iterator[None]:
    """Unless `wait`, raise filelock's `Timeout` if another process holds the lock."""
    # filelock's own fallback misses most of the ways in which a file system says no.
    lock: BaseFileLock = FileLock(path, -1 if wait else 0, fallback_to_soft=False)
    try:
        lock.acquire()
    except OSError as error:
        if error.errno not in _NO_FLOCK:
            raise
        # Here the file itself is the lock. filelock removes one whose process has died on this host.
        lock = SoftFileLock(path.with_name(f"{path.name}.gapower"), -1 if wait else _TAKE_OVER_S)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
