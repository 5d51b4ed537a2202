"""The time of imro.prox with out= over that of np.add(y, u, out=x)."""

import argparse
from collections.abc import Iterator
from functools import partial

import numpy as np

import imro
from bench.harness import report
from bench.harness.timing import alternate

SIZES = (10**6, 10**7)
SIGMA, LAM = 1.0, 0.5
TARGET_ADDITIONS = 3


def inputs(n: int, dtype: str) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Name, y and u."""
    rng = np.random.default_rng(0)
    y, noise = rng.standard_normal((2, n))
    # name, y, the direction of u, |u|^2 / sigma
    for name, point, direction, share in (
        ("random", y, noise, 0.9),
        ("random, H nearly singular", y, noise, 0.9999),
        ("sorted", np.sort(y), np.sort(noise), 0.9),
        ("constant u", y + 1, np.ones(n), 0.9),
        ("u nearly parallel to y", y, y + 1e-3 * noise, 0.9),
    ):
        u = direction * (np.sqrt(share * SIGMA) / np.linalg.norm(direction))
        yield name, point.astype(dtype), u.astype(dtype)


def optimality_error(y: np.ndarray, u: np.ndarray, x: np.ndarray) -> float:
    """How far H(y - x) is from lam times a subgradient of |x|_1, over lam."""
    step, u = y.astype(np.float64) - x, u.astype(np.float64)
    pull = (SIGMA * step - (u @ step) * u) / LAM
    return float(np.where(x != 0, np.abs(pull - np.sign(x)), np.abs(pull) - 1).max(initial=0))


def time_prox(dtype: str) -> None:
    print(report.table(["n", "Input", "prox", "np.add", "Ratio", "Optimality error"]))
    ratios = []
    for n in SIZES:
        for name, y, u in inputs(n, dtype):
            x = np.empty_like(y)
            calls = {"add": partial(np.add, y, u, out=x), "prox": partial(imro.prox, y, SIGMA, u, LAM, out=x)}
            add, prox = alternate(calls).values()
            ratios.append(prox.seconds / add.seconds)
            times = map(report.duration_with_spread, (prox, add))
            error = optimality_error(y, u, imro.prox(y, SIGMA, u, LAM, out=x))
            print(
                report.table_row([f"{n:,}", name, *times, report.figure(ratios[-1]), f"{error:.0e}"]),
                flush=True,
            )
    print(f"\nLargest ratio in {dtype}: {report.verdict(max(ratios), at_most=TARGET_ADDITIONS)}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dtype", choices=("float64", "float32"), default="float64")
    options = parser.parse_args()
    print(report.environment(), end="\n\n")
    time_prox(options.dtype)


if __name__ == "__main__":
    main()
