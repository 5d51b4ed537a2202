"""Samples, with their weights and offsets, and splits of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._inputs.arrays import Array, Vector, as_real_vector, check_finite, check_non_negative
from ..._problem.matrices.dask.grid import Grid


@dataclass
class Samples:
    X: Any
    y: Vector  # (m,) or (m, k); classes are numbered
    weights: Vector | None = None
    offset: Vector | None = None

    @classmethod
    def of(cls, X: Any, y: Array, sample_weight: Any, offset: Any = None) -> "Samples":
        weights = as_sample_vector("sample_weight", sample_weight, len(y))
        if weights is not None:
            check_non_negative("sample_weight", weights)
        return cls(X, np.asarray(y, np.float64), weights, as_sample_vector("offset", offset, len(y)))

    def __post_init__(self) -> None:
        if self.weights is not None and not self.weights.any():
            raise ValueError("sample_weight is zero for all samples, or for all on one side of a split")

    def __len__(self) -> int:
        return len(self.y)

    def rows(self, picks: Array) -> "Samples":
        if isinstance(self.X, Grid):
            picks = np.sort(picks)  # so that each row stays in its chunk
        is_by_columns = isinstance(self.X, np.ndarray) and self.X.flags.f_contiguous
        X = self.X.T.take(picks, axis=1).T if is_by_columns else self.X[picks]
        weights, offset = (part if part is None else part[picks] for part in (self.weights, self.offset))
        return Samples(X, self.y[picks], weights, offset)

    def all_weights(self) -> Vector:
        return np.ones(len(self)) if self.weights is None else self.weights

    def total_weight(self) -> float:
        return float(len(self) if self.weights is None else self.weights.sum())

    def normalised(self) -> "Samples":
        """With weights whose mean is 1."""
        if self.weights is None:
            return self
        weights = self.weights / self.weights.max()  # so that the sum cannot overflow
        return replace(self, weights=weights / weights.mean())

    def mean(self, values: Vector) -> Vector:
        """The weighted mean along the last axis. It keeps away from BLAS, whose threads would spin afterwards."""
        return np.asarray(np.einsum("...i,i->...", values, self.normalised().all_weights()) / len(self))


@dataclass(frozen=True)
class Split:
    train: Array
    test: Array


def as_sample_vector(name: str, value: Any, count: int) -> Vector | None:
    if value is None:
        return None
    vector = as_real_vector(name, value, count, "sample")
    check_finite(name, vector)
    return vector
