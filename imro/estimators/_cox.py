"""Cox's proportional hazards model."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import Array, Vector, as_number
from .._inputs.containers import in_memory
from .._problem.losses import cox, excess_of
from ._base import Estimator
from ._fitting.grid import DEFAULT_LENGTH, LEAST_RATIO, grids_for
from ._fitting.model import Model
from ._fitting.samples import Samples, Split
from ._fitting.solutions import Solutions
from ._fitting.solving import Regression
from ._fitting.validation import checked_samples
from ._search import Search
from ._survival import StepFunction, concordance, log_baseline_hazard

_TALL_END, _WIDE_END = 1e-4, 1e-2  # of the default grid, as in scikit-survival


def _outcomes(y: Any) -> Any:
    """As columns of time and event."""
    y = in_memory(y)
    if np.iscomplexobj(y):
        raise ValueError("Complex data not supported in y")
    return None if y is None else np.column_stack(cox.outcomes("y", y))


class _Hazards(Estimator):
    def predict(self, X: Any) -> Array:
        """The risk of each sample, ``X @ coef_``: the logarithm of its hazard against the baseline."""
        return self._linear(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The concordance: the share of the comparable pairs in which the higher risk has the earlier event."""
        risks, samples = self.predict(X), Samples.of(None, _outcomes(y), sample_weight)
        if len(samples) != len(risks):
            raise ValueError(f"y has {len(samples)} samples, but X has {len(risks)}")
        return concordance(samples.y[:, 0], samples.y[:, 1], samples.all_weights(), risks)

    def predict_cumulative_hazard_function(self, X: Any, return_array: bool = False) -> Array:
        """A `StepFunction` of the time for each sample, or else its values at ``unique_times_`` as a row."""
        return self._curves(self._hazards(X), 0.0, return_array)

    def predict_survival_function(self, X: Any, return_array: bool = False) -> Array:
        """The chance of no event up to each time, in the forms of `predict_cumulative_hazard_function`."""
        return self._curves(np.exp(-self._hazards(X)), 1.0, return_array)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    @np.errstate(over="ignore")
    def _hazards(self, X: Any) -> Vector:
        return np.asarray(np.exp(self.predict(X)[:, None] + self.log_baseline_hazard_))

    def _curves(self, values: Vector, before: float, return_array: bool) -> Array:
        return (
            values if return_array else np.array([StepFunction(self.unique_times_, row, before) for row in values])
        )

    def _samples(self, X: Any, y: Any, sample_weight: Any, offset: Any = None) -> Samples:
        X, y = checked_samples(self, X, _outcomes(y), multi_output=True)
        samples = Samples.of(X, y, sample_weight)
        if not samples.y[samples.all_weights() > 0, 1].any():
            raise ValueError("y has no events: all samples are censored")
        return samples

    def _terms(self, labels: Any) -> dict[str, Any]:
        return {"loss": cox.Cox(self.ties), "counts_rounds": True}

    def _rows_of_coef(self, samples: Samples, model: Model) -> int:
        return 1

    def _store(self, samples: Samples, model: Model, solutions: Solutions) -> None:
        super()._store(samples, model, solutions)
        risks, (time, event) = solutions.predictions(samples.X, None)[0, 0], samples.y.T
        self.unique_times_, self.log_baseline_hazard_ = log_baseline_hazard(
            time, event, samples.all_weights(), risks
        )


