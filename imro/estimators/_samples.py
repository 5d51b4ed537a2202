"""Weighted samples, and the least-squares problem that is left when the intercept is eliminated."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._inputs.arrays import Array, Vector, as_real_vector, check_finite, check_non_negative
from .._problem.matrices import Centred
from .._problem.matrices.dask.grid import Grid
from .._problem.matrices.offset import scale_rows

_FEW_COLUMNS = 0.1  # picking out fewer than this share beats a pass over all


@dataclass
class Samples:
    X: Any
    y: Vector  # (m,) or (m, k)
    weights: Vector | None  # with a mean of 1
    intercept: bool
    _means: Vector | None = None  # of the columns of X, kept because they may cost a pass over a Dask array

    @classmethod
    def of(cls, X: Any, y: Array, sample_weight: Any, intercept: bool) -> "Samples":
        weights = None if sample_weight is None else _as_weights(sample_weight, len(y))
        return cls(X, np.asarray(y, np.float64), weights, intercept)

    def __len__(self) -> int:
        return len(self.y)

    def rows(self, picks: Array) -> "Samples":
        if isinstance(self.X, Grid):
            picks = np.sort(picks)  # so that each row stays in its chunk
        weights = None if self.weights is None else self.weights[picks]
        return Samples.of(self.X[picks], self.y[picks], weights, self.intercept)

    def mean(self, values: Any) -> Vector:
        """The weighted mean of the rows. It keeps away from BLAS, whose threads would spin afterwards."""
        if not isinstance(values, np.ndarray):
            if isinstance(values, Grid):
                return values.mean(self.all_weights())
            total = values.T @ self.all_weights()
        elif self.weights is None:
            total = np.add.reduce(values, 0, np.float64)
        else:
            total = np.einsum("i,i...->...", self.weights, values)
        mean: Vector = total / len(self.y)
        return mean

    def least_squares(self) -> tuple[Any, Vector]:
        """A and b such that |Ax - b|^2 is the weighted squared error of x with its best intercept."""
        b = self.y
        if self.intercept:
            # Subtracting a sample first makes a constant y exactly zero.
            b = b - b[0 if self.weights is None else self.weights.argmax()]
            b -= self.mean(b)
        roots = None if self.weights is None else np.sqrt(self.weights)
        return self._centred_and_scaled(roots), b if roots is None else (b.T * roots).T

    def _centred_and_scaled(self, roots: Vector | None) -> Any:
        if isinstance(self.X, Grid):
            return self.X.transformed(self._column_means() if self.intercept else None, roots)
        if self.intercept:
            return Centred(self.X, self.all_weights())
        return self.X if roots is None else scale_rows(self.X, roots)

    def _column_means(self) -> Vector:
        if self._means is None:
            self._means = self.mean(self.X)
        return self._means

    def intercepts(self, used: Array, coefficients: Array) -> Vector:
        """The best intercept for each column of coefficients, whose rows belong to the features `used`."""
        if not self.intercept:
            return np.zeros(coefficients.shape[1])
        if isinstance(self.X, np.ndarray) and used.size < _FEW_COLUMNS * self.X.shape[1]:
            means = self.mean(self.X[:, used])
        else:
            means = self._column_means()[used]
        return np.asarray(self.mean(self.y) - np.add.reduce(coefficients.T * means, 1))

    def all_weights(self) -> Vector:
        return np.ones(len(self)) if self.weights is None else self.weights


def _as_weights(sample_weight: Any, count: int) -> Vector:
    weights = as_real_vector("sample_weight", sample_weight, count, "sample")
    check_finite("sample_weight", weights)
    check_non_negative("sample_weight", weights)
    if not weights.any():
        raise ValueError("sample_weight is zero for all samples, or for all on one side of a split")
    weights /= weights.max()  # so that the sum cannot overflow
    weights /= weights.mean()
    return weights
