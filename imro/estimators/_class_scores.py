"""The held-out scores of a classifier's solutions, as errors: the lower, the better."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from sklearn.metrics import get_scorer

from .._inputs.arrays import Array, Vector
from ._fitting.samples import Samples, Split
from ._fitting.solutions import Solutions
from ._logistic import LogisticRegression, best_classes, probabilities


def _misses(test: Samples, solutions: Solutions) -> Vector:
    return -test.mean(1.0 * (best_classes(solutions.predictions(test.X, None)) == test.y))


def _log_losses(test: Samples, solutions: Solutions) -> Vector:
    """scikit-learn keeps probabilities this far from 0 and 1."""
    scores, eps = solutions.predictions(test.X, None), np.finfo(np.float64).eps
    if scores.shape[1] == 1:
        with np.errstate(over="ignore"):
            own = 1 / (1 + np.exp(scores[:, 0] * (1 - 2 * test.y)))
    else:
        own = probabilities(scores)[:, test.y.astype(np.intp), np.arange(len(test))]
    return -test.mean(np.log(np.clip(own, eps, 1 - eps)))


# These score a whole path at once.
_DIRECT = {"accuracy": _misses, "neg_log_loss": _log_losses}


class ClassJudge:
    """params are what the scorer takes, for all samples."""

    def __init__(self, scoring: Any, classes: Array, Cs: Vector, params: dict[str, Any]) -> None:
        self._scoring, self._classes, self._Cs, self._params = scoring, classes, Cs, params
        self._scorer = get_scorer(scoring)

    def __call__(self, samples: Samples, split: Split) -> Callable[[Solutions], Vector]:
        test, is_named = np.sort(split.test), isinstance(self._scoring, str)
        params = {name: _picked(value, test, len(samples)) for name, value in self._params.items()}
        if is_named and self._scoring in _DIRECT:
            held = Samples(samples.X, samples.y).rows(test)
            return partial(_DIRECT[self._scoring], Samples.of(held.X, held.y, params.get("sample_weight")))
        classes, firsts = np.unique(samples.y, return_index=True)
        if is_named and (absent := firsts[~np.isin(classes, samples.y[test])]).size:
            # A metric learns of a class from a sample of it, which may have no weight.
            weights = np.append(params.get("sample_weight", np.ones(test.size)), np.zeros(absent.size))
            order = np.argsort(test := np.append(test, absent))
            test, params = test[order], {"sample_weight": weights[order]}
        # Each path has the same values of C, one piece after another.
        return partial(self._errors, Samples(samples.X, samples.y).rows(test), params, cycle(self._Cs))

    def _errors(self, test: Samples, params: dict[str, Any], Cs: Iterator[float], solutions: Solutions) -> Vector:
        # With numbers for labels, a named metric takes the last class as the positive one.
        classes = np.arange(len(self._classes)) if isinstance(self._scoring, str) else self._classes
        model, labels, errors = LogisticRegression(), classes[test.y.astype(np.intp)], []
        model.classes_, model.n_features_in_ = classes, test.X.shape[1]
        for coef, intercept in zip(solutions.dense(model.n_features_in_), solutions.intercepts, strict=True):
            model.coef_, model.intercept_, model.C = coef, intercept, next(Cs)
            errors.append(-self._scorer(model, test.X, labels, **params))
        return np.array(errors, np.float64)


def _picked(value: Any, rows: Array, count: int) -> Any:
    return np.asarray(value)[rows] if np.shape(value)[:1] == (count,) else value
