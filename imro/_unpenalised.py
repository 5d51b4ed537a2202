"""The duality gap when some columns have no penalty: a dual point must be orthogonal to them."""

from collections.abc import Callable

import numpy as np

from ._inputs import Array, Vector
from ._operators import Matrix
from ._problem import Problem

Product = Callable[[Vector], Vector]

_BASIS_ENTRIES = 2e7  # a larger basis gives way to an iterative projection
_OPERATOR_COLUMNS = 200  # and so do more columns than this, if each costs a product
_ROUNDINGS = 100  # in a residual that counts as zero
_SWEEPS = 3  # of the iterative projection, each from the last one's remainder


def is_exact_fit(objective: float, b: Vector, matrix: Matrix) -> bool:
    """Whether the objective is zero but for rounding. No gap can be a small fraction of that."""
    return bool(objective <= 0.5 * (_ROUNDINGS * np.finfo(matrix.dtype).eps) ** 2 * (b @ b))


class Projector:
    def __init__(self, problem: Problem, forward: Product, adjoint: Product) -> None:
        self._matrix, self._penalty = problem.matrix, problem.penalty
        self._forward, self._adjoint = forward, adjoint
        self._spanned: Array = np.empty(0, np.intp)
        self._basis: Vector = np.empty((self._matrix.m, 0))

    def certify(self, x: Vector, b: Vector, lam: float) -> tuple[float, Vector]:
        """The gap of x and its dual point."""
        r = self._forward(x) - b
        found = self.project(x, r, self._penalty.free(lam))
        projected, gradient = (np.zeros_like(r), np.zeros_like(x)) if found is None else found
        certificate = self._penalty.kernel.certify(
            x, gradient, projected @ projected, lam, 0.0, self._matrix.precision, np.empty_like(x)
        )
        removed = r - projected
        return certificate["gap"] + 0.5 * float(removed @ removed), -certificate["scale"] * projected

    def project(self, x: Vector, r: Vector, free: Array) -> tuple[Vector, Vector] | None:
        """r without its part along the free columns, and its gradient. None if that cannot be found.

        A column stays out of this for as long as its gradient presses it against a bound.
        """
        at_lower = at_upper = np.zeros(x.size, bool)
        if self._penalty.lower is not None:
            at_lower, at_upper = x == self._penalty.lower, x == self._penalty.upper
        spanned = free & ~at_lower & ~at_upper
        while True:
            projected = self._remove(r, np.flatnonzero(spanned))
            if projected is None:
                return None
            gradient = self._adjoint(projected)
            released = free & ~spanned & np.where(gradient > 0, ~at_lower, (gradient < 0) & ~at_upper)
            if not released.any():
                return projected, gradient
            spanned |= released

    def _remove(self, r: Vector, columns: Array) -> Vector | None:
        if columns.size * r.size > _BASIS_ENTRIES or (
            columns.size > _OPERATOR_COLUMNS and not self._matrix.stored
        ):
            return self._remove_iteratively(r, columns)
        if not np.array_equal(columns, self._spanned):
            self._spanned, self._basis = columns, self._orthonormal_basis(columns)
        if self._basis.shape[1] == r.size:
            return np.zeros_like(r)
        # The second pass removes the rounding of the first, which matters when little is left.
        for _ in range(2):
            r = r - self._basis @ (r @ self._basis)
        return r

    def _orthonormal_basis(self, columns: Array) -> Vector:
        copies = np.empty((columns.size, self._matrix.m))
        unit = np.zeros(self._matrix.n)
        for copy, column in zip(copies, columns, strict=True):
            unit[column] = 1
            copy[:] = self._forward(unit)
            copy /= np.abs(copy).max(initial=0) or 1
            unit[column] = 0
        vectors, values, _ = np.linalg.svd(copies.T, full_matrices=False)
        rounding = np.finfo(np.float64).eps * max(copies.shape) * values.max(initial=0)
        return np.asarray(vectors[:, values > rounding])

    def _remove_iteratively(self, r: Vector, columns: Array) -> Vector | None:
        from scipy.sparse.linalg import LinearOperator, lsmr

        def forward(coefficients: Vector) -> Vector:
            x = np.zeros(self._matrix.n)
            x[columns] = coefficients
            return self._forward(x)

        part = LinearOperator(
            (r.size, columns.size), forward, lambda vector: self._adjoint(vector)[columns], dtype=np.float64
        )
        tolerance = _ROUNDINGS * self._matrix.precision
        for _ in range(_SWEEPS):
            fit, reason = lsmr(part, r, atol=tolerance, btol=tolerance, conlim=0, maxiter=10 * columns.size)[
                :2
            ]
            r = r - forward(fit)
            if reason in (0, 2, 5):  # what remains is orthogonal to the columns
                return r
        return None
