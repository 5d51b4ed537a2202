"""What an estimator asks of the solver, apart from its samples and the strength of its penalty."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._inputs.arrays import Array, Vector
from ..._problem.fit import Fit
from ..._problem.matrices.dask.grid import Grid
from ..._problem.matrices.offset import scale_columns
from ..._problem.problem import Problem
from ..._problem.settings import as_settings
from ..._solving.solver import Solver
from .samples import Samples

# A step on a working set costs far less than a pass of coordinate descent, which is what max_iter counts.
STEPS_AN_ITERATION = 10
_LEAST_DEVIATION = 1e-139  # the solver raises a norm of zero to a tenth of this
_LEAST_TOL = 1e-13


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

    def iterations(self, steps: float) -> int:
        count = math.ceil(math.sqrt(steps) if self.counts_rounds else steps / STEPS_AN_ITERATION)
        return count if self.max_iter == 0 else max(1, count)

    def aim(self, single: bool) -> float:
        """The solver's tolerance."""
        if self.is_squared:
            # The least objective is at most |y|^2 / 2, so a gap of this share of the objective is within tol |y|^2.
            return self.tol / (0.5 + self.tol)
        # The error of the coefficients can be the root of the gap, where other libraries' tol bounds it directly.
        return self.tol if single else max(min(self.tol, 1) ** 1.5, _LEAST_TOL)

    def allowed_gaps(self, problem: Problem, objectives: Vector) -> Vector:
        if self.is_squared:
            return np.asarray(self.tol * np.einsum("ij,ij->i", problem.targets, problem.targets))
        return np.asarray(max(self.tol, 10 * _LEAST_TOL) * np.abs(objectives))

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
    solver = Solver(problem, as_settings(problem.matrix, 0.0, workers=workers))
    solver.set_target()
    solver.compiled.find_norms(False, norms)
    means = problem.matrix.means(solver.compiled)
    assert means is not None
    deviations = norms / math.sqrt(len(samples))
    rounding = np.finfo(problem.matrix.dtype).eps * np.abs(means[0])
    return np.where(deviations > np.maximum(rounding, _LEAST_DEVIATION), deviations, 1.0)
