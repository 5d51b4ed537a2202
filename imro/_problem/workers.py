"""How many threads a solve uses."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from .._kernels import runtime
from .matrices import Matrix

_SMALL = 40_000  # entries and vector lengths, in all solves, for which no thread would start
_MANY_SOLVES = 10
_MOST_WORKERS = 256
_ROOT = Path("/")


def default_workers(matrix: Matrix, solves: int | None = None) -> int:
    """For so many solves, if that is known. A sparse matrix may have a factor far larger than itself."""
    solves = _MANY_SOLVES if solves is None else solves if matrix.dense else max(solves, _MANY_SOLVES)
    if (matrix.entries + 10 * (matrix.m + matrix.n)) * solves < _SMALL:
        return 1
    if matrix.dense and "threadpoolctl" in sys.modules:
        # The dense kernels stand in for BLAS, so a limit on all BLAS holds for them too. One may be serial.
        return min(usable_cores(), max((blas.num_threads for blas in _blas_libraries()), default=_MOST_WORKERS))
    return usable_cores()


def within_cores(workers: int) -> int:
    """More threads than cores would only wait for each other."""
    return workers if workers == 1 else min(workers, runtime.cores(), _cpu_quota(), _MOST_WORKERS)


def usable_cores() -> int:
    counts = [os.environ.get(name, "").split(",")[0].strip() for name in ("OMP_NUM_THREADS", "PYTHON_CPU_COUNT")]
    limits = [int(count) for count in counts if count.isdecimal() and int(count) > 0]
    return within_cores(min(limits, default=_MOST_WORKERS))


@cache
def _cpu_quota() -> int:
    """Of a container, in whole cores. Each control group above the process's own may set one."""
    quota = _MOST_WORKERS
    for folder in _control_groups():
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                allowed, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                quota = min(quota, math.ceil(allowed / period)) if allowed > 0 and period > 0 else quota
    return quota


def _control_groups() -> Iterator[Path]:
    try:
        lines = (_ROOT / "proc/self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return
    for _, controllers, name in (line.split(":", 2) for line in lines if line.count(":") >= 2):
        if not controllers or "cpu" in controllers.split(","):
            group = Path(name.lstrip("/"))
            yield from (_ROOT / "sys/fs/cgroup" / controllers / level for level in (group, *group.parents))


@cache
def _blas_libraries() -> list[Any]:
    controller = getattr(sys.modules["threadpoolctl"], "ThreadpoolController", None)
    libraries = [] if controller is None else controller().select(user_api="blas").lib_controllers
    return [blas for blas in libraries if getattr(blas, "threading_layer", None) not in ("disabled", "sequential")]
