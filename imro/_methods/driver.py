"""The loop that runs a method: limits, stopping and reports."""

import math
from dataclasses import dataclass
from itertools import count
from time import perf_counter

import numpy as np

from .._inputs.arrays import Vector
from .._kernels.bindings import CompiledSolver
from .._kernels.objective import StallWatch
from .._problem.problem import Problem
from .._problem.settings import Settings
from .._results.result import Status
from .._results.solves import N_ITER, N_PRODUCTS, Observer, Solves
from .assessor import Assessed, Assessor
from .fimro import BacktrackingFimro, Fimro
from .imro1d import Imro1D
from .imro2d import Imro2D
from .lipschitz import estimate_lipschitz
from .model import Method, Model, Point
from .scaling import column_scales
from .smooth import SmoothModel

_STEPS_PATIENCE = 200
_CHECKS_PATIENCE = 4
_TIGHTENING = 0.2  # of a tolerance that the updated residual met although the true one did not
_AFTER_REVIEW = 0.01  # the same, for an estimated gap that the true one has not borne out
_MOST_REVIEWS = 6
_SLOW_STEPS = 1000  # after which an operator's column norms are worth their products
_ROUNDINGS = 16  # that may hide the difference between two objectives


@dataclass(slots=True)
class _Budget:
    """What one solve has spent, and whether it may go on."""

    max_iter: int
    deadline: float
    observer: Observer | None
    constant: float  # that the solver leaves out of the objective
    n_iter: int = 0
    stopped: bool = False
    is_hopeless: bool = False  # at its present rate, the method will not reach the goal
    _least: float = math.inf  # shortfall so far,
    _least_before: float = math.inf  # and at half as many steps
    _next_forecast: int = _SLOW_STEPS

    def forecast(self, shortfall: float, goal: float) -> None:
        self._least = min(self._least, shortfall)
        if self.n_iter >= self._next_forecast:
            rate = (self._least / self._least_before) ** (2 / self.n_iter)
            self.is_hopeless = self._least * rate ** (self.max_iter - self.n_iter) > goal
            self._least_before, self._next_forecast = self._least, 2 * self.n_iter

    def limit(self) -> Status | None:
        if self.stopped:
            return Status.STOPPED
        if self.n_iter >= self.max_iter:
            return Status.MAX_ITER
        return Status.MAX_TIME if perf_counter() >= self.deadline else None

    def report(self, at: Assessed, n_products: int) -> None:
        if self.observer is not None:
            x = bytearray(at.point.x.data)
            objective = at.objective + self.constant
            self.stopped |= self.observer(x, objective, at.gap, at.subgradient, self.n_iter, n_products)


