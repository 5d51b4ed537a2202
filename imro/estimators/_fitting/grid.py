"""The alphas that cross-validation tries, a decreasing row for each l1_ratio, and the choice among them."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_scalar

from ..._inputs.arrays import (
    Vector,
    as_count,
    as_number,
    as_real_vector,
    check_finite,
    check_memory,
    check_non_negative,
)
from .solving import Regression

DEFAULT_LENGTH = 100
LEAST_RATIO = 1e-3  # at which a ridge's grid begins, as in glmnet
_LEAST_ALPHA = np.finfo(np.float64).resolution  # scikit-learn's whole grid when no feature helps


def grid_length(alphas: Any, n_alphas: Any) -> int | None:
    """None if the caller gave the values."""
    if alphas is not None and not isinstance(alphas, Integral):
        return None
    if n_alphas is not None:
        return as_count("n_alphas", n_alphas, 1)
    return DEFAULT_LENGTH if alphas is None else as_count("alphas", alphas, 1)


def given_grids(alphas: Any, l1_ratios: Vector) -> Vector:
    if np.isscalar(alphas):
        raise TypeError(f"alphas must be a whole number of values, or a list of them, not {alphas!r}")
    for place, alpha in enumerate(alphas if isinstance(alphas, list | tuple) else ()):
        check_scalar(alpha, f"alphas[{place}]", Real, min_val=0.0)
    grid = as_real_vector("alphas", alphas, None)
    check_finite("alphas", grid)
    check_non_negative("alphas", grid)
    if not grid.size:
        raise ValueError("alphas is empty")
    return np.tile(np.sort(grid)[::-1], (len(l1_ratios), 1))


def grids_for(regression: Regression, l1_ratios: Vector, alphas: Any, n_alphas: Any, eps: Any) -> Vector:
    length = grid_length(alphas, n_alphas)
    return (
        given_grids(alphas, l1_ratios) if length is None else geometric_grids(regression, l1_ratios, length, eps)
    )


def geometric_grids(regression: Regression, l1_ratios: Vector, length: int, eps: Any) -> Vector:
    if not l1_ratios.all():
        raise ValueError(
            "Automatic alpha grid generation is not supported for l1_ratio=0, at which no alpha makes all "
            "coefficients zero; give the values in alphas"
        )
    check_memory(length * len(l1_ratios))
    fractions = np.sort(as_number("eps", eps, positive=True) ** np.linspace(0, 1, length))[::-1]
    tops = regression.largest_alphas(l1_ratios)
    return np.array([top * fractions if top > 0 else np.full(length, _LEAST_ALPHA) for top in tops])


def choose(errors: Vector, rule: str) -> tuple[int, int]:
    """The places of the ratio and of alpha, from errors of shape (ratios, splits, alphas)."""
    errors = np.nan_to_num(errors, nan=np.inf, posinf=np.inf)
    means = errors.mean(axis=1)
    row, column = divmod(int(means.argmin()), means.shape[1])
    if rule == "1se" and np.isfinite(means[row, column]):
        best = errors[row, :, column]
        column = int(np.argmax(means[row] <= means[row, column] + best.std(ddof=1) / np.sqrt(best.size)))
    return row, column
