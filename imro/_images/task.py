"""One call of total_variation: its checked arguments, the choice of a method, and its result."""

import math
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from .._inputs.arrays import Array, Vector, as_array, as_count, check_finite, check_memory, dot
from .._problem.matrices.shaped import own_shapes
from .._problem.penalty import as_bounds, rounded_inward
from .._problem.problem import Problem
from .._problem.settings import Settings, as_settings
from .._problem.workers import usable_cores
from .._results.messages import describe, disclaimed
from .._results.result import Result, Status
from .._solving.monitor import Watchers
from .._solving.solver import Solver
from .denoising import Denoising
from .layout import Layout
from .measurements import Measurements
from .pixels import Pixels
from .record import Record
from .recovery import Recovery

_TOL = 1e-4
_MOST_STEPS = 100_000
_COPIES = 12  # of the image that any solve holds
_ROUNDINGS = 8  # in a residual that counts as zero
_SINGLE_MARGIN = 0.9  # of the tolerance, which leaves the rest to the rounding of x
_LEAST, _GREATEST = 1e-140, 1e140  # sizes whose squares are safe


class Task:
    def __init__(self, A: Any, b: Any, shape: Any, channel_axis: Any, bounds: Any) -> None:
        self.A, self.b = A, as_array("b", b)
        check_finite("b", self.b)
        self._problem = None if A is None else Problem(A, self.b.ravel())
        dtype = self.b.dtype if self._problem is None else self._problem.matrix.dtype
        self._can_prove = self._problem is None or self._problem.matrix.has_exact_adjoint
        self.layout = Layout.of(self._shape(shape), channel_axis, dtype)
        self._bounds = self._checked_bounds(bounds)

    def _shape(self, shape: Any) -> tuple[int, ...]:
        own = (self.b.shape, self.b.shape) if self.A is None else own_shapes(self.A)
        if own is not None and self.b.ndim > 1 and len(own[1]) > 1 and self.b.shape != own[1]:
            raise ValueError(f"b has shape {self.b.shape}, but A gives {own[1]}")
        if shape is None and own is None:
            raise ValueError("A does not know the shape of the image, so pass shape; for a signal, (A.shape[1],)")
        given = own[0] if shape is None and own is not None else np.ravel(shape).tolist()
        sizes = tuple(as_count("shape", size, 0) for size in given)
        count = self.b.size if self._problem is None else self._problem.matrix.shape[1]
        if math.prod(sizes) != count:
            raise ValueError(f"shape {sizes} has {math.prod(sizes)} entries, but the image needs {count}")
        check_memory(_COPIES * count)
        return sizes

    def _checked_bounds(self, bounds: Any) -> tuple[Vector, Vector] | None:
        if bounds is None:
            return None
        lower, upper = as_bounds(self.layout.flat_bounds(bounds), math.prod(self.layout.shape), None)
        if (lower == -np.inf).all() and (upper == np.inf).all():
            return None
        if self.layout.is_complex:
            raise ValueError("bounds have no meaning for a complex image, and A or b is complex")
        return rounded_inward(lower, upper) if self.layout.dtype == np.float32 else (lower, upper)

    def settings(self, started: float, tol: Any, max_iter: Any, max_time: Any, workers: Any) -> Settings:
        tol, max_iter = _TOL if tol is None else tol, _MOST_STEPS if max_iter is None else max_iter
        return as_settings(
            None, started, "auto", tol, max_iter, max_time, None, usable_cores() if workers is None else workers
        )

    def solve(
        self,
        lam: float,
        weights: list[float],
        isotropic: bool,
        start: Vector | None,
        settings: Settings,
        watchers: Watchers,
    ) -> Result:
        layout, is_single = self.layout, self.layout.dtype.char in "fF"
        bounds = self._bounds and (layout.planes(self._bounds[0]), layout.planes(self._bounds[1]))
        pixels = Pixels(layout, weights, isotropic, bounds, settings.workers)
        for name, size in (("b", float(np.abs(self.b).max(initial=0))), ("lam over spacing", lam * max(weights))):
            if size and not _LEAST < size < _GREATEST:
                raise ValueError(
                    f"{name} is so large or so small that its squares leave float64; rescale the problem"
                )
        method: Denoising | Recovery
        if self._problem is None:
            method = Denoising(layout.planes(self.b), lam, pixels)
        else:
            method = Recovery(Measurements(Solver(self._problem, settings, False), layout, pixels), lam, pixels)
        with watchers.watching(self._as_returned) as monitor:
            aimed = replace(settings, tol=settings.tol * (_SINGLE_MARGIN if is_single else 1))
            record = Record(aimed, monitor, method.b.size, self._can_prove)
            record.floor = (_ROUNDINGS * max(method.precision, np.finfo(layout.dtype).eps)) ** 2 * dot(
                method.b, method.b
            )
            # The record refuses an objective that is not finite.
            with np.errstate(over="ignore", invalid="ignore"):
                method.run(record, start)
            record.settings = settings
            if is_single:
                _round(record, method)
            figures = record.objective, record.gap, record.residual_norm, record.n_iter, method.n_products
            history = watchers.history_of(monitor, *figures)
        return self._result(record, lam, method.n_products, history, watchers.started)

    def _as_returned(self, x: Vector) -> Array:
        return self.layout.image(x).astype(self.layout.dtype, order="C")

    def _result(self, record: Record, lam: float, n_products: int, history: Any, started: float) -> Result:
        status, gap = record.status, record.gap
        if self._problem is None:
            dual = self.layout.image(record.dual)
        else:
            dual = self._problem.matrix.data_from_real(record.dual)
            status, gap = (status, gap) if self._can_prove else (disclaimed(status), math.nan)
        return Result(
            x=self._as_returned(record.x),
            objective=record.objective,
            gap=gap,
            dual=dual.reshape(self.b.shape),
            subgradient_norm=record.residual_norm,
            status=status,
            converged=status is Status.CONVERGED,
            message=describe([status], [record.objective], [gap], record.settings.tol),
            n_iter=record.n_iter,
            n_products=n_products,
            time=perf_counter() - started,
            history=history,
            lam=lam,
            intercept=0.0,
        )


def _round(record: Record, method: Denoising | Recovery) -> None:
    """The objective and the gap are those of the x that the caller receives."""
    x, record.objective = record.x.astype(np.float32).astype(np.float64), math.inf
    record.offer(x, method.objective(x))
    if record.status is Status.CONVERGED and not record.is_proven:
        record.status = Status.STALLED
