"""Matrix-free problems: imro's wall time against PyLops' FISTA, and its products against FISTA with restarts.

All reach a duality gap of 1e-6 of the objective. Both FISTAs are given |A|^2, and the one with restarts is
stopped at its first accurate iterate free of charge. imro's count takes in all of its checks.
"""

import math
from collections.abc import Callable
from functools import partial
from statistics import geometric_mean, median

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import imro
from bench.harness import contest, report, suite
from bench.harness.calibration import Peer
from bench.harness.contest import Contest
from bench.harness.fista import MAX_ITERATIONS, cached_fista, squared_norm
from bench.harness.gap import relative_gap
from bench.harness.suite import Problem
from bench.harness.timing import ROUNDS, time_once
from imro.problems import planted, sparco

DCT_SIZE = 2**18
DCT = "partial DCT, n = 2^18"
TARGET_TIME, TARGET_PRODUCTS, TARGET_OWN_WORK = 5, 3, 1


def dct_rows(n: int, rng: np.random.Generator) -> LinearOperator:
    """A random quarter of the cosine coefficients."""
    rows = np.sort(rng.choice(n, n // 4, replace=False))

    def adjoint(r: np.ndarray) -> np.ndarray:
        spectrum = np.zeros(n)
        spectrum[rows] = r
        return fft.idct(spectrum, norm="ortho", overwrite_x=True)

    def forward(x: np.ndarray) -> np.ndarray:
        return fft.dct(x, norm="ortho")[rows]

    return LinearOperator((len(rows), n), forward, adjoint, dtype=np.float64)


def partial_dct(n: int) -> Problem:
    """Measurements, with 1% of noise, of a vector with 2% of non-zeros."""
    rng = np.random.default_rng(0)
    A = dct_rows(n, rng)
    b = suite.add_noise(A @ suite.sparse_vector(n, round(suite.SUPPORT_SHARE * n), rng), rng, ratio=100)
    return Problem.at_fraction(A, b, 0.005)


def _matrix_free(generated: imro.problems.Problem) -> Problem:
    return Problem(aslinearoperator(generated.A), generated.b, generated.lam)


PROBLEMS: dict[str, Callable[[], Problem]] = {
    DCT: partial(partial_dct, DCT_SIZE),
    "deconvolution (Sparco 903)": lambda: _matrix_free(sparco(903)),
    "Gaussian 1000 x 4000, range 10^3": lambda: _matrix_free(planted(1000, 4000, 80, lam=0.1, dynamic_range=1e3)),
}


def pylops_peers(problem: Problem) -> list[Peer]:
    import pylops
    from pylops.optimization.sparsity import fista

    A = pylops.FunctionOperator(problem.A.matvec, problem.A.rmatvec, *problem.A.shape)
    length = 1 / squared_norm(problem)
    size = np.linalg.norm(problem.b) * math.sqrt(length)  # the tolerance is absolute, in the units of x

    def solve(tolerance: float) -> np.ndarray:
        options = {"eps": 2 * problem.lam, "alpha": length, "tol": tolerance * size, "preallocate": True}
        return fista(A, problem.b, niter=MAX_ITERATIONS, **options)[0]

    return [Peer("PyLops FISTA", solve)]


def build(name: str, problem: Problem) -> Contest:
    A, b, lam = problem.A, problem.b, problem.lam
    entries = {"imro": lambda: imro.solve(A, b, lam).x}
    return Contest(
        name, problem.fingerprint, entries, partial(pylops_peers, problem), partial(relative_gap, A, b, lam)
    )


class MeteredSolve:
    """One solve by imro, with its products counted and timed from outside."""

    def __init__(self, problem: Problem):
        self.products, self.product_seconds = 0, 0.0
        maps = (partial(self._apply, product) for product in (problem.A.matvec, problem.A.rmatvec))
        A = LinearOperator(problem.A.shape, *maps, dtype=problem.A.dtype)
        result, seconds = time_once(partial(imro.solve, A, problem.b, problem.lam))
        self.x = result.x
        self.own_work = (seconds - self.product_seconds) / result.n_iter
        self.two_products = 2 * self.product_seconds / self.products

    def _apply(self, product: Callable[[np.ndarray], np.ndarray], vector: np.ndarray) -> np.ndarray:
        image, seconds = time_once(partial(product, vector))
        self.products += 1
        self.product_seconds += seconds
        return image


def print_own_work(problem: Problem) -> None:
    solves = [MeteredSolve(problem) for _ in range(ROUNDS)]
    own, products = median(solve.own_work for solve in solves), median(solve.two_products for solve in solves)
    print(
        f"\nOn the DCT, imro's own work takes {report.duration(own)} an iteration, and two products take "
        f"{report.duration(products)}. Ratio: {report.verdict(own / products, at_most=TARGET_OWN_WORK)}."
    )


def main() -> None:
    referee = contest.Referee("operators", ("pylops",), contest.parser(__doc__).parse_args(), rounds=3)
    problems = {name: PROBLEMS[name]() for name in referee.select(PROBLEMS)}
    contests = [build(name, problem) for name, problem in problems.items()]
    theirs = {name: cached_fista(problem)[1] for name, problem in problems.items()}
    contest.print_summary(referee.run_all(contests), mean=TARGET_TIME)

    ours = {name: MeteredSolve(problem) for name, problem in problems.items()}
    savings = {name: theirs[name] / ours[name].products for name in problems}
    rows = [[name, ours[name].products, theirs[name], report.figure(savings[name])] for name in problems]
    print("", report.table(["Problem", "imro's products", "FISTA with restarts", "Ratio"], rows), sep="\n")
    print(f"\nGeometric mean: {report.verdict(geometric_mean(savings.values()), at_least=TARGET_PRODUCTS)}.")
    if DCT in problems:
        print_own_work(problems[DCT])


if __name__ == "__main__":
    main()
