"""imro.basis_pursuit and imro.constrained_lasso."""

from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import as_number
from .._problem.fit import Fit
from .._problem.problem import ALL, Problem
from .._problem.settings import Settings, as_settings
from .._results.messages import warn_if_short
from .._results.result import Result
from .._solving.monitor import Callback, Watchers
from .._solving.solver import Solver
from .solve import Bounds, as_result


def basis_pursuit(
    A: Any,
    b: ArrayLike,
    noise: float = 0.0,
    *,
    joint: bool = False,
    method: str = "auto",
    tol: float | None = None,
    x0: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    bounds: Bounds | None = None,
    groups: ArrayLike | None = None,
    max_iter: int | None = None,
    max_time: float | None = None,
    lipschitz: float | None = None,
    callback: Callback | None = None,
    history: bool = False,
    progress: bool = False,
    workers: int | None = None,
) -> Result:
    """Minimise ``sum(weights * |x|)`` subject to ``|Ax - b| <= noise``.

    Parameters
    ----------
    noise : float
        The largest 2-norm of the residual. 0 is exact basis pursuit.
    tol : float, optional
        Converged means ``gap <= tol * objective`` and ``|Ax - b| <= max((1 + tol) * noise, tol * |b|)``.
    joint : bool
        The columns of b share one support: rows of x count by their 2-norms, and the residual by Frobenius's.
    callback, history, progress
        As in `solve`, but once for each value of lam that is tried.
    A, b, method, x0, weights, bounds, groups, max_iter, max_time, lipschitz, workers
        As in `solve`.

    Returns
    -------
    Result
        ``objective`` is the weighted 1-norm, and ``lam`` is the value at which the search ended. While the
        constraint does not hold, ``gap`` is infinite. If it cannot hold, the status is ``INFEASIBLE``.

    Examples
    --------
    >>> import imro
    >>> result = imro.basis_pursuit([[1, 0, 1], [0, 1, 1]], [1, 1])
    >>> result.converged, result.x.round(4).tolist()
    (True, [0.0, 0.0, 1.0])
    """
    started = perf_counter()
    noise = as_number("noise", noise)
    problem = Problem(A, b, weights, bounds, groups, Fit(joint=joint))
    settings = as_settings(problem.matrix, started, method, tol, max_iter, max_time, lipschitz, workers)
    result = _solve(problem, settings, False, noise, x0, Watchers(callback, history, progress, started))
    warn_if_short((result.status,) if problem.is_single else result.status, result.message)
    return result


def constrained_lasso(
    A: Any,
    b: ArrayLike,
    tau: float,
    *,
    joint: bool = False,
    method: str = "auto",
    tol: float | None = None,
    x0: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    bounds: Bounds | None = None,
    groups: ArrayLike | None = None,
    max_iter: int | None = None,
    max_time: float | None = None,
    lipschitz: float | None = None,
    callback: Callback | None = None,
    history: bool = False,
    progress: bool = False,
    workers: int | None = None,
) -> Result:
    """Minimise ``|Ax - b|`` subject to ``sum(weights * |x|) <= tau``.

    Parameters
    ----------
    tau : float
        The largest weighted 1-norm of x.
    tol : float, optional
        Converged means that the norm is at most ``(1 + tol) * tau``, and that ``gap <= tol * objective`` or
        ``objective <= tol * |b|``.
    joint : bool
        The columns of b share one support: rows of x count by their 2-norms, and the residual by Frobenius's.
    callback, history, progress
        As in `solve`, but once for each value of lam that is tried.
    A, b, method, x0, weights, bounds, groups, max_iter, max_time, lipschitz, workers
        As in `solve`.

    Returns
    -------
    Result
        ``objective`` is ``|Ax - b|``, and ``lam`` is the value at which the search ended. While the
        constraint does not hold, ``gap`` is infinite. If the bounds rule it out, the status is ``INFEASIBLE``.

    Examples
    --------
    >>> import imro
    >>> result = imro.constrained_lasso([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [1, -2, 3], 3.0)
    >>> result.converged, result.x.round(2).tolist()
    (True, [2.0, -1.0, 0.0])
    """
    started = perf_counter()
    tau = as_number("tau", tau)
    problem = Problem(A, b, weights, bounds, groups, Fit(joint=joint))
    settings = as_settings(problem.matrix, started, method, tol, max_iter, max_time, lipschitz, workers)
    result = _solve(problem, settings, True, tau, x0, Watchers(callback, history, progress, started))
    warn_if_short((result.status,) if problem.is_single else result.status, result.message)
    return result


def _solve(
    problem: Problem,
    settings: Settings,
    limits_penalty: bool,
    limit: float,
    x0: ArrayLike | None,
    watchers: Watchers,
) -> Result:
    count = len(problem.targets)
    solves = problem.solves(ALL, problem.starts(x0), np.zeros(count), np.zeros(count))
    # Rounding x to float32 after every solve would spoil the dual points of small lam.
    solver = Solver(problem, settings, narrows=False)
    histories = watchers.solve_each(
        solver, solves, lambda row, one, monitor: solver.constrain(one, limits_penalty, limit, monitor)
    )
    lam = float(solves.lams[0]) if problem.is_single else solves.lams
    statuses = problem.conclude(solves)
    return as_result(problem, settings, solves, statuses, lam, solver.n_products, histories, watchers.started)
