"""The search along the Lasso's answers to the one that meets the constraint.

Solves are loose until lam is nearly right. The last small mismatch needs no solve: a move within the face of
x changes the Lasso's objective only to second order, so x is moved onto the constraint.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._inputs.arrays import Vector
from ..._problem.settings import Settings
from ..._results.result import Status
from ..._results.solves import GAP, N_ITER, OBJECTIVE, STATUS, SUBGRADIENT, Observer, Solves
from ..root import RootSearch
from ..solver import Solver
from .curve import ParetoCurve
from .forms import Form, Point

_LOOSE = 0.03  # the tolerance of a solve, against the mismatch before it
_TIGHT = 0.5  # the share of the tolerance that the Lasso's own gap may take
_TIGHTENING = 0.7  # of that share, after each tight solve that was not enough
_NARROW = 0.01  # a bracket on log(lam) that loose solves cannot resolve
_ROUNDINGS = 30  # in the gradient, against lambda_max
_LEAST_ROUNDINGS = 3  # in a tolerance that a solve can meet
_GENTLE_FALL = 0.1  # of lam
_FAR_ABOVE = 2.0**20
_SLACK = 1.01
_DEEP = 1e-3  # of lambda_max
_LEVEL = 0.99  # of the last residual
_LEAST_LAM = 1e-80  # of lambda_max
_MOST_IDLE_SOLVES = 4
_MOST_LOOSE_SOLVES = 40
_MOST_SOLVES = 100


class ParetoSearch:
    def __init__(self, solver: Solver, settings: Settings, row: int, form: Form) -> None:
        self._solver, self._settings, self._form, self._tol = solver, settings, form, settings.tol
        self._curve = ParetoCurve(solver, settings, row, form)
        self._top = self._lam = self._curve.lambda_max or 1.0
        matrix = solver.problem.matrix
        precision = matrix.precision if settings.method == "auto" else float(np.finfo(matrix.dtype).eps)
        # Below this lam, rounding may spoil the dual point, so the best bound may come from any stop there.
        self._rough = min(_ROUNDINGS * precision / max(self._tol, precision), 1) * self._top
        self._root, self._tight_solves = RootSearch(form.first_slope), 0
        self._least_penalty = solver.problem.penalty.value(solver.problem.penalty.nearest_zero())
        self._knows_end = self._rests_on_gradient = False

    def run(self, one: Solves, observer: Observer | None) -> None:
        """Fill in one row, its lam included."""
        point, status = self._search(None if one.starts is None else one.starts[0], observer)
        assert one.duals is not None
        one.x[0], one.duals[0], one.lams[0] = point.x, self._curve.dual, point.lam
        one.figures[0, [STATUS, OBJECTIVE, GAP, SUBGRADIENT, N_ITER]] = (
            status.value,
            self._form.objective(point),
            math.nan if self._rests_on_gradient else self._curve.gap(point),
            self._curve.measure(point)["subgradient"],
            self._curve.n_iter,
        )

    def _search(self, start: Vector | None, observer: Observer | None) -> tuple[Point, Status]:
        point = previous = self._at_rest()
        if self._form.limits_penalty and not self._form.holds(replace(point, penalty=self._least_penalty)):
            return self._conclude(point, Status.INFEASIBLE)
        if start is not None and not self._is_settled(point):
            point = self._resume(start)
        idle, lower = 0, self._curve.lower
        for count in range(_MOST_SOLVES):
            if found := self._settle(point, previous):
                return found, Status.CONVERGED
            if self._curve.status in (Status.MAX_ITER, Status.MAX_TIME):
                return self._conclude(point, self._curve.status)
            if observer is not None and self._is_stopped(observer, point):
                return self._conclude(point, Status.STOPPED)
            if self._has_levelled_off(point, previous) and (end := self._try_least_squares(point)):
                return end
            # With the noise out of reach by less than the tolerance, there is no minimum to come near to.
            if self._curve.lower == math.inf and self._form.holds(point):
                return self._conclude(point, Status.STALLED)
            idle = idle + 1 if self._is_idle(point, previous, lower) else 0
            if idle == _MOST_IDLE_SOLVES or self._lam <= _LEAST_LAM * self._top:
                break
            lower = self._curve.lower
            previous, point = point, self._advance(point, count > _MOST_LOOSE_SOLVES)
        return self._conclude(point, Status.STALLED)

    def _at_rest(self) -> Point:
        """The answer from lambda_max up. Near lambda_max itself, rounding could let a coefficient move."""
        rest = self._solver.problem.penalty.nearest_zero()
        point = self._curve.solve(_FAR_ABOVE * self._top, _TIGHT * self._tol, rest if rest.any() else None)
        return replace(point, lam=self._top)

    def _resume(self, start: Vector) -> Point:
        """If start is the Lasso's answer for some lam, its largest pull is that lam."""
        pull = self._curve.measure(self._curve.at(1.0, start))["worst"]
        self._lam = min(max(pull, self._rough), self._top)
        return self._curve.solve(self._lam, _LOOSE**2, start)

    def _advance(self, point: Point, hurried: bool) -> Point:
        mismatch = self._form.mismatch(point)
        near = hurried or self._form.is_near(point, self._lam) or self._root.width < _NARROW
        # Only the default method has continuation of its own.
        least = min(_GENTLE_FALL * self._lam, self._rough if self._settings.method == "auto" else math.inf)
        self._lam = min(max(self._root.next_lam(self._lam, mismatch), least), self._top)
        if near and not self._tight_solves:
            self._root.forget_bracket()
        tol = _LOOSE * min(1, abs(mismatch))
        if near or self._tight_solves or self._lam <= self._rough:
            objective = 0.5 * point.residual**2 + self._lam * point.penalty
            scale = self._form.gap_scale(point, self._lam) / objective if point.penalty else 1.0
            tol = _TIGHT * _TIGHTENING**self._tight_solves * min(scale, 1) * self._tol
        self._tight_solves += near or self._tight_solves > 0
        return self._curve.solve(self._lam, max(tol, _LEAST_ROUNDINGS * self._solver.compiled.precision))

    def _is_accurate(self, point: Point) -> bool:
        objective = self._form.objective(point)
        small = self._curve.gap(point) <= self._tol * objective or objective <= self._form.negligible
        return small and self._form.holds(point)

    def _is_settled(self, point: Point) -> bool:
        """The tolerance on the constraint could let the objective lie far below the true minimum."""
        return self._is_accurate(point) and self._form.objective(point) >= (1 - self._tol) * self._curve.lower

    def _settle(self, point: Point, previous: Point) -> Point | None:
        for guess in (*self._moves(point, previous), point):
            if self._is_settled(guess) and self._is_settled(checked := self._curve.as_returned(guess)):
                return checked
        return None

    def _moves(self, point: Point, previous: Point) -> Iterator[Point]:
        """Points on the constraint: along the last step, and along x itself."""
        origin = Point(point.lam, np.zeros_like(point.x), -self._curve.b, 0.0, 0.0)
        straddles = self._form.mismatch(point) * self._form.mismatch(previous) < 0
        same_face = np.array_equal(point.x != 0, previous.x != 0)
        for other in (previous, origin) if straddles or same_face else (origin,):
            image = other.r - point.r
            if length := self._form.length(point, image, other.penalty - point.penalty):
                lam = max(point.lam + length * (other.lam - point.lam), _GENTLE_FALL * point.lam)
                yield self._curve.predicted(lam, point.x + length * (other.x - point.x), point.r + length * image)

    def _is_stopped(self, observer: Observer, point: Point) -> bool:
        figures = self._form.objective(point), self._curve.gap(point), self._curve.measure(point)["subgradient"]
        return observer(bytearray(point.x.data), *figures, self._curve.n_iter, self._solver.compiled.n_products)

    def _conclude(self, point: Point, status: Status) -> tuple[Point, Status]:
        point = self._curve.as_returned(point)
        return point, Status.CONVERGED if self._is_accurate(point) else status

    def _is_idle(self, point: Point, previous: Point, lower: float) -> bool:
        """Whether the last solve stalled, and improved neither the residual nor this earlier bound."""
        return (
            self._curve.status is Status.STALLED
            and point.residual >= _LEVEL * previous.residual
            and self._curve.lower <= lower * (1 + _LOOSE * self._tol)
        )

    def _has_levelled_off(self, point: Point, previous: Point) -> bool:
        """Whether the constraint asks for a lower lam, and yet the last fall in lam has gained next to nothing."""
        return (
            not self._knows_end
            and self._form.mismatch(point) > 0
            and point.lam <= min(_GENTLE_FALL * previous.lam * _SLACK, _DEEP * self._top)
            and point.residual >= _LEVEL * previous.residual
        )

    def _try_least_squares(self, point: Point) -> tuple[Point, Status] | None:
        """The end of the curve. Its dual point shows if the noise is out of reach, or tau too large to matter."""
        self._knows_end = True
        fit = self._curve.as_returned(self._curve.solve(0.0, _TIGHT * self._tol))
        if self._curve.status in (Status.MAX_ITER, Status.MAX_TIME):
            return self._conclude(point, self._curve.status)
        if self._curve.lower == math.inf and not self._form.holds(fit):
            return fit, Status.INFEASIBLE
        if self._form.limits_penalty and self._form.holds(fit):
            if self._is_accurate(fit):
                return fit, Status.CONVERGED
            if not self._curve.has_gap:
                self._rests_on_gradient = True
                return fit, Status.CONVERGED
        if not self._curve.has_gap and not self._form.holds(fit) and not self._form.limits_penalty:
            return fit, Status.STALLED
        self._curve.solve(self._lam, _LOOSE, point.x)
        return None
