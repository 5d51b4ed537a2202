"""Logistic regression, for two classes or many."""

import warnings
from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, softmax
from sklearn.base import ClassifierMixin
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from .._inputs.arrays import Array, Vector, as_number, check_choice
from .._inputs.containers import in_memory
from ._base import Estimator, as_sparse
from ._callbacks import CallbackSupportMixin, Tasks, are_set, with_callbacks
from ._fitting.degenerate import present_classes
from ._fitting.model import Model
from ._fitting.samples import Samples
from ._fitting.validation import checked_samples

UNSET = "deprecated"  # scikit-learn's default for `penalty`
RATIOS = {"l1": 1.0, "l2": 0.0}
_SOLVERS = (
    "auto",
    "lbfgs",
    "liblinear",
    "newton-cd",
    "newton-cd-gram",
    "newton-cg",
    "newton-cholesky",
    "sag",
    "saga",
)


def probabilities(scores: Vector) -> Vector:
    """The classes lie along the second axis, where two have a single score."""
    if scores.shape[1] > 1:
        return np.asarray(softmax(scores, axis=1))
    return np.concatenate([expit(-scores), expit(scores)], axis=1)


def best_classes(scores: Vector) -> Array:
    return np.asarray(scores.argmax(axis=1) if scores.shape[1] > 1 else (scores[:, 0] > 0).astype(np.intp))


