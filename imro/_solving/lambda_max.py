"""The lam from which the penalty holds every coefficient at rest."""

from copy import copy
from dataclasses import replace

import numpy as np

from .._inputs.arrays import Vector
from .._problem.problem import Problem
from .._results.result import Status
from .solver import Solver

_FIT_TOL = 1e-14  # of the fit of the unpenalised columns; a stall short of it does no harm


def find_lambda_max(solver: Solver, row: int, l2: float) -> float:
    """For one b, which is the solver's target afterwards."""
    penalty = solver.problem.penalty
    pull = solver.set_target(row)
    if penalty.weights is None:
        return float(np.abs(pull).max(initial=0))
    x = penalty.nearest_zero()
    if x.any() or not penalty.weights.all():
        pull = _pull_at_rest(solver, row, x, l2)
    if penalty.lower is not None and penalty.upper is not None:
        may_rise, may_fall = (x >= 0) & (x < penalty.upper), (x <= 0) & (x > penalty.lower)
        pull = np.where(np.where(pull > 0, may_rise, may_fall), pull, 0)
    penalised = penalty.weights > 0
    return float((penalty.block_norms(pull)[penalised] / penalty.weights[penalised]).max(initial=0))


def _pull_at_rest(solver: Solver, row: int, x: Vector, l2: float) -> Vector:
    """The negative gradient when the penalised coefficients stay as in x, and the others are optimal."""
    problem = solver.problem
    if problem.penalty.leaves_free(1.0, 0.0):
        settings = replace(solver.settings, method="auto", tol=_FIT_TOL)
        held = Solver(_with_penalised_held(problem), settings, narrows=False)
        fit = problem.solves(slice(row, row + 1), None, np.zeros(1), np.array([l2]))
        held.run(fit)
        solver.other_products += held.compiled.n_products
        assert fit.duals is not None
        x = fit.x[0]
        # The dual point is the loss's slope without the rounding of x. It is zero if it could not be found.
        if fit.duals.any() or fit.statuses() == (Status.CONVERGED,):
            return np.asarray(solver.adjoint(fit.duals[0]) - l2 * x)
    return np.subtract(solver.pull_at(row, x), l2 * x)


def _with_penalised_held(problem: Problem) -> Problem:
    held = copy(problem)
    held.penalty = problem.penalty.holding_penalised()
    return held
