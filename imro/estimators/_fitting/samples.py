"""Weighted samples, and the problem that they pose."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._inputs.arrays import Array, Vector, as_real_vector, check_finite, check_non_negative
from ..._problem.fit import Fit
from ..._problem.matrices.dask.grid import Grid
from ..._problem.problem import Problem


@dataclass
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
        if isinstance(self.X, Grid):
            picks = np.sort(picks)  # so that each row stays in its chunk
        weights = None if self.weights is None else self.weights[picks]
        return Samples.of(self.X[picks], self.y[picks], weights, self.intercept)

    def mean(self, values: Vector) -> Vector:
        """The weighted mean of the rows. It keeps away from BLAS, whose threads would spin afterwards."""
        return np.asarray(np.einsum("i,i...->...", self.all_weights(), values) / len(self.y))

    def problem(self, penalty_weights: Vector | None, bounds: Any) -> Problem:
        return Problem(self.X, self.y, penalty_weights, bounds, None, Fit("squared", self.intercept, self.weights))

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
