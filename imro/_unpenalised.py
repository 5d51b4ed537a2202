"""The duality gap when some columns have no penalty: a dual point must be orthogonal to them."""

import math
from collections.abc import Callable

import numpy as np

from ._inputs import Array, Vector
from ._operators import Matrix
from ._problem import Problem

Product = Callable[[Vector], Vector]

_BASIS_ENTRIES = 2e7  # a larger basis gives way to an iterative projection
_OPERATOR_COLUMNS = 200  # and so do more columns than this, if each costs a product
_BLOCK_WORK = 1e8  # rows times squared columns, of one decomposition
_LEAST_ROUNDINGS = 10  # in a singular value that counts as zero
_ROUNDINGS = 100  # in a residual that counts as zero
_STEPS_A_COLUMN = 10  # the most, in one sweep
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

    def certify(self, x: Vector, b: Vector, lam: float) -> tuple[float, float, Vector]:
        """The objective at x, its gap and its dual point."""
        r = self._forward(x) - b
        found = self.project(x, r, self._penalty.free(lam))
        projected, gradient = (np.zeros_like(r), np.zeros_like(x)) if found is None else found
        certificate = self._penalty.kernel.certify(
            x, gradient, float(projected @ projected), lam, 0.0, self._matrix.precision, np.empty_like(x)
        )
        removed = r - projected
        objective = 0.5 * float(r @ r) + lam * self._penalty.value(x)
        return objective, certificate["gap"] + 0.5 * float(removed @ removed), -certificate["scale"] * projected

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
        self._span(columns)
        return np.zeros_like(r) if self._basis.shape[1] == r.size else self._outside_basis(r)

    def _outside_basis(self, vectors: Vector) -> Vector:
        # The second pass removes the rounding of the first, which matters when little is left.
        for _ in range(2):
            vectors = vectors - self._basis @ (self._basis.T @ vectors)
        return vectors

    def _span(self, columns: Array) -> None:
        """Make the basis that of these columns. It grows in blocks, so that Ctrl-C never waits long."""
        if not np.isin(self._spanned, columns).all():
            self._spanned, self._basis = columns[:0], self._basis[:, :0]
        missing = np.setdiff1d(columns, self._spanned)
        width = 1 + int(math.sqrt(_BLOCK_WORK / (self._matrix.m + 1)))
        for first in range(0, missing.size, width):
            if self._basis.shape[1] < self._matrix.m:
                self._extend(self._unit_columns(missing[first : first + width]))
        self._spanned = columns

    def _unit_columns(self, columns: Array) -> Vector:
        copies = np.empty((columns.size, self._matrix.m))
        unit = np.zeros(self._matrix.n)
        for copy, column in zip(copies, columns, strict=True):
            unit[column] = 1
            copy[:] = self._forward(unit)
            copy /= np.linalg.norm(copy) or 1
            unit[column] = 0
        return copies.T

    def _extend(self, block: Vector) -> None:
        vectors, values, _ = np.linalg.svd(self._outside_basis(block), full_matrices=False)
        rounding = np.finfo(np.float64).eps * max(_LEAST_ROUNDINGS, *block.shape) * values.max(initial=1)
        vectors = vectors[:, values > rounding][:, : self._matrix.m - self._basis.shape[1]]
        if self._basis.size:
            # The vector of a small singular value has magnified what was left along the basis.
            vectors = np.linalg.qr(self._outside_basis(vectors))[0]
        self._basis = np.hstack([self._basis, vectors])

    def _remove_iteratively(self, r: Vector, columns: Array) -> Vector | None:
        from scipy.sparse.linalg import LinearOperator, lsmr

        def forward(coefficients: Vector) -> Vector:
            x = np.zeros(self._matrix.n)
            x[columns] = coefficients
            return self._forward(x)

        part = LinearOperator(
            (r.size, columns.size), forward, lambda vector: self._adjoint(vector)[columns], dtype=np.float64
        )
        tolerance, steps = _ROUNDINGS * self._matrix.precision, _STEPS_A_COLUMN * columns.size
        for _ in range(_SWEEPS):
            fit, reason, *_ = lsmr(part, r, atol=tolerance, btol=tolerance, conlim=0, maxiter=steps)
            r = r - forward(fit)
            if reason in (0, 2, 5):  # what remains is orthogonal to the columns
                return r
        return None
