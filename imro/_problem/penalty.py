"""Weights, bounds and groups: checked, and laid out for the kernels."""

from typing import Any

import numpy as np

from .._inputs.arrays import Array, Vector, as_real_vector, check_non_negative
from .._inputs.containers import in_memory
from .._inputs.labels import aligned
from .._kernels.bindings import Penalty as Kernel
from .matrices import Matrix


class Penalty:
    """A block is one real coefficient, one complex one, or one group. Each has a weight."""

    def __init__(
        self, matrix: Matrix, weights: Any, bounds: Any, groups: Any, labels: Any = None, joint: bool = False
    ) -> None:
        """labels are the names of A's columns, if it has any. With `joint`, a block spans all layers."""
        joint, count = joint and matrix.layers > 1, matrix.shape[1]
        repeats = 1 if joint else matrix.layers
        self.n, self.blocked = matrix.n, matrix.is_complex or groups is not None or joint
        self._block_of: Array | None = None
        self.starts: Array | None = None
        self.members: Array | None = None
        if groups is not None:
            names, numbers = group_numbers(aligned("groups", groups, labels), count)
            weights, count = aligned("weights", weights, names, "group"), names.size
            self._set_groups(numbers + count * (np.arange(matrix.layers)[:, None] % repeats), matrix.width)
        elif joint:
            self._set_groups(np.tile(np.arange(count), matrix.layers), matrix.width)
        if groups is None and labels is not None:
            weights = aligned("weights", weights, labels)
        self.n_blocks = count * repeats
        self.lower: Vector | None = None
        self.upper: Vector | None = None
        if bounds is not None:
            self._set_bounds(*as_bounds(bounds, matrix.shape[1], labels), matrix)
        self.weights: Vector | None = None
        self._has_zero_weight = False
        if weights is not None:
            per = "column of A" if groups is None else "group"
            self._set_weights(np.tile(as_real_vector("weights", weights, count, per), repeats))
        elif self.blocked or self.lower is not None:
            self.weights = np.ones(self.n_blocks)
        self.kernel = self._kernel(self.weights, self.lower, self.upper)

    def _set_groups(self, numbers: Array, width: int) -> None:
        self._block_of = np.repeat(numbers, width)
        self.members = np.argsort(self._block_of, kind="stable")
        self.starts = np.concatenate([[0], np.bincount(self._block_of).cumsum()]).astype(np.intp)

    def _set_bounds(self, lower: Vector, upper: Vector, matrix: Matrix) -> None:
        if np.count_nonzero(lower == -np.inf) == lower.size == np.count_nonzero(upper == np.inf):
            return
        if matrix.is_complex:
            raise ValueError("bounds have no meaning for complex x, and A or b is complex")
        if self.blocked and not np.isin(np.abs([lower, upper]), (0, np.inf)).all():
            raise ValueError(
                "with groups or joint=True, bounds can only fix signs: each must be 0 or absent, as in (0, None)"
            )
        if matrix.single:
            lower, upper = rounded_inward(lower, upper)
        if matrix.layers > 1:
            lower, upper = np.tile(lower, matrix.layers), np.tile(upper, matrix.layers)
        self.lower, self.upper = lower, upper

    def _set_weights(self, weights: Vector) -> None:
        check_non_negative("weights", weights)
        self.weights, self._has_zero_weight = weights, not weights.all()
        for column in np.flatnonzero(self.nearest_zero() != 0):
            if weights[column] == np.inf:
                raise ValueError(f"weights[{column}] is infinite, which holds x at 0, but the bounds exclude 0")

    @property
    def block_of(self) -> Array:
        """The block of each real coordinate."""
        if self._block_of is None:
            self._block_of = np.arange(self.n) // (2 if self.blocked else 1)
        return self._block_of

    def coordinate_weights(self) -> Vector:
        return np.ones(self.n) if self.weights is None else self.weights[self.block_of]

    def block_norms(self, vector: Vector) -> Vector:
        if not self.blocked:
            return np.abs(vector)
        return np.sqrt(np.bincount(self.block_of, vector * vector, self.n_blocks))

    def value(self, x: Vector) -> float:
        """The penalty at lam = 1."""
        norms = self.block_norms(x)
        return float(norms.sum() if self.weights is None else (norms[norms > 0] * self.weights[norms > 0]).sum())

    def allows_zero(self) -> bool:
        return self.lower is None or not self.nearest_zero().any()

    def nearest_zero(self) -> Vector:
        return self.feasible(np.zeros(self.n))

    def feasible(self, x: Vector) -> Vector:
        """The nearest vectors (along the last axis) that bounds and infinite weights allow."""
        if self.weights is not None:
            x = np.where(self.coordinate_weights() == np.inf, 0.0, x)
        return x if self.lower is None else np.clip(x, self.lower, self.upper)

    def leaves_free(self, lam: float, l2: float) -> bool:
        """Whether some coefficients have no penalty at all."""
        return l2 == 0 and (lam == 0 or self._has_zero_weight)

    def scaled_kernel(self, scales: Vector) -> Kernel:
        """The penalty of x / scales, where the coordinates of a block share their scale."""
        weights = np.empty(self.n_blocks)
        weights[self.block_of] = self.coordinate_weights() * scales
        lower, upper = (None if bound is None else bound / scales for bound in (self.lower, self.upper))
        return self._kernel(weights, lower, upper)

    def _kernel(self, weights: Vector | None, lower: Vector | None, upper: Vector | None) -> Kernel:
        return Kernel(self.n, self.n_blocks, self.blocked, weights, lower, upper, self.starts, self.members)


