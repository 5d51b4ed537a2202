"""imro.path."""

from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import (
    Vector,
    as_count,
    as_number,
    as_real_vector,
    check_finite,
    check_memory,
    check_non_negative,
)
from .._problem.fit import Fit
from .._problem.problem import Problem
from .._problem.settings import as_settings
from .._results.messages import describe, warn_if_short
from .._results.result import PathResult, Status
from .._results.solves import GAP, N_ITER, OBJECTIVE, Solves
from .._solving.many import run_in_pieces
from .._solving.monitor import progress_bar
from .._solving.solver import Solver
from .solve import Bounds


def path(
    A: Any,
    b: ArrayLike,
    lams: ArrayLike | None = None,
    *,
    loss: Any = "squared",
    intercept: bool = False,
    sample_weight: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    joint: bool = False,
    n_lams: int = 100,
    eps: float = 1e-3,
    method: str = "auto",
    tol: float | None = None,
    x0: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    l2: ArrayLike = 0.0,
    bounds: Bounds | None = None,
    groups: ArrayLike | None = None,
    max_iter: int | None = None,
    max_time: float | None = None,
    lipschitz: float | None = None,
    progress: bool = False,
    workers: int | None = None,
) -> PathResult:
    """Solve for many values of lam, from the largest down, each from the last one's answer and factor.

    Parameters
    ----------
    A, loss, intercept, sample_weight, offset, joint, method, tol, x0, weights, bounds, groups
        As in `solve`.
    b : array_like of shape (m,) or (m, 1)
        One right-hand side; or the data of one solve, with ``joint=True`` or the Cox loss.
    lams : array_like of shape (k,), optional
        The values, in any order. The default is a geometric grid down from `lambda_max`.
    n_lams : int
        The length of the default grid.
    eps : float
        The end of the default grid, as a fraction of `lambda_max`.
    l2 : float or array_like of shape (k,)
        The weight of the ridge term, for all values of lam or for each.
    max_iter : int, optional
        The most steps for each value.
    max_time : float, optional
        The most seconds for the path. Values that it does not reach still get an x, a true gap and a status.
    lipschitz, progress, workers
        As in `solve`.

    Returns
    -------
    PathResult

    Examples
    --------
    >>> import imro
    >>> result = imro.path([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [1, -2, 3], [4, 1])
    >>> result.x.T.round(4).tolist()
    [[0.0, 0.0, 0.0], [2.0, -1.0, 0.0]]
    """
    started = perf_counter()
    problem = Problem(A, b, weights, bounds, groups, Fit(loss, intercept, sample_weight, offset, joint))
    if len(problem.targets) != 1:
        raise ValueError(f"path takes one right-hand side, but b has {len(problem.targets)} columns")
    settings = as_settings(problem.matrix, started, method, tol, max_iter, max_time, lipschitz, workers)
    start = problem.starts(x0)
    grid = _fractions(n_lams, eps, problem.matrix.n) if lams is None else _as_levels("lams", lams, None)
    l2s = _as_levels("l2", l2, grid.size)
    solver = Solver(problem, settings)
    if lams is None:
        grid *= solver.lambda_max(0, l2s[0])
    else:
        solver.set_target()
    order = np.argsort(-grid, kind="stable")
    solves = problem.solves(None, None, grid[order], l2s[order], False)
    _follow(solver, solves, problem.penalty.nearest_zero()[None] if start is None else start, progress)
    if (np.diff(order) < 0).any():
        for array in solves.lams, solves.l2s, solves.x, solves.intercepts, solves.figures:
            if array is not None:
                array[order] = array.copy()
    statuses, figures = problem.conclude(solves), solves.figures.T.copy()
    objectives, gaps = figures[OBJECTIVE].tolist(), figures[GAP].tolist()
    warn_if_short(statuses, describe(statuses, objectives, gaps, settings.tol, partial(problem.separates, solves)))
    return PathResult(
        lams=grid,
        x=problem.coefficients(solves.x),
        objective=figures[OBJECTIVE],
        gap=figures[GAP],
        status=statuses,
        converged=statuses.count(Status.CONVERGED) == len(statuses),
        n_iter=int(figures[N_ITER].sum()),
        n_products=solver.n_products,
        time=perf_counter() - started,
        intercept=problem.intercepts(solves),
    )


def _fractions(n_lams: Any, eps: Any, n: int) -> Vector:
    count, eps = as_count("n_lams", n_lams, 1), as_number("eps", eps, positive=True)
    if eps > 1:
        raise ValueError(f"eps is a fraction of lambda_max and must be at most 1, not {eps}")
    check_memory(count * (n + 1.0))
    return np.asarray(eps ** (np.arange(count) / max(count - 1, 1)))


def _as_levels(name: str, value: Any, size: int | None) -> Vector:
    levels = as_real_vector(name, value, size, "value of lam")
    check_finite(name, levels)
    check_non_negative(name, levels)
    return levels


def _follow(solver: Solver, solves: Solves, start: Vector, progress: bool) -> None:
    solver.expect_path(solves.lams)
    with progress_bar(progress, len(solves), "lam") as bar:
        if len(solves) and start.any():
            run_in_pieces(solver, replace(solves[:1], starts=start), bar)
            solves = solves[1:]
        run_in_pieces(solver, solves, bar)
