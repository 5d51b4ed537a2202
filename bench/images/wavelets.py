"""Pictures in a wavelet basis: imro's products with A or A', against those of FISTA with gradient restarts.

Both come within 1e-4 of the least objective. FISTA is given |A|^2, and imro's count takes in its probes.
"""

import argparse
from collections.abc import Callable
from functools import partial
from statistics import geometric_mean

import numpy as np
from scipy.sparse.linalg import LinearOperator

import imro
from bench.harness import contest, report
from bench.harness.fista import iterates
from bench.harness.suite import Problem
from bench.images import problems
from bench.images.problems import SIDE

ACCURACY, EXACT = 1e-4, 1e-5
LEVELS = 4
TARGET_MEAN, TARGET_LEAST, TARGET_PROOF = 2, 1.3, 2


def synthesis(wavelet: str, in_place: bool, dtype: type) -> LinearOperator:
    """Orthonormal. The bands follow one another, or lie `in_place` as the blocks of one picture."""
    import pywt

    options = {"wavelet": wavelet, "mode": "periodization"}
    join = pywt.coeffs_to_array if in_place else pywt.ravel_coeffs
    split = pywt.array_to_coeffs if in_place else pywt.unravel_coeffs

    def analyse(image: np.ndarray) -> tuple:
        return join(pywt.wavedec2(image.reshape(SIDE, SIDE), level=LEVELS, **options))

    blank, *layout = analyse(np.zeros(SIDE**2))

    def forward(x: np.ndarray) -> np.ndarray:
        return pywt.waverec2(split(x.reshape(blank.shape), *layout, output_format="wavedec2"), **options).ravel()

    return LinearOperator((SIDE**2,) * 2, forward, lambda image: analyse(image)[0].ravel(), dtype=dtype)


def in_wavelets(measured: Callable[[], problems.Problem], wavelet: str, in_place: bool) -> Problem:
    A, b, lam, _ = measured()
    return Problem(A @ synthesis(wavelet, in_place, A.dtype), b, lam)


PROBLEMS = {
    f"{name}, {wavelet}": partial(in_wavelets, measured, wavelet, in_place)
    for name, measured in problems.PROBLEMS.items()
    for wavelet, in_place in [("haar", False) if name.endswith("camera") else ("db4", True)]
}


def objective(problem: Problem, x: np.ndarray) -> float:
    return float(np.sum(np.abs(problem.A.matvec(x) - problem.b) ** 2) / 2 + problem.lam * np.abs(x).sum())


def race(name: str) -> tuple[float, float]:
    problem = PROBLEMS[name]()
    solve = partial(imro.solve, problem.A, problem.b, problem.lam)
    goal = objective(problem, solve(tol=EXACT).x) * (1 + ACCURACY)
    history = solve(tol=ACCURACY, history=True).history
    accurate, proven = history.n_products[np.argmax(history.objective <= goal)], history.n_products[-1]
    theirs = next(products for x, products in iterates(problem) if objective(problem, x) <= goal)
    print(report.table_row([name, accurate, proven, theirs, report.figure(theirs / accurate)]), flush=True)
    return theirs / accurate, proven / accurate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    contest.add_problem_options(parser, data=False)
    print(report.table(["Problem", "imro's products", "With the proof", "FISTA's", "Ratio"]))
    products, proofs = zip(*map(race, contest.select(PROBLEMS, parser.parse_args().only)), strict=True)
    print(f"\nProducts: a geometric mean of {report.verdict(geometric_mean(products), at_least=TARGET_MEAN)},")
    print(f"and at least {report.verdict(min(products), at_least=TARGET_LEAST)}.")
    print(f"Proof over accuracy, at most: {report.verdict(max(proofs), at_most=TARGET_PROOF)}.")


if __name__ == "__main__":
    main()
