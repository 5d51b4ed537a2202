"""imro.lambda_max."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import as_number
from .._problem.fit import Fit
from .._problem.problem import Problem
from .._problem.settings import as_settings
from .._solving.solver import Solver
from .solve import Bounds


def lambda_max(
    A: Any,
    b: ArrayLike,
    *,
    loss: Any = "squared",
    intercept: bool = False,
    sample_weight: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    joint: bool = False,
    weights: ArrayLike | None = None,
    l2: float = 0.0,
    bounds: Bounds | None = None,
    groups: ArrayLike | None = None,
    workers: int | None = None,
) -> Any:
    """The least lam at which every penalised coefficient is zero, or as near to zero as its bounds allow.

    It is taken at the fit of the intercept and the unpenalised columns alone.

    Parameters
    ----------
    A, b, loss, intercept, sample_weight, offset, joint, weights, l2, bounds, groups, workers
        As in `solve`.

    Returns
    -------
    float, or ndarray of shape (k,) if the k columns of b are problems of their own

    Examples
    --------
    >>> import imro
    >>> imro.lambda_max([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [1, -2, 3])
    4.0
    """
    l2 = as_number("l2", l2)
    problem = Problem(A, b, weights, bounds, groups, Fit(loss, intercept, sample_weight, offset, joint))
    solver = Solver(problem, as_settings(problem.matrix, 0.0, workers=workers), is_lean=True)
    values = [solver.lambda_max(row, l2) for row in range(len(problem.targets))]
    return values[0] if problem.is_single else np.array(values)
