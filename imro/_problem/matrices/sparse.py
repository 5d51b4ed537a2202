"""SciPy's sparse arrays and matrices. CSC and CSR are read in place; other formats become CSC."""

from copy import copy
from typing import Any

import numpy as np

from ..._inputs.arrays import Array, Vector, contiguous, working_dtype
from ..._kernels.bindings import CompiledSolver
from .base import Matrix, Products
from .matrix_free import MatrixFree, StoredOperator

_MOST_ROWS = 2**31 - 1  # the copy of a working set has 32-bit row numbers
_INDEX_TYPES = (np.dtype(np.int32), np.dtype(np.int64))
_LEAST_MISSING = 1e-10  # of the weight, in a column's rows of zeros: its centred squares then keep six digits
_MALFORMED = "A is a malformed sparse matrix: its indices or indptr point out of range"


class Sparse(Matrix):
    _row_scale: Vector | None = None  # the unit vector that centring projects out
    _rows: Vector | None = None  # marks those that count in the norms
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
        arrays = self._values, self._indices, self._starts
        solver.use_sparse(*arrays, self.m, self.n, self._by_columns, self._row_scale, self._rows)

    def check_finite(self) -> None:
        check_finite_entries(self._given)

    def with_weights(self, weights: Vector, centred: bool) -> Matrix | None:
        return None if self.is_complex else weighted_sparse(self._given, self.dtype, weights, centred, 0.0)

    def over_rows(self, rows: Vector, centred: bool) -> Matrix:
        changed = copy(self)
        changed._rows = None if rows.all() else rows
        return changed

    def means(self, solver: CompiledSolver) -> Vector | None:
        return self._means

    def as_products(self) -> Products:
        dtype = working_dtype("A", self._given.dtype)
        return MatrixFree(StoredOperator(checked_copy(self._given, dtype), dtype), self.complex_data)


@np.errstate(invalid="ignore", over="ignore")  # infinity turns into NaN here, and the first pass reports that
def weighted_sparse(A: Any, dtype: np.dtype[Any], weights: Vector, centred: bool, fill: Vector | float) -> Sparse:
    """Matrix.with_weights for A plus `fill` in each row, as a copy of the stored entries."""
    scaled, roots = checked_copy(A, np.dtype(np.float64)), np.sqrt(weights)
    scaled, shifts = _shift_full_columns(scaled, weights) if centred else (scaled, 0.0)
    scaled.data *= roots[scaled.indices]
    matrix = Sparse(scaled, False)
    matrix._given, matrix.dtype, matrix.single = A, dtype, dtype == np.float32
    if centred:
        matrix._row_scale = roots / np.sqrt(weights.sum())
        matrix._means = (scaled.T @ (roots / weights.sum()) + shifts + fill)[None]
    return matrix


def _shift_full_columns(A: Any, weights: Vector) -> tuple[Any, Vector]:
    """Take one of its entries from each column whose zeros have next to no weight, and return those too.

    Only such a column can have a mean far above its spread, which the kernels would lose: they subtract means
    after multiplying.
    """
    from scipy.sparse import csc_array

    A.sum_duplicates()
    shifts, heaviest, enough = np.zeros(A.shape[1]), np.argmax(weights), (1 - _LEAST_MISSING) * weights.sum()
    long = np.flatnonzero(np.diff(A.indptr) * weights[heaviest] >= enough)
    full = long[stored_weights(A[:, long], weights) >= enough] if long.size else long
    if full.size:
        shifts[full] = A[:, full][[heaviest]].toarray()[0]
        A = A - csc_array(np.sign(weights)[:, None]) @ csc_array(shifts[None])
    return A, shifts


def stored_weights(A: Any, weights: Vector) -> Vector:
    """For each column of a CSC matrix, the weight of the rows in which it has entries."""
    return np.asarray(type(A)((np.ones(A.indices.size), A.indices, A.indptr), A.shape).T @ weights)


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
