"""The loss |A x - b|. Its answer is the Lasso's at t times lam and l2, where t is that answer's own |A x - b|."""

import math
from dataclasses import dataclass, replace
from time import perf_counter
from typing import NamedTuple, Protocol

import numpy as np

from .._inputs.arrays import Vector, dot, norm
from .._kernels.bindings import CompiledSolver
from .._problem.problem import Problem
from .._results.result import Status
from .._results.solves import GAP, N_ITER, OBJECTIVE, Observer, Solves
from .root import RootSearch

_CANCELLED = 4e-15  # of the objective, when its gap is taken from it
_ROUNDINGS = 2  # in each term of b'y
_TIGHT = 0.3  # the share of the tolerance that the Lasso's own gap may take
_LOOSE = 0.03  # the Lasso's tolerance, against the square of the last mismatch
_FIRST_SLOPE = 0.7  # of the mismatch
_DEEPEST_FALL = 0.01  # of t in one step
_TIGHTENING = 4.0  # of that tolerance, after each solve that has gained nothing
_REAL_GAIN = 0.9  # of the gap
_MOST_IDLE_SOLVES = 8
_MOST_SOLVES = 200


def reach_of(objective: float, gap: float, y: Vector, b: Vector, precision: float, allows_zero: bool) -> float:
    """From the Lasso's dual point y: a number that |y| |A x - b| plus its penalty never falls below."""
    reach = objective - gap + 0.5 * dot(y, y)
    if allows_zero:
        # It is then at most b'y. Any excess shows the rounding of products whose terms cancel.
        reach = min(reach, 2 * dot(b, y) - reach)
    return reach - _ROUNDINGS * precision * norm(y * b) - _CANCELLED * objective


class Lasso(Protocol):
    def set_target(self, b: Vector, correlation: Vector) -> None: ...

    def solve(
        self, solves: Solves, tol: float, max_iter: int, seconds: float, watch: Observer | None, /
    ) -> None: ...


class _Limits(NamedTuple):
    tol: float
    max_iter: int
    deadline: float


@dataclass(slots=True)
class _Best:
    """The lowest objective of a solve so far, and its highest bound."""

    x: Vector
    r: Vector
    dual: Vector
    objective: float = math.inf
    lower: float = 0.0
    n_iter: int = 0
    status: Status = Status.STALLED

    @property
    def gap(self) -> float:
        return max(self.objective - self.lower, 0.0)


