"""The price of asking for more threads than there are cores, alone and inside joblib; and of BLAS's idle ones."""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from joblib import Parallel, delayed

import imro
from bench.harness import report
from bench.harness.timing import Timed, alternate, time_once

SHAPE = (1500, 6000)
TALL_SHAPE = (20000, 500)
SOLVES = 12
PAUSE_SECONDS = 0.3  # outlasts the spinning of BLAS's idle threads
PAUSED_ROUNDS = 15
TARGET = 1.2


def solve(A: np.ndarray, workers: int | None) -> float:
    b = A[:, :100].sum(axis=1)
    return imro.solve(A, b, 0.02 * len(A), workers=workers).objective


def side_by_side(pool: Parallel, A: np.ndarray, workers: int | None) -> list[float]:
    return pool(delayed(solve)(A, workers) for _ in range(SOLVES))


def compare(name: str, asked: partial, plain: partial) -> None:
    first, second = (timing.seconds for timing in alternate({"asked": asked, "plain": plain}).values())
    cells = [name, *map(report.duration, (first, second)), report.verdict(first / second, at_most=TARGET)]
    print(report.table_row(cells), flush=True)


def solve_after(prelude: Callable[[], object], A: np.ndarray, b: np.ndarray) -> Timed:
    prelude()
    return time_once(partial(imro.solve, A, b, 0.02 * len(A)))


def compare_with_idle_process() -> None:
    A = np.random.default_rng(0).standard_normal(TALL_SHAPE[::-1]).T
    b = A[:, :100].sum(axis=1)
    preludes = {"product": lambda: A.T @ b, "pause": partial(time.sleep, PAUSE_SECONDS)}
    calls = {name: partial(solve_after, prelude, A, b) for name, prelude in preludes.items()}
    busy, idle = (timing.seconds for timing in alternate(calls, rounds=PAUSED_ROUNDS, turn=0).values())
    print(
        f"\nA dense {len(A)} × {A.shape[1]} problem takes {report.duration(busy)} right after a NumPy product,",
        f"and {report.duration(idle)} after a pause: {report.figure(busy / idle)} times as long.",
    )


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    A, cores = np.random.default_rng(0).standard_normal(SHAPE[::-1]).T, report.cores()
    print(report.environment("joblib"), end="\n\n")
    print(report.table(["Case", "Time", "With one thread for each core", "Ratio"]))
    compare("workers=64", partial(solve, A, 64), partial(solve, A, cores))
    for backend, name in (("threading", "threads"), ("loky", "processes")):
        with Parallel(cores, backend=backend) as pool:
            run = partial(side_by_side, pool, A)
            run(1)
            compare(f"The default, in joblib's {name}", partial(run, None), partial(run, 1))
            compare(f"workers=64, in joblib's {name}", partial(run, 64), partial(run, 1))
    compare_with_idle_process()


if __name__ == "__main__":
    main()
