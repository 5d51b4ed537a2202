"""One solver on one problem. It keeps its x, working set and factor from one solve to the next."""

from time import perf_counter
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from .._inputs.arrays import Vector
from .._kernels.bindings import CompiledSolver, NotFiniteError
from .._problem.problem import Problem
from .._problem.settings import Settings
from .._results.solves import Observer, Solves
from . import tuning

if TYPE_CHECKING:
    from .._methods import PaperSolver

_PASSES_A_LAM = 0.5  # on a path, most passes can skip most columns,
_PASSES_IF_DENSE = 3  # unless most of them enter
_TALL = 2  # rows for each column


class Solver:
    def __init__(self, problem: Problem, settings: Settings, narrows: bool = True) -> None:
        """With `narrows`, x is rounded to the precision of A before it is certified."""
        self.problem, self.settings = problem, settings
        self.compiled = CompiledSolver(settings.workers)
        problem.matrix.attach(self.compiled)
        self.compiled.set_penalty(problem.penalty.kernel, narrows and problem.matrix.single, tuning.disabled)
        self._method: CompiledSolver | PaperSolver = self.compiled
        if settings.method != "auto":
            from .. import _methods  # on use, to keep `import imro` quick

            self._method = _methods.PaperSolver(self.compiled, problem, settings)
        self._correlation = np.empty(0)
        self.other_products = problem.matrix.setup_products  # made for it, but not by its solver

    @property
    def n_products(self) -> int:
        return self.compiled.n_products + self.other_products

    def set_target(self, row: int = 0) -> Vector:
        """Take this b of the problem, with x = 0, and return A'b. The first call checks A."""
        correlation = self._correlation = np.empty(self.problem.matrix.n)
        try:
            self._method.set_target(self.problem.targets[row], correlation)
        except NotFiniteError:
            self._explain_not_finite()
        return correlation

    def expect_path(self, lams: Vector) -> None:
        """A tall matrix may as well form A'A at once, if most columns are pulled harder than the least lam."""
        if self.settings.method != "auto" or not lams.size:
            return
        is_tall = self.problem.matrix.m >= _TALL * self.problem.matrix.n
        pulled = np.count_nonzero(np.abs(self._correlation) > lams.min()) if is_tall else 0
        share = pulled / max(self._correlation.size, 1)
        self.compiled.expect_passes((_PASSES_A_LAM + _PASSES_IF_DENSE * share**2) * lams.size, None)

    def forward(self, x: Vector) -> Vector:
        return self._multiply(x, False, np.empty(self.problem.matrix.m))

    def adjoint(self, r: Vector) -> Vector:
        return self._multiply(r, True, np.empty(self.problem.matrix.n))

    def _multiply(self, vector: Vector, adjoint: bool, out: Vector) -> Vector:
        try:
            self.compiled.multiply(np.ascontiguousarray(vector), adjoint, out)
        except NotFiniteError:
            self._explain_not_finite()
        return out

    def run(self, solves: Solves, observer: Observer | None = None) -> None:
        """Fill in the solves' answers."""
        settings, seconds = self.settings, self.settings.deadline - perf_counter()
        try:
            self._method.solve(solves, settings.tol, settings.max_iter, seconds, observer)
        except NotFiniteError:
            self._explain_not_finite()

    def _explain_not_finite(self) -> NoReturn:
        try:
            self.problem.matrix.check_finite()
        except ValueError as error:
            raise error from None
        raise ValueError("A has values so large that their squares overflow; rescale the problem") from None
