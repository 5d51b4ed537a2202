"""Weighted samples, and the least-squares problem that is left when the intercept is eliminated."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._inputs import Array, Vector, as_real_vector, check_finite, check_non_negative
from .._operators import Centred
from .._operators.sparse import checked_copy

_FEW_COLUMNS = 0.1  # picking out fewer than this share beats a pass over all


@dataclass(frozen=True)
class Samples:
    X: Any
    y: Vector  # (m,) or (m, k)
    weights: Vector | None  # with a mean of 1
    intercept: bool

    @classmethod
    def of(cls, X: Any, y: Array, sample_weight: Any, intercept: bool) -> "Samples":
        weights = None if sample_weight is None else _as_weights(sample_weight, len(y))
        return cls(X, np.asarray(y, np.float64), weights, intercept)

    def __len__(self) -> int:
        return len(self.y)

    def rows(self, picks: Array) -> "Samples":
        weights = None if self.weights is None else self.weights[picks]
        return Samples.of(self.X[picks], self.y[picks], weights, self.intercept)

    def mean(self, values: Any) -> Vector:
        """The weighted mean of the rows. It keeps away from BLAS, whose threads would spin afterwards."""
        if not isinstance(values, np.ndarray):
            total = values.T @ self._all_weights()
        elif self.weights is None:
            total = np.add.reduce(values, 0, np.float64)
        else:
            total = np.einsum("i,i...->...", self.weights, values)
        mean: Vector = total / len(self.y)
        return mean

    def least_squares(self) -> tuple[Any, Vector]:
        """A and b such that |Ax - b|^2 is the weighted squared error of x with its best intercept."""
        A, b = self.X, self.y
        if self.intercept:
            A = Centred(self.X, self._all_weights())
            # Subtracting a sample first makes a constant y exactly zero.
            b = b - b[A.weights.argmax()]
            b -= self.mean(b)
        if self.weights is None:
            return A, b
        roots = np.sqrt(self.weights)
        return A if self.intercept else _scale_rows(A, roots), (b.T * roots).T

    def intercepts(self, used: Array, coefficients: Array) -> Vector:
        """The best intercept for each column of coefficients, whose rows belong to the features `used`."""
        if not self.intercept:
            return np.zeros(coefficients.shape[1])
        if isinstance(self.X, np.ndarray) and used.size < _FEW_COLUMNS * self.X.shape[1]:
            means = self.mean(self.X[:, used])
        else:
            means = self.mean(self.X)[used]
        return np.asarray(self.mean(self.y) - np.add.reduce(coefficients.T * means, 1))

    def _all_weights(self) -> Vector:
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


@np.errstate(invalid="ignore")  # infinity times a zero weight is NaN, which the solver reports
def _scale_rows(X: Any, scales: Vector) -> Any:
    if isinstance(X, np.ndarray):
        return X * scales.astype(X.dtype)[:, None]
    scaled = checked_copy(X, X.dtype)
    scaled.data *= scales[scaled.indices]
    return scaled