class PaperSolver:
    """Has the interface of CompiledSolver, which it uses for products and for the last check."""

    def __init__(self, solver: CompiledSolver, problem: Problem, settings: Settings) -> None:
        self._solver, self._problem, self._settings = solver, problem, settings
        self._kind = SmoothModel if problem.losses else Model
        self._sigma = self._given_sigma = None if problem.losses else settings.lipschitz
        self._b = self._x = self._correlation = np.empty(0)

    def set_target(self, b: Vector | bytearray) -> None:
        self._b, self._correlation = (
            np.frombuffer(b) if isinstance(b, bytearray) else b,
            np.empty(self._problem.matrix.n),
        )
        self._solver.set_target(self._b, self._correlation)
        self._x = self._problem.penalty.nearest_zero()

    def answer(
        self,
        b: bytearray | None,
        start: bytearray | None,
        lam: float,
        l2: float,
        tol: float,
        max_iter: int,
        seconds: float,
    ) -> Solves:
        """One solve, for a compiled search."""
        one = self._problem.solves(None, None, np.array([lam]), np.array([l2]))
        one.targets, one.starts = (None if given is None else np.frombuffer(given)[None] for given in (b, start))
        self.solve(one, tol, max_iter, seconds, None)
        return one

    def solve(self, solves: Solves, tol: float, max_iter: int, max_time: float, observer: Observer | None) -> None:
        deadline = perf_counter() + max_time
        for row in range(len(solves)):
            one, products = solves[row : row + 1], self._solver.n_products
            if one.targets is not None:
                self.set_target(one.targets[0])
            budget = _Budget(max_iter, deadline, observer, self._solver.constant)
            one.x[0] = self._x if one.starts is None else one.starts[0]
            with np.errstate(all="ignore"):
                self._run(one, tol, budget)
            self._x = one.x[0].copy()
            one.figures[0, N_ITER], one.figures[0, N_PRODUCTS] = budget.n_iter, self._solver.n_products - products

    def _run(self, one: Solves, tol: float, budget: _Budget) -> None:
        """Move x to the answer, and fill in its dual point and figures."""
        x, lam, l2 = one.x[0], float(one.lams[0]), float(one.l2s[0])
        free = self._problem.penalty.leaves_free(lam, l2)
        model = self._kind(self._solver, self._problem.penalty, self._b, lam, l2)
        assessor = Assessor(self._problem, model, self._correlation, self._norms(True) if free else None)
        start, goal = assessor.start(x), tol
        budget.report(start, self._solver.n_products)
        for reviews in count(1):
            status, end = self._descend(model, assessor, start, goal, budget)
            x[:] = end.point.x
            if end.proven and status not in (None, Status.STALLED):
                one.figures[0, :N_ITER] = status.value, end.objective, end.gap, end.subgradient
                if one.duals is not None:
                    one.duals[0] = -end.scale * end.point.r[: model.m]
                return
            status = Status.STALLED if reviews >= _MOST_REVIEWS and status is Status.CONVERGED else status
            outcome, seconds = status and status.value, budget.deadline - perf_counter()
            if self._solver.review(one, tol, outcome, budget.n_iter, seconds):
                return
            start = assessor.afresh(x)
            goal = goal if status is None else _AFTER_REVIEW * min(goal, end.shortfall)

    def _descend(
        self, model: Model, assessor: Assessor, latest: Assessed, tol: float, budget: _Budget
    ) -> tuple[Status | None, Assessed]:
        """The status is None if the method is too slow to end within the default limit."""
        checks, goal, best = StallWatch(model.precision, _CHECKS_PATIENCE), tol, latest
        while not latest.shortfall <= tol:
            best = latest if latest.objective <= best.objective else best
            if status := budget.limit():
                return status, best
            if checks.update(latest.objective, latest.shortfall):
                return Status.STALLED, best
            if budget.is_hopeless:
                budget.is_hopeless = False
                return None, best
            scaled = self._scaled(model, budget.n_iter >= _SLOW_STEPS) or model
            latest = assessor.afresh(self._iterate(scaled, assessor, latest, goal, budget).point.x)
            goal *= _TIGHTENING
        return Status.CONVERGED, latest

    def _iterate(self, model: Model, assessor: Assessor, best: Assessed, goal: float, budget: _Budget) -> Assessed:
        """Step until the updated residual shows this accuracy. Failing that, return the best point."""
        method = self._method(model, model.scaled(best.point))
        steps = StallWatch(model.precision, _STEPS_PATIENCE // method.check_interval)
        while True:
            moved = method.step()
            budget.n_iter += 1
            rescales = budget.n_iter == _SLOW_STEPS and not model.is_scaled and self._scaled(model, True)
            last = not moved or budget.limit() is not None or rescales
            due = last or budget.n_iter % method.check_interval == 0
            if not due and budget.observer is None:
                continue
            latest = assessor.assess(model.unscaled(method.current()))
            budget.report(latest, self._solver.n_products)
            if due and latest.shortfall <= goal:
                return latest
            # Near the minimum, rounding hides differences between objectives; the later point is the better.
            if latest.objective <= best.objective * (1 + _ROUNDINGS * model.precision):
                best = latest
            if due and not self._settings.limits_steps:
                budget.forecast(latest.shortfall, goal)
            if last or budget.stopped or budget.is_hopeless:
                return best
            if due and steps.update(latest.objective, latest.shortfall):
                return best

    def _norms(self, estimates: bool) -> Vector:
        norms = np.empty(self._problem.matrix.n)
        self._solver.find_norms(estimates, norms)
        return norms

    def _scaled(self, model: Model, estimates: bool) -> Model | None:
        """None if the columns need no scaling, or the caller has given the norm of A as it is."""
        if self._given_sigma is not None:
            return None
        scales = column_scales(self._problem.penalty, self._norms(estimates), model.l2)
        if scales is None:
            return None
        return self._kind(self._solver, self._problem.penalty, self._b, model.lam, model.l2, scales)

    def _method(self, model: Model, start: Point) -> Method:
        if self._settings.method == "imro2d":
            return Imro2D(model, start)
        if model.is_scaled or isinstance(model, SmoothModel):
            sigma = estimate_lipschitz(model)
        else:
            plain = Model(self._solver, self._problem.penalty, self._b, 0.0, 0.0)
            self._sigma = self._sigma or estimate_lipschitz(plain)
            sigma = self._sigma + model.l2
        if self._settings.method == "imro1d":
            return Imro1D(model, start, sigma)
        return (
            BacktrackingFimro(model, start, sigma)
            if isinstance(model, SmoothModel)
            else Fimro(model, start, sigma)
        )
