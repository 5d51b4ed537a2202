"""A sparse matrix plus one of rank one: a frame whose fill values are not zero, or a centred sparse chunk."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._inputs.arrays import Array, Vector, contiguous, working_dtype
from .base import Implicit, Matrix, StoredProducts, times
from .sparse import check_finite_entries, checked_copy, stored_weights, weighted_sparse

# Beyond this share of stored entries, or of their rows' weight, a column's offset could cancel against them.
FULL_SHARE = 0.5
_DOUBLE = np.dtype(np.float64)
_SPARSE_SLOWNESS = 10.0  # of a stored entry in SciPy's products, against the dense kernels


@dataclass(frozen=True, eq=False)
class Offset(Implicit):
    """stored + outer(left, right), all real and in double precision. It indexes and multiplies as SciPy's do."""

    stored: Any
    left: Vector
    right: Vector
    dtype: np.dtype[Any] = _DOUBLE  # of the data that it stands for

    @property
    def shape(self) -> tuple[int, int]:
        return self.left.size, self.right.size

    @property
    def T(self) -> "Offset":
        return Offset(self.stored.T, self.right, self.left, self.dtype)

    def __getitem__(self, key: Any) -> "Offset":
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        return Offset(self.stored[rows, columns], self.left[rows], self.right[columns], self.dtype)

    def __matmul__(self, other: Array) -> Array:
        return np.asarray(self.stored @ other + np.multiply.outer(self.left, self.right @ other))

    def as_matrix(self, complex_data: bool) -> Matrix:
        return OffsetSparse(self, complex_data)

    def toarray(self) -> Vector:
        return np.asarray(self.stored.toarray() + np.outer(self.left, self.right))

    def squares(self) -> Vector:
        """The squared norm of each column."""
        cross = self.right * (2 * (self.stored.T @ self.left) + self.right * (self.left @ self.left))
        return np.asarray(np.maximum(np.ravel(self.stored.multiply(self.stored).sum(axis=0)) + cross, 0))

    def storing(self, columns: Array) -> "Offset":
        """The same matrix, with the offsets of the columns in this mask moved into the stored part."""
        from scipy.sparse import csc_array

        moved = np.where(columns, self.right, 0)
        if not moved.any():
            return self
        stored = self.stored + csc_array(self.left[:, None]) @ csc_array(moved[None])
        return replace(self, stored=stored, right=self.right - moved)


def shifted(X: Any, centre: Vector) -> Any:
    """X with this vector taken from every row. A CSC matrix, or an Offset with unscaled rows, stays sparse."""
    if isinstance(X, np.ndarray):
        return X - centre
    stored, right = (X.stored, X.right - centre) if isinstance(X, Offset) else (X, -centre)
    return Offset(stored, np.ones(X.shape[0]), right).storing(np.diff(stored.indptr) > FULL_SHARE * X.shape[0])


@np.errstate(invalid="ignore")  # infinity times a zero weight is NaN, which the solver reports
def scale_rows(X: Any, scales: Vector) -> Any:
    if isinstance(X, np.ndarray):
        return X * scales.astype(working_dtype("X", X.dtype))[:, None]
    if isinstance(X, Offset):
        X, weights = replace(X, left=X.left * (scales != 0)), (X.left * scales) ** 2
        X = X.storing(stored_weights(X.stored, weights) > FULL_SHARE * weights.sum())
        return replace(X, stored=scale_rows(X.stored, scales), left=X.left * scales)
    scaled = checked_copy(X, X.dtype)
    scaled.data *= scales[scaled.indices]
    return scaled


def scale_columns(X: Any, scales: Vector) -> Any:
    """In double precision, which keeps the digits beneath a large mean."""
    if isinstance(X, np.ndarray):
        return X * scales
    if isinstance(X, Offset):
        return Offset(scale_columns(X.stored, scales), X.left, X.right * scales)
    scaled = checked_copy(X, _DOUBLE)
    scaled.data *= np.repeat(scales, np.diff(scaled.indptr))
    return scaled


class OffsetSparse(StoredProducts):
    def __init__(self, matrix: Offset, complex_data: bool) -> None:
        super().__init__(matrix.shape, matrix.dtype, complex_data)
        self.sum_in_double()
        self._matrix = matrix
        self.slowness = _SPARSE_SLOWNESS * (matrix.stored.nnz + sum(self.shape)) / max(self.entries, 1)

    def check_finite(self) -> None:
        check_finite_entries(self._matrix.stored)

    def with_weights(self, weights: Vector, centred: bool) -> Matrix | None:
        if self.is_complex:
            return None
        if centred:
            return weighted_sparse(self._matrix.stored, self.dtype, weights, True, self._matrix.right)
        return OffsetSparse(scale_rows(self._matrix, np.sqrt(weights)), False)

    def columns(self, picks: Array) -> Vector:
        return contiguous(self._matrix[:, picks].toarray().T, np.float64)

    def matvec(self, x: Array) -> Array:
        return times(self._matrix, x)

    def rmatvec(self, r: Array) -> Array:
        return times(self._matrix.T, r)

    def first_pass(self, b: Array) -> tuple[Array, Vector]:
        with np.errstate(all="ignore"):
            return self.rmatvec(b), self._matrix.squares()

    def column_products(self, columns: Array, first: int) -> Array:
        part = self._matrix[:, columns]
        products: Vector = (part.stored[:, first:].T @ part.stored).toarray()
        products += np.outer(part.stored[:, first:].T @ part.left, part.right)
        products += np.outer(part.right[first:], part.T @ part.left)
        return products
