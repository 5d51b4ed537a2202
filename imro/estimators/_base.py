"""What the four estimators share. Pickles hold their parameters and fitted attributes by name: keep those."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from .._inputs.arrays import Array, as_count, as_number, as_real_vector, check_choice, check_non_negative
from .._inputs.containers import in_memory
from .._inputs.labels import aligned, column_labels
from ._fitting.samples import Samples
from ._fitting.solving import Options, Solutions
from ._fitting.validation import checked_features


class LinearModel(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    def predict(self, X: Any) -> Array:
        """Predict with the linear model.

        Parameters
        ----------
        X : array_like, sparse matrix or Dask array of shape (n_samples, n_features)

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_targets)
        """
        check_is_fitted(self, "coef_")
        return np.asarray(checked_features(self, X) @ self.coef_.T + self.intercept_)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The coefficient of determination, R², of the predictions for X. The arguments are those of `fit`."""
        return float(super().score(X, in_memory(y), in_memory(sample_weight)))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _options(self, X: Any) -> Options:
        """X is the caller's, for the names of its columns."""
        check_choice("selection", self.selection, ("cyclic", "random"))
        weights = self.penalty_weights
        if weights is not None:
            weights = aligned("penalty_weights", weights, column_labels(X))
            weights = as_real_vector("penalty_weights", weights, self.n_features_in_, "feature")
            check_non_negative("penalty_weights", weights)
        max_iter = None if self.max_iter is None else as_count("max_iter", self.max_iter, 1)
        return Options(as_number("tol", self.tol), max_iter, self._flag("positive"), weights)

    def _flag(self, name: str) -> bool:
        value = getattr(self, name)
        if not isinstance(value, bool | np.bool_):
            raise TypeError(f"{name} must be True or False, not {value!r}")
        return bool(value)

    def _store(self, samples: Samples, solutions: Solutions) -> None:
        """Set the fitted attributes, in scikit-learn's shapes and types."""
        dtype, count = samples.X.dtype, len(solutions.gaps)
        values = solutions.coefficients.astype(dtype, copy=False)
        coef = np.zeros((count, self.n_features_in_), dtype)
        coef[:, solutions.used] = values.T
        targets = 0 if count == 1 else slice(None)
        self.coef_: Array = coef[targets]
        self.dual_gap_: Any = solutions.gaps[targets]
        self.n_iter_: Any = solutions.n_iter[targets]
        self.intercept_: Any = 0.0
        if samples.intercept:
            intercepts = solutions.intercepts.astype(dtype, copy=False)
            self.intercept_ = intercepts[0] if samples.y.ndim == 1 else intercepts


def as_l1_ratio(value: Any) -> float:
    ratio = as_number("l1_ratio", value)
    if ratio > 1:
        raise ValueError(f"l1_ratio must be between 0 and 1, not {ratio}")
    return ratio
