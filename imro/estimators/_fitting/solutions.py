"""Fitted coefficients, their predictions, and the warning about those that are not accurate."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning as TheirWarning

from ..._inputs.arrays import Array, Vector
from ..._inputs.containers import is_scipy_sparse
from ..._problem.matrices.dask.grid import Grid
from ..._results.result import ConvergenceWarning as OurWarning

SEPARABLE = "The classes are separable, so the loss has no minimum: add a penalty."
TOO_FEW_STEPS = "Raise max_iter or tol."
ROUNDED = "Rounding prevents further progress: raise tol, or use float64 if X is float32."


class ConvergenceWarning(TheirWarning, OurWarning):  # type: ignore[misc]
    """A filter for either library's warning catches this one."""


@dataclass(frozen=True)
class Solutions:
    """One for each separate target, or for each alpha. A layer is a class, or one of several joint targets."""

    used: Array  # the features with a non-zero coefficient in any of them
    coefficients: Vector  # (count, layers, len(used))
    intercepts: Vector  # (count, layers)
    gaps: Vector
    n_iter: list[int]
    shortfalls: list[str]  # the remedy for each that missed tol
    excesses: Vector | None = None  # of the Cox loss on the samples that were fitted, as `excess_of` gives them

    def dense(self, n_features: int, dtype: Any = np.float64) -> Array:
        coefficients = np.zeros((*self.intercepts.shape, n_features), dtype)
        coefficients[..., self.used] = self.coefficients
        return coefficients

    def predictions(self, X: Any, offset: Vector | None) -> Vector:
        """Of shape (count, layers, samples)."""
        rows = self.coefficients.reshape(self.intercepts.size, self.used.size)
        if isinstance(X, Grid):
            products = (X @ self.dense(X.shape[1]).reshape(len(rows), -1).T).T
        elif isinstance(X, np.ndarray):
            # SciPy's sparse products skip the zeros, and leave BLAS's threads asleep.
            products = sparse.csr_array(rows) @ X.T[self.used]
        else:
            products = ((X.tocsc() if is_scipy_sparse(X) else X)[:, self.used] @ rows.T).T
        products = np.asarray(products).reshape(*self.intercepts.shape, -1)
        products += self.intercepts[..., None]
        return products if offset is None else products + offset


def warn_if_short(shortfalls: list[str], count: int, depth: int = 1) -> None:
    """The warning points at the caller of `fit`, which is this many calls up."""
    if shortfalls:
        # The first words are scikit-learn's, for filters that match the message.
        message = f"Objective did not converge in {len(shortfalls)} of {count} fits. {min(shortfalls)}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2 + depth)
