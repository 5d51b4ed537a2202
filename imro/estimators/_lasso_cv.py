"""The estimators that choose alpha by cross-validation."""

from numbers import Integral
from typing import Any, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from .._inputs.arrays import Array, Vector, check_choice
from .._inputs.containers import is_scipy_sparse
from .._problem.matrices.dask.grid import Grid
from .._problem.matrices.sparse import checked_copy
from ._base import LinearModel, as_l1_ratio
from ._fitting.folds import Fold, Scorer
from ._fitting.grid import DEFAULT_LENGTH, choose, geometric_grids, given_grids, grid_length
from ._fitting.samples import Samples
from ._fitting.solving import Regression, warn_if_short
from ._fitting.validation import checked_samples


class _CrossValidated(LinearModel):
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
        rule: str = "min",
    ) -> None:
        self.eps = eps
        self.alphas = alphas
        self.n_alphas = n_alphas
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.tol = tol
        self.copy_X = copy_X
        self.cv = cv
        self.verbose = verbose
        self.n_jobs = n_jobs
        self.positive = positive
        self.random_state = random_state
        self.selection = selection
        self.penalty_weights = penalty_weights
        self.rule = rule

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None, **params: Any) -> Self:
        """Choose alpha, and fit the model with it to all the samples.

        Parameters
        ----------
        X : array_like, sparse matrix or Dask array of shape (n_samples, n_features)
        y : array_like of shape (n_samples,)
        sample_weight : float or array_like of shape (n_samples,), optional
            The weights in each fit, in each held-out error and in the grid.
        **params
            For the splitter, such as ``groups``, if scikit-learn's metadata routing is on.

        Returns
        -------
        self
        """
        check_choice("rule", self.rule, ("min", "1se"))
        samples, l1_ratios = self._samples(X, y, sample_weight), self._l1_ratios()
        options, splits = self._options(X), self._splits(samples, sample_weight, params)
        regression, scorer = Regression(samples, options), Scorer(samples, options)
        length, cores = grid_length(self.alphas, self.n_alphas), regression.settings.workers
        if length is None:
            grids = given_grids(self.alphas, l1_ratios)
        else:
            grids = geometric_grids(regression, l1_ratios, length, self.eps)
        folds = [Fold(*split, *path) for path in zip(grids, l1_ratios, strict=True) for split in splits]
        # Dask runs its own tasks side by side, and each fold that is running holds columns on the client.
        threads = self._threads(1 if isinstance(samples.X, Grid) else cores)
        errors = scorer.errors(folds, threads, cores).reshape(len(grids), len(splits), -1)
        row, column = choose(errors, self.rule)
        solutions = regression.solve(grids[row, column], l1_ratios[row], None)
        self._store(samples, solutions)
        self.alpha_ = grids[row, column]
        self.alphas_ = grids if len(grids) > 1 and length else grids[0]
        self.mse_path_ = errors.transpose(0, 2, 1).squeeze()
        if hasattr(self, "l1_ratio"):
            self.l1_ratio_ = l1_ratios[row]
        warn_if_short(scorer.shortfalls + solutions.shortfalls, errors.size + 1)
        return self

    def get_metadata_routing(self) -> Any:
        """Where scikit-learn sends the arguments of `fit`: to the estimator, and to its splitter."""
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        mapping = MethodMapping().add(caller="fit", callee="split")
        # check_cv would use up a generator of splits.
        return router.add(splitter=self.cv if hasattr(self.cv, "split") else None, method_mapping=mapping)

    def _samples(self, X: Any, y: Any, sample_weight: Any) -> Samples:
        X, y = checked_samples(self, X, y)
        if is_scipy_sparse(X):
            X = checked_copy(X, X.dtype)
        return Samples.of(X, y, sample_weight, self._flag("fit_intercept"))

    def _l1_ratios(self) -> Vector:
        ratios = np.array([as_l1_ratio(ratio) for ratio in np.ravel(getattr(self, "l1_ratio", 1.0))])
        if not ratios.size:
            raise ValueError("l1_ratio is empty")
        return ratios

    def _splits(self, samples: Samples, sample_weight: Any, params: dict[str, Any]) -> list[tuple[Array, Array]]:
        if get_config()["enable_metadata_routing"]:
            params = process_routing(self, "fit", sample_weight=sample_weight, **params)["splitter"]["split"]
        elif params:
            raise ValueError(
                f"fit takes {sorted(params)} only after sklearn.set_config(enable_metadata_routing=True)"
            )
        rows = np.arange(len(samples))
        pairs = check_cv(self.cv).split(samples.X, samples.y, **params)
        splits = [(rows[train], rows[test]) for train, test in pairs]
        if not splits or not all(train.size and test.size for train, test in splits):
            raise ValueError("cv must give at least one split, each with samples on both sides")
        if self.rule == "1se" and len(splits) == 1:
            raise ValueError("rule='1se' needs at least two splits, but cv gives one")
        return splits

    def _threads(self, default: int) -> int:
        if self.n_jobs is None:
            return default
        if not isinstance(self.n_jobs, Integral) or self.n_jobs == 0:
            raise ValueError(f"n_jobs must be None or an integer other than 0, not {self.n_jobs!r}")
        return int(effective_n_jobs(self.n_jobs))


class LassoCV(_CrossValidated):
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
    fit_intercept, max_iter, tol, positive, penalty_weights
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


class ElasticNetCV(_CrossValidated):
    """`ElasticNet` with alpha and l1_ratio chosen by cross-validation, in place of scikit-learn's class.

    Parameters
    ----------
    l1_ratio : float or array_like
        The values to try. The one with the least mean error wins, and `rule` then chooses its alpha.
    eps, alphas, n_alphas, cv, n_jobs, rule, fit_intercept, max_iter, tol, positive, penalty_weights
        As in `LassoCV`.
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
        rule: str = "min",
    ) -> None:
        super().__init__(
            eps=eps,
            alphas=alphas,
            n_alphas=n_alphas,
            fit_intercept=fit_intercept,
            precompute=precompute,
            max_iter=max_iter,
            tol=tol,
            copy_X=copy_X,
            cv=cv,
            verbose=verbose,
            n_jobs=n_jobs,
            positive=positive,
            random_state=random_state,
            selection=selection,
            penalty_weights=penalty_weights,
            rule=rule,
        )
        self.l1_ratio = l1_ratio
