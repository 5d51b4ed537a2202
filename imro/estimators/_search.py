"""What the estimators that cross-validate share."""

from collections.abc import Callable
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from joblib import effective_n_jobs
from sklearn import get_config
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from .._inputs.arrays import Array, Vector, check_choice
from .._inputs.containers import is_scipy_sparse
from .._problem.matrices.dask.grid import Grid
from .._problem.matrices.sparse import checked_copy
from ._base import Estimator, as_l1_ratio
from ._fitting.folds import Folds, Paths, squared_errors
from ._fitting.grid import choose, grids_for
from ._fitting.samples import Samples, Split
from ._fitting.solutions import Solutions, warn_if_short
from ._fitting.solving import Regression

NEEDS_ROUTING = "is only supported if enable_metadata_routing=True in sklearn.set_config"
_DEFAULT_FOLDS = 5
_CHEAP_COPY = 1e7  # entries of X


class Found(NamedTuple):
    grids: Vector  # (ratios, alphas)
    errors: Vector  # (ratios, splits, alphas)
    l1_ratio: float


class Search(Estimator):
    def get_metadata_routing(self) -> Any:
        """Where scikit-learn sends the arguments of `fit`: to the estimator, and to its splitter."""
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        mapping = MethodMapping().add(caller="fit", callee="split")
        # check_cv would use up a generator of splits.
        return router.add(splitter=self.cv if hasattr(self.cv, "split") else None, method_mapping=mapping)

    def _strata(self, samples: Samples) -> Array | None:
        """Labels that the default folds are to spread evenly."""
        return None

    def _judge(self, samples: Samples, split: Split) -> Callable[[Solutions], Vector]:
        return partial(squared_errors, samples.rows(split.test))

    def _grids(self, regression: Regression, samples: Samples, l1_ratios: Vector) -> Vector:
        return grids_for(regression, l1_ratios, self.alphas, self.n_alphas, self.eps)

    def _search(self, X: Any, samples: Samples, routed: Any) -> Found:
        """Choose alpha, and fit all samples with it. Call this from `fit`."""
        model, l1_ratios = self._model(X), as_l1_ratios("l1_ratio", getattr(self, "l1_ratio", 1.0))
        splits = self._splits(samples, routed)
        with self._explaining(samples):
            regression = Regression(by_columns(samples), model)
            grids = self._grids(regression, samples, l1_ratios)
            folds = Folds(samples, model, self._judge, False)
            paths = folds.run(splits, grids, l1_ratios, *self._threads(samples, regression, len(splits)))
            errors = np.stack([path.errors for path in paths], axis=1)
            row, column = choose(errors, self.rule)
            solutions = regression.solve(grids[row, column], l1_ratios[row], None)
        self._store(samples, model, solutions)
        self.alpha_ = grids[row, column]
        warn_if_short(shortfalls_of(paths) + solutions.shortfalls, errors.size + 1, 2)
        return Found(grids, errors, l1_ratios[row])

    def _routed(self, sample_weight: Any, params: dict[str, Any]) -> Any:
        """None without scikit-learn's metadata routing."""
        if get_config()["enable_metadata_routing"]:
            return process_routing(self, "fit", sample_weight=sample_weight, **params)
        if params:
            raise ValueError(f"fit takes {sorted(params)}, which {NEEDS_ROUTING}")
        return None

    def _splits(self, samples: Samples, routed: Any) -> list[Split]:
        check_choice("rule", self.rule, ("min", "1se"))
        rows, strata = np.arange(len(samples)), self._strata(samples)
        folds = _DEFAULT_FOLDS if self.cv is None else self.cv
        # Stratifying needs one class at least that has a sample for each fold.
        stratifies = strata is not None and not (isinstance(folds, Integral) and _largest_class(strata) < folds)
        splitter = check_cv(folds, strata, classifier=stratifies)
        params = {} if routed is None else routed["splitter"]["split"]
        pairs = splitter.split(samples.X, samples.y if strata is None else strata, **params)
        splits = [Split(rows[train], rows[test]) for train, test in pairs]
        if not splits or not all(split.train.size and split.test.size for split in splits):
            raise ValueError("cv must give at least one split, each with samples on both sides")
        if self.rule == "1se" and len(splits) == 1:
            raise ValueError("rule='1se' needs at least two splits, but cv gives one")
        return splits

    def _threads(self, samples: Samples, regression: Regression, folds: int) -> tuple[int, int]:
        """For the folds, and the cores that they share."""
        cores = regression.settings.workers
        if self.n_jobs is None:
            # Dask runs its own tasks side by side, and each fold that is running holds columns on the client.
            if isinstance(samples.X, Grid):
                return 1, cores
            # The odd folds would otherwise run last, beside idle cores. Each thread holds a copy of the rows.
            return cores + folds % cores * (len(samples) * samples.X.shape[1] < _CHEAP_COPY), cores
        if not isinstance(self.n_jobs, Integral) or self.n_jobs == 0:
            raise ValueError(f"n_jobs must be None or an integer other than 0, not {self.n_jobs!r}")
        return int(effective_n_jobs(self.n_jobs)), cores


def _largest_class(labels: Array) -> Any:
    return np.unique(labels, return_counts=True)[1].max()


def by_columns(samples: Samples) -> Samples:
    """Convert a sparse X in place, once for all folds."""
    if is_scipy_sparse(samples.X):
        samples.X = checked_copy(samples.X, samples.X.dtype)
    return samples


def shortfalls_of(paths: list[Paths]) -> list[str]:
    return [remedy for path in paths for remedy in path.shortfalls]


def as_l1_ratios(name: str, value: Any) -> Vector:
    ratios = np.array([as_l1_ratio(ratio) for ratio in np.ravel(value)])
    if not ratios.size:
        raise ValueError(f"{name} is empty")
    return ratios