class Classifier(ClassifierMixin, Estimator):  # type: ignore[misc]
    _least_iterations = 0

    @property
    def solver_(self) -> str:
        """Always ``"imro"``."""
        check_is_fitted(self, "coef_")
        return "imro"

    def decision_function(self, X: Any) -> Array:
        """The log-odds of the second of two classes, or a score for each of more."""
        scores = self._linear(X)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def predict(self, X: Any) -> Array:
        """The likeliest class of each sample."""
        places = best_classes(self._linear(X))
        return np.asarray(self.classes_[places])

    def predict_proba(self, X: Any) -> Array:
        """The probability of each class, in the order of ``classes_``."""
        return probabilities(self._linear(X))

    def predict_log_proba(self, X: Any) -> Array:
        """The logarithm of `predict_proba`."""
        return np.log(self.predict_proba(X))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The share of the samples whose class is predicted."""
        return float(super().score(X, in_memory(y), in_memory(sample_weight)))

    def sparsify(self) -> Self:
        """Hold ``coef_`` in CSR format."""
        check_is_fitted(self, "coef_", msg="Estimator, %(name)s, must be fitted before sparsifying.")
        self.coef_ = as_sparse(self.coef_)
        return self

    def densify(self) -> Self:
        """Hold ``coef_`` as an array again."""
        check_is_fitted(self, "coef_", msg="Estimator, %(name)s, must be fitted before densifying.")
        self.coef_ = self.coef_.toarray() if hasattr(self.coef_, "toarray") else self.coef_
        return self

    def _samples(self, X: Any, y: Any, sample_weight: Any, offset: Any = None) -> Samples:
        """Without the weights of the classes."""
        X, y = checked_samples(self, X, y, y_numeric=False)
        if y.dtype.kind not in "biu":
            check_classification_targets(y)
        self.classes_, numbers = np.unique(y, return_inverse=True)
        return Samples.of(X, numbers, sample_weight)

    def _with_class_weights(self, samples: Samples) -> Samples:
        numbers = samples.y.astype(np.intp)
        if isinstance(self.class_weight, str):
            check_choice("class_weight", self.class_weight, ("balanced",))
            totals = np.bincount(numbers, samples.weights)
            factors = totals.sum() / (totals.size * np.where(totals > 0, totals, np.inf))
        elif self.class_weight is not None:
            factors = compute_class_weight(self.class_weight, classes=self.classes_, y=self.classes_)
        if self.class_weight is not None:
            samples = Samples.of(samples.X, numbers, samples.all_weights() * factors[numbers])
        if (present := present_classes(samples)).size < 2:
            raise ValueError(
                "This solver needs samples of at least 2 classes in the data, but the data contains only one "
                f"class: {self.classes_[present[0]]!r}"
            )
        return samples

    def _terms(self, labels: Any) -> dict[str, Any]:
        check_choice("solver", self.solver, _SOLVERS)
        count = len(self.classes_)
        return {"loss": "logistic" if count == 2 else "multinomial", "classes": count, "counts_rounds": True}

    def _rows_of_coef(self, samples: Samples, model: Model) -> int:
        return 1 if model.classes == 2 else model.classes


class LogisticRegression(CallbackSupportMixin, Classifier):  # type: ignore[misc]
    """Logistic regression with an l1 and a ridge penalty, in place of scikit-learn's class.

    With the multinomial loss for more than two classes, it minimises::

        sum(log-loss) + (l1_ratio * sum(penalty_weights * |coef|) + (1 - l1_ratio) * |coef|^2 / 2) / C

    Parameters
    ----------
    C : float
        The inverse weight of the penalty. It may be infinite.
    alpha : float
        1 / C, as scikit-learn 1.10 has it. Set only one of the two.
    l1_ratio : float
        The share of the l1 term, from 0 to 1.
    class_weight : dict or "balanced", optional
        Multiplies the weights of the samples.
    tol : float
        Converged means that ``dual_gap_`` is at most this share of the objective.
    max_iter : int or None
        The solver may take the square of this in steps.
    fit_intercept, warm_start, penalty_weights, bounds, standardize
        As in `ElasticNet`.
    penalty : {"l1", "l2", "elasticnet", None}, optional
        The older way to set `l1_ratio`, or an infinite C.
    solver, dual, intercept_scaling, random_state, verbose, n_jobs
        No effect.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    coef_ : ndarray of shape (1, n_features) or (n_classes, n_features)
    intercept_ : ndarray of shape (1,) or (n_classes,)
    dual_gap_ : float
        The objective above exceeds its minimum by at most this.
    n_iter_ : ndarray of shape (1,)
    n_features_in_, feature_names_in_
        As in `ElasticNet`.

    Examples
    --------
    >>> from imro.estimators import LogisticRegression
    >>> LogisticRegression(l1_ratio=1).fit([[-2], [-1], [1], [2]], list("aabb")).predict([[3]]).tolist()
    ['b']
    """

    __module__ = "imro.estimators"
    alpha: float = 1.0  # older pickles lack it

    def __init__(
        self,
        penalty: str | None = UNSET,
        *,
        C: float = 1.0,
        alpha: float = 1.0,
        l1_ratio: float | None = 0.0,
        dual: bool = False,
        tol: float = 1e-4,
        fit_intercept: bool = True,
        intercept_scaling: float = 1,
        class_weight: Any = None,
        random_state: Any = None,
        solver: str = "lbfgs",
        max_iter: int | None = 100,
        verbose: int = 0,
        warm_start: bool = False,
        n_jobs: int | None = None,
        penalty_weights: ArrayLike | None = None,
        bounds: Any = None,
        standardize: bool = False,
    ) -> None:
        self._keep(locals())

    @with_callbacks  # type: ignore[untyped-decorator]
    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array_like, sparse matrix or Dask array of shape (n_samples, n_features)
        y : array_like of shape (n_samples,)
            Labels of any type.
        sample_weight : float or array_like of shape (n_samples,), optional
            The weights in the sum.

        Returns
        -------
        self
        """
        alpha, l1_ratio = self._penalty()
        samples = self._with_class_weights(self._samples(X, y, sample_weight))
        if not are_set(self):
            self.n_iter_ = np.array(self._fit(X, samples, alpha, l1_ratio).n_iter, np.int32)
            return self
        unfitted = copy(self)

        def attributes_after(iterations: int) -> dict[str, Any]:
            fitted = copy(unfitted).set_params(max_iter=iterations)
            fitted._fit(X, samples, alpha, l1_ratio, warns=False)
            return {"coef_": fitted.coef_, "intercept_": fitted.intercept_}

        data = {"X": X, "y": y, "metadata": None if sample_weight is None else {"sample_weight": sample_weight}}
        tasks = Tasks(self, self._model(X), data, attributes_after)
        self.n_iter_ = np.array(self._fit(X, samples, alpha, l1_ratio, observer=tasks).n_iter, np.int32)
        tasks.finish(self.n_iter_[0])
        return self

    def _penalty(self) -> tuple[float, Any]:
        alpha = as_number("alpha", self.alpha) / as_number("C", self.C, positive=True, finite=False)
        if self.alpha != 1 and self.C != 1:
            raise ValueError("set either alpha or its inverse C, but not both")
        if self.penalty is None:
            if alpha != 1:
                warnings.warn("Setting penalty=None will ignore the C and l1_ratio parameters", stacklevel=3)
            return 0.0, 0.0
        check_choice("penalty", self.penalty, (UNSET, *RATIOS, "elasticnet"))
        if self.penalty == "elasticnet" and self.l1_ratio is None:
            raise ValueError("l1_ratio must be specified when penalty is elasticnet.")
        ratio = RATIOS.get(self.penalty, self.l1_ratio or 0.0)
        if self.l1_ratio and self.l1_ratio != ratio:
            message = (
                f"Inconsistent values: penalty={self.penalty} with l1_ratio={self.l1_ratio}. The "
                f"l1_ratio parameter is only used when penalty is 'elasticnet'. Got (penalty={self.penalty})"
            )
            warnings.warn(message, stacklevel=3)
        return alpha, ratio
