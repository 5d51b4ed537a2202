"""What all estimators share. Pickles hold their parameters and fitted attributes by name: keep those."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from sklearn import get_config
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import assert_all_finite
from sklearn.utils.validation import check_is_fitted

from .._inputs.arrays import Array, Vector, as_count, as_number, as_real_vector, check_choice, check_non_negative
from .._inputs.containers import in_memory
from .._inputs.labels import aligned, column_labels
from .._problem.matrices import Implicit
from .._problem.penalty import as_bounds
from .._results.solves import Observer
from ._fitting.model import Model
from ._fitting.samples import Samples
from ._fitting.solutions import Solutions, warn_if_short
from ._fitting.solving import Regression
from ._fitting.validation import checked_features, checked_samples


class Estimator(BaseEstimator):  # type: ignore[misc]
    """A subclass keeps its parameters, reads its samples in `_samples`, and states its loss in `_terms`."""

    _least_iterations: ClassVar[int] = 1
    # Pickles of 0.1.0 lack these two.
    bounds: Any = None
    standardize: Any = False

    def _keep(self, arguments: dict[str, Any]) -> None:
        for name, value in arguments.items():
            if name != "self":
                setattr(self, name, value)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _flag(self, name: str, absent: bool = False) -> bool:
        value = getattr(self, name, absent)
        if not isinstance(value, bool | np.bool_):
            raise TypeError(f"{name} must be True or False, not {value!r}")
        return bool(value)

    def _samples(self, X: Any, y: Any, sample_weight: Any, offset: Any = None) -> Samples:
        X, y = checked_samples(self, X, y)
        return Samples.of(X, y, sample_weight, offset)

    def _terms(self, labels: Any) -> dict[str, Any]:
        """The fields of its Model that are the estimator's own. labels are the names of the features, or None."""
        return {}

    def _model(self, X: Any, method: str = "auto") -> Model:
        """X is the caller's, for the names of its columns."""
        check_choice("selection", getattr(self, "selection", "cyclic"), ("cyclic", "random"))
        labels = column_labels(X)
        terms = self._terms(labels)
        if "weights" not in terms:
            terms["weights"] = as_weights("penalty_weights", self.penalty_weights, labels, self.n_features_in_)
        terms["bounds"] = self._bounds(terms.get("bounds", self.bounds), labels)
        max_iter = None if self.max_iter is None else as_count("max_iter", self.max_iter, self._least_iterations)
        terms.setdefault("standardize", self._flag("standardize"))
        return Model(self._flag("fit_intercept"), as_number("tol", self.tol), max_iter, method=method, **terms)

    def _bounds(self, bounds: Any, labels: Any) -> tuple[Vector, Vector] | None:
        positive = self._flag("positive")
        if bounds is None and not positive:
            return None
        lower, upper = as_bounds((None, None) if bounds is None else bounds, self.n_features_in_, labels)
        return np.maximum(lower, 0) if positive else lower, upper

    def _fit(
        self,
        X: Any,
        samples: Samples,
        alpha: Any,
        l1_ratio: Any,
        method: str = "auto",
        observer: Observer | None = None,
        warns: bool = True,
    ) -> Solutions:
        """Call this from `fit`."""
        alpha, l1_ratio, model = as_number("alpha", alpha), as_l1_ratio(l1_ratio), self._model(X, method)
        start = self._start(samples, model) if self._flag("warm_start") and hasattr(self, "coef_") else None
        with self._explaining(samples):
            solutions = Regression(samples, model, once=True).solve(alpha, l1_ratio, start, observer)
        self._store(samples, model, solutions)
        warn_if_short(solutions.shortfalls if warns else [], len(solutions.gaps), 2)
        return solutions

    @contextmanager
    def _explaining(self, samples: Samples) -> Iterator[None]:
        """NaN and infinity get scikit-learn's error."""
        try:
            yield
        except ValueError:
            if not isinstance(samples.X, Implicit):
                assert_all_finite(samples.X, estimator_name=type(self).__name__, input_name="X")
            raise

    def _rows_of_coef(self, samples: Samples, model: Model) -> int:
        return int(samples.y[0].size)

    def _start(self, samples: Samples, model: Model) -> Array:
        start = np.atleast_2d(self.coef_.toarray() if hasattr(self.coef_, "toarray") else self.coef_)
        shape = (self._rows_of_coef(samples, model), self.n_features_in_)
        if start.shape != shape:
            raise ValueError(
                f"warm_start needs the last fit's numbers of targets and features, {start.shape}, not {shape}"
            )
        return start

    def _store(self, samples: Samples, model: Model, solutions: Solutions) -> None:
        """Set the fitted attributes, in scikit-learn's shapes and types."""
        dtype, solves = samples.X.dtype, 0 if len(solutions.gaps) == 1 else slice(None)
        coef = solutions.dense(self.n_features_in_, dtype).reshape(-1, self.n_features_in_)
        self.coef_: Any = coef if model.joint or model.classes else coef[solves]
        self.dual_gap_: Any = solutions.gaps[solves]
        self.n_iter_: Any = solutions.n_iter[solves]
        self.intercept_: Any = 0.0
        if model.intercept or model.classes:
            intercepts = solutions.intercepts.astype(dtype, copy=False).ravel()
            self.intercept_ = intercepts[0] if samples.y.ndim == 1 and not model.classes else intercepts

    def _linear(self, X: Any) -> Array:
        check_is_fitted(self, "coef_")
        coef = self.coef_.toarray() if hasattr(self.coef_, "toarray") else self.coef_
        return np.asarray(checked_features(self, X) @ coef.T + self.intercept_)


class LinearModel(RegressorMixin, Estimator):  # type: ignore[misc]
    def predict(self, X: Any) -> Array:
        """Predict with the linear model.

        Parameters
        ----------
        X : array_like, sparse matrix or Dask array of shape (n_samples, n_features)

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_targets)
        """
        return self._linear(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The coefficient of determination, R², of the predictions for X. The arguments are those of `fit`."""
        return float(super().score(X, in_memory(y), in_memory(sample_weight)))


def as_sparse(coef: Any) -> Any:
    return (sparse.csr_array if get_config().get("sparse_interface") == "sparray" else sparse.csr_matrix)(coef)


def as_l1_ratio(value: Any) -> float:
    ratio = as_number("l1_ratio", value)
    if ratio > 1:
        raise ValueError(f"l1_ratio must be between 0 and 1, not {ratio}")
    return ratio


def as_weights(name: str, value: Any, labels: Any, count: int, per: str = "feature") -> Vector | None:
    if value is None:
        return None
    weights = as_real_vector(name, aligned(name, value, labels, "column" if per == "feature" else per), count, per)
    check_non_negative(name, weights)
    return weights
