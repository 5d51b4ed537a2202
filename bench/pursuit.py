"""imro.basis_pursuit against SPGL1, with and without noise, on operators and on stored matrices.

An answer is accurate if |x|_1 passes the optimum by at most 1e-6 of it, and |Ax - b| passes the noise by at
most 1e-6 of |b|. Without noise, the optimum is that of the planted signal. With noise, a Lasso problem is
solved closely by FISTA: its answer is also that of basis pursuit, at the noise which its residual gives.
"""

import itertools
import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import imro
from bench.harness import contest, peers, suite
from bench.harness.calibration import Peer
from bench.harness.contest import Contest
from bench.harness.fista import cached_fista
from bench.harness.gap import TARGET_GAP
from bench.harness.suite import Problem
from bench.operators import dct_rows
from imro.problems import sparco

SIGNAL_TO_NOISE = 20
LAM_IN_DEVIATIONS = 2  # of the noise's correlation with a column: the residual is then close to the noise
REFERENCE_GAP = 1e-10
TARGET_MEANS = {"operator": 3, "stored": 10}
EXACT, NOISY = "exact", "noisy"


def gaussian(m: int, n: int, rho: float = 0.0) -> np.ndarray:
    return suite.correlated(m, n, rho)[0] / np.sqrt(m)


def sparse_gaussian(m: int, n: int, density: float) -> sparse.csc_array:
    rng = np.random.default_rng(0)
    return sparse.random_array(
        (m, n), density=density, format="csc", rng=rng, data_sampler=rng.standard_normal
    ) / np.sqrt(density * m)


def random_convolution(n: int) -> LinearOperator:
    """Every fourth sample of a circular convolution with white noise."""
    spectrum = fft.rfft(np.random.default_rng(0).standard_normal(n)) / np.sqrt(n / 4)

    def forward(x: np.ndarray) -> np.ndarray:
        return fft.irfft(spectrum * fft.rfft(x))[::4]

    def adjoint(r: np.ndarray) -> np.ndarray:
        samples = np.zeros(n)
        samples[::4] = r
        return fft.irfft(spectrum.conj() * fft.rfft(samples))

    return LinearOperator((n // 4, n), forward, adjoint, dtype=np.float64)


# kind: name: (A, non-zeros of the signal, their dynamic range)
PROBLEMS: dict[str, dict[str, tuple[Callable[[], Any], int, float]]] = {
    "operator": {
        "DCT 2^16": (lambda: dct_rows(2**16, np.random.default_rng(0)), 1300, 10),
        "DCT 2^14, range 10^3": (lambda: dct_rows(2**14, np.random.default_rng(0)), 500, 1e3),
        "convolution 2^14": (partial(random_convolution, 2**14), 300, 10),
        "Gaussian 500x2000": (lambda: aslinearoperator(gaussian(500, 2000)), 50, 10),
        "Sparco 5's A": (lambda: sparco(5).A, 30, 10),
    },
    "stored": {
        "Gaussian 200x1000": (partial(gaussian, 200, 1000), 20, 10),
        "Gaussian 1000x4000, range 10^3": (partial(gaussian, 1000, 4000), 100, 1e3),
        "correlated 500x5000": (partial(gaussian, 500, 5000, 0.6), 40, 10),
        "sparse 4000x20000": (partial(sparse_gaussian, 4000, 20000, 0.01), 200, 10),
        "Sparco 5's A": (lambda: suite.load("sparco5").A, 30, 10),
    },
}


@dataclass(frozen=True)
class Pursuit:
    """min |x|_1 with |Ax - b| <= noise, and the least value of |x|_1."""

    A: Any
    b: np.ndarray
    noise: float
    optimum: float

    def error(self, x: np.ndarray) -> float:
        infeasibility = (np.linalg.norm(self.A @ x - self.b) - self.noise) / np.linalg.norm(self.b)
        return float(np.max([infeasibility, np.abs(x).sum() / self.optimum - 1]))


def load(kind: str, form: str, source: str) -> Pursuit:
    make, nonzeros, dynamic_range = PROBLEMS[kind][source]
    A, rng = make(), np.random.default_rng(1)
    n = A.shape[1]
    x = np.sign(suite.sparse_vector(n, nonzeros, rng)) * dynamic_range ** rng.random(n)
    clean = A @ x
    if form == EXACT:
        return Pursuit(A, clean, 0.0, np.abs(x).sum())
    b = suite.add_noise(clean, rng, SIGNAL_TO_NOISE)
    lasso = Problem(A, b, LAM_IN_DEVIATIONS * np.std(A.T @ (b - clean)))
    x, _ = cached_fista(lasso, REFERENCE_GAP)
    return Pursuit(A, b, float(np.linalg.norm(A @ x - b)), np.abs(x).sum())


def spgl1_peers(problem: Pursuit) -> list[Peer]:
    from spgl1 import spgl1

    from bench.paper.rivals.spg import declared_real

    A = declared_real(aslinearoperator(problem.A))
    logging.getLogger("spgl1").setLevel(logging.ERROR)  # it logs each failed line search

    def solve(tolerance: float) -> np.ndarray:
        # bp_tol is the very test of feasibility that is applied here, so only opt_tol needs finding.
        options = {"opt_tol": tolerance, "bp_tol": TARGET_GAP, "iter_lim": peers.NO_LIMIT}
        return spgl1(A, problem.b, sigma=problem.noise, **options)[0]

    return [Peer("SPGL1", solve)]


def build(name: str) -> Contest:
    problem = load(*name.split(", ", 2))
    A, b, noise = problem.A, problem.b, problem.noise
    entries = {"imro": lambda: imro.basis_pursuit(A, b, noise).x}
    fingerprint = f"{A.shape} {noise:.6e} {problem.optimum:.6e}"
    return Contest(name, fingerprint, entries, partial(spgl1_peers, problem), problem.error)


def main() -> None:
    referee = contest.Referee("pursuit", ("spgl1",), contest.parser(__doc__).parse_args(), rounds=3)
    classes = list(itertools.product(PROBLEMS, (EXACT, NOISY)))
    names = referee.select(f"{kind}, {form}, {source}" for kind, form in classes for source in PROBLEMS[kind])
    outcomes = referee.run_all(map(build, names))
    for kind, form in classes:
        label = f"{kind}, {form}"
        members = [outcome for outcome in outcomes if outcome.name.startswith(label)]
        contest.print_ratios(members, mean=TARGET_MEANS[kind], label=f" ({label})")
    contest.print_misses(outcomes)


if __name__ == "__main__":
    main()
