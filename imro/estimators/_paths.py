"""scikit-learn's lasso_path and enet_path."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import as_array
from ._base import Estimator, as_l1_ratio
from ._fitting.grid import DEFAULT_LENGTH, grids_for
from ._fitting.solutions import warn_if_short
from ._fitting.solving import Regression

_DEFAULTS = {"tol": 1e-4, "max_iter": 1000, "selection": "cyclic", "penalty_weights": None, "bounds": None}
_OTHERS = ("standardize", "sample_weight", "random_state", "do_screening")


class _Path(Estimator):
    """Has the checks of an estimator without an intercept."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = tags.target_tags.required = True
        return tags

    def _terms(self, labels: Any) -> dict[str, Any]:
        return {"joint": self.joint}


def enet_path(
    X: Any,
    y: ArrayLike,
    *,
    l1_ratio: float = 0.5,
    eps: float = 1e-3,
    n_alphas: int | None = None,
    alphas: int | ArrayLike | None = DEFAULT_LENGTH,
    precompute: Any = "auto",
    Xy: Any = None,
    copy_X: bool = True,
    coef_init: ArrayLike | None = None,
    verbose: int = False,
    return_n_iter: bool = False,
    positive: bool = False,
    check_input: bool = True,
    **params: Any,
) -> tuple[Any, ...]:
    """The coefficients of `ElasticNet`, without an intercept, for falling values of alpha.

    Parameters
    ----------
    X : array_like, sparse matrix or Dask array of shape (n_samples, n_features)
    y : array_like of shape (n_samples,) or (n_samples, n_targets)
        Several targets share one support, as in `MultiTaskElasticNet`.
    l1_ratio, eps, n_alphas, alphas, positive
        As in `ElasticNetCV`.
    coef_init : array_like of shape (n_features,) or (n_targets, n_features), optional
        Where to start.
    return_n_iter : bool
        Return the iterations too.
    **params
        ``tol``, ``max_iter``, ``penalty_weights``, ``bounds``, ``standardize`` and ``sample_weight``.
    precompute, Xy, copy_X, verbose, check_input
        No effect, as for ``random_state``, ``selection`` and ``do_screening``.

    Returns
    -------
    alphas : ndarray of shape (n_alphas,)
    coefs : ndarray of shape (n_features, n_alphas) or (n_targets, n_features, n_alphas)
    dual_gaps : ndarray of shape (n_alphas,)
    n_iters : list of int

    Examples
    --------
    >>> from imro.estimators import enet_path
    >>> enet_path([[1], [-1]], [2, -2], alphas=[4, 1])[1].round(3).tolist()
    [[0.0, 1.0]]
    """
    if unknown := sorted(params.keys() - {*_DEFAULTS, *_OTHERS}):
        raise ValueError(f"Unexpected parameters in params: {unknown}")
    checker, l1_ratio = _Path(), as_l1_ratio(l1_ratio)
    checker._keep(_DEFAULTS | params | {"positive": positive})
    samples = checker._samples(X, y, params.get("sample_weight"))
    checker.joint, n = samples.y.ndim > 1, checker.n_features_in_
    if positive and checker.joint:
        raise ValueError("positive=True is for one target, as in scikit-learn; for several, pass bounds=(0, None)")
    start = None if coef_init is None else np.atleast_2d(as_array("coef_init", coef_init))
    with checker._explaining(samples):
        regression = Regression(samples, checker._model(X))
        (grid,) = grids_for(regression, np.array([l1_ratio]), alphas, n_alphas, eps)
        pieces = list(regression.follow(regression.solver(), grid, l1_ratio, start))
    warn_if_short([remedy for piece in pieces for remedy in piece.shortfalls], grid.size)
    coefs = np.moveaxis(np.concatenate([piece.dense(n, samples.X.dtype) for piece in pieces]), 0, -1)
    found = grid, coefs if checker.joint else coefs[0], np.concatenate([piece.gaps for piece in pieces])
    return (*found, [count for piece in pieces for count in piece.n_iter]) if return_n_iter else found


def lasso_path(
    X: Any,
    y: ArrayLike,
    *,
    eps: float = 1e-3,
    n_alphas: int | None = None,
    alphas: int | ArrayLike | None = DEFAULT_LENGTH,
    precompute: Any = "auto",
    Xy: Any = None,
    copy_X: bool = True,
    coef_init: ArrayLike | None = None,
    verbose: int = False,
    return_n_iter: bool = False,
    positive: bool = False,
    **params: Any,
) -> tuple[Any, ...]:
    """`enet_path` with ``l1_ratio=1``.

    Examples
    --------
    >>> from imro.estimators import lasso_path
    >>> lasso_path([[1], [-1]], [2, -2], alphas=2, eps=0.5)[1].round(3).tolist()
    [[0.0, 1.0]]
    """
    grid: dict[str, Any] = {"eps": eps, "n_alphas": n_alphas, "alphas": alphas}
    return enet_path(
        X, y, l1_ratio=1.0, **grid, coef_init=coef_init, return_n_iter=return_n_iter, positive=positive, **params
    )
