"""Chambolle and Pock's method on K = [A; D], with each block scaled to norm 1: by hand, and in two libraries."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from bench.images.problems import Problem, differences

MOST_ITERATIONS = 4000
FACTORS = (0.5, 2, 2**-0.5, 2**0.5)  # by which the search moves the primal step
SAFETY = 0.99


def spread(p: np.ndarray) -> np.ndarray:
    """D'p, for a p that ends in zeros."""
    return -sum(np.diff(plane, axis=axis, prepend=0) for axis, plane in enumerate(p))


def norm_of(normal: Any, problem: Problem) -> float:
    n = problem.A.shape[1]
    operator = LinearOperator((n, n), normal, dtype=problem.A.dtype)
    return math.sqrt(eigsh(operator, 1, v0=np.random.default_rng(0).random(n), tol=1e-3)[0][0])


@dataclass
class PrimalDual:
    problem: Problem
    tau: float = math.nan

    def __post_init__(self) -> None:
        A, shape = self.problem.A, self.problem.shape
        self.a, self.d = 1 / norm_of(lambda x: A.rmatvec(A.matvec(x)), self.problem), (4 * len(shape)) ** -0.5
        self.product = (SAFETY / norm_of(lambda x: self._adjoint(self._forward(x)), self.problem)) ** 2

    def _forward(self, x: np.ndarray) -> np.ndarray:
        A, shape = self.problem.A, self.problem.shape
        return np.concatenate([self.a * A.matvec(x), self.d * differences(x.reshape(shape)).ravel()])

    def _split(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return y[: self.problem.b.size], y[self.problem.b.size :].reshape(-1, *self.problem.shape)

    def _adjoint(self, y: np.ndarray) -> np.ndarray:
        r, p = self._split(y)
        return self.a * self.problem.A.rmatvec(r) + self.d * spread(p).ravel()

    def _dual_prox(self, sigma: float, y: np.ndarray) -> np.ndarray:
        r, p = self._split(y)
        r = (r - sigma * self.a * self.problem.b) / (1 + sigma * self.a**2)
        return np.concatenate(
            [r, (p / np.maximum(1, np.linalg.norm(p, axis=0) * self.d / self.problem.lam)).ravel()]
        )

    def _zeros(self) -> tuple[np.ndarray, np.ndarray]:
        x = np.zeros(self.problem.A.shape[1], self.problem.A.dtype)
        return x, np.zeros(self.problem.b.size + len(self.problem.shape) * x.size, x.dtype)

    def iterations(self, tau: float, goal: float, most: int) -> int:
        """Until the objective is down to the goal. Each takes two products."""
        (x, y), sigma = self._zeros(), self.product / tau
        image = ahead = y
        for count in range(1, most):
            y = self._dual_prox(sigma, y + sigma * ahead)
            x = x - tau * self._adjoint(y)
            last, image = image, self._forward(x)
            ahead, (fit, changes) = 2 * image - last, self._split(image)
            variation = np.linalg.norm(changes, axis=0).sum() / self.d
            if np.sum(np.abs(fit / self.a - self.problem.b) ** 2) / 2 + self.problem.lam * variation <= goal:
                return count
        return most

    def tune(self, goal: float) -> int:
        """Find the best steps, and return their iterations."""
        self.tau = 0.05 * self.d / self.problem.lam
        best = self.iterations(self.tau, goal, MOST_ITERATIONS)
        for factor in FACTORS:
            while (count := self.iterations(self.tau * factor, goal, best)) < best:
                best, self.tau = count, self.tau * factor
        return best

    def by_sigpy(self, iterations: int) -> np.ndarray:
        """It has no isotropic penalty, so its method gets the functions above."""
        from sigpy.alg import PrimalDualHybridGradient

        (x, y), steps = self._zeros(), (self.tau, self.product / self.tau)
        functions = self._dual_prox, lambda _, x: x, self._forward, self._adjoint
        method = PrimalDualHybridGradient(*functions, x, y, *steps, max_iter=iterations)
        while not method.done():
            method.update()
        return x

    def by_pyproximal(self, iterations: int) -> np.ndarray:
        """For real images only."""
        import pylops
        import pyproximal

        (A, b, lam, shape), x = self.problem, self._zeros()[0]
        K = pylops.VStack([self.a * pylops.aslinearoperator(A), self.d * pylops.Gradient(shape, kind="forward")])
        terms = [pyproximal.L2(b=self.a * b, sigma=self.a**-2), pyproximal.L21(len(shape), lam / self.d)]
        g = pyproximal.VStack(terms, nn=[b.size, len(shape) * x.size])
        steps = self.tau, self.product / self.tau
        return pyproximal.optimization.primaldual.PrimalDual(pyproximal.Box(), g, K, x, *steps, niter=iterations)
