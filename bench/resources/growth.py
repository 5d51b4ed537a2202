"""How time and memory grow when a problem grows ten times, and what threads gain. Linux only."""

import argparse
import time
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

import imro
from bench.harness import report, shapes, suite
from bench.harness.gap import TARGET_GAP, lambda_max, relative_gap
from bench.harness.suite import Problem
from bench.harness.timing import alternate, time_once
from bench.resources.memory import MEGABYTE, added_peak, in_new_process
from bench.small import small_problem

LAM_FRACTION = 0.1
SIGNAL_TO_NOISE = 10
RESOLUTION_MB = 1  # the peak moves by about this much from one run to the next
TARGET_GROWTH, TARGET_BUSY_LARGE, TARGET_BUSY_SMALL = 1, 1.5, 1.1
PACE = {"rounds": 3, "patience": 1.5}
BLURS = (
    ("A signal", shapes.deconvolution, (2000, 20_000, 200_000)),
    ("An image", shapes.blurred_image, (40, 128, 405)),
)


@dataclass(frozen=True)
class Size:
    """A random problem with unit columns and a planted answer of ±1s. It is dense without `per_column`."""

    m: int
    n: int
    nonzeros: int
    per_column: int | None = None

    def _generate(self) -> suite.Data:
        rng = np.random.default_rng(0)
        height = self.per_column or self.m
        columns = rng.standard_normal((self.n, height))
        columns /= np.linalg.norm(columns, axis=1, keepdims=True)
        A = columns.T
        if self.per_column:
            # One entry in each band of rows keeps a column's indices sorted and distinct.
            band = self.m // height
            rows = band * np.arange(height) + rng.integers(band, size=columns.shape)
            starts = height * np.arange(self.n + 1)
            A = sparse.csc_matrix((columns.ravel(), rows.ravel(), starts), shape=(self.m, self.n))
        x = np.sign(suite.sparse_vector(self.n, self.nonzeros, rng))
        return A, suite.add_noise(A @ x, rng, SIGNAL_TO_NOISE)

    def load(self) -> Problem:
        name = f"growth-{self.m}x{self.n}-{self.nonzeros}-{self.per_column or 'dense'}"
        return Problem.at_fraction(*suite.cached(name, self._generate), LAM_FRACTION)

    def __str__(self) -> str:
        return f"{self.m} × {self.n}, " + (f"{self.per_column} a column" if self.per_column else "dense")


DENSE = Size(1000, 5000, 15)
SPARSE = Size(50_000, 100_000, 1000, per_column=10)
TALLER = Size(200_000, 400_000, 1500, per_column=10)
MILLION_COLUMNS = replace(SPARSE, n=10 * SPARSE.n)
LARGE_SUPPORT = replace(TALLER, nonzeros=10 * TALLER.nonzeros)
STEPS = {
    "Dense, columns": (DENSE, replace(DENSE, n=10 * DENSE.n)),
    "Dense, support": (DENSE, replace(DENSE, nonzeros=10 * DENSE.nonzeros)),
    "Sparse, columns": (SPARSE, MILLION_COLUMNS),
    "Sparse, entries": (SPARSE, replace(SPARSE, per_column=10 * SPARSE.per_column)),
    "Sparse, support": (TALLER, LARGE_SUPPORT),
}


class Cost(NamedTuple):
    stored_mb: float
    support: int
    milliseconds: float
    added_mb: float


def measure(size: Size) -> Cost:
    problem = size.load()
    A = problem.A
    solve = partial(imro.solve, A, problem.b, problem.lam)
    result, added = added_peak(solve)
    if not relative_gap(A, problem.b, problem.lam, result.x) <= TARGET_GAP:
        raise RuntimeError(f"imro missed the gap on {size}")
    seconds = alternate({"imro": solve}, **PACE)["imro"].seconds
    stored = A.data.nbytes + A.indices.nbytes + A.indptr.nbytes if size.per_column else A.nbytes
    added_mb = max(added / MEGABYTE, RESOLUTION_MB)
    return Cost(stored / MEGABYTE, np.count_nonzero(result.x), 1e3 * seconds, added_mb)


def _change(before: float, after: float) -> str:
    return f"{report.figure(before)} → {report.figure(after)} ({report.figure(after / before)}×)"


def print_growth() -> None:
    header = ["Ten times the", "Larger problem", "A, MB", "Support", "Time, ms", "Added memory, MB"]
    print(report.table(header))
    measured: dict[Size, Cost] = {}
    excess: dict[str, dict[str, float]] = {"time": {}, "added memory": {}}
    for name, sizes in STEPS.items():
        for size in set(sizes) - set(measured):
            size.load()  # fills the cache, so that the measuring process has no generator's memory to reuse
            measured[size] = in_new_process(measure, size)
        before, after = (measured[size] for size in sizes)
        print(report.table_row([name, sizes[1], *map(_change, before, after)]), flush=True)
        growth = Cost(*np.divide(after, before))
        required = max(growth.stored_mb, growth.support)
        excess["time"][name] = growth.milliseconds / required
        excess["added memory"][name] = growth.added_mb / required
    for quantity, factors in excess.items():
        worst = max(factors, key=factors.__getitem__)
        verdict = report.verdict(factors[worst], at_most=TARGET_GROWTH)
        print(f"\nGrowth of {quantity} over that of A or the support, at worst: {verdict}, on: {worst}.")


def print_blurs() -> None:
    """Those of the second race, at three sizes."""
    print(report.table(["Blur", "Unknowns", "Steps", "Time", "Growth"]))
    for name, make, sizes in BLURS:
        last = None
        for A, b in map(make, sizes):
            lam = shapes.SHAPES["blur-128x128"].fraction * lambda_max(A, b)
            (timing,) = alternate({name: partial(imro.solve, A, b, lam, bounds=(0, None))}, **PACE).values()
            if not timing.answer.converged:
                raise RuntimeError(f"imro did not converge on {name} with {A.shape[1]} unknowns")
            cells = str(A.shape[1]), str(timing.answer.n_iter), report.duration_with_spread(timing)
            growth, last = f"{timing.seconds / last:.1f}×" if last else "", timing.seconds
            print(report.table_row([name, *cells, growth]), flush=True)


def thread_cells(problem: Problem, **target: float) -> list[str]:
    solve = partial(imro.solve, problem.A, problem.b, problem.lam)
    one, default = alternate({"one": partial(solve, workers=1), "default": solve}, **PACE).values()
    processor_start = time.process_time()
    _, seconds = time_once(partial(alternate, {"default": solve}, rounds=1))
    busy = (time.process_time() - processor_start) / seconds
    times = map(report.duration_with_spread, (one, default))
    return [*times, report.figure(one.seconds / default.seconds), report.verdict(busy, **target)]


def print_threads() -> None:
    print(report.table(["Problem", "workers=1", "Default", "Speed-up", "Cores busy"]))
    for size in (MILLION_COLUMNS, LARGE_SUPPORT):
        problem = size.load()
        for layout in ("csc", "csr"):
            cells = thread_cells(replace(problem, A=problem.A.asformat(layout)), at_least=TARGET_BUSY_LARGE)
            print(report.table_row([f"{size}, {layout.upper()}", *cells]), flush=True)
    cells = thread_cells(small_problem(LAM_FRACTION), at_most=TARGET_BUSY_SMALL)
    print(report.table_row(["20 × 50, dense", *cells]))


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print(report.environment(), end="\n\n")
    print_growth()
    print()
    print_blurs()
    print()
    print_threads()


if __name__ == "__main__":
    main()
