"""An intercept and sample weights, without a dense copy of the data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._inputs.arrays import Vector
from .base import Implicit, Matrix
from .dense import Dense
from .sparse import Sparse, checked_copy


@dataclass(frozen=True)
class Centred(Implicit):
    """Stands for diag(sqrt(w)) (X - its w-weighted column means), where X is real and in memory.

    The b that goes with it must be centred and scaled in the same way.
    """

    X: Any
    weights: Vector

    def as_matrix(self, complex_data: bool) -> Matrix:
        roots = np.sqrt(self.weights, dtype=np.float64)
        if isinstance(self.X, np.ndarray):
            return Dense(self.X, row_scale=roots)
        matrix = Sparse(self._scaled_sparse(roots), False, roots / np.sqrt(self.weights.sum()))
        if self.X.dtype == np.float32:
            matrix.dtype, matrix.single = self.X.dtype, True
        return matrix

    @np.errstate(invalid="ignore")  # infinity turns into NaN here, and the first pass reports that
    def _scaled_sparse(self, roots: Vector) -> Any:
        # An Offset adds a constant to each column of its stored part, and centring takes that away.
        X = checked_copy(getattr(self.X, "stored", self.X), np.dtype(np.float64))
        X.sum_duplicates()
        # Only a column without zeros can have a mean far above its spread. The kernels subtract means
        # after multiplying, which would lose that spread, so such columns are shifted here.
        counts = np.diff(X.indptr)
        heaviest = np.argmax(roots)
        for column in np.flatnonzero(counts >= np.count_nonzero(roots)):
            entries = slice(X.indptr[column], X.indptr[column + 1])
            rows = X.indices[entries]
            if np.count_nonzero(roots[rows]) == np.count_nonzero(roots):
                X.data[entries] -= X.data[entries][np.searchsorted(rows, heaviest)]
        X.data *= roots[X.indices]
        return X
