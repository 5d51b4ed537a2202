"""NumPy arrays."""

from ..._inputs.arrays import Array, Vector, check_finite, check_memory
from ..._kernels.bindings import CompiledSolver
from .base import Matrix


class Dense(Matrix):
    dense = True

    def __init__(self, array: Array, complex_data: bool = False, row_scale: Vector | None = None) -> None:
        super().__init__(array.shape, array.dtype, complex_data)
        self._array = array = _with_contiguous_lines(array)
        self._by_columns = array.strides[0] == array.itemsize and (
            array.shape[0] > 1 or array.strides[1] != array.itemsize
        )
        self._row_scale = row_scale

    def attach(self, solver: CompiledSolver) -> None:
        array = self._array
        if not self.is_complex:
            solver.use_dense(array, self._by_columns, self._row_scale)
        elif array.dtype.kind != "c":
            solver.use_complex(array, self._by_columns, True)
        else:
            parts = (array.T if self._by_columns else array).view(array.real.dtype)
            solver.use_complex(parts.T if self._by_columns else parts, self._by_columns, False)

    def check_finite(self) -> None:
        check_finite("A", self._array)


def _with_contiguous_lines(array: Array) -> Array:
    if array.flags.aligned and array.itemsize in array.strides:
        return array
    check_memory(array.nbytes / 8)
    return array.copy(order="K")
