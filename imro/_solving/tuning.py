"""Switches that turn parts of the default method off, for benchmarks and tests."""

from collections.abc import Iterator
from contextlib import contextmanager

# The bits of Feature, in context.pxd.
_FEATURES = (
    "direction",
    "continuation",
    "working_sets",
    "face_steps",
    "dual_steps",
    "interior_steps",
    "prediction",
    "patch_steps",
    "coordinate_steps",
    "rich_survey",
    "outlier",
    "plain_when_small",
    "exact_fallback",
    "single_factor",
)
RICH_SURVEY = 1 << _FEATURES.index("rich_survey")

disabled = 0


@contextmanager
def without(*features: str) -> Iterator[None]:
    global disabled
    before = disabled
    disabled |= sum(1 << _FEATURES.index(name) for name in set(features))
    try:
        yield
    finally:
        disabled = before
