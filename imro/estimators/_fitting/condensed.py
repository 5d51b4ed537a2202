"""Work that the folds of a tall least-squares problem share.

A fit and its errors depend on the rows only through the inner products of the columns of X and y. Those are found
once for each held-out part, and added up for each fold. Their triangular factors then stand in for the rows.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpstrf

from ..._inputs.arrays import Array, Vector
from ..._problem.matrices.base import row_slabs
from .model import Model
from .samples import Samples, Split

_TALL = 25  # rows for each column; with fewer, the factors cost more than they save
_LEAST_ENTRIES = 1e5  # of X; a smaller one is copied in no time
_LEAST_ROWS = 2048  # of a slab, for BLAS to reach its speed
_SAMPLED = 100  # rows, for a median
_LEAST_LEFT = 1e-3  # of a column's squares after centring, or too many digits have cancelled
_LEAST_PIVOT = 1e-10  # the same, after the other columns are taken out,
_EXACT = 1e-24  # unless no more than this is left in the rows themselves


class Fold(NamedTuple):
    samples: Samples
    split: Split
    model: Model


class InnerProducts:
    def __init__(self, samples: Samples, model: Model, splits: list[Split]) -> None:
        self._samples, self._model = samples.normalised(), model
        self._y = samples.y.reshape(len(samples), -1)
        used = np.flatnonzero(self._samples.all_weights())
        with np.errstate(all="ignore"):
            # A typical row takes away a large mean, which would swamp the rest of a product.
            self._origin = np.median(self._rows(used[:: 1 + used.size // _SAMPLED]), axis=0) * model.intercept
            self._parts = np.array([self._of(np.sort(split.test)) for split in splits])
            self._dependences = self._count_dependences()

    @staticmethod
    def suit(samples: Samples, model: Model, splits: list[Split]) -> bool:
        if not (model.is_squared and isinstance(samples.X, np.ndarray)) or model.standardize:
            return False
        m, width = len(samples), samples.X.shape[1] + samples.y[0].size
        if samples.offset is not None or m < _TALL * width or m * width < _LEAST_ENTRIES:
            return False
        held_out = [split.test for split in splits]
        return _is_partition(held_out, m) and all(_is_partition([split.train, split.test], m) for split in splits)

    def _rows(self, picks: Array | slice) -> Vector:
        return np.concatenate([self._samples.X[picks], self._y[picks]], axis=1, dtype=np.float64)

    def _of(self, picks: Array) -> Vector:
        """With a last column of ones, which gives the sums and the total weight."""
        width, roots = self._origin.size + 1, np.sqrt(self._samples.all_weights()[picks])
        total = np.zeros((width, width))
        for slab in row_slabs(picks.size, width, _LEAST_ROWS):
            rows = np.ones((picks[slab].size, width))
            np.subtract(self._rows(picks[slab]), self._origin, out=rows[:, :-1])
            if self._samples.weights is not None:
                rows *= roots[slab, None]
            total += rows.T @ rows
        return total

    def _count_dependences(self) -> int:
        """Only the rows show whether they are exact. A duration between two dates cancels in the products."""
        total, weights = self._parts.sum(0), self._samples.all_weights()
        moments = total / total[-1, -1]
        means = moments[-1] * self._model.intercept
        spread = _about(means, moments)
        if not _is_accurate(spread, moments) or not (factor := _Factor(spread)).lost:
            return 0
        null, left = factor.null_space(), 0.0
        for slab in row_slabs(weights.size, len(null)):
            left += (weights[slab] @ ((self._rows(slab) - self._origin - means[:-1]) @ null) ** 2).sum()
        return factor.lost if left < _EXACT * total[-1, -1] else 0

    def fold(self, part: int) -> Fold | None:
        """Both sides are centred on the training rows' means, so they need no intercept.

        None where a sum has overflowed or cancelled, and the rows themselves must serve.
        """
        with np.errstate(all="ignore"):
            sides = [side / side[-1, -1] for side in (np.delete(self._parts, part, 0).sum(0), self._parts[part])]
            means = sides[0][-1] * self._model.intercept
            spreads = [_about(means, side) for side in sides]
        if not all(map(_is_accurate, spreads, sides)):
            return None
        factors = [_Factor(spread) for spread in spreads]
        if any(factor.lost > self._dependences for factor in factors):
            return None
        table, n = np.asfortranarray(np.vstack([factor.rows() for factor in factors])), self._samples.X.shape[1]
        samples = Samples(table[:, :n], table[:, n:].reshape(len(table), *self._samples.y.shape[1:]))
        return Fold(samples, Split(*np.split(np.arange(len(table)), 2)), replace(self._model, intercept=False))


def _about(point: Vector, moments: Vector) -> Vector:
    """The mean outer product of the rows less a point, from that of the rows with their last column of ones."""
    shift = np.outer(point, moments[-1] - point / 2)
    return np.asarray((moments - shift - shift.T)[:-1, :-1])


def _is_accurate(spread: Vector, moments: Vector) -> bool:
    return bool(np.isfinite(spread).all() and (spread.diagonal() >= _LEAST_LEFT * moments.diagonal()[:-1]).all())


def _is_partition(parts: list[Array], count: int) -> bool:
    return bool((np.bincount(np.concatenate(parts), minlength=count) == 1).all())


class _Factor:
    """Cholesky's, of a mean outer product that is scaled to a unit diagonal. It ends at a tiny pivot."""

    def __init__(self, spreads: Vector) -> None:
        self._sizes = np.sqrt(spreads.diagonal())
        self._scales = 1 / np.where(self._sizes > 0, self._sizes, np.inf)
        triangle, pivots, rank, _ = dpstrf(spreads * self._scales * self._scales[:, None], tol=_LEAST_PIVOT)
        self._triangle, self._order = np.triu(triangle[:rank]), pivots - 1
        self.lost = int(np.count_nonzero(self._sizes) - rank)  # columns that seem to depend on the others

    def rows(self) -> Vector:
        """Whose mean outer product is that matrix."""
        rows = np.zeros((self._sizes.size,) * 2, order="F")
        rows[: len(self._triangle), self._order] = self._triangle
        return np.asarray(rows * (self._sizes * np.sqrt(len(rows))))

    def null_space(self) -> Vector:
        square, rest = np.hsplit(self._triangle, [len(self._triangle)])
        vectors = np.vstack([solve_triangular(square, rest), -np.eye(rest.shape[1])])
        return np.asarray(vectors[np.argsort(self._order)] * self._scales[:, None])
