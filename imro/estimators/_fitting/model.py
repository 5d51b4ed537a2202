"""What an estimator asks of the solver, apart from its samples and the strength of its penalty."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._inputs.arrays import Array, Vector
from ..._problem.fit import Fit
from ..._problem.matrices import Matrix
from ..._problem.matrices.dask.grid import Grid
from ..._problem.matrices.offset import scale_columns
from ..._problem.problem import Problem
from ..._problem.settings import as_settings
from ..._solving.solver import Solver
from .samples import Samples

# A step on a working set costs far less than a pass of coordinate descent, which is what max_iter counts.
STEPS_AN_ITERATION = 10
_LEAST_DEVIATION = 1e-139  # the solver raises a norm of zero to a tenth of this
_LEAST_TOL, _LEAST_SINGLE_TOL = 1e-14, 1e-6
_ROUNDING = 1e-12  # of the objective: a gap that counts as none
_CHEAP_ENTRIES = 20_000  # of an X whose fit takes no longer than its checks, and so is made exact


@dataclass(frozen=True)
class Model:
    intercept: bool
    tol: float
    max_iter: int | None
    weights: Vector | None = None
    bounds: tuple[Vector, Vector] | None = None
    standardize: bool = False
    groups: Array | None = None
    loss: Any = "squared"
    joint: bool = False
    method: str = "auto"
    classes: int = 0  # of a classifier, whose loss is a sum; all others are a mean
    counts_rounds: bool = False  # max_iter does, where each is longer than the last

    @property
    def is_squared(self) -> bool:
        return isinstance(self.loss, str) and self.loss == "squared"

    @property
    def most_steps(self) -> int | None:
        if self.max_iter is None:
            return None
        return self.max_iter * (self.max_iter if self.counts_rounds else STEPS_AN_ITERATION)

    def iterations(self, steps: float, is_cold: bool) -> int:
        """scikit-learn expects one at least, unless none was allowed or the start was good enough."""
        count = math.ceil(math.sqrt(steps) if self.counts_rounds else steps / STEPS_AN_ITERATION)
        return max(count, int(is_cold and self.max_iter != 0))

    def aim(self, matrix: Matrix, has_ridge: bool) -> float:
        """The solver's tolerance."""
        # The least objective is at most |y|^2 / 2, so this share of the objective is within tol |y|^2.
        aim = self.tol / (0.5 + self.tol) if self.is_squared else self.tol
        if matrix.shape[0] * matrix.n <= _CHEAP_ENTRIES and matrix.native:
            tighter = 0.0
        elif has_ridge or not self.is_squared:
            # The coefficients can be off by the root of the gap, while other libraries' tol bounds their error.
            tighter = min(self.tol, 1) ** 1.5
        else:
            return aim
        return min(aim, max(tighter, _LEAST_SINGLE_TOL if matrix.single else _LEAST_TOL))

    def final_aim(self, matrix: Matrix, has_ridge: bool) -> float:
        """Not for folds. With a ridge, the coefficients still gain digits once the gap is down to rounding."""
        aim = self.aim(matrix, has_ridge)
        return 0.0 if has_ridge and aim <= _LEAST_TOL else aim

    def allowed_gaps(self, problem: Problem, objectives: Vector) -> Vector:
        if self.is_squared:
            return np.asarray(self.tol * np.einsum("ij,ij->i", problem.targets, problem.targets))
        return np.asarray(max(self.tol, _ROUNDING) * np.abs(objectives))

    def problem(self, samples: Samples, deviations: Vector | None) -> Problem:
        """With the columns divided by their deviations, if those are given."""
        X, bounds = samples.X, self.bounds
        if deviations is not None:
            X = replace(X, units=1 / deviations) if isinstance(X, Grid) else scale_columns(X, 1 / deviations)
            bounds = bounds and (bounds[0] * deviations, bounds[1] * deviations)
        fit = Fit(self.loss, self.intercept, samples.weights, samples.offset, self.joint)
        return Problem(X, samples.y, self.weights, bounds, self.groups, fit)


def deviations_of(samples: Samples, workers: int | None) -> Vector:
    """Of the columns, by the weights; 1 for a constant one."""
    fit = Fit(intercept=True, sample_weight=samples.normalised().weights)
    problem, norms = Problem(samples.X, np.zeros(len(samples)), fit=fit), np.empty(samples.X.shape[1])
    solver = Solver(problem, as_settings(problem.matrix, 0.0, workers=workers), is_lean=True)
    solver.set_target()
    solver.compiled.find_norms(False, norms)
    means = problem.matrix.means(solver.compiled)
    assert means is not None
    deviations = norms / math.sqrt(len(samples))
    rounding = np.finfo(problem.matrix.dtype).eps * np.abs(means[0])
    return np.where(deviations > np.maximum(rounding, _LEAST_DEVIATION), deviations, 1.0)