class Cox(_Hazards):
    """Cox regression with an l1 and a ridge penalty, in place of scikit-survival's two classes for it.

    With the scale of ``CoxnetSurvivalAnalysis``, it minimises::

        -log(partial likelihood) / n_samples
            + alpha * l1_ratio * sum(penalty_weights * |coef|) + alpha * (1 - l1_ratio) * |coef|^2 / 2

    Parameters
    ----------
    alpha : float
        The weight of the penalty.
    l1_ratio : float
        The share of the l1 term, from 0 to 1.
    ties : {"breslow", "efron"}
        The rule for events at the same time.
    tol, max_iter
        As in `LogisticRegression`.
    warm_start, penalty_weights, bounds, standardize
        As in `ElasticNet`.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
    unique_times_, log_baseline_hazard_ : ndarray of shape (n_times,)
        The logarithm of Breslow's cumulative hazard at each time, for a risk of zero.
    dual_gap_, n_iter_, n_features_in_, feature_names_in_
        As in `ElasticNet`.

    Examples
    --------
    >>> from imro.estimators import Cox
    >>> X, y = [[3], [2], [1], [0]], [[1, 1], [2, 1], [3, 0], [4, 1]]
    >>> Cox(0.1).fit(X, y).score(X, y)
    1.0
    """

    __module__ = "imro.estimators"

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        l1_ratio: float = 0.5,
        ties: str = "breslow",
        max_iter: int | None = 100,
        tol: float = 1e-4,
        warm_start: bool = False,
        penalty_weights: ArrayLike | None = None,
        bounds: Any = None,
        standardize: bool = False,
    ) -> None:
        self._keep(locals())

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array_like, sparse matrix or Dask array of shape (n_samples, n_features)
        y : structured array of shape (n_samples,), or array_like of shape (n_samples, 2)
            scikit-survival's array; or columns of the time, and of 1 for an event or 0 if censored.
        sample_weight : float or array_like of shape (n_samples,), optional
            A whole number acts as that many copies of the sample.

        Returns
        -------
        self
        """
        self._fit(X, self._samples(X, y, sample_weight), self.alpha, self.l1_ratio)
        return self


class CoxCV(_Hazards, Search):
    """`Cox` with alpha and l1_ratio chosen by the cross-validated partial likelihood.

    A fold's deviance is that of all samples less that of its training samples, as Verweij and van Houwelingen
    define it, so a fold needs no events of its own.

    Parameters
    ----------
    alpha_min_ratio : float or "auto"
        The end of the grid against its start: by default 1e-4, or 0.01 unless samples outnumber features.
    l1_ratio, n_alphas, alphas, cv, n_jobs, rule
        As in `GLMCV`. The default folds spread the events evenly. The other parameters are those of `Cox`,
        apart from ``warm_start``.

    Attributes
    ----------
    alpha_, l1_ratio_, alphas_, deviance_path_
        As in `GLMCV`. The others are those of `Cox`, for the fit to all the samples.
    """

    __module__ = "imro.estimators"

    def __init__(
        self,
        *,
        l1_ratio: ArrayLike = 0.5,
        ties: str = "breslow",
        max_iter: int | None = 100,
        tol: float = 1e-4,
        n_alphas: int = DEFAULT_LENGTH,
        alphas: ArrayLike | None = None,
        alpha_min_ratio: float | str = "auto",
        cv: Any = None,
        n_jobs: int | None = None,
        penalty_weights: ArrayLike | None = None,
        bounds: Any = None,
        standardize: bool = False,
        rule: str = "min",
    ) -> None:
        self._keep(locals())

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None, **params: Any) -> Self:
        """As `Cox.fit`. With metadata routing, `params` go to the splitter."""
        routed = self._routed(sample_weight, params)
        self.alphas_, errors, self.l1_ratio_ = self._search(X, self._samples(X, y, sample_weight), routed)
        self.deviance_path_ = errors.transpose(1, 0, 2)
        return self

    def _strata(self, samples: Samples) -> Array | None:
        return np.asarray(samples.y[:, 1] == 1)

    def _grids(self, regression: Regression, samples: Samples, l1_ratios: Vector) -> Vector:
        end: Any = self.alpha_min_ratio
        if isinstance(end, str) and end == "auto":
            end = _TALL_END if len(samples) > self.n_features_in_ else _WIDE_END
        end, n_alphas = (
            as_number("alpha_min_ratio", end, positive=True),
            None if self.alphas is not None else self.n_alphas,
        )
        return grids_for(regression, np.where(l1_ratios > 0, l1_ratios, LEAST_RATIO), self.alphas, n_alphas, end)

    def _judge(self, samples: Samples, split: Split) -> Callable[[Solutions], Vector]:
        loss, weights = cox.Cox(self.ties), samples.all_weights()
        trained, held = (weights * np.bincount(rows, minlength=len(samples)) for rows in (split.train, split.test))
        if not samples.y[trained + held > 0, 1].any():
            return lambda solutions: np.zeros(len(solutions.gaps))
        whole = excess_of(loss, samples.y, trained + held)

        def deviances(solutions: Solutions) -> Vector:
            # A fold whose training samples have no events is not fitted, and has no loss.
            part = 0 if solutions.excesses is None else solutions.excesses
            return np.asarray(2 * (whole(solutions.predictions(samples.X, None)[:, 0]) - part) / (held.sum() or 1))

        return deviances