def group_numbers(groups: Any, n: int) -> tuple[Array, Array]:
    """The labels in sorted order, which for a Categorical is that of its categories, and each column's place."""
    groups = in_memory(groups)
    categories = getattr(getattr(groups, "dtype", None), "categories", None)
    try:
        labels = np.asarray(groups if categories is None else getattr(groups, "array", groups).codes)
        names, numbers = np.unique(labels, return_inverse=True)
    except (TypeError, ValueError):
        raise TypeError("groups must give one label to each column of A, all numbers or all text") from None
    if labels.shape != (n,):
        raise ValueError(f"groups must have shape ({n},), one label for each column of A, not {labels.shape}")
    if np.ma.is_masked(groups) or (names != names if categories is None else names < 0).any():
        raise ValueError("groups has a missing label (NaN or masked)")
    return names if categories is None else np.asarray(categories)[names], numbers


def as_bounds(bounds: Any, n: int, labels: Any) -> tuple[Vector, Vector]:
    try:
        low, high = bounds
    except (TypeError, ValueError):
        raise TypeError(f"bounds must be a pair (lower, upper), not {bounds!r:.60}") from None
    low, high = aligned("bounds[0]", low, labels), aligned("bounds[1]", high, labels)
    lower = as_real_vector("bounds[0]", -np.inf if low is None else low, n, "column of A")
    upper = as_real_vector("bounds[1]", np.inf if high is None else high, n, "column of A")
    for column in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))[:1]:
        raise ValueError(
            f"bounds leave no value for column {column}: lower is {lower[column]} and upper is {upper[column]}"
        )
    return lower, upper


def rounded_inward(lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """Bounds that float32 holds exactly, so that rounding x does not cross them."""
    with np.errstate(over="ignore"):
        nearest, high = lower.astype(np.float32), upper.astype(np.float32)
        low = np.where(nearest < lower, np.nextafter(nearest, np.float32(np.inf)), nearest)
        high = np.where(high > upper, np.nextafter(high, np.float32(-np.inf)), high)
    crossed = low > high
    low[crossed] = high[crossed] = nearest[crossed]
    return low.astype(np.float64), high.astype(np.float64)
