"""The Lasso and the elastic net, for one alpha."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import metadata_routing

from ._base import LinearModel, as_sparse
from ._paths import enet_path


class ElasticNet(LinearModel):
    """Linear regression with an l1 and a ridge penalty, in place of scikit-learn's ``ElasticNet``.

    It minimises::

        mean((y - X @ coef - intercept)^2) / 2
            + alpha * l1_ratio * sum(penalty_weights * |coef|) + alpha * (1 - l1_ratio) * |coef|^2 / 2

    Parameters
    ----------
    alpha : float
        The weight of the penalty.
    l1_ratio : float
        The share of the l1 term, from 0 to 1.
    fit_intercept : bool
        Whether there is an intercept. It has no penalty.
    max_iter : int or None
        The most iterations, of ten solver steps each.
    tol : float
        Converged means ``dual_gap_ <= tol * mean(y^2)``, with y centred if there is an intercept.
    warm_start : bool
        Start from the last fit's coefficients.
    positive : bool
        Allow no negative coefficient.
    penalty_weights : array_like of shape (n_features,), optional
        Each feature's weight in the l1 term. 0 leaves it out of that term, and infinity holds it at zero.
    bounds : (lower, upper), optional
        On the coefficients. Each is None, a number or an array of shape (n_features,).
    standardize : bool
        Penalise the coefficients as if each feature had a deviation of 1. They stay in the units of X.
    precompute, copy_X, random_state, selection
        No effect. X is never changed.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,) or (n_targets, n_features)
        The coefficients, in the precision of X.
    sparse_coef_ : sparse matrix of shape (n_targets, n_features)
        The same, in CSR format.
    intercept_ : float or ndarray of shape (n_targets,)
    dual_gap_ : float or ndarray of shape (n_targets,)
        The objective exceeds its minimum by at most this.
    n_iter_ : int or list of int
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only if X has column names.

    Examples
    --------
    >>> from imro.estimators import ElasticNet
    >>> model = ElasticNet(alpha=0.25).fit([[1], [0], [0], [1]], [3, 1, 1, 3])
    >>> model.predict([[0], [1]]).round(4).tolist()
    [1.5, 2.5]
    """

    __module__ = "imro.estimators"
    __metadata_request__fit: ClassVar[dict[str, str]] = {"check_input": metadata_routing.UNUSED}
    path = staticmethod(enet_path)

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        precompute: Any = False,
        max_iter: int | None = 1000,
        copy_X: bool = True,
        tol: float = 1e-4,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: ArrayLike | None = None,
        bounds: Any = None,
        standardize: bool = False,
    ) -> None:
        self._keep(locals())

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None, check_input: bool = True) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array_like, sparse matrix or Dask array of shape (n_samples, n_features)
        y : array_like of shape (n_samples,) or (n_samples, n_targets)
            Each target is a problem of its own.
        sample_weight : float or array_like of shape (n_samples,), optional
            The weights in the mean. Only their proportions matter.
        check_input : bool
            No effect: the input is always checked.

        Returns
        -------
        self
        """
        self._fit(X, self._samples(X, y, sample_weight), self.alpha, self.l1_ratio)
        return self

    @property
    def sparse_coef_(self) -> Any:
        """``coef_`` in CSR format."""
        return as_sparse(np.atleast_2d(self.coef_))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


class Lasso(ElasticNet):
    """Linear regression with an l1 penalty, in place of scikit-learn's ``Lasso``.

    It minimises ``mean((y - X @ coef - intercept)^2) / 2 + alpha * sum(penalty_weights * |coef|)``, and has
    the attributes of `ElasticNet`.

    Parameters
    ----------
    alpha, fit_intercept, max_iter, tol, warm_start, positive, penalty_weights, bounds, standardize
        As in `ElasticNet`.
    precompute, copy_X, random_state, selection
        No effect. X is never changed.

    Examples
    --------
    >>> from imro.estimators import Lasso
    >>> model = Lasso(alpha=0.25).fit([[1], [0], [0], [1]], [3, 1, 1, 3])
    >>> model.coef_.round(4).tolist(), float(model.intercept_.round(4))
    ([1.0], 1.5)
    """

    __module__ = "imro.estimators"

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        precompute: Any = False,
        copy_X: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: ArrayLike | None = None,
        bounds: Any = None,
        standardize: bool = False,
    ) -> None:
        self._keep(locals() | {"l1_ratio": 1.0})
