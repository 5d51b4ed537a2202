"""The Lasso and the elastic net, with alpha chosen by cross-validation."""

from typing import Any, Self

from numpy.typing import ArrayLike

from ._base import LinearModel
from ._fitting.grid import DEFAULT_LENGTH, grid_length
from ._paths import enet_path, lasso_path
from ._search import Search


class LinearSearch(LinearModel, Search):
    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None, **params: Any) -> Self:
        """Choose alpha, and fit the model with it to all the samples.

        Parameters
        ----------
        X : array_like, sparse matrix or Dask array of shape (n_samples, n_features)
        y : array_like of shape (n_samples,), or (n_samples, n_targets) for a multi-task model
        sample_weight : float or array_like of shape (n_samples,), optional
            The weights in each fit, in each held-out error and in the grid.
        **params
            For the splitter, such as ``groups``, if scikit-learn's metadata routing is on.

        Returns
        -------
        self
        """
        routed = self._routed(sample_weight, params)
        grids, errors, l1_ratio = self._search(X, self._samples(X, y, sample_weight), routed)
        self.alphas_ = grids if len(grids) > 1 and grid_length(self.alphas, self.n_alphas) else grids[0]
        self.mse_path_ = errors.transpose(0, 2, 1).squeeze()
        if hasattr(self, "l1_ratio"):
            self.l1_ratio_ = l1_ratio
        return self


class LassoCV(LinearSearch):
    """`Lasso` with alpha chosen by cross-validation, in place of scikit-learn's ``LassoCV``.

    Parameters
    ----------
    eps : float
        The end of the grid, as a fraction of the least alpha that makes all penalised coefficients zero.
    alphas : int or array_like
        The length of a geometric grid, or the values.
    n_alphas : int, optional
        The length of the grid, as older versions of scikit-learn name it. It overrides a length in `alphas`.
    cv : int, splitter or iterable of (train, test), optional
        The default is five folds, without shuffling.
    n_jobs : int, optional
        How many folds run at once, in threads. The default is the number of threads of `imro.solve`.
    rule : {"min", "1se"}
        Choose the alpha with the least mean error, or the largest within one standard error of that.
    fit_intercept, max_iter, tol, positive, penalty_weights, bounds, standardize
        As in `ElasticNet`.
    precompute, copy_X, verbose, random_state, selection
        No effect. X is never changed.

    Attributes
    ----------
    alpha_ : float
        The chosen value.
    alphas_ : ndarray of shape (n_alphas,)
        The grid, in decreasing order.
    mse_path_ : ndarray of shape (n_alphas, n_splits)
        The held-out mean squared errors.
    coef_, intercept_, dual_gap_, n_iter_, n_features_in_, feature_names_in_
        As in `ElasticNet`, for the fit to all the samples.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from imro.estimators import LassoCV
    >>> model = LassoCV(rule="1se").fit(*load_diabetes(return_X_y=True))
    >>> model.coef_.nonzero()[0].tolist()
    [1, 2, 3, 6, 8, 9]
    """

    __module__ = "imro.estimators"
    path = staticmethod(lasso_path)

    def __init__(
        self,
        *,
        eps: float = 1e-3,
        alphas: int | ArrayLike | None = DEFAULT_LENGTH,
        n_alphas: int | None = None,
        fit_intercept: bool = True,
        precompute: Any = "auto",
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        copy_X: bool = True,
        cv: Any = None,
        verbose: int = False,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: ArrayLike | None = None,
        bounds: Any = None,
        standardize: bool = False,
        rule: str = "min",
    ) -> None:
        self._keep(locals())


class ElasticNetCV(LinearSearch):
    """`ElasticNet` with alpha and l1_ratio chosen by cross-validation, in place of scikit-learn's class.

    Parameters
    ----------
    l1_ratio : float or array_like
        The values to try. The one with the least mean error wins, and `rule` then chooses its alpha.
    eps, alphas, n_alphas, cv, n_jobs, rule, fit_intercept, max_iter, tol, positive
        As in `LassoCV`.
    penalty_weights, bounds, standardize
        As in `ElasticNet`.
    precompute, copy_X, verbose, random_state, selection
        No effect. X is never changed.

    Attributes
    ----------
    l1_ratio_ : float
        The chosen ratio.
    alphas_, mse_path_ : ndarray
        As in `LassoCV`. Several ratios add a first axis, though not to ``alphas_`` that you gave.
    alpha_, coef_, intercept_, dual_gap_, n_iter_, n_features_in_, feature_names_in_
        As in `LassoCV`.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from imro.estimators import ElasticNetCV
    >>> model = ElasticNetCV(l1_ratio=[0.5, 1]).fit(*load_diabetes(return_X_y=True))
    >>> float(model.l1_ratio_), model.mse_path_.shape
    (1.0, (2, 100, 5))
    """

    __module__ = "imro.estimators"
    path = staticmethod(enet_path)

    def __init__(
        self,
        *,
        l1_ratio: ArrayLike = 0.5,
        eps: float = 1e-3,
        alphas: int | ArrayLike | None = DEFAULT_LENGTH,
        n_alphas: int | None = None,
        fit_intercept: bool = True,
        precompute: Any = "auto",
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        cv: Any = None,
        copy_X: bool = True,
        verbose: int = 0,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: ArrayLike | None = None,
        bounds: Any = None,
        standardize: bool = False,
        rule: str = "min",
    ) -> None:
        self._keep(locals())
