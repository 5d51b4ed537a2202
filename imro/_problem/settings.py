"""The options that say how to solve, as opposed to what."""

import math
from dataclasses import dataclass
from typing import Any

from .._inputs.arrays import as_count, as_number, check_choice
from .matrices import Matrix
from .workers import default_workers, within_cores

METHODS = ("auto", "imro1d", "imro2d", "fimro")
_DOUBLE_TOL = 1e-6
_SINGLE_TOL = 1e-4
_WHOLE_STEPS = 100_000
_WORKING_SET_STEPS = 1_000_000


@dataclass(slots=True)
class Settings:
    method: str
    tol: float
    max_iter: int
    limits_steps: bool  # the caller gave max_iter
    deadline: float  # on the clock of perf_counter
    lipschitz: float | None
    workers: int


def as_settings(
    matrix: Matrix | None,
    started: float,
    method: Any = "auto",
    tol: Any = None,
    max_iter: Any = None,
    max_time: Any = None,
    lipschitz: Any = None,
    workers: Any = None,
    solves: int | None = None,
) -> Settings:
    """Without a matrix, tol and workers must be given."""
    check_choice("method", method, METHODS)
    default_steps = _WORKING_SET_STEPS if method == "auto" and matrix and matrix.stored else _WHOLE_STEPS
    return Settings(
        method,
        (_SINGLE_TOL if matrix and matrix.single else _DOUBLE_TOL) if tol is None else as_number("tol", tol),
        default_steps if max_iter is None else as_count("max_iter", max_iter, 0),
        max_iter is not None,
        math.inf if max_time is None else started + as_number("max_time", max_time, finite=False),
        None if lipschitz is None else as_number("lipschitz", lipschitz, positive=True),
        default_workers(matrix, solves)
        if matrix and workers is None
        else within_cores(as_count("workers", workers, 1)),
    )
