"""One solver on one problem. It keeps its x, working set and factor from one batch to the next."""

from time import perf_counter
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from .._inputs.arrays import Vector
from .._kernels.bindings.solver import NotFiniteError, Solver
from .._problem.problem import Problem
from .._problem.settings import Settings
from .._results.solves import Batch, Observer
from . import tuning as _tuning

if TYPE_CHECKING:
    from .._methods import PaperSolver

_PASSES_A_LAM = 0.5  # on a path, most passes can skip most columns


class Session:
    def __init__(self, problem: Problem, settings: Settings, rounds: bool = True) -> None:
        self.problem, self.settings = problem, settings
        self.solver = Solver(settings.workers)
        problem.matrix.attach(self.solver)
        self.solver.set_penalty(problem.penalty.kernel, rounds and problem.matrix.single, _tuning.disabled)
        self._method: Solver | PaperSolver = self.solver
        if settings.method != "auto":
            from .. import _methods  # on use, to keep `import imro` quick

            self._method = _methods.PaperSolver(self.solver, problem, settings)
        self.other_products = problem.matrix.setup_products  # made for it, but not by its solver

    @property
    def n_products(self) -> int:
        return self.solver.n_products + self.other_products

    def set_target(self, row: int = 0) -> Vector:
        """Take this b of the problem, with x = 0, and return A'b. The first call checks A."""
        correlation = np.empty(self.problem.matrix.n)
        try:
            self._method.set_target(self.problem.targets[row], correlation)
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

    def run(self, batch: Batch, observer: Observer | None = None) -> None:
        """Fill in the batch's answers."""
        settings = self.settings
        try:
            self._method.solve(
                batch.targets, batch.starts, batch.lams, batch.l2s, settings.tol, settings.max_iter,
                settings.deadline - perf_counter(), observer, batch.x, batch.duals, batch.figures,
            )  # fmt: skip
        except NotFiniteError:
            self._explain_not_finite()

    def _explain_not_finite(self) -> NoReturn:
        try:
            self.problem.matrix.check_finite()
        except ValueError as error:
            raise error from None
        raise ValueError("A has values so large that their squares overflow; rescale the problem") from None
