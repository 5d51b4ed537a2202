"""Solve a dense float32 problem with more than 2^31 entries, in both orders, to prove the index types.

It needs 9 GB of memory. The answer is planted in the last columns, and the gap is found again in blocks.
"""

import argparse
import sys

import numpy as np

import imro
from bench.harness import report

ROWS, COLUMNS, NONZEROS = 22_000, 100_000, 20
BLOCK_ROWS = 500
TOL = 1e-4


def relative_gap(A: np.ndarray, b: np.ndarray, lam: float, x: np.ndarray) -> float:
    used = np.flatnonzero(x)
    r, g = b - A[:, used].astype(float) @ x[used], np.zeros(COLUMNS)
    for top in range(0, ROWS, BLOCK_ROWS):
        g += r[top : top + BLOCK_ROWS] @ A[top : top + BLOCK_ROWS]
    y = r * min(1, lam / np.abs(g).max())
    objective = r @ r / 2 + lam * np.abs(x).sum(dtype=float)
    return float(1 - (y @ b - y @ y / 2) / objective)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    entries = np.random.default_rng(0).random(ROWS * COLUMNS, np.float32)
    entries -= 0.5
    print(report.table(["Order", "Entries", "Time", "Gap"]))
    for order in "CF":
        A = entries.reshape((ROWS, COLUMNS), order=order)
        b = A[:, -NONZEROS:].sum(axis=1, dtype=float)
        result = imro.solve(A, b, 0.1 * imro.lambda_max(A, b))
        gap = relative_gap(A, b, result.lam, result.x)
        print(report.table_row([order, f"{A.size:,}", report.duration(result.time), f"{gap:.0e}"]), flush=True)
        if not (gap <= TOL and np.flatnonzero(result.x).tolist() == list(range(COLUMNS - NONZEROS, COLUMNS))):
            sys.exit("The answer is wrong.")


if __name__ == "__main__":
    main()
