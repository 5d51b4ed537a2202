"""Several targets that share one support."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ._base import Estimator
from ._fitting.grid import DEFAULT_LENGTH
from ._fitting.model import Model
from ._fitting.samples import Samples
from ._fitting.solutions import Solutions
from ._lasso import ElasticNet
from ._lasso_cv import LinearSearch
from ._paths import enet_path, lasso_path


class _Joint(Estimator):
    _single_task: ClassVar[str]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output, tags.target_tags.single_output = True, False
        return tags

    def _samples(self, X: Any, y: Any, sample_weight: Any, offset: Any = None) -> Samples:
        samples = super()._samples(X, y, sample_weight)
        if samples.y.ndim == 1:
            raise ValueError(f"For mono-task outputs, use {self._single_task}")
        return samples

    def _terms(self, labels: Any) -> dict[str, Any]:
        return {"joint": True}


class MultiTaskElasticNet(_Joint, ElasticNet):
    """`ElasticNet` for several targets that use the same features, in place of scikit-learn's class.

    The 2-norm of a feature's coefficients takes the place of their absolute values, and the squared errors
    are summed over the targets. ``coef_`` has shape (n_targets, n_features). There is one ``dual_gap_``, and
    ``eps_`` is the most that `tol` allows it, times n_samples.

    Parameters
    ----------
    alpha, l1_ratio, fit_intercept, max_iter, tol, warm_start, penalty_weights, standardize
        As in `ElasticNet`.
    bounds : (lower, upper), optional
        Each is 0 or absent, for all features or for each.
    copy_X, random_state, selection
        No effect. X is never changed.

    Examples
    --------
    >>> from imro.estimators import MultiTaskElasticNet
    >>> MultiTaskElasticNet(2.0).fit([[1], [-1]], [[3, 4], [-3, -4]]).coef_.round(3).tolist()
    [[1.2], [1.6]]
    """

    __module__ = "imro.estimators"
    _single_task = "ElasticNet"

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        copy_X: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: ArrayLike | None = None,
        bounds: Any = None,
        standardize: bool = False,
    ) -> None:
        self._keep(locals())

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:  # type: ignore[override]
        """As `ElasticNet.fit`, with y of shape (n_samples, n_targets)."""
        self._fit(X, self._samples(X, y, sample_weight), self.alpha, self.l1_ratio)
        return self

    def _terms(self, labels: Any) -> dict[str, Any]:
        """Without an l1 term nothing ties the targets together, and each has exact steps of its own."""
        return {"joint": self.alpha * self.l1_ratio > 0}

    def _store(self, samples: Samples, model: Model, solutions: Solutions) -> None:
        super()._store(samples, model, solutions)
        self.coef_ = np.atleast_2d(self.coef_)
        self.dual_gap_, self.n_iter_ = solutions.gaps.sum(), max(solutions.n_iter)
        spreads = samples.y.T - (samples.mean(samples.y.T)[:, None] if model.intercept else 0)
        self.eps_ = model.tol * len(samples) * float(np.sum(samples.mean(spreads**2)))


class MultiTaskLasso(MultiTaskElasticNet):
    """`MultiTaskElasticNet` with ``l1_ratio=1``, in place of scikit-learn's ``MultiTaskLasso``.

    Examples
    --------
    >>> from imro.estimators import MultiTaskLasso
    >>> MultiTaskLasso(2.5).fit([[1], [-1]], [[3, 4], [-3, -4]]).coef_.round(3).tolist()
    [[1.5], [2.0]]
    """

    __module__ = "imro.estimators"

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        copy_X: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: ArrayLike | None = None,
        bounds: Any = None,
        standardize: bool = False,
    ) -> None:
        self._keep(locals() | {"l1_ratio": 1.0})


class MultiTaskElasticNetCV(_Joint, LinearSearch):
    """`MultiTaskElasticNet` with the search, parameters and attributes of `ElasticNetCV`.

    It has no ``positive`` or ``precompute``. ``mse_path_`` is a mean over the targets too.
    """

    __module__ = "imro.estimators"
    _single_task = "ElasticNetCV"
    path = staticmethod(enet_path)

    def __init__(
        self,
        *,
        l1_ratio: ArrayLike = 0.5,
        eps: float = 1e-3,
        alphas: int | ArrayLike | None = DEFAULT_LENGTH,
        n_alphas: int | None = None,
        fit_intercept: bool = True,
        copy_X: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        cv: Any = None,
        verbose: int = 0,
        n_jobs: int | None = None,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: ArrayLike | None = None,
        bounds: Any = None,
        standardize: bool = False,
        rule: str = "min",
    ) -> None:
        self._keep(locals())


class MultiTaskLassoCV(_Joint, LinearSearch):
    """`MultiTaskLasso` with the search, parameters and attributes of `LassoCV`.

    It has no ``positive`` or ``precompute``.
    """

    __module__ = "imro.estimators"
    _single_task = "LassoCV"
    path = staticmethod(lasso_path)

    def __init__(
        self,
        *,
        eps: float = 1e-3,
        alphas: int | ArrayLike | None = DEFAULT_LENGTH,
        n_alphas: int | None = None,
        fit_intercept: bool = True,
        copy_X: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        cv: Any = None,
        verbose: int = 0,
        n_jobs: int | None = None,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: ArrayLike | None = None,
        bounds: Any = None,
        standardize: bool = False,
        rule: str = "min",
    ) -> None:
        self._keep(locals())
