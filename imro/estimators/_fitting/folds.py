"""The held-out errors of a path on each fold, in threads."""

from collections.abc import Callable, Iterable
from functools import partial
from threading import Lock
from typing import NamedTuple

import numpy as np

from ..._inputs.arrays import Vector
from ..._problem.matrices.dask.grid import Grid
from ..._solving.solver import Solver
from ..._solving.threads import run_in_threads
from .condensed import Fold, InnerProducts
from .degenerate import constant_fit
from .model import Model
from .samples import Samples, Split
from .solutions import Solutions
from .solving import Regression

# Takes all samples and a split, and returns what finds the error of each of some solutions.
Judge = Callable[[Samples, Split], Callable[[Solutions], Vector]]


class Paths(NamedTuple):
    """Of one split, for each l1_ratio."""

    errors: Vector
    solutions: list[list[Solutions]]  # in pieces; empty unless they are kept
    shortfalls: list[str]


class Folds:
    """The ratios of a split share its copy of the rows, and its first pass over them."""

    def __init__(self, samples: Samples, model: Model, judge: Judge, keeps: bool) -> None:
        self._samples, self._model, self._judge, self._keeps = samples, model, judge, keeps
        self._running: set[Solver] = set()
        self._cancelled, self._lock = False, Lock()

    def run(self, splits: list[Split], grids: Vector, l1_ratios: Vector, threads: int, cores: int) -> list[Paths]:
        """The threads share the cores."""
        threads = min(threads, len(splits))
        workers = max(1, cores // threads)
        tasks = [partial(self._score, fold, grids, l1_ratios, workers) for fold in self._folds(splits)]
        return [task() for task in tasks] if threads == 1 else run_in_threads(tasks, threads, self._cancel)

    def _folds(self, splits: list[Split]) -> list[Fold]:
        """This calls BLAS, whose threads would compete with those of any solve."""
        folds = [Fold(self._samples, split, self._model) for split in splits]
        if not InnerProducts.suit(self._samples, self._model, splits):
            return folds
        shared = InnerProducts(self._samples, self._model, splits)
        return [shared.fold(part) or fold for part, fold in enumerate(folds)]

    def _score(self, fold: Fold, grids: Vector, l1_ratios: Vector, workers: int) -> Paths:
        train, errors_of = fold.samples.rows(fold.split.train), self._judge(fold.samples, fold.split)
        if constant := constant_fit(train, fold.model, grids.shape[1]):
            return self._collect([[constant]] * len(grids), errors_of)
        regression = Regression(train, fold.model, workers)
        solver = regression.solver()
        with self._lock:
            if self._cancelled:
                raise InterruptedError("the fit was cancelled")
            self._running.add(solver)
        paths = self._collect(
            [regression.follow(solver, *path) for path in zip(grids, l1_ratios, strict=True)], errors_of
        )
        with self._lock:
            self._running.remove(solver)
        return paths

    def _collect(self, paths: Iterable[Iterable[Solutions]], errors_of: Callable[[Solutions], Vector]) -> Paths:
        errors, shortfalls = [], []
        kept: list[list[Solutions]] = []
        for path in paths:
            kept.append([])
            for piece in path:
                errors.append(errors_of(piece))
                shortfalls += piece.shortfalls
                kept[-1] += [piece] * self._keeps
        return Paths(np.concatenate(errors).reshape(len(kept), -1), kept, shortfalls)

    def _cancel(self) -> None:
        with self._lock:
            self._cancelled = True
            for solver in self._running:
                solver.compiled.cancel()


def squared_errors(test: Samples, solutions: Solutions) -> Vector:
    """The mean over the samples and the targets."""
    if isinstance(test.X, Grid) and test.y.ndim == 1 and test.offset is None:
        fits = solutions.used, solutions.coefficients[:, 0].T, solutions.intercepts[:, 0]
        return test.X.squared_errors(*fits, test.y, test.normalised().all_weights()) / len(test)
    residuals = solutions.predictions(test.X, test.offset)
    residuals -= test.y.T
    return np.asarray(test.mean(np.square(residuals, out=residuals)).mean(axis=1))
