"""What a solve adds to the peak memory of a process that holds a dense matrix. Linux only."""

import argparse
import itertools
import multiprocessing
import re
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import imro
from bench.harness import report, suite

MEGABYTE = 10**6
MATRIX_BYTES = 640 * MEGABYTE
COARSE_BYTES = 128 * MEGABYTE  # small enough for a copy in 8 bits, in either precision
SHORT_SIDE = 2000
NONZEROS = 50
LAM_FRACTION = 0.1
TARGET_PERCENT = 2


def _peak_bytes() -> int:
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())[0])


def added_peak(call: Callable[[], Any]) -> tuple[Any, int]:
    """The call's answer, and the bytes by which resident memory rose during it.

    The kernel's count takes in compiled code's allocations, which tracemalloc would miss.
    """
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak to the present size
    before = _peak_bytes()
    answer = call()
    return answer, _peak_bytes() - before


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function where no earlier work has left freed memory for it to reuse unseen."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(size: int, wide: bool, order: str, dtype: str) -> tuple[tuple[int, int], imro.Result, int]:
    rng = np.random.default_rng(0)
    long_side = size // (SHORT_SIDE * np.dtype(dtype).itemsize)
    shape = (SHORT_SIDE, long_side) if wide else (long_side, SHORT_SIDE)
    A = rng.random(shape[0] * shape[1], dtype=dtype).reshape(shape, order=order)
    A -= 0.5
    b = suite.add_noise(A @ suite.sparse_vector(shape[1], NONZEROS, rng).astype(dtype), rng).astype(dtype)
    problem = suite.Problem.at_fraction(A, b, LAM_FRACTION)
    return shape, *added_peak(partial(imro.solve, A, b, problem.lam))


def largest_percent(size: int, shapes: tuple[bool, ...]) -> float:
    """Print a row for each layout."""
    percents = []
    for wide, order, dtype in itertools.product(shapes, "CF", ("float64", "float32")):
        (m, n), result, added = in_new_process(measure, size, wide, order, dtype)
        if not result.converged:
            sys.exit(f"{m} × {n}, order {order}, {dtype}: {result.message}")
        percents.append(100 * added / size)
        cells = [f"{m} × {n}", order, dtype, np.count_nonzero(result.x), report.duration(result.time)]
        print(report.table_row([*cells, f"{added / MEGABYTE:.1f} MB", f"{percents[-1]:.1f}%"]), flush=True)
    return max(percents)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print(report.environment(), end="\n\n")
    print(report.table(["Shape", "Order", "Precision", "Non-zeros", "Time", "Added", "Share of the matrix"]))
    large, medium = largest_percent(MATRIX_BYTES, (True, False)), largest_percent(COARSE_BYTES, (True,))
    print(f"\nLargest share, in percent: {report.verdict(large, at_most=TARGET_PERCENT)}.", end=" ")
    print(f"With a coarse copy: {medium:.1f}.")


if __name__ == "__main__":
    main()
