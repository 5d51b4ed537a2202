"""SciPy's sparse arrays and matrices. CSC and CSR are read in place; other formats become CSC."""

from typing import Any

import numpy as np

from ..._inputs.arrays import Array, Vector, contiguous, working_dtype
from ..._kernels.bindings import CompiledSolver
from .base import Matrix, Products
from .matrix_free import MatrixFree, StoredOperator

_MOST_ROWS = 2**31 - 1  # the copy of a working set has 32-bit row numbers
_INDEX_TYPES = (np.dtype(np.int32), np.dtype(np.int64))
_MALFORMED = "A is a malformed sparse matrix: its indices or indptr point out of range"


class Sparse(Matrix):
    _row_scale: Vector | None = None  # the unit vector that centring projects out
    _means: Vector | None = None

    def __init__(self, A: Any, complex_data: bool) -> None:
        if A.ndim != 2:
            raise ValueError(f"A must be a matrix, but has shape {A.shape}")
        dtype = working_dtype("A", A.dtype)
        super().__init__(A.shape, dtype, complex_data)
        if self.m > _MOST_ROWS:
            raise ValueError(f"a sparse A may have at most {_MOST_ROWS:,} rows, not {self.m:,}")
        self._given = A
        if self.is_complex or A.format not in ("csc", "csr"):
            A = checked_copy(A, dtype)
        if self.is_complex:
            A = _as_real_blocks(A)
        self._by_columns = A.format == "csc"
        self._values = contiguous(A.data, np.float32 if self.single else np.float64)
        self._indices, self._starts = _as_indices(A.indices), _as_indices(A.indptr)
        if self._starts.shape != ((self.n if self._by_columns else self.m) + 1,):
            raise ValueError(_MALFORMED)
        self.entries = self._values.size

    def attach(self, solver: CompiledSolver) -> None:
        solver.use_sparse(
            self._values, self._indices, self._starts, self.m, self.n, self._by_columns, self._row_scale
        )

    def check_finite(self) -> None:
        check_finite_entries(self._given)

    def with_weights(self, weights: Vector, centred: bool) -> Matrix | None:
        return None if self.is_complex else weighted_sparse(self._given, self.dtype, weights, centred, 0.0)

    def means(self, solver: CompiledSolver) -> Vector | None:
        return self._means

    def as_products(self) -> Products:
        dtype = working_dtype("A", self._given.dtype)
        return MatrixFree(StoredOperator(checked_copy(self._given, dtype), dtype), self.complex_data)


@np.errstate(invalid="ignore", over="ignore")  # infinity turns into NaN here, and the first pass reports that
def weighted_sparse(A: Any, dtype: np.dtype[Any], weights: Vector, centred: bool, fill: Vector | float) -> Sparse:
    """Matrix.with_weights for A plus `fill` in each row, as a copy of the stored entries."""
    scaled, roots = checked_copy(A, np.dtype(np.float64)), np.sqrt(weights)
    shifts = _shift_full_columns(scaled, roots) if centred else 0.0
    scaled.data *= roots[scaled.indices]
    matrix = Sparse(scaled, False)
    matrix._given, matrix.dtype, matrix.single = A, dtype, dtype == np.float32
    if centred:
        matrix._row_scale = roots / np.sqrt(weights.sum())
        matrix._means = (scaled.T @ (roots / weights.sum()) + shifts + fill)[None]
    return matrix


def _shift_full_columns(A: Any, roots: Vector) -> Vector:
    """Take one of its entries from each column without zeros, and return those.

    Only such a column can have a mean far above its spread, which the kernels would lose: they subtract means
    after multiplying.
    """
    A.sum_duplicates()
    shifts, heaviest, count = np.zeros(A.shape[1]), np.argmax(roots), np.count_nonzero(roots)
    for column in np.flatnonzero(np.diff(A.indptr) >= count):
        entries = slice(A.indptr[column], A.indptr[column + 1])
        rows = A.indices[entries]
        if np.count_nonzero(roots[rows]) == count:
            shifts[column] = A.data[entries][np.searchsorted(rows, heaviest)]
            A.data[entries] -= shifts[column]
    return shifts


def check_finite_entries(A: Any) -> None:
    entries = A.tocoo()
    for place in np.flatnonzero(~np.isfinite(entries.data))[:1]:
        kind = "NaN" if np.isnan(entries.data[place]) else "infinity"
        raise ValueError(f"A must be finite, but has {kind} at index {entries.row[place]}, {entries.col[place]}")


def checked_copy(A: Any, dtype: np.dtype[Any]) -> Any:
    """A in CSC format. SciPy's conversions trust the index arrays, so those are checked first."""
    if A.format == "coo":
        _check_range(A.row, A.shape[0])
        _check_range(A.col, A.shape[1])
    elif A.format in ("csc", "csr", "bsr"):
        block = getattr(A, "blocksize", (1, 1))
        lines, length = A.shape[::-1] if A.format == "csc" else (A.shape[0] // block[0], A.shape[1] // block[1])
        _check_range(A.indptr, min(len(A.indices), len(A.data)) + 1)
        if len(A.indptr) != lines + 1 or A.indptr[0] != 0 or (np.diff(A.indptr) < 0).any():
            raise ValueError(_MALFORMED)
        _check_range(A.indices[: A.indptr[-1]], length)
    else:
        return checked_copy(A.tocoo(), dtype)
    # The type changes first, because duplicate entries of a small integer type could overflow when added.
    widened = A.copy()
    widened.data = widened.data.astype(dtype, copy=False)
    return widened.tocsc()


def _check_range(indices: Array, limit: int) -> None:
    if indices.size and not (indices.min() >= 0 and indices.max() < limit):
        raise ValueError(_MALFORMED)


def _as_indices(array: Array) -> Array:
    return contiguous(array, array.dtype if array.dtype in _INDEX_TYPES else np.int64)


def _as_real_blocks(A: Any) -> Any:
    from scipy.sparse import kron

    real = A.real.dtype
    blocks = kron(A.real, np.eye(2, dtype=real), "csc")
    if A.dtype.kind == "c":
        blocks = blocks + kron(A.imag, np.array([[0, -1], [1, 0]], real), "csc")
    blocks.eliminate_zeros()
    return blocks
