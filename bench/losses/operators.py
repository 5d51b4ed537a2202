"""Losses on operators: imro's products with A or A', against FISTA with backtracking and gradient restarts.

Both reach a duality gap of 1e-6 of the objective. FISTA's checks are free of charge, and imro's are counted.
Its step only shortens, as in Beck and Teboulle's paper. A second FISTA also tries a longer step in each iteration.
"""

import argparse
import math
from collections.abc import Callable
from functools import partial
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from scipy.special import expit, kl_div

import imro
from bench.harness import contest, report, suite
from bench.harness.fista import MAX_ITERATIONS
from bench.harness.gap import TARGET_GAP
from bench.operators import dct_rows

TARGET = 3
SIDE = 128
BLUR = 1.5  # pixels
BACKGROUND = 20  # photons in a pixel
LONGER, SHORTER = 1.1, 0.5  # FISTA's step, in each iteration and after a failed trial


class Problem(NamedTuple):
    A: LinearOperator
    b: np.ndarray
    loss: str
    offset: float
    lam: float = 0.0

    def at_fraction(self, fraction: float) -> "Problem":
        return self._replace(lam=fraction * np.abs(self.A.rmatvec(self.mean(0 * self.b) - self.b)).max())

    def mean(self, image: np.ndarray) -> np.ndarray:
        return (np.exp if self.loss == "poisson" else expit)(image + self.offset)

    def divergence(self, first: np.ndarray, second: np.ndarray) -> float:
        """Between two means. With b as the first, it is the loss."""
        return (kl_div(first, second) + (kl_div(1 - first, 1 - second) if self.loss == "logistic" else 0)).sum()

    def relative_gap(self, x: np.ndarray) -> float:
        mean, penalty = self.mean(self.A.matvec(x)), self.lam * np.abs(x).sum()
        g = self.A.rmatvec(mean - self.b)
        s = min(1, self.lam / np.abs(g).max())
        gap = self.divergence(s * mean + (1 - s) * self.b, mean) + penalty + s * (x @ g)
        return gap / (self.divergence(self.b, mean) + penalty)


def _blur(image: np.ndarray) -> np.ndarray:
    return ndimage.gaussian_filter(image.reshape(SIDE, SIDE), BLUR, mode="wrap")


def _photons(A: LinearOperator, x: np.ndarray, fraction: float) -> Problem:
    image = A.matvec(x)
    counts = np.random.default_rng(1).poisson(BACKGROUND * np.exp(3 * image / np.abs(image).max()))
    return Problem(A, counts.astype(float), "poisson", math.log(BACKGROUND)).at_fraction(fraction)


def spots() -> Problem:
    A = LinearOperator((SIDE**2,) * 2, _blur, _blur, dtype=float)
    return _photons(A, np.abs(suite.sparse_vector(SIDE**2, 150, np.random.default_rng(0))), 0.01)


def scene() -> Problem:
    """Patches of three levels, in the cosine basis."""

    def forward(x: np.ndarray) -> np.ndarray:
        return _blur(fft.idctn(x.reshape(SIDE, SIDE), norm="ortho"))

    A = LinearOperator((SIDE**2,) * 2, forward, lambda r: fft.dctn(_blur(r), norm="ortho"), dtype=float)
    field = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((SIDE, SIDE)), 6)
    return _photons(A, fft.dctn(np.clip(np.round(field / field.std()), -1, 1), norm="ortho").ravel(), 0.001)


def one_bit(build: Callable[[np.random.Generator], LinearOperator], nonzeros: int, fraction: float) -> Problem:
    """The signs of the measurements, after noise of a tenth of their size."""
    rng = np.random.default_rng(0)
    A = build(rng)
    signs = suite.add_noise(A.matvec(suite.sparse_vector(A.shape[1], nonzeros, rng)), rng, ratio=10) > 0
    return Problem(A, signs.astype(float), "logistic", 0.0).at_fraction(fraction)


PROBLEMS: dict[str, Callable[[], Problem]] = {
    "photon counts, blurred spots": spots,
    "photon counts, blurred scene": scene,
    "one bit, partial DCT 2^16": partial(one_bit, partial(dct_rows, 2**16), 300, 0.05),
    "one bit, Gaussian 2000 x 4000": partial(
        one_bit, lambda rng: aslinearoperator(rng.standard_normal((2000, 4000))), 40, 0.01
    ),
}


def fista_products(problem: Problem, growth: float) -> int:
    """A trial costs one product, and a gradient another. An extrapolation's image follows from the last two."""
    A, b = problem.A, problem.b
    x = y = np.zeros(A.shape[1])
    image = image_of_y = np.zeros(len(b))
    t, length, products, rounding = 1.0, None, 0, np.finfo(float).eps * b.sum()
    for _ in range(MAX_ITERATIONS):
        mean = problem.mean(image_of_y)
        g, last, last_image, products = A.rmatvec(mean - b), x, image, products + 1
        length = growth * length if length else problem.divergence(b, mean) / (g @ g)
        while True:
            x = imro.shrink(y - length * g, length * problem.lam)
            image, products = A.matvec(x), products + 1
            if problem.divergence(mean, problem.mean(image)) - rounding <= (x - y) @ (x - y) / (2 * length):
                break
            length *= SHORTER
        if problem.relative_gap(x) <= TARGET_GAP:
            return products
        t = 1.0 if (y - x) @ (x - last) > 0 else t
        last_t, t = t, (1 + math.sqrt(1 + 4 * t**2)) / 2
        y, image_of_y = x + (last_t - 1) / t * (x - last), image + (last_t - 1) / t * (image - last_image)
    raise RuntimeError("FISTA did not reach the gap")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    contest.add_problem_options(parser, data=False)
    print(
        report.table(["Problem", "Non-zeros", "imro's products", "FISTA's", "Ratio", "With longer steps", "Ratio"])
    )
    ratios: dict[float, list[float]] = {1.0: [], LONGER: []}
    for name in contest.select(PROBLEMS, parser.parse_args().only):
        problem = PROBLEMS[name]()
        result = imro.solve(problem.A, problem.b, problem.lam, loss=problem.loss, offset=problem.offset)
        if not problem.relative_gap(result.x) <= TARGET_GAP:
            raise SystemExit(f"imro missed the gap on {name}.")
        cells = [name, np.count_nonzero(result.x), result.n_products]
        for growth, found in ratios.items():
            theirs = fista_products(problem, growth)
            found.append(theirs / result.n_products)
            cells += [theirs, report.figure(found[-1])]
        print(report.table_row(cells), flush=True)
    plain, longer = (report.verdict(geometric_mean(found), at_least=TARGET) for found in ratios.values())
    print(f"\nGeometric means: {plain}, and {longer} with longer steps.")


if __name__ == "__main__":
    main()
