"""What the four estimators share. Pickles hold their parameters and fitted attributes by name: keep those."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._inputs import (
    Array,
    as_array,
    as_count,
    as_number,
    as_real_vector,
    check_choice,
    check_non_negative,
    check_unmasked,
)
from ._samples import Samples
from ._solving import Options, Solutions

_X_FORMATS: dict[str, Any] = {"accept_sparse": ("csc", "csr", "coo"), "dtype": (np.float64, np.float32)}


class LinearModel(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    def predict(self, X: Any) -> Array:
        """Predict with the linear model.

        Parameters
        ----------
        X : array_like or sparse matrix of shape (n_samples, n_features)

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_targets)
        """
        check_is_fitted(self, "coef_")
        check_unmasked("X", X)
        X = validate_data(self, X, reset=False, **_X_FORMATS)
        return np.asarray(X @ self.coef_.T + self.intercept_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _validated(self, X: Any, y: Any, **options: bool) -> tuple[Any, Array]:
        check_unmasked("X", X)
        check_unmasked("y", y)
        X, y = validate_data(self, X, y, y_numeric=True, **options, **_X_FORMATS)
        return X, as_array("y", y)

    def _options(self) -> Options:
        check_choice("selection", self.selection, ("cyclic", "random"))
        weights = self.penalty_weights
        if weights is not None:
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
            intercepts = samples.intercepts(solutions.used, values).astype(dtype, copy=False)
            self.intercept_ = intercepts[0] if samples.y.ndim == 1 else intercepts


def as_l1_ratio(value: Any) -> float:
    ratio = as_number("l1_ratio", value)
    if ratio > 1:
        raise ValueError(f"l1_ratio must be between 0 and 1, not {ratio}")
    return ratio
