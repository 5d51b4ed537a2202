"""The loop that runs a method: limits, stopping and reports."""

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
from .assessor import Assessed, Assessor
from .fimro import Fimro
from .imro1d import Imro1D
from .imro2d import Imro2D
from .lipschitz import estimate_lipschitz
from .model import Method, Model, Point

_STEPS_PATIENCE = 200
_CHECKS_PATIENCE = 4
_TIGHTENING = 0.2  # of a tolerance that the updated residual met although the true one did not
_ROUNDINGS = 16  # that may hide the difference between two objectives


@dataclass(slots=True)
class _Budget:
    """What one solve has spent, and whether it may go on."""

    max_iter: int
    deadline: float
    observer: Observer | None
    n_iter: int = 0
    stopped: bool = False

    def limit(self) -> Status | None:
        if self.stopped:
            return Status.STOPPED
        if self.n_iter >= self.max_iter:
            return Status.MAX_ITER
        return Status.MAX_TIME if perf_counter() >= self.deadline else None

    def report(self, at: Assessed, n_products: int) -> None:
        if self.observer is not None:
            x = bytearray(at.point.x.data)
            self.stopped |= self.observer(x, at.objective, at.gap, at.subgradient, self.n_iter, n_products)


class PaperSolver:
    """Has the interface of the compiled Solver, which it uses for products alone."""

    def __init__(self, solver: Solver, problem: Problem, settings: Settings) -> None:
        self._solver, self._problem, self._method_name = solver, problem, settings.method
        self._precision = problem.matrix.precision
        self._sigma = settings.lipschitz
        self._b = self._x = self._correlation = np.empty(0)

    def set_target(self, b: Vector, correlation: Vector) -> None:
        self._solver.set_target(b, correlation)
        self._b, self._correlation, self._x = b, correlation.copy(), self._problem.penalty.nearest_zero()

    def solve(
        self, targets: Vector | None, starts: Vector | None, lams: Vector, l2s: Vector, tol: float,
        max_iter: int, max_time: float, observer: Observer | None, x: Vector, duals: Vector | None,
        figures: Vector,
    ) -> None:  # fmt: skip
        deadline = perf_counter() + max_time
        for row, (lam, l2) in enumerate(zip(lams.tolist(), l2s.tolist(), strict=True)):
            products = self._solver.n_products
            if targets is not None:
                self.set_target(targets[row], np.empty(x.shape[1]))
            model, budget = self._model(lam, l2), _Budget(max_iter, deadline, observer)
            with np.errstate(all="ignore"):
                status, end = self._run(model, self._x if starts is None else starts[row], tol, budget)
            x[row] = self._x = end.point.x
            if duals is not None:
                duals[row] = -end.scale * end.point.r[: model.m]
            products = self._solver.n_products - products
            figures[row] = status.value, end.objective, end.gap, end.subgradient, budget.n_iter, products

    def _model(self, lam: float, l2: float) -> Model:
        return Model(self._solver, self._problem.penalty.kernel, self._b, self._problem.matrix.n, lam, l2)

    def _method(self, model: Model, start: Point) -> Method:
        if self._method_name == "imro2d":
            return Imro2D(model, start)
        if self._sigma is None:
            self._sigma = estimate_lipschitz(self._model(0.0, 0.0))
        kind = Imro1D if self._method_name == "imro1d" else Fimro
        return kind(model, start, self._sigma + model.l2, self._precision)

    def _run(self, model: Model, x: Vector, tol: float, budget: _Budget) -> tuple[Status, Assessed]:
        assessor = Assessor(self._problem, model, self._correlation)
        checks, goal = StallWatch(self._precision, _CHECKS_PATIENCE), tol
        best = latest = assessor.start(x)
        budget.report(latest, self._solver.n_products)
        while not latest.shortfall <= tol:
            best = latest if latest.objective <= best.objective else best
            if status := budget.limit():
                return status, best
            if checks.update(latest.objective, latest.shortfall):
                return Status.STALLED, best
            reached = self._iterate(self._method(model, latest.point), assessor, latest, goal, budget)
            latest = assessor.afresh(reached.point.x)
            goal *= _TIGHTENING
        return Status.CONVERGED, latest

    def _iterate(
        self, method: Method, assessor: Assessor, best: Assessed, goal: float, budget: _Budget
    ) -> Assessed:
        """Step until the updated residual shows this accuracy. Failing that, return the best point."""
        steps = StallWatch(self._precision, _STEPS_PATIENCE // method.check_interval)
        while True:
            moved = method.step()
            budget.n_iter += 1
            last = not moved or budget.limit() is not None
            due = last or budget.n_iter % method.check_interval == 0
            if not due and budget.observer is None:
                continue
            latest = assessor.assess(method.current())
            budget.report(latest, self._solver.n_products)
            if due and latest.shortfall <= goal:
                return latest
            # Near the minimum, rounding hides differences between objectives; the later point is the better.
            if latest.objective <= best.objective * (1 + _ROUNDINGS * self._precision):
                best = latest
            if last or budget.stopped or (due and steps.update(latest.objective, latest.shortfall)):
                return best
