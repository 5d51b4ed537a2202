"""One solver on one problem. It keeps its x, working set and factor from one solve to the next."""

from time import perf_counter

import numpy as np

from .._inputs.arrays import Vector, norm
from .._kernels.bindings import CompiledSolver, NotFiniteError
from .._problem.problem import Problem
from .._problem.settings import Settings
from .._results.solves import CompiledLoss, Observer, Solves
from . import tuning
from .square_root import Lasso, SquareRoot


class Solver:
    def __init__(self, problem: Problem, settings: Settings, narrows: bool = True) -> None:
        """With `narrows`, x is rounded to the precision of A before it is certified."""
        self.problem, self.settings = problem, settings
        self.compiled = CompiledSolver(settings.workers)
        problem.matrix.attach(self.compiled)
        self._single = narrows and problem.matrix.single and not problem.is_root
        self._loss: CompiledLoss | None = None
        if not problem.losses:
            self.compiled.set_penalty(problem.penalty.kernel, self._single, tuning.disabled)
        self._method: Lasso = self.compiled
        if settings.method != "auto":
            from .. import _methods  # on use, to keep `import imro` quick

            self._method = _methods.PaperSolver(self.compiled, problem, settings)
        if problem.is_root:
            self._method = SquareRoot(self._method, self.compiled, problem, narrows)
        self.other_products = problem.matrix.setup_products  # made for it, but not by its solver

    def _take(self, loss: CompiledLoss) -> None:
        if loss is not self._loss:
            self._loss = loss
            self.compiled.set_loss(loss.kind, loss.arguments, loss.intercept, loss.offset)
            self.compiled.set_penalty(self.problem.penalty.kernel, self._single, tuning.disabled)

    @property
    def n_products(self) -> int:
        return self.compiled.n_products + self.other_products

    def set_target(self, row: int = 0) -> Vector:
        """Take this b of the problem, with x = 0, and return the negative gradient. The first call checks A."""
        if self.problem.losses:
            self._take(self.problem.losses[row])
        correlation = np.empty(self.problem.matrix.n)
        try:
            self._method.set_target(self.problem.targets[row], correlation)
        except NotFiniteError:
            self.problem.matrix.explain_not_finite()
        return correlation

    def expect_path(self, lams: Vector) -> None:
        """After `set_target`."""
        if self.settings.method == "auto" and not self.problem.losses and lams.size:
            self.compiled.expect_path(np.ascontiguousarray(lams))

    def pull_at(self, row: int, x: Vector) -> Vector:
        """The negative gradient of the loss, whose b must be the solver's target, and is so again afterwards."""
        if self.problem.losses:
            g = np.empty_like(x)
            self.compiled.expand(x, 0.0, 0.0, g, np.empty(self.problem.matrix.m))
            self.set_target(row)
            return -g
        r = self.problem.targets[row] - self.forward(x)
        return self.adjoint(r / (norm(r) or 1) if self.problem.is_root else r)

    def forward(self, x: Vector) -> Vector:
        return self._multiply(x, False, np.empty(self.problem.matrix.m))

    def adjoint(self, r: Vector) -> Vector:
        return self._multiply(r, True, np.empty(self.problem.matrix.n))

    def _multiply(self, vector: Vector, adjoint: bool, out: Vector) -> Vector:
        try:
            self.compiled.multiply(np.ascontiguousarray(vector), adjoint, out)
        except NotFiniteError:
            self.problem.matrix.explain_not_finite()
        return out

    def run(self, solves: Solves, observer: Observer | None = None) -> None:
        """Fill in the solves' answers."""
        for row, loss in enumerate(solves.losses):
            self._take(loss)
            self._run(solves[row : row + 1], observer)
        if not solves.losses:
            self._run(solves, observer)

    def _run(self, solves: Solves, observer: Observer | None) -> None:
        settings, seconds = self.settings, self.settings.deadline - perf_counter()
        try:
            self._method.solve(solves, settings.tol, settings.max_iter, seconds, observer)
        except NotFiniteError:
            self.problem.matrix.explain_not_finite()
        if solves.intercepts is not None and len(solves):
            self._allow_for_means(solves.x, solves.intercepts)

    def _allow_for_means(self, x: Vector, intercepts: Vector) -> None:
        """The solver has seen centred columns, and its intercepts belong to those."""
        means = self.problem.matrix.means(self.compiled)
        if means is not None:
            layers = x.reshape(len(x), self.problem.matrix.layers, means.shape[1])
            intercepts -= np.einsum("ijk,lk->ijl", layers, means).reshape(intercepts.shape)
