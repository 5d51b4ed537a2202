"""Logistic regression, with C chosen by cross-validation."""

import warnings
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.metrics import get_scorer
from sklearn.utils.metadata_routing import UNUSED, MethodMapping, process_routing

from .._inputs.arrays import Array, Vector, as_count, as_real_vector, check_choice, check_memory
from .._inputs.containers import in_memory
from ._class_scores import ClassJudge
from ._fitting.folds import Folds, Paths
from ._fitting.grid import choose
from ._fitting.samples import Samples
from ._fitting.solutions import warn_if_short
from ._fitting.solving import Regression
from ._logistic import RATIOS, UNSET, Classifier
from ._search import NEEDS_ROUTING, Search, as_l1_ratios, by_columns, shortfalls_of

_DEFAULT = "warn"  # scikit-learn's, for the parameters that it is about to change
_DECADES = 4  # of the default grid, on each side of 1
_LENGTH = 10


class LogisticRegressionCV(Classifier, Search):
    """`LogisticRegression` with C and l1_ratio chosen by cross-validation, in place of scikit-learn's class.

    Parameters
    ----------
    Cs : int or array_like
        The length of a geometric grid from 1e-4 to 1e4, or the values.
    alphas : int or array_like
        The same for 1 / C, as scikit-learn 1.10 has it. Set only one of the two.
    l1_ratios : array_like, optional
        The values to try. The default is a ridge alone.
    cv : int, splitter or iterable of (train, test), optional
        The default is five stratified folds.
    scoring : str or callable, optional
        The default is the accuracy. That and ``"neg_log_loss"`` are much the quickest.
    refit : bool
        Fit all samples with the best values. Otherwise, average each fold's best coefficients, which have no gap.
    use_legacy_attributes : bool
        False gives the attributes in the shapes of scikit-learn 1.10, which are those below. By default,
        ``scores_`` and ``coefs_paths_`` are dicts by class, ``C_`` and ``l1_ratio_`` are arrays by class,
        ``n_iter_`` has a first axis of length 1, and the axis of C comes before that of the ratios.
    n_jobs, rule
        As in `LassoCV`.
    fit_intercept, class_weight, tol, max_iter, penalty, penalty_weights, bounds, standardize
        As in `LogisticRegression`.
    solver, dual, intercept_scaling, random_state, verbose
        No effect.

    Attributes
    ----------
    C_, l1_ratio_ : float
        The chosen values.
    Cs_, l1_ratios_ : ndarray
    alpha_, alphas_
        The inverses of ``C_`` and ``Cs_``.
    scores_, n_iter_ : ndarray of shape (n_splits, n_l1_ratios, n_Cs)
    coefs_paths_ : ndarray of shape (n_splits, n_l1_ratios, n_Cs, 1 or n_classes, n_features + fit_intercept)
    classes_, coef_, intercept_, dual_gap_, n_features_in_, feature_names_in_
        As in `LogisticRegression`.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from imro.estimators import LogisticRegressionCV
    >>> X, y = load_iris(return_X_y=True)
    >>> LogisticRegressionCV(l1_ratios=[1], scoring="neg_log_loss").fit(X, y).score(X, y) > -0.1
    True
    """

    __module__ = "imro.estimators"
    __metadata_request__score: ClassVar[dict[str, str]] = {"sample_weight": UNUSED}
    alphas: Any = _LENGTH  # older pickles lack it

    def __init__(
        self,
        *,
        Cs: int | ArrayLike = _LENGTH,
        alphas: int | ArrayLike = _LENGTH,
        l1_ratios: Any = _DEFAULT,
        cv: Any = None,
        penalty: str = UNSET,
        scoring: Any = _DEFAULT,
        dual: bool = False,
        tol: float = 1e-4,
        fit_intercept: bool = True,
        intercept_scaling: float = 1,
        class_weight: Any = None,
        random_state: Any = None,
        solver: str = "lbfgs",
        max_iter: int | None = 100,
        verbose: int = 0,
        n_jobs: int | None = None,
        refit: bool = True,
        use_legacy_attributes: bool | str = _DEFAULT,
        penalty_weights: ArrayLike | None = None,
        bounds: Any = None,
        standardize: bool = False,
        rule: str = "min",
    ) -> None:
        self._keep(locals())

    @property
    def alpha_(self) -> float:
        return float(1 / np.mean(self.C_))

    @property
    def alphas_(self) -> Vector:
        return 1 / self.Cs_

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None, **params: Any) -> Self:
        """As `LogisticRegression.fit`. With metadata routing, `params` go to the splitter and the scorer."""
        given = by_columns(self._samples(X, y, sample_weight))
        samples, model, ratios, Cs = self._with_class_weights(given), self._model(X), self._ratios(), self._Cs()
        routed, order = self._routed(sample_weight, params), np.argsort(Cs, kind="stable")
        weights = {} if given.weights is None else {"sample_weight": given.weights}
        splits, grids = self._splits(samples, routed), np.tile(1 / Cs[order], (len(ratios), 1))
        judge = ClassJudge(
            self._scoring(), self.classes_, Cs[order], routed["scorer"]["score"] if routed else weights
        )
        check_memory(len(splits) * grids.size * self._rows_of_coef(samples, model) * self.n_features_in_)
        with self._explaining(samples):
            regression = Regression(samples, model)
            paths = Folds(samples, model, judge, True).run(
                splits, grids, ratios, *self._threads(samples, regression, len(splits))
            )
            self._store_paths(paths, np.argsort(order))
            self.Cs_, self.l1_ratios_, shortfalls = Cs, ratios, shortfalls_of(paths)
            if self._flag("refit"):
                solutions = regression.solve(*self._choose(order))
                self._store(samples, model, solutions)
                shortfalls += solutions.shortfalls
            else:
                self._average()
        self.n_iter_ = _gathered(paths, lambda piece: np.array(piece.n_iter, np.int32))[:, :, np.argsort(order)]
        warn_if_short(shortfalls, self.scores_.size + 1)
        if self.use_legacy_attributes == _DEFAULT or self._flag("use_legacy_attributes"):
            self._use_legacy_shapes()
        return self

    def score(self, X: Any, y: Any, sample_weight: Any = None, **score_params: Any) -> float:
        """By `scoring`. With metadata routing, `score_params` go to the scorer."""
        weights = {} if sample_weight is None else {"sample_weight": in_memory(sample_weight)}
        if get_config()["enable_metadata_routing"]:
            weights = process_routing(self, "score", **weights, **score_params)["scorer"]["score"]
        elif score_params:
            raise ValueError(f"score takes {sorted(score_params)}, which {NEEDS_ROUTING}")
        return float(get_scorer(self._scoring())(self, X, in_memory(y), **weights))

    def get_metadata_routing(self) -> Any:
        """Where scikit-learn sends the arguments of `fit` and `score`: to the splitter and the scorer too."""
        mapping = MethodMapping().add(caller="fit", callee="score").add(caller="score", callee="score")
        return super().get_metadata_routing().add(scorer=get_scorer(self._scoring()), method_mapping=mapping)

    def _scoring(self) -> Any:
        return "accuracy" if self.scoring in (None, _DEFAULT) else self.scoring

    def _strata(self, samples: Samples) -> Array:
        return np.asarray(self.classes_[samples.y.astype(np.intp)])

    def _has_ratios(self) -> bool:
        return not (self.l1_ratios is None or (isinstance(self.l1_ratios, str) and self.l1_ratios == _DEFAULT))

    def _ratios(self) -> Vector:
        check_choice("penalty", self.penalty, (UNSET, *RATIOS, "elasticnet"))
        if not self._has_ratios():
            if self.penalty == "elasticnet":
                raise ValueError("l1_ratios must be an array-like of numbers between 0 and 1 for 'elasticnet'")
            return np.array([RATIOS.get(self.penalty, 0.0)])
        ratios = as_l1_ratios("l1_ratios", self.l1_ratios)
        if self.penalty in RATIOS:
            message = (
                f"l1_ratios parameter is only used when penalty is 'elasticnet'. Got (penalty={self.penalty})"
            )
            warnings.warn(message, stacklevel=3)
            ratios[:] = RATIOS[self.penalty]
        return ratios

    def _Cs(self) -> Vector:
        if _is_set(self.alphas) and _is_set(self.Cs):
            raise ValueError("set either alphas or their inverses Cs, but not both")
        name, grid = ("alphas", self.alphas) if _is_set(self.alphas) else ("Cs", self.Cs)
        if isinstance(grid, Integral):
            check_memory(float(grid))
            return np.logspace(-_DECADES, _DECADES, as_count(name, grid, 1))
        values = as_real_vector(name, grid, None)
        Cs = values if name == "Cs" else _inverse(values)
        if not (Cs.size and (Cs > 0).all() and (values >= 0).all()):
            raise ValueError(f"{name} must be a whole number or a list of positive values, not {grid!r:.60}")
        return Cs

    def _store_paths(self, paths: list[Paths], places: Array) -> None:
        """Each C was solved at one of these places."""
        n, width = self.n_features_in_, self.n_features_in_ + self.fit_intercept
        self.scores_: Any = -np.array([path.errors for path in paths])[..., places]
        rows = paths[0].solutions[0][0].intercepts.shape[1]
        self.coefs_paths_: Any = np.zeros((*self.scores_.shape, rows, width))
        for split, ratio in np.ndindex(self.scores_.shape[:2]):
            table, order = self.coefs_paths_[split, ratio], np.argsort(places)
            for piece in paths[split].solutions[ratio]:
                own, order = np.split(order, [len(piece.gaps)])
                table[np.ix_(own, np.arange(rows), piece.used)] = piece.coefficients
                table[own, :, n:] = piece.intercepts[..., None]

    def _choose(self, order: Array) -> tuple[float, float, Vector]:
        """alpha, l1_ratio, and the folds' mean coefficients there. The first C wins a tie, as in scikit-learn."""
        totals = np.nan_to_num(self.scores_.sum(axis=0), nan=-np.inf, neginf=-np.inf)
        place, ratio = divmod(int(totals.T.argmax()), len(totals))
        if self.rule == "1se":
            place = order[choose(-self.scores_[None, :, ratio][..., order], self.rule)[1]]
        self.C_: Any = float(self.Cs_[place])
        self.l1_ratio_: Any = float(self.l1_ratios_[ratio])
        return (
            1 / self.C_,
            self.l1_ratio_,
            self.coefs_paths_[:, ratio, place, :, : self.n_features_in_].mean(axis=0),
        )

    def _average(self) -> None:
        if self.rule != "min":
            raise ValueError(f"rule={self.rule!r} needs refit=True")
        splits, count, _ = self.scores_.shape
        places, ratios = np.divmod(self.scores_.transpose(0, 2, 1).reshape(splits, -1).argmax(axis=1), count)
        mean = self.coefs_paths_[range(splits), ratios, places].mean(axis=0)
        self.coef_, self.dual_gap_ = mean[:, : self.n_features_in_], np.nan
        self.intercept_ = mean[:, -1] if self.fit_intercept else np.zeros(len(mean))
        C = _inverse(self.alphas_[places].mean()) if _is_set(self.alphas) else self.Cs_[places].mean()
        self.C_, self.l1_ratio_ = float(C), float(self.l1_ratios_[ratios].mean())

    def _use_legacy_shapes(self) -> None:
        count, ratios = len(self.coef_), slice(None) if self._has_ratios() else 0
        classes, paths = self.classes_[-count:], self.coefs_paths_.transpose(3, 0, 2, 1, 4)
        self.coefs_paths_ = dict(zip(classes, paths[:, :, :, ratios], strict=True))
        self.scores_ = {label: self.scores_.transpose(0, 2, 1)[..., ratios].copy() for label in classes}
        self.n_iter_ = self.n_iter_.transpose(0, 2, 1)[None][..., ratios]
        self.C_, self.l1_ratio_ = np.full(count, self.C_), np.full(count, self.l1_ratio_)


def _is_set(grid: Any) -> bool:
    return not (isinstance(grid, Integral) and grid == _LENGTH)


@np.errstate(divide="ignore")
def _inverse(alphas: Vector) -> Vector:
    return 1 / np.abs(alphas)


def _gathered(paths: list[Paths], of_piece: Any) -> Array:
    return np.array([[np.concatenate(list(map(of_piece, path))) for path in split.solutions] for split in paths])
