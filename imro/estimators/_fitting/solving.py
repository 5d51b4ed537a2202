"""An estimator's solves on one set of samples.

This runs what `imro.solve` and `imro.path` run, one layer down. Their warning follows another meaning of tol,
and no thread can silence a warning for itself alone; and a path in a thread must be open to cancelling.
"""

from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter

import numpy as np

from ..._inputs.arrays import Array, Vector
from ..._problem.losses.cox import Cox
from ..._problem.problem import ALL
from ..._problem.settings import as_settings
from ..._results.result import Status
from ..._results.solves import GAP, N_ITER, OBJECTIVE, STATUS, Observer, Solves
from ..._solving.many import solve_many
from ..._solving.solver import Solver
from .degenerate import UNSEEN, present_classes
from .model import Model, deviations_of
from .samples import Samples
from .solutions import ROUNDED, SEPARABLE, TOO_FEW_STEPS, Solutions

_PIECE_ENTRIES = 1 << 20  # of the dense coefficients that a path holds at once


class Regression:
    def __init__(self, samples: Samples, model: Model, workers: int | None = None, once: bool = False) -> None:
        """With `once`, for one alpha."""
        # The others keep their weights, since Efron's rule knows whole ones as repeated rows.
        samples = samples.normalised() if model.is_squared else samples
        self._model, self._size = model, 1.0 if model.classes else samples.total_weight()
        self._classes = present_classes(samples) if model.classes > 2 else None
        self._deviations = deviations_of(samples, workers) if model.standardize else None
        self._problem = model.problem(samples, self._deviations)
        matrix, solves = self._problem.matrix, len(self._problem.targets) if once else None
        self.settings = as_settings(
            matrix, perf_counter(), model.method, max_iter=model.most_steps, workers=workers, solves=solves
        )

    def solver(self) -> Solver:
        return Solver(self._problem, self.settings)

    def largest_alphas(self, l1_ratios: Vector) -> list[float]:
        """For each ratio, an alpha that makes all penalised coefficients zero."""
        solver = self.solver()
        lam = solver.lambda_max(0, 0.0)
        return [self._allow_for_ridge(solver, lam, ratio) / (self._size * ratio) for ratio in l1_ratios]

    def _allow_for_ridge(self, solver: Solver, lam: float, l1_ratio: float) -> float:
        """The ridge term grows with lam and shrinks the features of weight 0, which leaves more to the rest."""
        if l1_ratio < 1 and self._problem.penalty.leaves_free(1.0, 0.0):
            while (needed := solver.lambda_max(0, lam * (1 - l1_ratio) / l1_ratio)) > lam:
                lam = max(needed, 2 * lam)
        return lam

    def solve(
        self, alpha: float, l1_ratio: float, start: Array | None, observer: Observer | None = None
    ) -> Solutions:
        """One alpha, for each target. The start has a row for each target or class."""
        problem = self._problem
        lams, l2s = self._levels(np.array([alpha] * len(problem.targets)), l1_ratio)
        solves = problem.solves(ALL, self._starts(start), lams, l2s, False)
        self.settings.tol = self._model.final_aim(problem.matrix, l1_ratio < 1)
        if observer is None:
            solve_many(problem, self.settings, solves, None)
        else:
            self.solver().run(solves, observer)
        return self._judge(solves, start is None)

    def follow(
        self, solver: Solver, alphas: Vector, l1_ratio: float, start: Array | None = None
    ) -> Iterator[Solutions]:
        """Decreasing alphas, each from the last one's answer, in pieces."""
        self.settings.tol = self._model.aim(self._problem.matrix, l1_ratio < 1)
        solver.set_target()
        solver.expect_path(alphas * (self._size * l1_ratio))
        length = max(1, _PIECE_ENTRIES // self._problem.matrix.n)
        starts = self._starts(start)
        while alphas.size:
            piece, alphas = np.split(alphas, [length if starts is None else 1])
            solves, starts = self._problem.solves(None, starts, *self._levels(piece, l1_ratio), False), None
            solver.run(solves)
            yield self._judge(solves, True)

    def _starts(self, start: Array | None) -> Vector | None:
        """Also moves into the bounds, which a path must do before its first alpha."""
        if start is None:
            return None if self._problem.penalty.allows_zero() else self._problem.starts(self._zeros())
        start = start if self._classes is None else start[self._classes]
        return self._problem.starts((start if self._deviations is None else start * self._deviations).T)

    def _zeros(self) -> Vector:
        return np.zeros(self._problem.matrix.shape[1])

    def _levels(self, alphas: Vector, l1_ratio: float) -> tuple[Vector, Vector]:
        if float(alphas[0]) * self._size == np.inf:
            raise ValueError(f"alpha is {alphas[0]}, so large that the penalty overflows")
        return alphas * (self._size * l1_ratio), alphas * (self._size * (1 - l1_ratio))

    def _judge(self, solves: Solves, is_cold: bool) -> Solutions:
        figures, count = solves.figures, len(solves)
        # Where a gap cost too much, the objective is still a true bound on the error.
        gaps = np.where(np.isnan(figures[:, GAP]), figures[:, OBJECTIVE], figures[:, GAP])
        x = solves.x.reshape(count, self._problem.matrix.layers, -1)
        used = np.nonzero(x[0, 0] != 0 if x.size == x.shape[2] else x.any(axis=(0, 1)))[0]
        solutions = Solutions(
            used,
            self._in_given_units(x.take(used, 2), used),
            self._problem.intercepts(solves).T.reshape(count, -1),
            gaps / self._size,
            [self._model.iterations(steps, is_cold) for steps in figures[:, N_ITER].tolist()],
            self._shortfalls(solves, gaps) if any(figures[:, STATUS].tolist()) else [],
            self._excesses(solves) if isinstance(self._model.loss, Cox) else None,
        )
        return solutions if self._classes is None else self._for_all_classes(solutions, solves)

    def _excesses(self, solves: Solves) -> Vector:
        penalties = solves.lams * [self._problem.penalty.value(x) for x in solves.x]
        ridges = solves.l2s * np.einsum("ij,ij->i", solves.x, solves.x) / 2
        return np.asarray(solves.figures[:, OBJECTIVE] - penalties - ridges - self._problem.losses[0].least)

    def _in_given_units(self, x: Vector, used: Array) -> Vector:
        if self._deviations is None:
            return x
        x, bounds = x / self._deviations[used], self._model.bounds
        return x if bounds is None else np.clip(x, bounds[0][used], bounds[1][used])

    def _shortfalls(self, solves: Solves, gaps: Vector) -> list[str]:
        codes, allowed = (
            solves.figures[:, STATUS],
            self._model.allowed_gaps(self._problem, solves.figures[:, OBJECTIVE]),
        )
        remedies = {Status.MAX_ITER.value: TOO_FEW_STEPS}
        return [
            SEPARABLE if self._problem.separates(solves, place) else remedies.get(codes[place], ROUNDED)
            for place in np.flatnonzero((codes != 0) & (codes != Status.STOPPED.value) & (gaps > allowed)).tolist()
        ]

    def _for_all_classes(self, found: Solutions, solves: Solves) -> Solutions:
        """A class without samples is never predicted. Without a penalty, a feature's coefficients sum to zero."""
        is_free = solves.lams + solves.l2s == 0
        if self._model.bounds is None and self._model.weights is None:
            found.coefficients[is_free] -= found.coefficients[is_free].mean(axis=1, keepdims=True)
        # The other classes' scores may all be far below zero, but not below their own mean.
        coefficients = np.repeat(found.coefficients.mean(axis=1, keepdims=True), self._model.classes, 1)
        intercepts = np.repeat(found.intercepts.mean(axis=1, keepdims=True), self._model.classes, 1)
        intercepts += UNSEEN * self._model.intercept
        coefficients[:, self._classes], intercepts[:, self._classes] = found.coefficients, found.intercepts
        return replace(found, coefficients=coefficients, intercepts=intercepts)
