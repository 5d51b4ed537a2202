"""Switches that turn parts of the default method off, for benchmarks and tests."""

from collections.abc import Iterator
from contextlib import contextmanager

# As in context.pxd.
_FEATURES = {"direction": 1, "continuation": 2, "working_sets": 4, "face_steps": 8, "prediction": 16}

disabled = 0


@contextmanager
def without(*features: str) -> Iterator[None]:
    global disabled
    before = disabled
    disabled |= sum(_FEATURES[name] for name in set(features))
    try:
        yield
    finally:
        disabled = before
