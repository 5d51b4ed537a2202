"""The Lasso's answers for one b, each solved from the last, and the best bound that their dual points give."""

import math
from dataclasses import replace

import numpy as np

from ..._inputs.arrays import Vector, norm
from ..._problem.settings import Settings
from ..._results.result import Status
from ..._results.solves import GAP, N_ITER, OBJECTIVE
from ..lambda_max import find_lambda_max
from ..solver import Solver
from ..square_root import reach_of
from .forms import Form, Point

_CANCELLATION = 1e-4


class ParetoCurve:
    def __init__(self, solver: Solver, settings: Settings, row: int, form: Form) -> None:
        self._solver, self._settings, self._form = solver, settings, form
        self._matrix, self._penalty = solver.problem.matrix, solver.problem.penalty
        self._row, self.b = slice(row, row + 1), solver.problem.targets[row]
        solver.settings = settings
        self.lambda_max = find_lambda_max(solver, row, 0.0)
        self.lower, self.dual = form.least, np.zeros_like(self.b)
        self.status, self.has_gap, self.n_iter = Status.CONVERGED, True, 0

    def solve(self, lam: float, tol: float, start: Vector | None = None) -> Point:
        steps = self._settings.max_iter - self.n_iter
        self._solver.settings = replace(self._settings, tol=tol, max_iter=steps)
        # A solver takes a start only together with b.
        rows, starts = (None, None) if start is None else (self._row, start[None])
        solves = self._solver.problem.solves(rows, starts, np.array([lam]), np.zeros(1))
        self._solver.run(solves)
        assert solves.duals is not None
        figures, y = solves.figures[0].tolist(), solves.duals[0]
        self.status, self.n_iter = solves.statuses()[0], self.n_iter + int(figures[N_ITER])
        self.has_gap = not math.isnan(figures[GAP])
        if self.has_gap:
            precision, allows_zero = self._solver.compiled.precision, self._penalty.allows_zero()
            reach = reach_of(figures[OBJECTIVE], figures[GAP], y, self.b, precision, allows_zero)
            lower, dual = self._form.lower_bound(reach, y, lam)
            if lower > self.lower:
                self.lower, self.dual = lower, dual
        return self._with_residual(lam, solves.x[0], figures[OBJECTIVE], y)

    def _with_residual(self, lam: float, x: Vector, objective: float, y: Vector) -> Point:
        """y is a multiple of the residual, whose length follows from the objective unless that cancels."""
        squares, size = 2 * (objective - lam * self._penalty.value(x)), norm(y)
        if squares > _CANCELLATION * objective and size and not self._penalty.leaves_free(lam, 0.0):
            return self.predicted(lam, x, y * (-math.sqrt(squares) / size))
        return self.at(lam, x)

    def at(self, lam: float, x: Vector) -> Point:
        return self.predicted(lam, x, self._solver.forward(x) - self.b if x.any() else -self.b)

    def predicted(self, lam: float, x: Vector, r: Vector) -> Point:
        x = self._penalty.feasible(x)
        return Point(lam, x, r, self._penalty.value(x), norm(r))

    def as_returned(self, point: Point) -> Point:
        """In the precision of A, with its residual found afresh."""
        return self.at(point.lam, self._matrix.rounded(point.x))

    def measure(self, point: Point) -> dict[str, float]:
        """The Lasso's certificate, for its subgradient norm and the factor by which g exceeds lam."""
        g = self._solver.adjoint(point.r)
        return self._penalty.kernel.certify(point.x, g, 0.0, point.lam, 0.0, 0.0, None, np.empty_like(g))

    def gap(self, point: Point) -> float:
        return max(0.0, self._form.objective(point) - self.lower) if self._form.holds(point) else math.inf
