"""imro.lambda_max."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import as_number
from .._problem.problem import Problem
from .._problem.settings import as_settings
from .._solving.lambda_max import find_lambda_max
from .._solving.solver import Solver
from .solve import Bounds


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
    solver = Solver(problem, as_settings(problem.matrix, 0.0, workers=workers))
    values = [find_lambda_max(solver, row, l2) for row in range(len(problem.targets))]
    return values[0] if problem.is_vector else np.array(values)
