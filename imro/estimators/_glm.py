"""Generalised linear models."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.utils.validation import column_or_1d

from .._api.solve import solve
from .._inputs.arrays import Array, Vector, as_array, as_number, check_finite
from .._inputs.containers import in_memory
from ._base import Estimator, as_weights
from ._families import Family, as_family
from ._fitting.degenerate import constant_fit
from ._fitting.grid import DEFAULT_LENGTH, LEAST_RATIO, grids_for
from ._fitting.model import Model
from ._fitting.samples import Samples, Split, as_sample_vector
from ._fitting.solutions import Solutions
from ._fitting.solving import Regression
from ._search import Search

_TALL_END, _WIDE_END = 1e-6, 1e-2  # of the default grid, as in glum


class _Generalised(RegressorMixin, Estimator):  # type: ignore[misc]
    def predict(self, X: Any, sample_weight: ArrayLike | None = None, offset: ArrayLike | None = None) -> Array:
        """The mean of each sample, with its offset; and times its weight, as in glum."""
        eta = self._linear(X)
        shifts, weights = (
            as_sample_vector("offset", offset, len(eta)),
            as_sample_vector("sample_weight", sample_weight, len(eta)),
        )
        means = self._family().mean(eta if shifts is None else eta + shifts)
        return means if weights is None else means * weights

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """The share of the deviance that is explained, against the best constant prediction."""
        family, eta, y = self._family(), self._linear(X), column_or_1d(as_array("y", in_memory(y)))
        if y.shape != eta.shape:
            raise ValueError(f"y has {len(y)} samples, but X has {len(eta)}")
        check_finite("y", y)
        family.check(y)
        samples = Samples.of(np.zeros((len(y), 1)), y, sample_weight, offset)
        etas = [
            eta if samples.offset is None else eta + samples.offset,
            np.full(len(y), _constant(samples, family)),
        ]
        left, whole = family.deviances(samples, np.array(etas, np.float64))
        is_constant = np.ptp(y[samples.all_weights() > 0]) == 0
        return float(left <= whole) if is_constant else float(1 - left / whole)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        with suppress(ValueError):  # fit reports it
            tags.target_tags.positive_only = self._family().link != "identity"
        return tags

    def _family(self) -> Family:
        return as_family(self.family, self.link)

    def _samples(self, X: Any, y: Any, sample_weight: Any, offset: Any = None) -> Samples:
        samples = super()._samples(X, y, sample_weight, offset)
        self._family().check(samples.y)
        return samples

    def _terms(self, labels: Any) -> dict[str, Any]:
        """glum's names for the weights, the bounds and standardising serve too."""
        terms = {"loss": self._family().loss, "counts_rounds": True}
        if not (isinstance(self.P1, str) and self.P1 == "identity"):
            _refuse_both("P1", "penalty_weights", self.penalty_weights)
            terms["weights"] = as_weights("P1", self.P1, labels, self.n_features_in_)
        if self.lower_bounds is not None or self.upper_bounds is not None:
            _refuse_both("lower_bounds or upper_bounds", "bounds", self.bounds)
            terms["bounds"] = self.lower_bounds, self.upper_bounds
        return terms | {"standardize": self._flag("scale_predictors") or self._flag("standardize")}


def _refuse_both(name: str, other: str, value: Any) -> None:
    if value is not None:
        raise ValueError(f"give {name} or {other}, but not both")


def _constant(samples: Samples, family: Family) -> float:
    if degenerate := constant_fit(samples, Model(True, 0, None, loss=family.loss), 1):
        return float(degenerate.intercepts[0, 0])
    return float(
        solve(samples.X, samples.y, 1, loss=family.loss, intercept=True, sample_weight=samples.weights).intercept
    )


