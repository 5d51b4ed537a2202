"""A, b and the penalty, checked against each other and converted once."""

from typing import Any

import numpy as np

from .._inputs.arrays import Array, Vector, as_array, check_finite, check_memory
from .._inputs.labels import aligned, column_labels
from .._results.solves import N_PRODUCTS, Solves
from .matrices import as_matrix
from .penalty import Penalty


class Problem:
    def __init__(self, A: Any, b: Any, weights: Any = None, bounds: Any = None, groups: Any = None) -> None:
        b = as_array("b", b)
        self.matrix = matrix = as_matrix(A, b.dtype.kind == "c")
        if b.ndim not in (1, 2) or b.shape[0] != matrix.shape[0]:
            m = matrix.shape[0]
            raise ValueError(f"b has shape {b.shape}, but A of shape {matrix.shape} needs ({m},) or ({m}, k)")
        self.is_vector = b.ndim == 1
        if not self.is_vector:
            check_memory(b.shape[1] * (matrix.n + 2 * matrix.m))
        check_finite("b", b)
        self.targets = matrix.data_to_real(b[None] if self.is_vector else b.T)  # one b in each row
        self._labels = column_labels(A)
        self.penalty = Penalty(matrix, weights, bounds, groups, self._labels)

    def starts(self, x0: Any) -> Vector | None:
        """x0 as one row for each b."""
        if x0 is None:
            return None
        x0 = as_array("x0", aligned("x0", x0, self._labels))
        n, count = self.matrix.shape[1], len(self.targets)
        if x0.shape not in ((n,), (n, count)):
            wanted = f"({n},)" if self.is_vector else f"({n},) or ({n}, {count})"
            raise ValueError(f"x0 has shape {x0.shape}, but A of shape {self.matrix.shape} needs {wanted}")
        if x0.dtype.kind == "c" and not self.matrix.is_complex:
            if not self.matrix.complex_data:
                raise TypeError("x0 is complex, but A and b are real")
            x0 = x0.real  # all that an operator from real to complex vectors reads
        check_finite("x0", x0)
        return self.penalty.feasible(self.matrix.to_real(np.broadcast_to(x0.T, (count, n))))

    def solves(self, b: Vector | None, x0: Vector | None, lams: Vector, l2s: Vector, duals: bool = True) -> Solves:
        """With room for the answers."""
        count, m, n = len(lams), self.matrix.m, self.matrix.n
        check_memory(count * n)
        answers = np.empty((count, n)), np.empty((count, m)) if duals else None, np.empty((count, N_PRODUCTS + 1))
        return Solves(b, x0, lams, l2s, *answers)

    def coefficients(self, rows: Vector) -> Array:
        """Rows of real coordinates as the caller's x: columns, in the precision of A."""
        return self.matrix.from_real(rows).astype(self.matrix.dtype, copy=False).T
