"""NumPy arrays."""

import numpy as np

from ..._inputs.arrays import Array, Vector, check_finite, check_memory
from ..._kernels.bindings.solver import CompiledSolver
from .base import Matrix, StoredProducts, row_slabs, times

_FEW_COLUMNS = 0.1  # picking out fewer than this share beats a whole product


class Dense(Matrix):
    dense = True

    def __init__(self, array: Array, row_scale: Vector | None = None) -> None:
        super().__init__(array.shape, array.dtype, False)
        self._array = _with_contiguous_lines(array)
        self._row_scale = row_scale

    def attach(self, solver: CompiledSolver) -> None:
        solver.use_dense(self._array, self._row_scale)

    def check_finite(self) -> None:
        check_finite("A", self._array)


class ComplexDense(StoredProducts):
    """A complex array, or a real one that multiplies complex vectors."""

    dense = True

    def __init__(self, array: Array) -> None:
        super().__init__(array.shape, array.dtype, True)
        self._array = _with_contiguous_lines(array)

    def check_finite(self) -> None:
        check_finite("A", self._array)

    def matvec(self, x: Array) -> Array:
        used = np.flatnonzero(x)
        if used.size < _FEW_COLUMNS * x.size:
            return times(self._array[:, used], x[used])
        return times(self._array, x)

    def rmatvec(self, r: Array) -> Array:
        return times(self._array.T, r.conj()).conj()

    def first_pass(self, b: Array) -> tuple[Array, Vector]:
        parts = [self._array.real, self._array.imag] if self._array.dtype.kind == "c" else [self._array]
        with np.errstate(all="ignore"):
            squares = [np.einsum("ij,ij->j", part, part, dtype=np.float64) for part in parts]
            return self.rmatvec(b), np.sum(squares, axis=0)

    def column_products(self, columns: Array, first: int) -> Array:
        double = np.promote_types(self._array.dtype, np.float64)
        products = np.zeros((columns.size - first, columns.size), double)
        for rows in row_slabs(self.shape[0], columns.size, least=columns.size):
            block = self._array[rows, columns].astype(double, copy=False)
            products += block[:, first:].conj().T @ block
        return products


def _with_contiguous_lines(array: Array) -> Array:
    if array.flags.aligned and array.itemsize in array.strides:
        return array
    check_memory(array.nbytes / 8)
    return array.copy(order="K")
