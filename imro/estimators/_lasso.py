"""The estimators for one alpha."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.utils import assert_all_finite, metadata_routing

from .._inputs.arrays import Array, as_number
from .._problem.matrices import Implicit
from ._base import LinearModel, as_l1_ratio
from ._fitting.samples import Samples
from ._fitting.solving import Regression, warn_if_short
from ._fitting.validation import checked_samples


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
    ) -> None:
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.copy_X = copy_X
        self.tol = tol
        self.warm_start = warm_start
        self.positive = positive
        self.random_state = random_state
        self.selection = selection
        self.penalty_weights = penalty_weights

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
        alpha, l1_ratio = as_number("alpha", self.alpha), as_l1_ratio(self.l1_ratio)
        # The solver's first pass over X finds NaN and infinity at no cost.
        features, y = checked_samples(self, X, y, multi_output=True, ensure_all_finite=False)
        samples = Samples.of(features, y, sample_weight, self._flag("fit_intercept"))
        options, start = self._options(X), self._start(samples)
        try:
            solutions = Regression(samples, options).solve(alpha, l1_ratio, start)
        except ValueError:
            if not isinstance(features, Implicit):
                assert_all_finite(features, estimator_name=type(self).__name__, input_name="X")
            raise
        self._store(samples, solutions)
        warn_if_short(solutions.shortfalls, len(solutions.gaps))
        return self

    @property
    def sparse_coef_(self) -> Any:
        """``coef_`` in CSR format."""
        return sparse.csr_matrix(np.atleast_2d(self.coef_))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _start(self, samples: Samples) -> Array | None:
        if not (self._flag("warm_start") and hasattr(self, "coef_")):
            return None
        start, shape = np.atleast_2d(self.coef_), (samples.y[0].size, self.n_features_in_)
        if start.shape != shape:
            raise ValueError(
                f"warm_start needs the last fit's numbers of targets and features, {start.shape}, not {shape}"
            )
        return start.T


class Lasso(ElasticNet):
    """Linear regression with an l1 penalty, in place of scikit-learn's ``Lasso``.

    It minimises ``mean((y - X @ coef - intercept)^2) / 2 + alpha * sum(penalty_weights * |coef|)``, and has
    the attributes of `ElasticNet`.

    Parameters
    ----------
    alpha, fit_intercept, max_iter, tol, warm_start, positive, penalty_weights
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
    ) -> None:
        super().__init__(
            alpha,
            l1_ratio=1.0,
            fit_intercept=fit_intercept,
            precompute=precompute,
            max_iter=max_iter,
            copy_X=copy_X,
            tol=tol,
            warm_start=warm_start,
            positive=positive,
            random_state=random_state,
            selection=selection,
            penalty_weights=penalty_weights,
        )
