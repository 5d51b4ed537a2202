"""NumPy arrays."""

from copy import copy

import numpy as np

from ..._inputs.arrays import Array, Vector, check_finite, check_memory
from ..._kernels.bindings import CompiledSolver
from .base import Matrix, Products
from .matrix_free import MatrixFree, StoredOperator


class Dense(Matrix):
    """The kernels centre and scale it as they read it."""

    dense = True
    _weights: Vector | None = None
    _row_scale: Vector | None = None
    _is_centred = False

    def __init__(self, array: Array, complex_data: bool = False) -> None:
        super().__init__(array.shape, array.dtype, complex_data)
        self._array = array = _with_contiguous_lines(array)
        self._by_columns = array.strides[0] == array.itemsize and (
            array.shape[0] > 1 or array.strides[1] != array.itemsize
        )

    def attach(self, solver: CompiledSolver) -> None:
        array = self._array
        if not self.is_complex:
            solver.use_dense(array, self._by_columns, self._weights, self._is_centred, self._row_scale)
        elif array.dtype.kind != "c":
            solver.use_complex(array, self._by_columns, True)
        else:
            parts = (array.T if self._by_columns else array).view(array.real.dtype)
            solver.use_complex(parts.T if self._by_columns else parts, self._by_columns, False)

    def check_finite(self) -> None:
        check_finite("A", self._array)

    def with_weights(self, weights: Vector, centred: bool) -> Matrix | None:
        return None if self.is_complex else self._changed(weights, centred, np.sqrt(weights))

    def over_rows(self, rows: Vector, centred: bool) -> Matrix:
        return self._changed(rows, centred, None) if centred or not rows.all() else self

    def _changed(self, weights: Vector, centred: bool, row_scale: Vector | None) -> Matrix:
        changed = copy(self)
        changed._weights, changed._is_centred, changed._row_scale = weights, centred, row_scale
        return changed

    def means(self, solver: CompiledSolver) -> Vector | None:
        if not self._is_centred:
            return None
        means = np.empty((1, self.n))
        solver.find_centres(means)
        return means

    def as_products(self) -> Products:
        return MatrixFree(StoredOperator(self._array, self._array.dtype), self.complex_data)


def _with_contiguous_lines(array: Array) -> Array:
    if array.flags.aligned and array.itemsize in array.strides:
        return array
    check_memory(array.nbytes / 8)
    return array.copy(order="K")
