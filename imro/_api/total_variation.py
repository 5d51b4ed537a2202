"""imro.total_variation."""

from dataclasses import replace
from time import perf_counter
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._inputs.arrays import Vector
from .._results.messages import warn_if_short
from .._results.result import Result
from .._solving.monitor import Callback, Watchers
from .solve import Bounds, solve

if TYPE_CHECKING:
    from .._images.task import Task


def total_variation(
    A: Any,
    b: ArrayLike,
    lam: float,
    shape: Any = None,
    *,
    isotropic: bool = True,
    spacing: ArrayLike | None = None,
    channel_axis: int | None = None,
    bounds: Bounds | None = None,
    tol: float | None = None,
    x0: ArrayLike | None = None,
    max_iter: int | None = None,
    max_time: float | None = None,
    callback: Callback | None = None,
    history: bool = False,
    progress: bool = False,
    workers: int | None = None,
) -> Result:
    """Minimise ``|Ax - b|^2 / 2 + lam * TV(x)`` over signals, images or volumes, real or complex.

    TV sums the norm of each point's forward differences, which are zero past the last point of an axis.

    Parameters
    ----------
    A : None, or any matrix or operator that `solve` takes
        None is denoising. Otherwise its columns are the entries of the image, in C order.
    b : array_like
        The noisy image, or the measurements in any shape. Integers keep their values.
    lam : float
        The weight of the penalty.
    shape : tuple of int, optional
        Of the image, with its channels. The default is the operator's own, or b's if A is None.
    isotropic : bool
        Take the 2-norm over the axes. Otherwise, their sum.
    spacing : float or array_like, optional
        Divides the differences along each axis.
    channel_axis : int, optional
        The axis of the colours, which share one norm and so their edges.
    bounds : (lower, upper), optional
        Each is None, a number, or an array that broadcasts to the image. Not for a complex one.
    tol : float, optional
        Converged means ``gap <= tol * objective``. The default is 1e-4, or that of `solve` at ``lam=0``.
    x0, max_iter, max_time, callback, history, progress, workers
        As in `solve`, but for at most 100,000 iterations by default. Each takes two products, or some tens of
        sweeps if A is None.

    Returns
    -------
    Result
        ``x`` has the shape of the image, and ``dual`` that of b.

    Examples
    --------
    >>> import imro
    >>> imro.total_variation(None, [0, 1, 0, 5, 6, 4], 1.0).x.round(3).tolist()
    [0.667, 0.667, 0.667, 4.667, 4.667, 4.667]
    """
    from .._images.task import Task  # on use, to keep `import imro` quick

    started = perf_counter()
    watchers, task = Watchers(callback, history, progress, started), Task(A, b, shape, channel_axis, bounds)
    task.penalise(lam, isotropic, spacing)
    start = task.layout.start(x0)
    if task.lam == 0 and A is not None:
        options = {"max_iter": max_iter, "max_time": max_time, "history": history, "progress": progress}
        return _least_squares(task, bounds, start, callback, tol=tol, workers=workers, **options)
    settings = task.settings(started, tol, max_iter, max_time, workers)
    result = task.solve(start, settings, watchers)
    warn_if_short((result.status,), result.message)
    return result


def _least_squares(
    task: "Task", bounds: Any, start: Vector | None, callback: Callback | None, **options: Any
) -> Result:
    """Without a penalty no field can take part in a proof, and `solve` has the one that is needed."""
    layout = task.layout
    result = solve(
        task.A,
        task.b.ravel(),
        0.0,
        bounds=layout.flat_bounds(bounds),
        x0=None if start is None else layout.from_real(start).ravel(),
        callback=callback and (lambda now: callback(replace(now, x=now.x.reshape(layout.shape)))),
        **options,
    )
    return replace(result, x=result.x.reshape(layout.shape), dual=result.dual.reshape(task.b.shape))