class GLM(_Generalised):
    """A generalised linear model, in place of glum's ``GeneralizedLinearRegressor``.

    It minimises::

        mean(deviance) / 2
            + alpha * l1_ratio * sum(penalty_weights * |coef|) + alpha * (1 - l1_ratio) * |coef|^2 / 2

    Parameters
    ----------
    alpha : float, optional
        The weight of the penalty. The default is none.
    l1_ratio : float
        The share of the l1 term, from 0 to 1.
    family : str or an object of `imro.losses`
        ``"normal"``, ``"binomial"``, ``"poisson"``, ``"gamma"``, ``"tweedie"`` or ``"tweedie (1.2)"``; glum's
        object for one of those; or a ``Tweedie``, ``Huber`` or ``Loss``, whose deviance is twice the loss.
    link : str
        Each family has one: ``"logit"`` for the binomial, ``"log"`` for the next three, and else ``"identity"``.
    tol : float
        Converged means that ``dual_gap_`` is at most this share of the objective; for the normal family,
        as in `ElasticNet`.
    max_iter : int or None
        The solver may take the square of this in steps.
    fit_intercept, warm_start, penalty_weights, bounds, standardize
        As in `ElasticNet`.
    P1, lower_bounds, upper_bounds, scale_predictors
        glum's names for the last three.
    solver, gradient_tol, step_size_tol, selection, random_state, copy_X, verbose
        No effect.

    Attributes
    ----------
    coef_, intercept_, dual_gap_, n_iter_, n_features_in_, feature_names_in_
        As in `ElasticNet`, for one target.

    Examples
    --------
    >>> from imro.estimators import GLM
    >>> GLM(family="poisson").fit([[0], [0], [1], [1]], [1, 3, 5, 7]).predict([[0], [1]]).round(2).tolist()
    [2.0, 6.0]
    """

    __module__ = "imro.estimators"

    def __init__(
        self,
        *,
        alpha: float | None = None,
        l1_ratio: float = 0,
        family: Any = "normal",
        link: str = "auto",
        fit_intercept: bool = True,
        max_iter: int | None = 100,
        tol: float = 1e-4,
        warm_start: bool = False,
        P1: Any = "identity",
        lower_bounds: ArrayLike | None = None,
        upper_bounds: ArrayLike | None = None,
        scale_predictors: bool = False,
        solver: str = "auto",
        gradient_tol: float | None = None,
        step_size_tol: float | None = None,
        selection: str = "cyclic",
        random_state: Any = None,
        copy_X: bool | None = None,
        verbose: int = 0,
        penalty_weights: ArrayLike | None = None,
        bounds: Any = None,
        standardize: bool = False,
    ) -> None:
        self._keep(locals())

    def fit(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None, offset: ArrayLike | None = None
    ) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array_like, sparse matrix or Dask array of shape (n_samples, n_features)
        y : array_like of shape (n_samples,)
        sample_weight : float or array_like of shape (n_samples,), optional
            The weights in the mean. Only their proportions matter.
        offset : float or array_like of shape (n_samples,), optional
            Added to the linear prediction, as is the logarithm of an exposure.

        Returns
        -------
        self
        """
        alpha = 0.0 if self.alpha is None else self.alpha
        samples = self._samples(X, y, sample_weight, offset)
        # Of many exact fits, conjugate gradients find the shortest.
        is_open = alpha == 0 and self._family().loss == "squared"
        has_many = is_open and np.count_nonzero(samples.all_weights()) <= self.n_features_in_
        self._fit(X, samples, alpha, self.l1_ratio, "imro2d" if has_many else "auto")
        return self


class GLMCV(_Generalised, Search):
    """`GLM` with alpha and l1_ratio chosen by the held-out deviance, in place of glum's class.

    Parameters
    ----------
    l1_ratio : float or array_like
        The values to try. A ridge's grid begins where that of a ratio of 0.001 would.
    n_alphas, alphas : int, array_like
        The length of a geometric grid, or the values.
    min_alpha_ratio : float, optional
        The end of the grid against its start: by default 1e-6, or 0.01 with more features than samples.
    cv : int, splitter or iterable of (train, test), optional
        The default is five folds. They are stratified by class, or by whether a count is zero.
    n_jobs, rule
        As in `LassoCV`. The other parameters are those of `GLM`, apart from ``warm_start``.

    Attributes
    ----------
    alpha_, l1_ratio_ : float
        The chosen values.
    alphas_ : ndarray of shape (n_l1_ratios, n_alphas)
    deviance_path_ : ndarray of shape (n_splits, n_l1_ratios, n_alphas)
        The held-out mean deviances.
    coef_, intercept_, dual_gap_, n_iter_, n_features_in_, feature_names_in_
        As in `GLM`, for the fit to all the samples.
    """

    __module__ = "imro.estimators"

    def __init__(
        self,
        *,
        l1_ratio: ArrayLike = 0,
        family: Any = "normal",
        link: str = "auto",
        fit_intercept: bool = True,
        max_iter: int | None = 100,
        tol: float = 1e-4,
        n_alphas: int = DEFAULT_LENGTH,
        alphas: ArrayLike | None = None,
        min_alpha_ratio: float | None = None,
        cv: Any = None,
        n_jobs: int | None = None,
        P1: Any = "identity",
        lower_bounds: ArrayLike | None = None,
        upper_bounds: ArrayLike | None = None,
        scale_predictors: bool = False,
        solver: str = "auto",
        gradient_tol: float | None = None,
        step_size_tol: float | None = None,
        selection: str = "cyclic",
        random_state: Any = None,
        copy_X: bool | None = None,
        verbose: int = 0,
        penalty_weights: ArrayLike | None = None,
        bounds: Any = None,
        standardize: bool = False,
        rule: str = "min",
    ) -> None:
        self._keep(locals())

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        **params: Any,
    ) -> Self:
        """As `GLM.fit`. With metadata routing, `params` go to the splitter."""
        routed = self._routed(sample_weight, params)
        self.alphas_, errors, self.l1_ratio_ = self._search(X, self._samples(X, y, sample_weight, offset), routed)
        self.deviance_path_ = errors.transpose(1, 0, 2)
        return self

    def _strata(self, samples: Samples) -> Array | None:
        return None if self._family().link == "identity" else samples.y > 0

    def _grids(self, regression: Regression, samples: Samples, l1_ratios: Vector) -> Vector:
        end = _TALL_END if len(samples) >= self.n_features_in_ else _WIDE_END
        end = (
            end
            if self.min_alpha_ratio is None
            else as_number("min_alpha_ratio", self.min_alpha_ratio, positive=True)
        )
        n_alphas = None if self.alphas is not None else self.n_alphas
        return grids_for(regression, np.where(l1_ratios > 0, l1_ratios, LEAST_RATIO), self.alphas, n_alphas, end)

    def _judge(self, samples: Samples, split: Split) -> Callable[[Solutions], Vector]:
        family, test = self._family(), samples.rows(split.test)
        return lambda solutions: family.deviances(test, solutions.predictions(test.X, test.offset)[:, 0])
