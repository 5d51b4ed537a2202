"""One call of total_variation: its checked arguments, and its result."""

import math
from time import perf_counter
from typing import Any

import numpy as np

from .._inputs.arrays import Array, Vector, as_array, as_count, as_number, check_finite, check_flag, check_memory
from .._kernels.bindings import CompiledSolver, NotFiniteError, solve_image
from .._problem.matrices.shaped import own_shapes
from .._problem.penalty import as_bounds, rounded_inward
from .._problem.problem import Problem
from .._problem.settings import Settings, as_settings
from .._problem.workers import usable_cores
from .._results.messages import describe, disclaimed
from .._results.result import Result, Status
from .._results.solves import N_PRODUCTS, Observer
from .._solving.monitor import Watchers
from .layout import Layout

_TOL = 1e-4
_MOST_STEPS = 100_000
_COPIES = 10  # of the image that any solve holds


class Task:
    """bindings/images.pyx reads the public attributes."""

    def __init__(self, A: Any, b: Any, shape: Any, channel_axis: Any, bounds: Any) -> None:
        self.A, self.b = A, as_array("b", b)
        check_finite("b", self.b)
        self._problem = None if A is None else Problem(A, self.b.ravel())
        dtype = self.b.dtype if self._problem is None else self._problem.matrix.dtype
        self.can_prove = self._problem is None or self._problem.matrix.has_exact_adjoint
        self.layout = Layout.of(self._shape(shape), channel_axis, dtype)
        self.target = self.layout.to_real(self.b) if self._problem is None else self._problem.targets[0]
        self.lower, self.upper = self._checked_bounds(bounds)

    def penalise(self, lam: Any, isotropic: Any, spacing: Any) -> None:
        check_flag("isotropic", isotropic)
        self.lam, self.isotropic, self.weights = as_number("lam", lam), isotropic, self.layout.weights(spacing)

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

    def _checked_bounds(self, bounds: Any) -> tuple[Vector | None, Vector | None]:
        if bounds is None:
            return None, None
        lower, upper = as_bounds(self.layout.flat_bounds(bounds), math.prod(self.layout.shape), None)
        if (lower == -np.inf).all() and (upper == np.inf).all():
            return None, None
        if self.layout.is_complex:
            raise ValueError("bounds have no meaning for a complex image, and A or b is complex")
        return rounded_inward(lower, upper) if self.layout.dtype == np.float32 else (lower, upper)

    def settings(self, started: float, tol: Any, max_iter: Any, max_time: Any, workers: Any) -> Settings:
        tol, max_iter = _TOL if tol is None else tol, _MOST_STEPS if max_iter is None else max_iter
        return as_settings(
            None, started, "auto", tol, max_iter, max_time, None, usable_cores() if workers is None else workers
        )

    def solve(self, start: Vector | None, settings: Settings, watchers: Watchers) -> Result:
        x = np.empty(math.prod(self.layout.shape) * (1 + self.layout.is_complex))
        answer = x, np.empty(self.target.size), np.empty(N_PRODUCTS + 1)
        with watchers.watching(self._as_returned) as monitor:
            self._run(start, settings, monitor, answer)
            code, objective, gap, size, n_iter, n_products = answer[2].tolist()
            history = watchers.history_of(monitor, objective, gap, size, int(n_iter), int(n_products))
        status, problem = tuple(Status)[int(code)], self._problem
        if not self.can_prove:
            status, gap = disclaimed(status), math.nan
        dual = self.layout.from_real(answer[1]) if problem is None else problem.matrix.data_from_real(answer[1])
        return Result(
            x=self._as_returned(x),
            objective=objective,
            gap=gap,
            dual=dual.reshape(self.b.shape),
            subgradient_norm=size,
            status=status,
            converged=status is Status.CONVERGED,
            message=describe([status], [objective], [gap], settings.tol),
            n_iter=int(n_iter),
            n_products=int(n_products),
            time=perf_counter() - watchers.started,
            history=history,
            lam=self.lam,
            intercept=0.0,
        )

    def _run(
        self, start: Vector | None, settings: Settings, watch: Observer | None, answer: tuple[Vector, ...]
    ) -> None:
        solver = CompiledSolver(settings.workers)
        if self._problem is not None:
            self._problem.matrix.attach(solver)
        limits = settings.tol, settings.max_iter, settings.deadline - perf_counter()
        try:
            solve_image(solver, self, start, *limits, watch, *answer)
        except NotFiniteError:
            assert self._problem is not None
            self._problem.matrix.explain_not_finite()

    def _as_returned(self, x: Vector) -> Array:
        return self.layout.from_real(x).astype(self.layout.dtype, copy=False)