class SquareRoot:
    """Has the interface of CompiledSolver. The Lasso must leave x in double precision."""

    def __init__(self, lasso: Lasso, compiled: CompiledSolver, problem: Problem, narrows: bool) -> None:
        self._lasso, self._compiled, self._problem, self._narrows = lasso, compiled, problem, narrows
        self._b, self._t = np.empty(0), 1.0
        # A small fall of t opens the Lasso's gap only by its square, but must still move x.
        compiled.insist_on_steps()

    def set_target(self, b: Vector, correlation: Vector) -> None:
        self._lasso.set_target(b, correlation)
        self._b, self._t = b, norm(b) or 1.0
        correlation /= self._t

    def solve(self, solves: Solves, tol: float, max_iter: int, seconds: float, watch: Observer | None) -> None:
        limits = _Limits(tol, max_iter, perf_counter() + seconds)
        for row in range(len(solves)):
            one, products = solves[row : row + 1], self._compiled.n_products
            lam, l2 = float(one.lams[0]), float(one.l2s[0])
            lasso = replace(one, lams=np.empty(1), l2s=np.empty(1), duals=np.empty((1, self._problem.matrix.m)))
            if one.targets is not None:
                self._b, self._t = one.targets[0], norm(one.targets[0]) or 1.0
            best = self._search(lasso, lam, l2, limits, watch)
            figures = best.status.value, best.objective, best.gap, self._subgradient(best, lam, l2), best.n_iter
            one.x[0], one.figures[0] = best.x, (*figures, self._compiled.n_products - products)
            if one.duals is not None:
                one.duals[0] = best.dual

    def _search(self, lasso: Solves, lam: float, l2: float, limits: _Limits, watch: Observer | None) -> _Best:
        best, root = _Best(lasso.x[0], self._b, np.zeros_like(self._b)), RootSearch(_FIRST_SLOPE)
        tight = _TIGHT * limits.tol
        accuracy, idle, least_gap = max(_LOOSE, tight) if lam + l2 > 0 else tight, 0, math.inf
        looks = lasso.starts is not None or watch is not None  # a solve without steps shows the start's residual
        for _ in range(_MOST_SOLVES):
            lasso.lams[0], lasso.l2s[0] = lam * self._t, l2 * self._t
            steps = 0 if looks else limits.max_iter - best.n_iter
            self._lasso.solve(lasso, accuracy, steps, limits.deadline - perf_counter(), None)
            lasso.targets = lasso.starts = None
            residual = self._record(best, lasso, lam, l2)
            stops = watch is not None and self._report(watch, best, lam, l2)
            if status := _ending(best, lasso, accuracy, limits) or (stops and Status.STOPPED):
                return replace(best, status=status)
            idle, least_gap = (0, best.gap) if best.gap < _REAL_GAIN * least_gap else (idle + 1, least_gap)
            if idle > _MOST_IDLE_SOLVES:
                break
            if looks:
                looks, self._t = False, min(residual or self._t, self._t)
                continue
            accuracy = max(self._move(root, residual), tight) / _TIGHTENING**idle
            if lasso.figures[0, N_ITER] == 0 and lasso.figures[0, GAP] > 0:
                # The paper's methods do not insist on a step.
                accuracy = min(accuracy, lasso.figures[0, GAP] / lasso.figures[0, OBJECTIVE] / _TIGHTENING)
                root.forget_bracket()
        return best

    def _move(self, root: RootSearch, residual: float) -> float:
        """Choose the next t, and return the accuracy that its solve deserves."""
        residual = max(residual, _DEEPEST_FALL * self._t)
        mismatch = math.log(self._t / residual)
        proposed = root.next_lam(self._t, mismatch)
        # The residual never changes faster than t. A narrower bracket comes from the errors of loose solves.
        if root.width < abs(mismatch):
            root.forget_bracket()
            proposed = residual
        self._t = max(proposed, _DEEPEST_FALL * self._t)
        return _LOOSE * min(mismatch**2, 1)

    def _report(self, watch: Observer, best: _Best, lam: float, l2: float) -> bool:
        figures = best.objective, best.gap, self._subgradient(best, lam, l2), best.n_iter
        return watch(bytearray(best.x.data), *figures, self._compiled.n_products)

    def _record(self, best: _Best, lasso: Solves, lam: float, l2: float) -> float:
        """Take what is better in the Lasso's answer, and return the norm of its residual."""
        assert lasso.duals is not None
        matrix, y, figures = self._problem.matrix, lasso.duals[0], lasso.figures[0]
        x, r = matrix.rounded(lasso.x[0].copy()) if self._narrows else lasso.x[0].copy(), np.zeros(matrix.m)
        if x.any():
            self._compiled.multiply(x, False, r)
        r -= self._b
        residual, length = norm(r), max(norm(y), self._t)
        objective = residual + lam * self._problem.penalty.value(x) + 0.5 * l2 * dot(x, x)
        best.n_iter += int(figures[N_ITER])
        if objective <= best.objective:
            best.x, best.r, best.objective = x, r, objective
        precision, allows_zero = self._compiled.precision, self._problem.penalty.allows_zero()
        lower = reach_of(figures[OBJECTIVE], figures[GAP], y, self._b, precision, allows_zero) / length
        if lower > best.lower:
            best.lower, best.dual = lower, y / length
        return residual

    def _subgradient(self, best: _Best, lam: float, l2: float) -> float:
        """Where the fit is exact, the loss has no gradient, and the dual point stands in for it."""
        g, residual = np.empty_like(best.x), norm(best.r)
        self._compiled.multiply(best.r / residual if residual > best.gap else -best.dual, True, g)
        g += l2 * best.x
        return self._problem.penalty.kernel.certify(best.x, g, 0, lam, l2, 0, None, np.empty_like(g))[
            "subgradient"
        ]


def _ending(best: _Best, lasso: Solves, accuracy: float, limits: _Limits) -> Status | None:
    (status,), figures = lasso.statuses(), lasso.figures[0]
    # The Lasso converges with a wider gap only where its objective is zero but for rounding.
    fits = status is Status.CONVERGED and figures[GAP] > accuracy * figures[OBJECTIVE] and accuracy <= limits.tol
    if fits or best.gap <= limits.tol * best.objective:
        return Status.CONVERGED
    if perf_counter() >= limits.deadline:
        return Status.MAX_TIME
    return Status.MAX_ITER if best.n_iter >= limits.max_iter and status is Status.MAX_ITER else None
