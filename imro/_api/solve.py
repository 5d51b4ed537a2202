"""imro.solve."""

from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import Vector, as_number
from .._problem.fit import Fit
from .._problem.problem import ALL, Problem
from .._problem.settings import Settings, as_settings
from .._results.messages import describe, warn_if_short
from .._results.result import History, Result, Status
from .._results.solves import GAP, N_ITER, OBJECTIVE, SUBGRADIENT, Solves
from .._solving.many import solve_many
from .._solving.monitor import Callback, Watchers, progress_bar
from .._solving.solver import Solver

Bounds = tuple[ArrayLike | None, ArrayLike | None]


def solve(
    A: Any,
    b: ArrayLike,
    lam: float,
    *,
    loss: Any = "squared",
    intercept: bool = False,
    sample_weight: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    joint: bool = False,
    method: str = "auto",
    tol: float | None = None,
    x0: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    l2: float = 0.0,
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
    """Minimise ``|Ax - b|^2 / 2 + lam * sum(weights * |x|) + l2 * |x|^2 / 2``, or another loss.

    Parameters
    ----------
    A : array_like, sparse matrix, Dask array or operator, of shape (m, n)
        An operator is any object with ``shape``, ``matvec`` and ``rmatvec``. x has the precision of A, and is
        complex if A or b is, unless A is an operator that takes real vectors to complex ones.
    b : array_like of shape (m,) or (m, k)
        Each column is a problem of its own, unless ``joint=True``. Some losses take labels, or times and events.
    lam : float
        The weight of the penalty. From `lambda_max` up, the answer is zero.
    loss : str or an object of `imro.losses`
        ``"squared"``, ``"logistic"``, ``"multinomial"``, ``"poisson"``, ``"gamma"``, ``"sqrt"`` or ``"cox"``; or a
        ``Huber``, ``Tweedie``, ``Cox`` or ``Loss``. It is a sum over the rows, of ``Ax + intercept + offset``.
    intercept : bool
        Fit a constant for each column of x, without a penalty.
    sample_weight : array_like of shape (m,), optional
        Multiplies each row's term. A whole number acts as that many copies of the row.
    offset : array_like of shape (m,) or (m, k), optional
        A known part of each prediction.
    joint : bool
        Penalise the 2-norm of each row of x, so that the columns of b, or the classes, share one support.
    method : {"auto", "imro1d", "imro2d", "fimro"}
        ``"auto"`` is the fastest. The others are the paper's methods.
    tol : float, optional
        Converged means ``gap <= tol * objective``. The default is 1e-6, or 1e-4 in single precision.
    x0 : array_like of shape (n,) or (n, k), optional
        Where to start.
    weights : array_like, optional
        One for each column, or for each group in the sorted order of the labels. 0 leaves a coefficient
        unpenalised, and infinity holds it at zero.
    l2 : float
        The weight of the ridge term, as in the elastic net.
    bounds : (lower, upper), optional
        Each is None, a number or an array of shape (n,). Not for complex x. With groups or ``joint=True``,
        each is 0 or absent.
    groups : array_like of shape (n,), optional
        A label for each column. The 2-norm of each group takes the place of ``|x|``.
    max_iter : int, optional
        The most steps for each b: by default a million on working sets, and 100,000 otherwise.
    max_time : float, optional
        The most seconds for the whole call, apart from the last check of the gap.
    lipschitz : float, optional
        ``|A|^2``, if known, which saves ``"imro1d"`` and ``"fimro"`` from estimating it. A value that is too
        small gets corrected. Only least squares and its square root use it.
    callback : callable, optional
        Takes a `Progress` after each iteration (on working sets, after each pass over A), and returns True
        to stop the solve.
    history : bool
        Keep the same figures in ``Result.history``.
    progress : bool
        Show a progress bar. Needs tqdm.
    workers : int, optional
        The number of threads. The default follows CPU affinity, ``OMP_NUM_THREADS`` and, for a dense A,
        threadpoolctl's limit on BLAS.

    Returns
    -------
    Result

    Warns
    -----
    ConvergenceWarning
        After a limit or a stall. The result then holds the best x found, and its true gap.

    Examples
    --------
    >>> import imro
    >>> result = imro.solve([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [1, -2, 3], 1.0)
    >>> result.converged, result.x.round(4).tolist()
    (True, [2.0, -1.0, 0.0])
    """
    started = perf_counter()
    lam, l2 = as_number("lam", lam), as_number("l2", l2)
    watchers = Watchers(callback, history, progress, started)
    problem = Problem(A, b, weights, bounds, groups, Fit(loss, intercept, sample_weight, offset, joint))
    count = len(problem.targets)
    settings = as_settings(problem.matrix, started, method, tol, max_iter, max_time, lipschitz, workers, count)
    solves = problem.solves(ALL, problem.starts(x0), np.array([lam] * count), np.array([l2] * count))
    if callback is not None or history or (progress and count == 1):
        solver = Solver(problem, settings)
        histories = watchers.solve_each(solver, solves, lambda row, one, monitor: solver.run(one, monitor))
        n_products = solver.n_products
    else:
        with progress_bar(progress, count) as bar:
            n_products, histories = solve_many(problem, settings, solves, bar), None
    statuses = problem.conclude(solves)
    result = as_result(problem, settings, solves, statuses, lam, n_products, histories, started)
    warn_if_short(statuses, result.message)
    return result


def as_result(
    problem: Problem,
    settings: Settings,
    solves: Solves,
    statuses: tuple[Status, ...],
    lam: float | Vector,
    n_products: int,
    histories: tuple[History, ...] | None,
    started: float,
) -> Result:
    assert solves.duals is not None
    columns = solves.figures.T.tolist()
    rows: int | slice = 0 if problem.is_single else slice(None)
    figures = solves.figures[0].tolist() if problem.is_single else solves.figures.T.copy()
    return Result(
        x=problem.coefficients(solves.x[rows]),
        objective=figures[OBJECTIVE],
        gap=figures[GAP],
        dual=problem.duals(solves.duals[rows]),
        subgradient_norm=figures[SUBGRADIENT],
        status=statuses[rows],
        converged=statuses.count(Status.CONVERGED) == len(statuses),
        message=describe(
            statuses, columns[OBJECTIVE], columns[GAP], settings.tol, partial(problem.separates, solves)
        ),
        n_iter=int(sum(columns[N_ITER])),
        n_products=n_products,
        time=perf_counter() - started,
        history=None if histories is None else histories[rows],
        lam=lam,
        intercept=problem.intercepts(solves)[..., rows][()],
    )
