"""One A for an x with several columns: one for each class, or for each column of b."""

from ..._inputs.arrays import Vector
from ..._kernels.bindings import CompiledSolver
from .base import Matrix


class Stacked(Matrix):
    """A is repeated down the diagonal. `shape` stays that of A, while m and n count all layers."""

    def __init__(self, matrix: Matrix, layers: int) -> None:
        rows, columns = matrix.shape
        super().__init__((layers * rows, layers * columns), matrix.dtype, matrix.complex_data, matrix.is_complex)
        self._matrix, self.layers, self.shape, self.entries = matrix, layers, matrix.shape, layers * matrix.entries
        self.stored, self.native, self.dense = matrix.stored, matrix.native, matrix.dense
        self.precision, self.setup_products = matrix.precision, matrix.setup_products
        self.has_exact_adjoint = matrix.has_exact_adjoint

    def attach(self, solver: CompiledSolver) -> None:
        self._matrix.attach(solver)
        solver.stack(self.layers)

    def check_finite(self) -> None:
        self._matrix.check_finite()

    def means(self, solver: CompiledSolver) -> Vector | None:
        return self._matrix.means(solver)
