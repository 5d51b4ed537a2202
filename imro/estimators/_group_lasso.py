"""Features that enter and leave in groups."""

from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import Array, as_count
from .._inputs.labels import aligned
from .._problem.penalty import group_numbers
from ._base import Estimator, LinearModel, as_weights
from ._fitting.grid import DEFAULT_LENGTH
from ._lasso_cv import LinearSearch


class _Grouped(Estimator):
    def _terms(self, labels: Any) -> dict[str, Any]:
        if self.weights is not None and self.penalty_weights is not None:
            raise ValueError("weights and penalty_weights mean the same; give only one")
        name = "penalty_weights" if self.weights is None else "weights"
        names, numbers = group_numbers(_as_labels(self.groups, self.n_features_in_, labels), self.n_features_in_)
        weights = as_weights(name, getattr(self, name), names, names.size, "group")
        if names.size == numbers.size:
            return {"weights": None if weights is None else weights[numbers], "counts_rounds": True}
        return {"weights": weights, "groups": numbers, "counts_rounds": True}


def _as_labels(groups: Any, n: int, features: Any) -> Any:
    if groups is None or isinstance(groups, Integral):
        return np.arange(n) // (1 if groups is None else as_count("groups", groups, 1))
    is_plain = isinstance(groups, list | tuple | np.ndarray) and len(groups) > 0
    if is_plain and all(isinstance(group, list | tuple | range | np.ndarray) for group in groups):
        return _from_indices(groups, n)
    if is_plain and all(isinstance(size, Integral) and int(size) > 0 for size in groups) and sum(groups) == n:
        return np.repeat(np.arange(len(groups)), groups)
    return aligned("groups", groups, features)


def _from_indices(groups: Any, n: int) -> Array:
    members = np.concatenate(groups)
    if (
        not all(map(len, groups))
        or members.dtype.kind not in "iu"
        or not np.array_equal(np.sort(members), range(n))
    ):
        raise ValueError(f"groups must list each of the indices from 0 to {n - 1} once, with no list empty")
    return np.repeat(np.arange(len(groups)), list(map(len, groups)))[np.argsort(members)]


class GroupLasso(_Grouped, LinearModel):
    """Linear regression with a penalty on the 2-norm of each group, in place of celer's and skglm's class.

    It minimises ``mean((y - X @ coef - intercept)^2) / 2 + alpha * sum(weights * norm(coef[group]))``, and has
    the attributes of `Lasso` apart from ``sparse_coef_``.

    Parameters
    ----------
    groups : int or array_like, optional
        The size of each run of features; or positive sizes that add up to n_features; or a list of indices
        for each group; or a label of any type for each feature. By default, each feature is alone.
    weights, penalty_weights : array_like of shape (n_groups,), optional
        Two names for each group's weight, in the order of the lists or of the sorted labels.
    max_iter : int or None
        The solver may take the square of this in steps.
    bounds : (lower, upper), optional
        Each is 0 or absent, for all features or for each.
    alpha, fit_intercept, tol, warm_start, positive, standardize
        As in `ElasticNet`.
    max_epochs, p0, prune, verbose, ws_strategy
        No effect.

    Examples
    --------
    >>> from imro.estimators import GroupLasso
    >>> model = GroupLasso(2, 1.25, fit_intercept=False).fit([[1, 0], [0, 1]], [3, 4])
    >>> model.coef_.round(3).tolist()
    [1.5, 2.0]
    """

    __module__ = "imro.estimators"

    def __init__(
        self,
        groups: Any = None,
        alpha: float = 1.0,
        *,
        weights: ArrayLike | None = None,
        fit_intercept: bool = True,
        max_iter: int | None = 100,
        tol: float = 1e-4,
        warm_start: bool = False,
        positive: bool = False,
        max_epochs: int = 50_000,
        p0: int = 10,
        prune: bool = True,
        verbose: int = 0,
        ws_strategy: str = "subdiff",
        penalty_weights: ArrayLike | None = None,
        bounds: Any = None,
        standardize: bool = False,
    ) -> None:
        self._keep(locals())

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """As `ElasticNet.fit`, with y of shape (n_samples,)."""
        self._fit(X, self._samples(X, y, sample_weight), self.alpha, 1.0)
        return self


class GroupLassoCV(_Grouped, LinearSearch):
    """`GroupLasso` with the search, parameters and attributes of `LassoCV`, in place of celer's class.

    It has no ``copy_X``, ``random_state`` or ``selection``.
    """

    __module__ = "imro.estimators"

    def __init__(
        self,
        groups: Any = None,
        *,
        weights: ArrayLike | None = None,
        eps: float = 1e-3,
        alphas: int | ArrayLike | None = DEFAULT_LENGTH,
        n_alphas: int | None = None,
        fit_intercept: bool = True,
        max_iter: int | None = 100,
        tol: float = 1e-4,
        cv: Any = None,
        verbose: int = 0,
        n_jobs: int | None = None,
        positive: bool = False,
        max_epochs: int = 50_000,
        p0: int = 10,
        prune: bool = True,
        precompute: Any = "auto",
        penalty_weights: ArrayLike | None = None,
        bounds: Any = None,
        standardize: bool = False,
        rule: str = "min",
    ) -> None:
        self._keep(locals())
