"""What keeps users' threads out of each other's way."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, wraps
from typing import TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")

# Hold it while a setting of the whole process is changed. Two threads would each put back the other's value.
SETTINGS_LOCK = threading.RLock()
# As in the caches that all threads share.
_VALUES_KEPT = 4


def cached_per_thread(function: Callable[[Key], Value]) -> Callable[[Key], Value]:
    """For a value that changes as it is used, as a prepared shape does. It is freed when its thread ends."""
    own = threading.local()

    @wraps(function)
    def cached(key: Key) -> Value:
        if not hasattr(own, "function"):
            own.function = lru_cache(_VALUES_KEPT)(function)
        return own.function(key)

    return cached


@contextmanager
def without_warnings() -> Iterator[None]:
    with SETTINGS_LOCK, warnings.catch_warnings(action="ignore"):
        yield
