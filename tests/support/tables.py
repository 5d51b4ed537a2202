"""Random tables with columns as real ones come: in their own units, with large means, and nearly dependent."""

import numpy as np

LARGEST = 1e22


def _measurement(random, m, earlier):
    return random.standard_normal((m, 1)) * 10 ** random.uniform(-8, 18)


def _plain(random, m, earlier):
    return random.standard_normal((m, random.integers(1, 5)))


def _large_mean(random, m, earlier):
    return (10 ** random.uniform(0, 6) + random.standard_normal((m, 1))) * 10 ** random.uniform(-3, 6)


def _timestamps(random, m, earlier):
    seconds = 1.7e9 + random.choice([60, 3600, 86400]) * np.arange(m)[:, None]
    return seconds * random.choice([1, 1e3, 1e9])


def _dollars(random, m, earlier):
    return np.round(np.exp(random.normal(9, 1.5, (m, 1))), 2)


def _counts(random, m, earlier):
    return random.poisson(random.choice([0.1, 2, 50]), (m, 1))


def _constant(random, m, earlier):
    return np.full((m, 1), random.choice([1, 1, 1, 0, 2024]))


def _indicators(random, m, earlier):
    """Of all levels, which then add up to a constant, or of all but one."""
    levels = random.integers(2, 9)
    return np.eye(levels)[random.integers(levels, size=m), random.integers(2) :]


def _powers(random, m, earlier):
    low, high, degree = [(0, 1, 8), (-1, 1, 10), (20, 80, 6), (1990, 2025, 3)][random.integers(4)]
    return random.uniform(low, high, (m, 1)) ** np.arange(1, random.integers(2, degree + 1) + 1)


def _copy(random, m, earlier):
    """Of an earlier column in another unit: exact, or changed in some late digit."""
    column = earlier[:, [random.integers(earlier.shape[1])]] * random.choice([1, -1, 2.54, 1e-3, 1e6])
    distance = random.choice([0, 1]) * 10 ** random.uniform(-11, -2)
    return column * (1 + distance * random.standard_normal((m, 1)))


def _total(random, m, earlier):
    """Of some earlier columns, each in units of its own size."""
    picks = earlier[:, random.integers(earlier.shape[1], size=3)]
    return (picks / np.maximum(np.abs(picks).max(axis=0), 1e-300)).sum(axis=1, keepdims=True)


FRESH = (
    _measurement,
    _plain,
    _plain,
    _large_mean,
    _timestamps,
    _dollars,
    _counts,
    _constant,
    _indicators,
    _powers,
)
DERIVED = (_copy, _copy, _total)


def table(random, m, n):
    """An m by n table, from a few kinds of column."""
    kinds = [FRESH[k] for k in random.integers(len(FRESH), size=random.integers(1, 6))]
    columns = kinds[0](random, m, None).astype(float)
    kinds += [DERIVED[k] for k in random.integers(len(DERIVED), size=random.integers(2))]
    while columns.shape[1] < n:
        columns = np.c_[columns, kinds[random.integers(len(kinds))](random, m, columns)]
    columns /= np.maximum(np.abs(columns).max(axis=0) / LARGEST, 1)
    return columns[:, random.permutation(n)]
