"""How many threads a solve uses by default."""

import os
import sys
from functools import cache
from typing import Any

from .matrices import Matrix

_SMALL = 4000  # entries and vector lengths below which no job is ever shared


def default_workers(matrix: Matrix) -> int:
    if matrix.entries + 10 * (matrix.m + matrix.n) < _SMALL:
        return 1
    limits = [usable_cores()]
    if matrix.dense and "threadpoolctl" in sys.modules:
        # The dense kernels stand in for BLAS, so a limit set on BLAS holds for them too.
        limits += [library.num_threads for library in _blas_libraries()]
    return max(1, min(limits))


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    requested = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(cores, int(requested)) if requested.isdecimal() and int(requested) > 0 else cores


@cache
def _blas_libraries() -> list[Any]:
    controller = getattr(sys.modules["threadpoolctl"], "ThreadpoolController", None)
    return [] if controller is None else list(controller().select(user_api="blas").lib_controllers)
