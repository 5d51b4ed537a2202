"""imro.lambda_max."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._batch import Batch
from ._inputs import Vector, as_number
from ._problem import Problem
from ._session import Session
from ._settings import as_settings
from ._solve import Bounds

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
    free = problem.penalty.free(1.0)
    if free.any() and (l2 > 0 or problem.penalty.lower is not None):
        x = _fit_free(session, row, x, l2)
    r = session.forward(x) - problem.targets[row]
    projected = session.projector.project(x, r, free) if l2 == 0 else None
    return -(session.adjoint(r) + l2 * x if projected is None else projected[1])


def _fit_free(session: Session, row: int, x: Vector, l2: float) -> Vector:
    problem, penalty = session.problem, session.problem.penalty
    assert penalty.weights is not None
    free = penalty.weights == 0
    b = problem.matrix.from_real(problem.targets[row])
    if penalty.lower is None or penalty.upper is None:
        groups = None if penalty.starts is None else penalty.block_of[:: problem.matrix.width]
        held = Problem(problem.matrix, b, np.where(free, 0, np.inf), None, groups)
    else:
        held = Problem(
            problem.matrix, b, None, (np.where(free, penalty.lower, x), np.where(free, penalty.upper, x))
        )
    batch = Batch.of(problem.matrix, held.targets, None, np.zeros(1), np.array([l2]), False)
    Session(held, replace(session.settings, method="auto", tol=_FIT_TOL)).run(batch)
    return np.asarray(batch.x[0])
