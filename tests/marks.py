"""Apart from `builders`, which the benchmarks import without pytest."""

import pytest


def slow_after(count, values):
    """For `parametrize`: only the first `count` values are not marked slow."""
    return [
        value if k < count else pytest.param(*(value if isinstance(value, tuple) else [value]), marks=pytest.mark.slow)
        for k, value in enumerate(values)
    ]
