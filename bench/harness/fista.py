"""FISTA with gradient restarts (O'Donoghue and Candès, 2015), given |A|^2: the yardstick for products."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.sparse.linalg import aslinearoperator, eigsh

from bench.harness.gap import TARGET_GAP, relative_gap
from bench.harness.suite import Problem, cached

MAX_ITERATIONS = 10**6
NORM_TOLERANCE = 1e-4


def squared_norm(problem: Problem) -> float:
    A = aslinearoperator(problem.A)
    start = np.random.default_rng(0).standard_normal(A.shape[0])
    return float(eigsh(A @ A.H, k=1, v0=start, tol=NORM_TOLERANCE)[0][0]) * (1 + NORM_TOLERANCE)


def iterates(problem: Problem) -> Iterator[tuple[np.ndarray, int]]:
    """Each with the products that led to it."""
    A, b, lam = aslinearoperator(problem.A), problem.b, problem.lam
    length = 1 / squared_norm(problem)
    x = y = np.zeros(A.shape[1], dtype=b.dtype)
    t = 1.0
    for iteration in range(1, MAX_ITERATIONS):
        point = y - length * A.rmatvec(A.matvec(y) - b)
        previous, x = x, point * (1 - length * lam / np.maximum(np.abs(point), length * lam))
        yield x, 2 * iteration - 1  # the first product, with zero, is needless
        if np.vdot(y - x, x - previous).real > 0:
            t = 1.0
        t_previous, t = t, (1 + math.sqrt(1 + 4 * t**2)) / 2
        y = x + (t_previous - 1) / t * (x - previous)
    raise RuntimeError("FISTA with restarts did not reach its goal")


def restarted_fista(problem: Problem, gap: float = TARGET_GAP) -> tuple[np.ndarray, int]:
    """The first iterate within the gap. The checks are free of charge."""
    A = aslinearoperator(problem.A)
    return next(found for found in iterates(problem) if relative_gap(A, problem.b, problem.lam, found[0]) <= gap)


def cached_fista(problem: Problem, gap: float = TARGET_GAP) -> tuple[np.ndarray, int]:
    """`restarted_fista`, run once for each problem: it is counted, not timed."""
    return cached(f"fista {problem.fingerprint} {gap}", partial(restarted_fista, problem, gap))
