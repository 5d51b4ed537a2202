"""The interface every solver runs on: an operator that counts its products and records the error."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh

Vector = NDArray[np.float64]

TARGET_ERROR = 1e-6
FINAL_ERROR = 1e-7
# Below this share of non-zeros in x, reading only their columns is the quicker way to form A @ x.
SPARSE_SHARE = 0.25


class Case:
    """A problem with its minimiser, and the most products that a solver may spend on it."""

    def __init__(self, A: Vector | LinearOperator, b: Vector, lam: float, answer: Vector, budget: int) -> None:
        self.A = _skipping_zeros(A) if isinstance(A, np.ndarray) else A
        self.b, self.lam, self.answer, self.budget = b, lam, answer, budget

    @cached_property
    def lipschitz(self) -> float:
        """|A|^2, given free of charge to the methods that need it."""
        start = np.random.default_rng(0).standard_normal(self.A.shape[0])
        tol = 1e-4
        return float(eigsh(self.A @ self.A.H, k=1, v0=start, tol=tol)[0][0]) * (1 + tol)


@dataclass(frozen=True)
class Curve:
    """|x - x*| / |x*| at each iterate, the products spent by then, and the products spent in all."""

    products: NDArray[np.int64]
    errors: Vector
    spent: int

    def products_to_target(self) -> int | None:
        """Give the products at the first iterate within `TARGET_ERROR`, or None if there is none."""
        within = np.flatnonzero(self.errors <= TARGET_ERROR)
        return int(self.products[within[0]]) if within.size else None


class _Finished(Exception):
    """Unwinds a solver that is accurate enough, has diverged or has spent its budget."""


class Trial(LinearOperator):
    """The operator A of one run. A solver hands each iterate to `report`, and needs no stopping rule."""

    def __init__(self, case: Case) -> None:
        super().__init__(np.float64, case.A.shape)
        self.case = case
        self.products = 0
        self.points = [(0, 1.0)]

    def _matvec(self, x: Vector) -> Vector:
        self._charge()
        return self.case.A.matvec(x.ravel())

    def _rmatvec(self, r: Vector) -> Vector:
        self._charge()
        return self.case.A.rmatvec(r.ravel())

    def _charge(self) -> None:
        if self.products >= self.case.budget:
            raise _Finished
        self.products += 1

    def report(self, x: Vector, products_since: int = 0) -> None:
        """Record the error of an iterate, and end the run if there is nothing more to learn."""
        error = float(np.linalg.norm(x - self.case.answer) / np.linalg.norm(self.case.answer))
        self.points.append((self.products - products_since, error))
        if not FINAL_ERROR < error < np.inf:
            raise _Finished


Solver = Callable[[Trial, Vector, float], None]


def run(solver: Solver, case: Case) -> Curve:
    """Run `solver` from x = 0 until it passes `FINAL_ERROR`, spends the budget or gives up."""
    trial = Trial(case)
    with suppress(_Finished):
        solver(trial, case.b, case.lam)
    products, errors = zip(*trial.points, strict=True)
    return Curve(np.array(products), np.array(errors), trial.products)


def _skipping_zeros(A: Vector) -> LinearOperator:
    """Wrap a stored matrix. Skipping zeros shortens the wait, and a product still counts as one."""
    columns = np.ascontiguousarray(A.T)

    def matvec(x: Vector) -> Vector:
        if np.count_nonzero(x) < SPARSE_SHARE * x.size:
            return sparse.csr_array(x.reshape(1, -1)) @ columns
        return x.ravel() @ columns

    return LinearOperator(A.shape, matvec, columns.dot, dtype=np.float64)
