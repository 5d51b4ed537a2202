"""Sample weights and an intercept for least squares, without a dense copy of A."""

import numpy as np

from ..._inputs.arrays import Array, Vector
from ..._kernels.bindings import CompiledSolver
from .base import Matrix, Products


def weighted(matrix: Matrix, weights: Vector, centred: bool) -> Matrix:
    """diag(sqrt(weights)) A, with its weighted column means taken out first if `centred`."""
    return matrix.with_weights(weights, centred) or WeightedProducts(matrix, weights, centred)


class WeightedProducts(Products):
    """Centres and scales the results of another matrix's products, in double precision."""

    stored = False

    def __init__(self, matrix: Matrix, weights: Vector, centred: bool) -> None:
        super().__init__(matrix.shape, np.finfo(matrix.dtype).dtype, matrix.complex_data, matrix.is_complex)
        self._given, self._inner, self._rounds_vectors = matrix, matrix.as_products(), False
        self.precision, self.setup_products = self._inner.precision, self._inner.setup_products
        self._roots, self._shares = np.sqrt(weights), weights / weights.sum()
        self._means, self.has_exact_adjoint = None, matrix.has_exact_adjoint
        if centred:
            parts = (1, 1j) if self.complex_data else (1,)
            self._means = np.array([self._inner.adjoint(self.data_to_real(self._shares * part)) for part in parts])
            self.setup_products += len(parts)

    def check_finite(self) -> None:
        self._given.check_finite()

    def means(self, solver: CompiledSolver) -> Vector | None:
        return self._means

    @np.errstate(all="ignore")  # the solver finds NaN in the results, and explains it
    def matvec(self, x: Array) -> Array:
        image = self.data_from_real(self._inner.forward(self.to_real(x)))
        return np.asarray(self._roots * (image if self._means is None else image - (self._shares * image).sum()))

    @np.errstate(all="ignore")
    def rmatvec(self, r: Array) -> Array:
        r = self._roots * r
        r = r if self._means is None else r - self._shares * r.sum()
        return self.from_real(self._inner.adjoint(self.data_to_real(r)))
