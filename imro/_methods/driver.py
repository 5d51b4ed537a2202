"""The loop that runs a method: limits, stopping and reports. It has the interface of the compiled Solver."""

import math
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from .._batch import Observer
from .._inputs import Vector
from .._kernels.certificate import StallWatch
from .._kernels.solver import Solver
from .._problem import Problem
from .._result import Status
from .._settings import Settings
from .fimro import Fimro
from .imro1d import Imro1D
from .imro2d import Imro2D
from .lipschitz import estimate_lipschitz
from .model import Method, Model, Point

_STEPS_PATIENCE = 200
_CHECKS_PATIENCE = 4
_TIGHTENING = 0.2  # of a tolerance that the updated residual met although the true one did not


@dataclass(frozen=True, slots=True)
class Assessed:
    point: Point
    objective: float
    gap: float
    scale: float
    subgradient: float
    shortfall: float  # what must fall to the tolerance, as in certificate.pyx


class PaperSolver:
    def __init__(self, solver: Solver, problem: Problem, settings: Settings) -> None:
        self._solver, self._problem, self._settings = solver, problem, settings
        self._sigma = settings.lipschitz
        self._b = self._x = self._correlation = np.empty(0)

    def set_target(self, b: Vector, correlation: Vector) -> None:
        self._solver.set_target(b, correlation)
        self._b, self._correlation, self._x = b, correlation.copy(), self._problem.penalty.nearest_zero()

    def solve(
        self, targets: Vector | None, starts: Vector | None, lams: Vector, l2s: Vector, tol: float, max_iter: int,
        max_time: float, observer: Observer | None, x: Vector, duals: Vector | None, figures: Vector,
    ) -> None:  # fmt: skip
        deadline = perf_counter() + max_time
        for row, (lam, l2) in enumerate(zip(lams.tolist(), l2s.tolist(), strict=True)):
            products = self._solver.n_products
            if targets is not None:
                self.set_target(targets[row], np.empty(x.shape[1]))
            model = Model(self._solver, self._problem.penalty.kernel, self._b, x.shape[1], lam, l2)
            run = _Run(self, model, tol, max_iter, deadline, observer)
            with np.errstate(over="ignore", invalid="ignore", under="ignore"):
                status, end = run.to_the_end(self._x if starts is None else starts[row])
            x[row] = self._x = end.point.x
            if duals is not None:
                duals[row] = -end.scale * end.point.r[: model.m]
            products = self._solver.n_products - products
            figures[row] = status.value, end.objective, end.gap, end.subgradient, run.n_iter, products

    def _method(self, model: Model, start: Point) -> Method:
        if self._settings.method == "imro2d":
            return Imro2D(model, start)
        if self._sigma is None:
            self._sigma = estimate_lipschitz(Model(self._solver, model.penalty, model.b, model.n, 0.0, 0.0))
        kind = Imro1D if self._settings.method == "imro1d" else Fimro
        return kind(model, start, self._sigma + model.l2, self._problem.matrix.precision)


class _Run:
    """One solve."""

    def __init__(
        self,
        owner: PaperSolver,
        model: Model,
        tol: float,
        max_iter: int,
        deadline: float,
        observer: Observer | None,
    ) -> None:
        self._owner, self._model, self._matrix = owner, model, owner._problem.matrix
        self._tol, self._max_iter, self._deadline, self._observer = tol, max_iter, deadline, observer
        self._reference = float(np.linalg.norm(owner._correlation))
        self._scratch = np.empty(model.n)
        self._stopped = False
        self.n_iter = 0

    def to_the_end(self, x: Vector) -> tuple[Status, Assessed]:
        checks, goal = StallWatch(self._matrix.precision, _CHECKS_PATIENCE), self._tol
        best = latest = self._start(x)
        self._report(latest)
        while latest.shortfall > self._tol:
            best = latest if latest.objective <= best.objective else best
            status = self._limit() or (
                Status.STALLED if checks.update(latest.objective, latest.shortfall) else None
            )
            if status is not None:
                return status, best
            latest = self._afresh(self._iterate(latest, goal).point.x)
            goal *= _TIGHTENING
        return Status.CONVERGED, latest

    def _start(self, x: Vector) -> Assessed:
        model = self._model
        if not self._owner._problem.penalty.nearest_zero().any():
            r = np.concatenate([-model.b, np.zeros(model.n if model.l2 else 0)])
            zero = self._assess(Point(np.zeros(model.n), r, -self._owner._correlation))
            if zero.subgradient == 0 or not x.any():
                return zero
            given = self._assess(model.at(self._rounded(x)))
            return given if given.objective < zero.objective else zero
        return self._afresh(x)

    def _iterate(self, start: Assessed, goal: float) -> Assessed:
        """Step until the updated residual shows this accuracy. Failing that, return the best point."""
        method = self._owner._method(self._model, start.point)
        steps, best = StallWatch(self._matrix.precision, _STEPS_PATIENCE), start
        while True:
            moved = method.step()
            self.n_iter += 1
            last = not moved or self._limit() is not None
            due = last or self.n_iter % method.check_interval == 0
            if not due and self._observer is None:
                continue
            latest = self._assess(method.current())
            self._report(latest)
            # Near the minimum, rounding hides differences between objectives; the later point is the better.
            best = latest if latest.objective <= best.objective * (1 + 16 * self._matrix.precision) else best
            if due and latest.shortfall <= goal:
                return latest
            if last or self._stopped or (due and steps.update(latest.objective, latest.shortfall)):
                return best

    def _limit(self) -> Status | None:
        if self._stopped:
            return Status.STOPPED
        if self.n_iter >= self._max_iter:
            return Status.MAX_ITER
        return Status.MAX_TIME if perf_counter() >= self._deadline else None

    def _rounded(self, x: Vector) -> Vector:
        x = self._owner._problem.penalty.feasible(x)
        return x.astype(np.float32).astype(np.float64) if self._matrix.single else x

    def _afresh(self, x: Vector) -> Assessed:
        """Assess x as the caller would receive it, without the drift of updates."""
        assessed = self._assess(self._model.at(self._rounded(x)))
        if not math.isfinite(assessed.objective + assessed.subgradient):
            raise ValueError("A, b or x is so large that squares overflow; rescale the problem")
        return assessed

    def _assess(self, point: Point) -> Assessed:
        model, r = self._model, point.r[: self._model.m]
        found = model.penalty.certify(
            point.x, point.g, float(r @ r), model.lam, model.l2, self._matrix.precision, self._scratch
        )
        self._reference = self._reference or found["subgradient"]
        shortfall = found["gap"] and found["gap"] / found["objective"]
        shortfall += found["free"] and found["free"] / self._reference
        return Assessed(
            point, found["objective"], found["gap"], found["scale"], found["subgradient"], shortfall
        )

    def _report(self, at: Assessed) -> None:
        if self._observer is not None:
            count = self._owner._solver.n_products
            x = bytearray(at.point.x.data)
            self._stopped |= self._observer(x, at.objective, at.gap, at.subgradient, self.n_iter, count)
