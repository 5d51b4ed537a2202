"""The held-out errors of a path on each fold, in threads."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from threading import Lock
from typing import Any

import numpy as np
from scipy import sparse

from ..._inputs.arrays import Array, Vector
from ..._problem.matrices.dask.grid import Grid
from ..._results.result import Status
from ..._solving.solver import Solver
from .samples import Samples
from .solving import Options, Regression, Solutions


@dataclass(frozen=True)
class Fold:
    train: Array
    test: Array
    alphas: Vector
    l1_ratio: float


class Scorer:
    def __init__(self, samples: Samples, options: Options) -> None:
        self._samples, self._options = samples, options
        self.shortfalls: list[Status] = []
        self._running: set[Solver] = set()
        self._cancelled, self._lock = False, Lock()

    def errors(self, folds: list[Fold], threads: int, cores: int) -> Vector:
        """The mean squared errors, a row for each fold. The threads share the cores."""
        threads = min(threads, len(folds))
        workers = max(1, cores // threads)
        if threads == 1:
            return np.array([self._score(fold, workers) for fold in folds])
        with ThreadPoolExecutor(threads) as pool:
            try:
                return np.array(list(pool.map(lambda fold: self._score(fold, workers), folds)))
            except BaseException:
                # Only the main thread sees Ctrl-C.
                self._cancel()
                raise

    def _score(self, fold: Fold, workers: int) -> Vector:
        train, test = self._samples.rows(fold.train), self._samples.rows(fold.test)
        regression = Regression(train, self._options, workers)
        solver = regression.solver()
        with self._lock:
            if self._cancelled:
                raise InterruptedError("the fit was cancelled")
            self._running.add(solver)
        errors = []
        for solutions in regression.follow(solver, fold.alphas, fold.l1_ratio):
            errors.append(_squared_errors(test, solutions))
            self.shortfalls.extend(solutions.shortfalls)
        with self._lock:
            self._running.remove(solver)
        return np.concatenate(errors)

    def _cancel(self) -> None:
        with self._lock:
            self._cancelled = True
            for solver in self._running:
                solver.compiled.cancel()


def _squared_errors(test: Samples, solutions: Solutions) -> Vector:
    used, coefficients, intercepts = solutions.used, solutions.coefficients, solutions.intercepts
    if isinstance(test.X, Grid):
        return test.X.squared_errors(used, coefficients, intercepts, test.y, test.all_weights()) / len(test)
    residuals = _product(test.X[:, used], coefficients)
    residuals += intercepts
    residuals -= test.y[:, None]
    return test.mean(np.square(residuals, out=residuals))


def _product(columns: Any, coefficients: Vector) -> Vector:
    """SciPy's sparse products skip the zeros, and leave BLAS's threads asleep."""
    if isinstance(columns, np.ndarray):
        return np.asarray(sparse.csr_array(coefficients.T) @ columns.T).T
    return np.asarray(columns @ coefficients)
