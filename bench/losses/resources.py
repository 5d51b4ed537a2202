"""The memory that each loss adds to a 640 MB matrix, and its time against a tenth of that. Linux only."""

import argparse
import itertools
from functools import partial

import numpy as np

import imro
from bench.harness import report
from bench.harness.timing import alternate
from bench.losses import problems
from bench.losses.objective import Problem
from bench.resources.memory import MATRIX_BYTES, MEGABYTE, SHORT_SIDE, added_peak, in_new_process
from imro.losses import Cox

FAMILIES = ("logistic", "multinomial", "poisson", "cox")
NONZEROS = 20
LAM_FRACTION = 0.2
GROWTH = 10
TARGET_PERCENT = 10


def build(family: str, wide: bool, long_side: int) -> Problem:
    rng = np.random.default_rng(0)
    shape = (SHORT_SIDE, long_side) if wide else (long_side, SHORT_SIDE)
    A = rng.random(shape[::-1]).T
    b = problems.response(A, family, NONZEROS, rng)
    return Problem(A, b, Cox() if family == "cox" else family, LAM_FRACTION)


def measure(family: str, wide: bool) -> tuple[tuple[int, int], int, list[float]]:
    """The shape, the added bytes, and the seconds of a solve and of one pass, for the small A and the large."""
    long_side = MATRIX_BYTES // (8 * SHORT_SIDE)
    small, large = (build(family, wide, side) for side in (long_side // GROWTH, long_side))
    _, added = added_peak(large.solve)  # which finds lambda_max too
    calls = {"small": small.solve, "large": large.solve}
    passes = {name: partial(imro.lambda_max, A, A[:, 0]) for name, A in (("a", small.A), ("b", large.A))}
    return large.A.shape, added, [timing.seconds for timing in alternate(calls | passes, patience=1.5).values()]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print(report.environment(), end="\n\n")
    times = ["Time", "Against a tenth of the long side", "The same for one pass over A"]
    print(report.table(["Loss", "Shape", "Added memory", "Share of A", *times]))
    percents, growths = [], []
    for family, wide in itertools.product(FAMILIES, (True, False)):
        shape, added, (before, after, short_pass, long_pass) = in_new_process(partial(measure, family, wide))
        percents.append(100 * added / MATRIX_BYTES)
        growths.append(after / before)
        cells = [family, "{} × {}".format(*shape), f"{added / MEGABYTE:.1f} MB", f"{percents[-1]:.1f}%"]
        factors = (f"{report.figure(factor)}×" for factor in (growths[-1], long_pass / short_pass))
        print(report.table_row([*cells, report.duration(after), *factors]), flush=True)
    print(f"\nLargest share, in percent: {report.verdict(max(percents), at_most=TARGET_PERCENT)}.")
    print(f"\nLargest growth: {report.verdict(max(growths), at_most=GROWTH)}.")


if __name__ == "__main__":
    main()
