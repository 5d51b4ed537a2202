"""imro.lambda_max."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import Vector, as_number
from .._problem.problem import Problem
from .._problem.settings import as_settings
from .._results.result import Status
from .._results.solves import Batch
from .._solving.solver import Session
from .solve import Bounds

_FIT_TOL = 1e-14  # of the fit of the unpenalised columns; a stall short of it does no harm


def lambda_max(
    A: Any,
    b: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    l2: float = 0.0,
    bounds: Bounds | None = None,
    groups: ArrayLike | None = None,
    workers: int | None = None,
) -> Any:
    """The least lam at which every penalised coefficient is zero, or as near to zero as its bounds allow.

    Parameters
    ----------
    A, b, weights, l2, bounds, groups, workers
        As in `solve`.

    Returns
    -------
    float, or ndarray of shape (k,) if b has shape (m, k)

    Examples
    --------
    >>> import imro
    >>> imro.lambda_max([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [1, -2, 3])
    4.0
    """
    l2 = as_number("l2", l2)
    problem = Problem(A, b, weights, bounds, groups)
    session = Session(problem, as_settings(problem.matrix, 0.0, workers=workers))
    values = [find_lambda_max(session, row, l2) for row in range(len(problem.targets))]
    return values[0] if problem.is_vector else np.array(values)


def find_lambda_max(session: Session, row: int, l2: float) -> float:
    """For one b, which is the session's target afterwards."""
    penalty = session.problem.penalty
    pull = session.set_target(row)
    if penalty.weights is None:
        return float(np.abs(pull).max(initial=0))
    x = penalty.nearest_zero()
    if x.any() or not penalty.weights.all():
        pull = _pull_at_rest(session, row, x, l2)
    if penalty.lower is not None and penalty.upper is not None:
        may_rise, may_fall = (x >= 0) & (x < penalty.upper), (x <= 0) & (x > penalty.lower)
        pull = np.where(np.where(pull > 0, may_rise, may_fall), pull, 0)
    penalised = penalty.weights > 0
    return float((penalty.block_norms(pull)[penalised] / penalty.weights[penalised]).max(initial=0))


def _pull_at_rest(session: Session, row: int, x: Vector, l2: float) -> Vector:
    """The negative gradient when the penalised coefficients stay as in x, and the others are optimal."""
    problem = session.problem
    if problem.penalty.leaves_free(1.0, 0.0):
        settings = replace(session.settings, method="auto", tol=_FIT_TOL)
        held = Session(_with_penalised_held(problem), settings, rounds=False)
        fit = Batch.of(problem.matrix, problem.targets[row : row + 1], None, np.zeros(1), np.array([l2]), True)
        held.run(fit)
        session.other_products += held.solver.n_products
        assert fit.duals is not None
        x = fit.x[0]
        # The dual point is the residual without the rounding of x. It is zero if it could not be found.
        if fit.duals.any() or fit.statuses() == (Status.CONVERGED,):
            return np.subtract(session.adjoint(fit.duals[0]), l2 * x)
    return np.subtract(session.adjoint(problem.targets[row] - session.forward(x)), l2 * x)


def _with_penalised_held(problem: Problem) -> Problem:
    held = copy(problem)
    held.penalty = problem.penalty.holding_penalised()
    return held
