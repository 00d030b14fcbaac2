"""A lock between processes that also works where the file system has no flock, as on many clusters."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock

_NO_FLOCK = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL}


@contextmanager
def locked(path: Path, wait: bool) -> Iterator[None]:
    """Unless `wait`, raise filelock's `Timeout` if another process holds the lock."""
    timeout_s = -1 if wait else 0
    lock: BaseFileLock = FileLock(path, timeout_s)
    try:
        lock.acquire()
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_FLOCK:
            raise
        # Here the file itself is the lock. filelock removes one whose process has died on this host.
        lock = SoftFileLock(path.with_name(f"{path.name}.gapower"), timeout_s)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
