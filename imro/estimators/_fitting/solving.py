"""scikit-learn's alpha, tol and max_iter in the solver's terms.

This runs what `imro.solve` and `imro.path` run, one layer down. Their warning follows another meaning of tol,
and no thread can silence a warning for itself alone; and a path in a thread must be open to cancelling.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from time import perf_counter

import numpy as np
from sklearn.exceptions import ConvergenceWarning as TheirWarning

from ..._inputs.arrays import Array, Vector
from ..._problem.problem import ALL
from ..._problem.settings import as_settings
from ..._results.result import ConvergenceWarning as OurWarning
from ..._results.result import Status
from ..._results.solves import GAP, N_ITER, OBJECTIVE, STATUS, Solves
from ..._solving.lambda_max import find_lambda_max
from ..._solving.many import solve_many
from ..._solving.solver import Solver
from .samples import Samples

# A step on a working set costs far less than a pass of coordinate descent, which is what max_iter counts.
STEPS_AN_ITERATION = 10
_PIECE_ENTRIES = 1 << 20  # of the dense coefficients that a path holds at once


class ConvergenceWarning(TheirWarning, OurWarning):  # type: ignore[misc]
    """A filter for either library's warning catches this one."""


@dataclass(frozen=True)
class Options:
    tol: float
    max_iter: int | None
    positive: bool
    penalty_weights: Vector | None


@dataclass(frozen=True)
class Solutions:
    """One for each target, or for each alpha."""

    used: Array  # the features with a non-zero coefficient in any of them
    coefficients: Vector  # (len(used), k)
    intercepts: Vector
    gaps: Vector
    n_iter: list[int]
    shortfalls: list[Status]  # of those that missed tol


class Regression:
    def __init__(self, samples: Samples, options: Options, workers: int | None = None) -> None:
        self._size, self._tol = len(samples), options.tol
        bounds = (0, None) if options.positive else None
        self._problem = samples.problem(options.penalty_weights, bounds)
        # The least objective is at most |y|^2 / 2, so a gap of this share of the objective is within tol |y|^2.
        share = options.tol / (0.5 + options.tol)
        steps = None if options.max_iter is None else options.max_iter * STEPS_AN_ITERATION
        self.settings = as_settings(
            self._problem.matrix, perf_counter(), tol=share, max_iter=steps, workers=workers
        )

    def solver(self) -> Solver:
        return Solver(self._problem, self.settings)

    def largest_alphas(self, l1_ratios: Vector) -> list[float]:
        """For each ratio, an alpha that makes all penalised coefficients zero."""
        solver = self.solver()
        lam = find_lambda_max(solver, 0, 0.0)
        return [self._allow_for_ridge(solver, lam, ratio) / (self._size * ratio) for ratio in l1_ratios]

    def _allow_for_ridge(self, solver: Solver, lam: float, l1_ratio: float) -> float:
        """The ridge term grows with lam and shrinks the features of weight 0, which leaves more to the rest."""
        if l1_ratio < 1 and self._problem.penalty.leaves_free(1.0, 0.0):
            while (needed := find_lambda_max(solver, 0, lam * (1 - l1_ratio) / l1_ratio)) > lam:
                lam = max(needed, 2 * lam)
        return lam

    def solve(self, alpha: float, l1_ratio: float, start: Array | None) -> Solutions:
        """One alpha, for each target."""
        problem = self._problem
        lams, l2s = self._levels(np.array([alpha] * len(problem.targets)), l1_ratio)
        solves = problem.solves(ALL, problem.starts(start), lams, l2s, False)
        solve_many(problem, self.settings, solves, None)
        return self._judge(solves)

    def follow(self, solver: Solver, alphas: Vector, l1_ratio: float) -> Iterator[Solutions]:
        """Decreasing alphas, each from the last one's answer, in pieces."""
        solver.set_target()
        solver.expect_path(alphas * (self._size * l1_ratio))
        length = max(1, _PIECE_ENTRIES // self._problem.matrix.n)
        for first in range(0, len(alphas), length):
            lams, l2s = self._levels(alphas[first : first + length], l1_ratio)
            solves = self._problem.solves(None, None, lams, l2s, False)
            solver.run(solves)
            yield self._judge(solves)

    def _levels(self, alphas: Vector, l1_ratio: float) -> tuple[Vector, Vector]:
        if float(alphas[0]) * self._size == np.inf:
            raise ValueError(f"alpha is {alphas[0]}, so large that the penalty overflows")
        return alphas * (self._size * l1_ratio), alphas * (self._size * (1 - l1_ratio))

    def _judge(self, solves: Solves) -> Solutions:
        figures, shortfalls = solves.figures.T.tolist(), []
        # Where a gap cost too much, the objective is still a true bound on the error.
        gaps = np.fmin(solves.figures[:, GAP], solves.figures[:, OBJECTIVE])
        if any(figures[STATUS]):
            targets = self._problem.targets
            within_tol = gaps <= self._tol * np.einsum("ij,ij->i", targets, targets)
            shortfalls = [Status(code) for code in solves.figures[~within_tol, STATUS] if code]
        used = np.nonzero(solves.x[0] if len(solves) == 1 else solves.x.any(axis=0))[0]
        n_iter = [max(1, math.ceil(steps / STEPS_AN_ITERATION)) for steps in figures[N_ITER]]
        intercepts = self._problem.intercepts(solves)
        return Solutions(used, solves.x.take(used, 1).T, intercepts, gaps / self._size, n_iter, shortfalls)


def warn_if_short(shortfalls: list[Status], count: int) -> None:
    """Call this from `fit`: the warning points at its caller."""
    if not shortfalls:
        return
    remedy = (
        "Raise max_iter or tol."
        if Status.MAX_ITER in shortfalls
        else "Rounding prevents further progress: raise tol, or use float64 if X is float32."
    )
    # The first words are scikit-learn's, for filters that match the message.
    message = f"Objective did not converge in {len(shortfalls)} of {count} fits. {remedy}"
    warnings.warn(message, ConvergenceWarning, stacklevel=3)
