"""One solver on one problem. It keeps its x, working set and factor from one solve to the next."""

from collections.abc import Callable
from time import perf_counter
from typing import Any, Protocol, TypeVar

import numpy as np

from .._inputs.arrays import Vector
from .._kernels.bindings import CompiledSolver, NotFiniteError, RootSolver, find_lambda_max, solve_constrained
from .._problem.problem import Problem
from .._problem.settings import Settings
from .._results.solves import CompiledLoss, Observer, Solves
from . import tuning

_Value = TypeVar("_Value")


class Lasso(Protocol):
    def set_target(self, b: Vector, /) -> None: ...

    def solve(
        self, solves: Solves, tol: float, max_iter: int, seconds: float, watch: Observer | None, /
    ) -> None: ...


class Solver:
    def __init__(self, problem: Problem, settings: Settings, narrows: bool = True, is_lean: bool = False) -> None:
        """With `narrows`, x is rounded to the precision of A before it is certified.

        A lean solver's first pass makes no coarse copy or Gram matrix: it takes few passes, or is one of many.
        """
        self._disabled = tuning.disabled | (tuning.RICH_SURVEY if is_lean or settings.method != "auto" else 0)
        self.problem, self.settings = problem, settings
        self.compiled = CompiledSolver(settings.workers)
        problem.matrix.attach(self.compiled)
        self._single = narrows and problem.matrix.single and not problem.is_root
        self._loss: CompiledLoss | None = None
        if not problem.losses:
            self.compiled.set_penalty(problem.penalty.kernel, self._single, self._disabled)
        self._method: Lasso = self.compiled
        if settings.method != "auto":
            from .. import _methods  # on use, to keep `import imro` quick

            self._method = _methods.PaperSolver(self.compiled, problem, settings)
        if problem.is_root:
            self._method = RootSolver(self.compiled, self._method, narrows and problem.matrix.single)

    def take_loss(self, row: int) -> None:
        """That of this b of the problem, unless it is least squares."""
        for loss in self.problem.losses[row : row + 1]:
            self._take(loss)

    def _take(self, loss: CompiledLoss) -> None:
        if loss is not self._loss:
            self._loss = loss
            self.compiled.set_loss(loss.kind, loss.arguments, loss.intercept, loss.offset)
            self.compiled.set_penalty(self.problem.penalty.kernel, self._single, self._disabled)

    @property
    def n_products(self) -> int:
        return self.compiled.n_products + self.problem.matrix.setup_products

    def set_target(self, row: int = 0) -> None:
        """Take this b of the problem, with x = 0. The first call checks A."""
        self.take_loss(row)
        self._explaining(self._method.set_target, self.problem.targets[row])

    def lambda_max(self, row: int, l2: float) -> float:
        """For one b, which is the solver's target afterwards."""
        self.set_target(row)
        arguments = self.problem.is_root, self.problem.targets[row], l2, *self._limits()
        return self._explaining(find_lambda_max, self.compiled, *arguments)

    def expect_path(self, lams: Vector) -> None:
        """After `set_target`."""
        if self.settings.method == "auto" and not self.problem.losses and lams.size:
            self.compiled.expect_path(np.ascontiguousarray(lams))

    def constrain(self, one: Solves, limits_penalty: bool, limit: float, observer: Observer | None) -> None:
        """Fill in one row, its lam included, for a limit on the penalty or else on the residual."""
        arguments = limits_penalty, limit, self.problem.matrix.single, self.settings.tol, *self._limits()
        self._explaining(solve_constrained, self.compiled, self._method, one, *arguments, observer)

    def run(self, solves: Solves, observer: Observer | None = None) -> None:
        """Fill in the solves' answers."""
        for row, loss in enumerate(solves.losses):
            self._take(loss)
            self._run(solves[row : row + 1], observer)
        if not solves.losses:
            self._run(solves, observer)

    def _run(self, solves: Solves, observer: Observer | None) -> None:
        self._explaining(self._method.solve, solves, self.settings.tol, *self._limits(), observer)
        if solves.intercepts is not None and len(solves):
            self._allow_for_means(solves.x, solves.intercepts)

    def _limits(self) -> tuple[int, float]:
        return self.settings.max_iter, self.settings.deadline - perf_counter()

    def _explaining(self, call: Callable[..., _Value], *arguments: Any) -> _Value:
        try:
            return call(*arguments)
        except NotFiniteError:
            self.problem.matrix.explain_not_finite()

    def _allow_for_means(self, x: Vector, intercepts: Vector) -> None:
        """The solver has seen centred columns, and its intercepts belong to those."""
        means = self.problem.matrix.means(self.compiled)
        if means is not None:
            layers = x.reshape(len(x), self.problem.matrix.layers, means.shape[1])
            intercepts -= np.einsum("ijk,lk->ijl", layers, means).reshape(intercepts.shape)
