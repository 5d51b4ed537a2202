"""One solver on one problem. It keeps its x, working set and factor from one batch to the next."""

import math
from dataclasses import replace
from time import perf_counter
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from . import _tuning
from ._batch import GAP, N_ITER, N_PRODUCTS, OBJECTIVE, STATUS, Batch, Observer
from ._inputs import Vector
from ._kernels.solver import NotFiniteError, Solver
from ._problem import Problem
from ._result import Status
from ._settings import Settings
from ._unpenalised import Projector, is_exact_fit

if TYPE_CHECKING:
    from ._methods import PaperSolver

_TIGHTENING = 0.01  # of the tolerance, when the projected residual shows that it was not enough
_PASSES_A_LAM = 0.5  # on a path, most passes can skip most columns
_LEAST_TOL = 1e-16


class Session:
    def __init__(self, problem: Problem, settings: Settings, rounds: bool = True) -> None:
        self.problem, self.settings = problem, settings
        self.solver = Solver(settings.workers)
        problem.matrix.attach(self.solver)
        self.solver.set_penalty(problem.penalty.kernel, rounds and problem.matrix.single, _tuning.disabled)
        self._method: Solver | PaperSolver = self.solver
        if settings.method != "auto":
            from . import _methods  # on use, to keep `import imro` quick

            self._method = _methods.PaperSolver(self.solver, problem, settings)
        self._target = problem.targets[:1]
        self._projector: Projector | None = None

    @property
    def n_products(self) -> int:
        return self.solver.n_products + self.problem.matrix.setup_products

    def set_target(self, row: int = 0) -> Vector:
        """Take this b of the problem, with x = 0, and return A'b. The first call checks A."""
        correlation = np.empty(self.problem.matrix.n)
        self._target = self.problem.targets[row : row + 1]
        try:
            self._method.set_target(self._target[0], correlation)
        except NotFiniteError:
            self._explain_not_finite()
        return correlation

    def expect_path(self, length: int) -> None:
        if self.settings.method == "auto":
            self.solver.expect_passes(_PASSES_A_LAM * length, None)

    def forward(self, x: Vector) -> Vector:
        return self._multiply(x, False, np.empty(self.problem.matrix.m))

    def adjoint(self, r: Vector) -> Vector:
        return self._multiply(r, True, np.empty(self.problem.matrix.n))

    def _multiply(self, vector: Vector, adjoint: bool, out: Vector) -> Vector:
        try:
            self.solver.multiply(np.ascontiguousarray(vector), adjoint, out)
        except NotFiniteError:
            self._explain_not_finite()
        return out

    @property
    def projector(self) -> Projector:
        if self._projector is None:
            self._projector = Projector(self.problem, self.forward, self.adjoint)
        return self._projector

    def run(self, batch: Batch, observer: Observer | None = None) -> None:
        """Fill in the batch's answers."""
        leaves_free = self.problem.penalty.leaves_free
        if not any(map(leaves_free, batch.lams.tolist(), batch.l2s.tolist())):
            self._attempt(batch, self.settings.tol, self.settings.max_iter, observer)
            return
        for row in range(len(batch)):
            one = batch[row : row + 1]
            if self.problem.penalty.has_no_gap(one.lams[0], one.l2s[0]):
                self._attempt(one, self.settings.tol, self.settings.max_iter, observer)
                one.figures[0, GAP] = math.nan
            elif leaves_free(one.lams[0], one.l2s[0]):
                self._run_with_projection(one, observer)
            else:
                self._attempt(one, self.settings.tol, self.settings.max_iter, observer)

    def _attempt(self, batch: Batch, tol: float, max_iter: int, observer: Observer | None) -> None:
        if batch.targets is not None:
            self._target = batch.targets[-1:]
        seconds = self.settings.deadline - perf_counter()
        try:
            self._method.solve(
                batch.targets, batch.starts, batch.lams, batch.l2s, tol, max_iter, seconds, observer,
                batch.x, batch.duals, batch.figures,
            )  # fmt: skip
        except NotFiniteError:
            self._explain_not_finite()

    def _run_with_projection(self, one: Batch, observer: Observer | None) -> None:
        """The kernels' gap leaves out unpenalised columns. Complete it, and go on until it is small."""
        figures, tol = one.figures[0], self.settings.tol
        steps, products = 0, self.solver.n_products

        def observe(x: bytearray, objective: float, gap: float, size: float, n_iter: int, count: int) -> bool:
            return observer is not None and observer(x, objective, gap, size, steps + n_iter, count)

        while True:
            self._attempt(one, tol, self.settings.max_iter - steps, observer and observe)
            steps += int(figures[N_ITER])
            figures[OBJECTIVE], figures[GAP], dual = self.projector.certify(one.x[0], self._target[0], one.lams[0])
            tol *= _TIGHTENING
            if figures[GAP] <= self.settings.tol * figures[OBJECTIVE] or is_exact_fit(
                figures[OBJECTIVE], self._target[0], self.problem.matrix
            ):
                figures[STATUS] = Status.CONVERGED.value
                break
            if figures[STATUS] == Status.CONVERGED.value and tol < _TIGHTENING * _LEAST_TOL:
                figures[STATUS] = Status.STALLED.value
            if figures[STATUS] != Status.CONVERGED.value:
                break
            one = replace(one, targets=None, starts=None)
        figures[N_ITER], figures[N_PRODUCTS] = steps, self.solver.n_products - products
        if one.duals is not None:
            one.duals[0] = dual

    def _explain_not_finite(self) -> NoReturn:
        try:
            self.problem.matrix.check_finite()
        except ValueError as error:
            raise error from None
        raise ValueError("A has values so large that their squares overflow; rescale the problem") from None
